"""Compiling with numba. Only the schemes that plan under SINR import this."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from mmassoc.support.deadline import clock

with clock:
    import numba
    from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
# Kernels work on the arrays that they are given and make none, so references need no counting.
# There is no fastmath, which would let a seeded answer differ between processors.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
}


def kernel(function: F) -> F:
    """Compile on first use, and keep the code on disk if any cache folder can be written.

    The cache does not notice changes in other files, so kernels call only their own file's.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


class _StopTheClock(event.Listener):
    """Neither compiling nor loading from the cache counts toward a time limit."""

    def on_start(self, _: Any) -> None:
        clock.__enter__()

    def on_end(self, _: Any) -> None:
        clock.__exit__()


class _Announce(event.Listener):
    done = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith("mmassoc.")
        if ours and not self.done and sys.stderr and sys.stderr.isatty():
            print("mmassoc: compiling the search, which happens only once", file=sys.stderr)
            self.done = True

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
