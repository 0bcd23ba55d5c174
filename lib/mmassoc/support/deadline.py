"""How long a solve may take, and how it stands meanwhile."""

import math
import threading
from dataclasses import dataclass
from time import monotonic


class OutOfTime(TimeoutError):
    """The deadline has passed."""


class _Clock(threading.local):
    """A thread's time, less its pauses. Compiling is a pause, so it uses up no time limit."""

    _open_pauses = 0  # Pauses may nest.
    _paused_at_s = 0.0
    _skipped_s = 0.0

    def now_s(self) -> float:
        return monotonic() - self._skipped_s

    def pause(self) -> None:
        if not self._open_pauses:
            self._paused_at_s = monotonic()
        self._open_pauses += 1

    def resume(self) -> None:
        self._open_pauses -= 1
        if not self._open_pauses:
            self._skipped_s += monotonic() - self._paused_at_s

    def __enter__(self) -> None:
        self.pause()

    def __exit__(self, *_: object) -> None:
        self.resume()


clock = _Clock()


@dataclass
class Progress:
    """What a solver last reported. A deadline and all its portions hold the same record."""

    text: str = "no answer yet"


class Deadline:
    """When a solve must end. With no limit, the deadline never passes."""

    def __init__(self, limit_s: float | None = None, progress: Progress | None = None) -> None:
        self.is_set = limit_s is not None
        self.end_s = math.inf if limit_s is None else clock.now_s() + limit_s
        self.progress = progress or Progress()

    def left_s(self) -> float:
        """The time left. Raises OutOfTime if there is none."""
        left_s = self.end_s - clock.now_s()
        if left_s <= 0:
            raise OutOfTime
        return left_s

    def check(self) -> None:
        """Raise OutOfTime if the deadline has passed."""
        if self.is_set:
            self.left_s()

    def require(self, time_s: float) -> None:
        """Raise OutOfTime now, ahead of work that cannot be stopped and would end too late."""
        if time_s > self.left_s():
            raise OutOfTime

    def portion(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time left."""
        if not self.is_set:
            return self
        return Deadline(part * (self.end_s - clock.now_s()), self.progress)

    def at_least(self, time_s: float) -> "Deadline":
        """This deadline, or a later one that leaves this much time."""
        if not self.is_set:
            return self
        return Deadline(max(self.end_s - clock.now_s(), time_s), self.progress)

    def extended(self, time_s: float) -> "Deadline":
        """The deadline this much later."""
        if not self.is_set:
            return self
        return Deadline(self.end_s - clock.now_s() + time_s, self.progress)

    def report(self, best: float, bound: float, of: str) -> None:
        """Note the best value and the bound for the progress line. `of` says what they count."""
        self.progress.text = f"best {best:.6g}, bound {bound:.6g} ({of})"
