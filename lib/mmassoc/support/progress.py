"""The line in a terminal that shows how a long solve stands."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from mmassoc.support.deadline import Deadline

_QUIET_S = 3.0  # A shorter solve shows nothing.
_REFRESH_S = 0.5


@contextmanager
def showing_progress(name: str, deadline: Deadline) -> Iterator[None]:
    """In a terminal, keep one line up to date once a solve has taken a few seconds."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    done = threading.Event()
    start_s = monotonic()

    def keep_up_to_date() -> None:
        if done.wait(_QUIET_S):
            return
        while not done.is_set():
            _replace_line(f"{name}: {monotonic() - start_s:.0f} s, {deadline.progress.text}")
            done.wait(_REFRESH_S)
        _replace_line("")

    thread = threading.Thread(target=keep_up_to_date, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _replace_line(text: str) -> None:
    print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)
