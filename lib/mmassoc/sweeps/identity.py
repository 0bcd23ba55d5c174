"""Short digests that tell whether two results came from the same code."""

import copyreg
import dis
import hashlib
import pickle
import random
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache, cached_property
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_PACKAGE = Path(__file__).resolve().parents[1]
# Each of these breaks ties in its own way.
_SOLVERS = ("numpy", "scipy", "highspy", "cvxpy", "networkx", "clarabel", "numba")
_LIBRARIES = (
    str(_PACKAGE), sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
)  # fmt: skip
RANDOM_STATE = (np.random.Generator, np.random.RandomState, random.Random)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _algorithms() -> str:
    """Covers every module of ours: a user's scheme, source or metric may call any of them."""
    paths = sorted(path for path in _PACKAGE.rglob("*.py") if "." not in path.parent.name[:1])
    parts = [path.read_text("utf-8") for path in paths] + [version(name) for name in _SOLVERS]
    return digest("\0".join(parts).encode())


ALGORITHMS = _algorithms()


@cache
def _is_own(file_name: str) -> bool:
    path = Path(file_name).resolve()
    return path.exists() and not any(path.is_relative_to(Path(p).resolve()) for p in _LIBRARIES)


def _is_own_module(module: ModuleType | None) -> bool:
    """False for a part of Python or of an installed library."""
    places = [getattr(module, "__file__", None), *vars(module or object).get("__path__", ())]
    return any(place and _is_own(place) for place in places)


def file_digest(module: ModuleType) -> str:
    name = getattr(module, "__file__", None)
    return digest(Path(name).read_bytes().replace(b"\r\n", b"\n")) if name else ""


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _with_inner(inner)


def _imported(code: CodeType, namespace: dict[str, Any]) -> Iterator[ModuleType]:
    """The user's own modules that `import` statements in this code load."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        with suppress(Exception):  # It will fail again where it belongs, in the user's code.
            if step.opname != "IMPORT_NAME":
                continue
            spec: Any = level.argval or find_spec(step.argval.partition(".")[0])
            if level.argval or any(map(_is_own, spec.submodule_search_locations or [spec.origin])):
                yield __import__(step.argval, namespace, None, names.argval, level.argval)


class CodeDigest(pickle.Pickler):
    """Walks the user's code from one object, through every value and helper that it names.

    File names and line numbers are left out. They differ each time a notebook cell is run,
    which rules out cloudpickle's bytes.

    digest: changes with all of that.
    modules: the user's modules that another process would import, with the names read from each.
    """

    def __init__(self, root: Any) -> None:
        hashed = hashlib.sha256()
        super().__init__(SimpleNamespace(write=hashed.update), protocol=5)
        self.fast = True  # No memo, whose bytes depend on which equal objects are shared.
        self.modules: dict[ModuleType, set[str]] = {}
        self._names: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._queue = deque([root])
        while self._queue:
            while self._queue:
                value = self._queue.popleft()
                try:
                    self.dump(value)
                except (pickle.PicklingError, TypeError, ValueError, RecursionError):
                    self.dump(type(value).__name__)  # Such as a cycle; the recheck stands in.
            for module, read in self.modules.items():
                fresh = sorted(self._names & vars(module).keys() - read)
                self._queue.extend((name, vars(module)[name]) for name in fresh)
                read.update(fresh)
        self.digest = hashed.hexdigest()[:16]

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, set | frozenset):
            return sorted(obj, key=repr)
        if isinstance(obj, CodeType):
            return obj.co_code, obj.co_consts, obj.co_names
        if isinstance(obj, ModuleType):
            if own := _is_own_module(obj) and obj.__name__ != "__main__":
                self.modules.setdefault(obj, set())
            return obj.__name__, own and file_digest(obj)
        if not isinstance(obj, FunctionType | type):
            return None
        module = sys.modules.get(obj.__module__)
        if module and obj.__module__ != "__main__" and not _is_own_module(module):
            made = isinstance(obj, FunctionType) and "<locals>" in obj.__qualname__
            if not made:  # What a library's decorator made may hold the user's code.
                return f"{obj.__module__}.{obj.__qualname__}"
        elif module and obj.__module__ != "__main__" and "<" not in obj.__qualname__:
            self.modules.setdefault(module, set())
        if id(obj) not in self._seen:
            self._seen[id(obj)] = len(self._seen), obj
            self._queue.extend(self._parts(obj))
        return f"#{self._seen[id(obj)][0]}"

    def _parts(self, obj: FunctionType | type) -> Iterator[Any]:
        if isinstance(obj, type):
            yield obj.__bases__
            yield from (m for m in vars(obj).items() if m[0][:2] != "__" or callable(m[1]))
            return
        yield from (obj.__code__, obj.__defaults__, obj.__kwdefaults__, dict(vars(obj)))
        for cell in obj.__closure__ or ():
            with suppress(ValueError):  # Not assigned yet.
                yield cell.cell_contents
        for code in _with_inner(obj.__code__):
            words = (*code.co_names, *(c for c in code.co_consts if isinstance(c, str)))
            self._names.update(word for word in words if not word.startswith("__"))
            yield from (obj.__globals__.get(name) for name in code.co_names if name[:2] != "__")
            yield from _imported(code, obj.__globals__)

    def reducer_override(self, obj: Any) -> Any:
        """A wrapper counts as what it wraps; random state and the unpicklable, as their type."""
        if isinstance(obj, property | cached_property):
            return list, ([getattr(obj, "fget", None) or vars(obj)["func"]],)
        if isinstance(obj, staticmethod | classmethod) or "__wrapped__" in getattr(
            obj, "__dict__", ()
        ):
            return list, ([obj.__wrapped__],)
        if is_dataclass(obj) and hasattr(obj, "__dict__"):
            kind = type(obj)
            kept = [
                m for m in vars(obj).items() if type(getattr(kind, m[0], 0)) is not cached_property
            ]
            return list, ([kind, kept],)
        if type(obj) in copyreg.dispatch_table:
            return NotImplemented
        with suppress(Exception):
            if not isinstance(obj, RANDOM_STATE):
                return obj.__reduce_ex__(5)
        return list, ([type(obj)],)


def fingerprint(root: Any) -> str:
    """Changes with a function's code, and with the values, helpers and modules that it names."""
    return CodeDigest(root).digest
