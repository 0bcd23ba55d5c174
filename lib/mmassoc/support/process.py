"""Run native code that blocks all threads in a process of its own, which can be stopped."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import TypeVar

from mmassoc.support.deadline import Deadline, OutOfTime

T = TypeVar("T")
_PROGRAM = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)"


def run_in_process(work: Callable[[], T], deadline: Deadline) -> T:
    """The result of `work`, which is sent by pickle. Ctrl-C or the deadline ends the process."""
    try:
        process = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM],
            input=pickle.dumps(work),
            capture_output=True,
            timeout=deadline.left_s() if deadline.is_set else None,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    if process.returncode:  # Working here gives either the answer or the real error.
        deadline.check()
        return work()
    return pickle.loads(process.stdout)
