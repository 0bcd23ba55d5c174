"""How long a solve may take, and work that must give way to that limit and to Ctrl-C."""

import atexit
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, TypeVar

T = TypeVar("T")
_GRACE_S = 0.5  # For a solver to notice that it should stop.
_QUIET_S = 3.0
SOLVER_THREAD = "mmassoc solver"


class OutOfTime(TimeoutError):
    """The deadline has passed."""


class _Clock(threading.local):
    """A thread's time, which stands still inside `with clock`."""

    _depth, _stopped_at_s, _skipped_s = 0, 0.0, 0.0

    def now_s(self) -> float:
        return monotonic() - self._skipped_s

    def __enter__(self) -> None:
        self._stopped_at_s = self._stopped_at_s if self._depth else monotonic()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        self._skipped_s += 0 if self._depth else monotonic() - self._stopped_at_s


clock = _Clock()


class Deadline:
    """The clock of one solve. Solvers leave their best answer and bound in `news`."""

    def __init__(self, limit_s: float | None = None) -> None:
        self.is_set = limit_s is not None
        self.end_s = math.inf if limit_s is None else clock.now_s() + limit_s
        self.news = ["no answer yet"]

    def left_s(self) -> float:
        """The time left; raises OutOfTime if there is none."""
        left_s = self.end_s - clock.now_s()
        if left_s <= 0:
            raise OutOfTime
        return left_s

    def require(self, time_s: float) -> None:
        """Raise OutOfTime now, ahead of work that cannot be stopped and would end too late."""
        if time_s > self.left_s():
            raise OutOfTime

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time left."""
        inner = Deadline(part * (self.end_s - clock.now_s()) if self.is_set else None)
        inner.news = self.news
        return inner

    def at_least(self, time_s: float) -> "Deadline":
        """This deadline, or a later one that leaves this much time."""
        return Deadline(max(self.end_s - clock.now_s(), time_s) if self.is_set else None)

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

    threading.Thread(target=run, daemon=True, name=SOLVER_THREAD).start()
    try:
        while not done.wait(0.1):
            if deadline.is_set and clock.now_s() > deadline.end_s + _GRACE_S:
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


def run_in_process(function: Callable[[Any], T], argument: Any, deadline: Deadline) -> T:
    """Run native code that blocks all threads, in a process that can be killed."""
    program = "from pickle import *; import sys; f, x = load(sys.stdin.buffer); "
    program += "dump(f(x), sys.stdout.buffer)"
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", program],
            input=pickle.dumps((function, argument)),
            capture_output=True,
            timeout=deadline.left_s() if deadline.is_set else None,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    return function(argument) if done.returncode else pickle.loads(done.stdout)
