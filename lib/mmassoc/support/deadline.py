"""How long a solve may take."""

import math
import threading
from time import monotonic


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

    def check(self) -> None:
        """Raise OutOfTime if the deadline has passed."""
        self.left_s()

    def require(self, time_s: float) -> None:
        """Raise OutOfTime now, ahead of work that cannot be stopped and would end too late."""
        if time_s > self.left_s():
            raise OutOfTime

    def portion(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time left."""
        inner = Deadline(part * (self.end_s - clock.now_s()) if self.is_set else None)
        inner.news = self.news
        return inner

    def at_least(self, time_s: float) -> "Deadline":
        """This deadline, or a later one that leaves this much time."""
        return Deadline(max(self.end_s - clock.now_s(), time_s) if self.is_set else None)

    def report(self, best: float, bound: float, of: str) -> None:
        self.news[0] = f"best {best:.6g}, bound {bound:.6g} ({of})"
