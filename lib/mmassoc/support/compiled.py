"""Compiling with numba. Only the schemes that plan under SINR import this.

A kernel works on the arrays that it is given, and makes none. The cache does not notice a change
in another file, so a kernel uses only the inner kernels, records and constants of its own file.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from mmassoc.support.deadline import clock

with clock:
    import numba
    from numba.core import caching, event
    from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
# There is no fastmath, which would let a seeded answer differ between processors.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # No array is made, so references need no counting.
}


def kernel(function: F) -> F:
    """Compile a function that Python calls, on first use, and keep the code on disk."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No cache folder can be written.
        compiled._cache = _ForgivingCache(function)
    return compiled


def inner_kernel(function: F) -> F:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python.

    It needs no code that unpacks the arguments of Python, which halves the time to compile.
    """
    return register_jitable(**_OPTIONS)(function)


class _ForgivingCache(caching.FunctionCache):
    """A file that cannot be loaded is a miss, and a save that fails is ignored."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged or outdated file can raise nearly anything.
            self._remove_index()  # The next save would read the index, and fail too.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._remove_index()  # It is written first, and may now point to an older kernel.

    def _remove_index(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


class _StopTheClock(event.Listener):
    """Neither compiling nor loading from the cache counts toward a time limit."""

    def on_start(self, _: Any) -> None:
        clock.__enter__()

    def on_end(self, _: Any) -> None:
        clock.__exit__()


class _Announce(event.Listener):
    """Tells a user at a terminal, once, why the first solve takes long."""

    announced = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith("mmassoc.")
        if ours and not self.announced and sys.stderr and sys.stderr.isatty():
            print("mmassoc: compiling the search, which happens only once", file=sys.stderr)
            self.announced = True

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
