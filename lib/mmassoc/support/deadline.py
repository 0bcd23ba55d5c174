"""How long a solve may take, and work that must give way to that limit and to Ctrl-C."""

import atexit
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

T = TypeVar("T")
_GRACE_S = 0.5  # For a solver to notice that it should stop.
_QUIET_S = 3.0


class OutOfTime(TimeoutError):
    """The deadline has passed."""


class Deadline:
    """The clock of one solve. Solvers leave their best answer and bound in `news`."""

    def __init__(self, limit_s: float | None = None) -> None:
        self.is_set = limit_s is not None
        self.end_s = math.inf if limit_s is None else monotonic() + limit_s
        self.news = ["no answer yet"]

    def left_s(self) -> float:
        """The time left; raises OutOfTime if there is none."""
        left_s = self.end_s - monotonic()
        if left_s <= 0:
            raise OutOfTime
        return left_s

    def require(self, time_s: float) -> None:
        """Raise OutOfTime now, ahead of work that cannot be stopped and would end too late."""
        if time_s > self.left_s():
            raise OutOfTime

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time left."""
        inner = Deadline(part * (self.end_s - monotonic()) if self.is_set else None)
        inner.news = self.news
        return inner

    def report(self, best: float, bound: float, of: str) -> None:
        self.news[0] = f"best {best:.6g}, bound {bound:.6g} ({of})"


def run_apart(
    work: Callable[[], T], deadline: Deadline, stop: Callable[[], None] | None = None
) -> T:
    """Run native code in a thread, since Python hears Ctrl-C only between its own steps.

    On Ctrl-C, or if `work` overruns the deadline, `stop` is called and the thread is left to end.
    """
    results: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not done.wait(0.1):
            if deadline.is_set and monotonic() > deadline.end_s + _GRACE_S:
                raise OutOfTime
    except BaseException as error:
        if stop:
            stop()
            done.wait(0 if isinstance(error, OutOfTime) else _GRACE_S)
        if not done.is_set():  # A C++ call that returns while Python shuts down aborts it.
            atexit.register(done.wait, 2 * _GRACE_S)
        raise
    if errors:
        raise errors[0]
    return results[0]


@contextmanager
def showing_news(name: str, deadline: Deadline) -> Iterator[None]:
    """In a terminal, keep one line up to date once a solve has taken a few seconds."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    done, start_s = threading.Event(), monotonic()

    def tick() -> None:
        if done.wait(_QUIET_S):
            return
        while not done.is_set():
            line = f"{name}: {monotonic() - start_s:.0f} s, {deadline.news[0]}"
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
            done.wait(0.5)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
