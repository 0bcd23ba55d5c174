"""Tasks as bytes for other processes, with what the caller has set in the user's own modules.

A worker imports those modules afresh, and would otherwise miss a line such as `config.N = 5`.
"""

import importlib
import os
import pickle
import sys
import threading
import uuid
import warnings
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from mmassoc.checks import InputError
from mmassoc.sweeps import identity
from mmassoc.sweeps.task import Entry, Task, perform

Answer = tuple[list[Entry], list[str]]
_PROCESS = uuid.uuid4().hex
_LOCK = threading.Lock()
_adopted: dict[str, str] = {}  # A worker's memory: the last sweep, and each module's file digest.


def pack_modules(own_code: dict[str, Any]) -> bytes:
    """Checks that the user's code can be sent, and packs the state of the modules that it reads."""
    for name, value in own_code.items():
        try:
            cloudpickle.dumps(value)
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to other processes ({error}): use workers=1"
            ) from None
    modules = {}
    for module, names in identity.CodeDigest(list(own_code.values())).modules.items():
        if module.__spec__ is not None and sys.modules.get(module.__name__) is module:
            packed = {name: _packed(vars(module)[name]) for name in names}
            modules[module.__name__] = identity.file_digest(module), packed
    return pickle.dumps((_PROCESS, uuid.uuid4().hex, modules))


def _packed(value: Any) -> bytes | None:
    with suppress(Exception):
        if not isinstance(value, (ModuleType, *identity.RANDOM_STATE)):
            return cloudpickle.dumps(value)
    return None


def pack(task: Task) -> bytes:
    # The task is packed apart, since the user's modules must be in place before it is opened.
    return pickle.dumps((_work, cloudpickle.dumps(task)))


def open_and_work(parcel: bytes, modules: bytes) -> Answer:
    """Runs on a worker. It does not import mmassoc, so a worker without it gives a clear error."""
    work, task = pickle.loads(parcel)
    return work(task, modules)


def by_value(function: Any) -> Any:
    """A copy that is pickled whole: a Dask worker shuts down if it cannot import its task."""
    return FunctionType(function.__code__, {"__name__": "__main__", "pickle": pickle})


def _work(task: bytes, modules: bytes) -> Answer:
    """The rows, and the warnings that the caller would not see."""
    caller, sweep, states = pickle.loads(modules)
    if caller == _PROCESS:
        return perform(pickle.loads(task)), []
    try:
        with _LOCK:
            if states and _adopted.get("") != sweep:
                _adopt(states)
                _adopted[""] = sweep
        opened = pickle.loads(task)
    except (ModuleNotFoundError, InputError):
        raise
    except Exception as error:
        raise InputError(
            f"a worker cannot load your code: {type(error).__name__}: {error}"
        ) from None
    with warnings.catch_warnings(record=True) as heard:
        return perform(opened), [str(warning.message) for warning in heard]


def _adopt(states: dict[str, tuple[str, dict[str, bytes | None]]]) -> None:
    if any(_adopted.get(name, version) != version for name, (version, _) in states.items()):
        for name in states:  # A Dask worker outlives edits to the user's files.
            sys.modules.pop(name, None)
    importlib.invalidate_caches()
    for name, (version, values) in states.items():
        module = importlib.import_module(name)
        _adopted[name] = identity.file_digest(module)
        if _adopted[name] != version:
            raise InputError(f"a worker has another version of module {name!r}: copy yours there")
        for key, packed in values.items():
            mine = vars(module).get(key)
            if packed and (key not in vars(module) or packed != _packed(mine)):
                theirs = pickle.loads(packed)
                if not (_is_local_path(mine) and not _is_local_path(theirs) and _is_path(theirs)):
                    setattr(module, key, theirs)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | Path) and os.path.isabs(value)


def _is_local_path(value: Any) -> bool:
    """A module may work out where its data lies on this machine."""
    return _is_path(value) and os.path.exists(value)
