"""Short digests that tell whether two results came from the same code."""

import hashlib
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mmassoc.checks import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
_SOURCES = (
    "arrays.py", "channel.py", "drop.py", "network.py", "pathloss.py", "scenario.py",
    "schemes/*.py", "sweeps/plan.py",
)  # fmt: skip
_SOLVERS = ("numpy", "scipy", "highspy", "cvxpy", "networkx")  # Each can break a tie differently.
_LIBRARIES = (
    str(_PACKAGE), sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
)  # fmt: skip


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _algorithms() -> str:
    paths = [path for pattern in _SOURCES for path in sorted(_PACKAGE.glob(pattern))]
    parts = [path.read_text("utf-8") for path in paths] + [version(name) for name in _SOLVERS]
    return _digest("\0".join(parts).encode())


ALGORITHMS = _algorithms()


def _own_file(module: ModuleType | None) -> Path | None:
    """The module's file, unless it is part of Python or of an installed library."""
    path = Path(name).resolve() if (name := getattr(module, "__file__", None)) else None
    installed = path is None or any(path.is_relative_to(Path(p).resolve()) for p in _LIBRARIES)
    return None if installed else path


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


class _Describer(pickle.Pickler):
    """Pickles what the user's code does, leaving out file names and line numbers.

    Those differ each time a notebook cell is run, which rules out cloudpickle's bytes.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # No memo, whose bytes depend on which equal objects are shared.
        self._seen: set[int] = set()

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, set | frozenset):
            return sorted(obj, key=repr)
        if isinstance(obj, CodeType):
            return obj.co_code, obj.co_consts, obj.co_names
        if isinstance(obj, ModuleType):
            return obj.__name__, (path := _own_file(obj)) and path.read_bytes()
        if isinstance(obj, staticmethod | classmethod | property):
            return [obj.fget if isinstance(obj, property) else obj.__func__]
        if not isinstance(obj, FunctionType | type):
            return None
        module = sys.modules.get(obj.__module__)
        own = module is None or obj.__module__ == "__main__" or _own_file(module)
        if id(obj) in self._seen or not own:
            return f"{obj.__module__}.{obj.__qualname__}"
        self._seen.add(id(obj))
        if isinstance(obj, type):
            members = vars(obj).items()
            return obj.__bases__, [(k, v) for k, v in members if k[0] != "_" or callable(v)]
        used = [obj.__globals__.get(name) for name in _names(obj.__code__)]
        cells = [cell.cell_contents for cell in obj.__closure__ or ()]
        return obj.__code__, obj.__defaults__, obj.__kwdefaults__, cells, used


def fingerprint(name: str, function: Any) -> str:
    """Changes with the function's code, and with the values and helpers that it names."""
    file = io.BytesIO()
    try:
        _Describer(file).dump(function)
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"the store cannot tell when scheme {name!r} changes, since a value that it uses "
            f"cannot be pickled ({error}): create that value inside the function"
        ) from None
    return _digest(file.getvalue())
