"""From points at any times to users at even steps. Only the next `max_gap_s` is ever held."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.nodes import Nodes
from mmassoc.support.arrays import Floats

_SAME_S = 1e-6  # Times that are this close count as one.


class Point(NamedTuple):
    """A point with no name only says that the file has this time."""

    time_s: float
    name: str | None = None
    x: float = 0.0
    y: float = 0.0
    line: int = 0
    details: tuple[float, ...] = (math.nan,) * 4  # Height, demand, azimuth and priority.


class Tracks(NamedTuple):
    label: str
    points: Iterable[Point]  # In order of time.
    to_metres: Callable[[Floats], Floats] | None = None  # For points in other coordinates.
    rows: Nodes | None = None  # The rows, if the file is a table.
    has_gaps: bool = True  # If not, a user is present however far apart its points are.


class Step(NamedTuple):
    time_s: float
    names: list[str]
    xy: Floats
    details: Floats


def steps(tracks: Tracks, step_s: float, max_gap_s: float) -> Iterator[Step]:
    points = iter(tracks.points)
    max_gap_s = max_gap_s + _SAME_S if tracks.has_gaps else math.inf
    ahead, window, count, anyone = next(points, None), dict[str, deque[Point]](), 0, False
    start_s = ahead.time_s if ahead else 0.0
    while ahead or window:
        time_s = round(start_s + count * step_s, 9)
        while ahead and ahead.time_s <= time_s + max_gap_s:
            _remember(tracks.label, window, ahead)
            ahead = next(points, None)
        present = _present(window, time_s, max_gap_s)
        count += 1
        if present:
            xy = np.array([(point.x, point.y) for point in present.values()])
            xy = tracks.to_metres(xy) if tracks.to_metres else xy
            details = np.array([point.details for point in present.values()])
            anyone = True
            yield Step(time_s, list(present), xy, details)
        elif ahead or window:  # Skip to the next point, which may be years away.
            waiting = [own[0].time_s for own in window.values()] + ([ahead.time_s] if ahead else [])
            count = max(count, math.ceil((min(waiting) - _SAME_S - start_s) / step_s))
    if not anyone:
        raise InputError(f"{tracks.label} has no user at any step of {step_s:g} s")


def _remember(label: str, window: dict[str, deque[Point]], point: Point) -> None:
    if point.name is None:
        return
    own = window.setdefault(point.name, deque())
    if not own or point.time_s > own[-1].time_s + _SAME_S:
        own.append(point)
    elif (point.x, point.y) != (own[-1].x, own[-1].y):
        raise InputError(
            f"{label}, lines {own[-1].line} and {point.line}: {point.name!r} is in two places at "
            f"{point.time_s:g} s. Remove one, or give each user a name of its own"
        )


def _present(window: dict[str, deque[Point]], time_s: float, max_gap_s: float) -> dict[str, Point]:
    """Where each user is now. Points that are no longer needed are forgotten."""
    present = {}
    for name, own in list(window.items()):
        while len(own) > 1 and own[1].time_s <= time_s + _SAME_S:
            own.popleft()
        last = own[0]
        if last.time_s > time_s + _SAME_S:
            continue
        if last.time_s >= time_s - _SAME_S:
            present[name] = last
        elif len(own) > 1 and own[1].time_s - last.time_s <= max_gap_s:
            present[name] = between(last, own[1], time_s)
        else:
            own.popleft()
            if not own:
                del window[name]
    return present


def between(start: Point, end: Point, time_s: float) -> Point:
    part = (time_s - start.time_s) / (end.time_s - start.time_s)
    x, y = start.x + part * (end.x - start.x), start.y + part * (end.y - start.y)
    return start._replace(time_s=time_s, x=x, y=y)
