"""Running native code so that a time limit and Ctrl-C can still stop the wait for it."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from mmassoc.support.deadline import Deadline, OutOfTime, clock

T = TypeVar("T")
_GRACE_S = 0.5  # For a solver to notice that it should stop.
SOLVER_THREAD = "mmassoc solver"


def run_in_thread(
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
