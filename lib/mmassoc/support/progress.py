"""The line in a terminal that shows how a long solve stands."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from mmassoc.support.deadline import Deadline

_QUIET_S = 3.0


@contextmanager
def showing_progress(name: str, deadline: Deadline) -> Iterator[None]:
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
