"""Movement files of ns-2, which BonnMotion and setdest write too."""

import io
import math
import re
from collections import defaultdict
from pathlib import Path

from mmassoc.checks import InputError
from mmassoc.files.tracks import text
from mmassoc.files.tracks.steps import Point, between
from mmassoc.support.disk import unreadable_as

_START = re.compile(r"\$node_\((\w+)\)\s+set\s+([XYZ])_\s+(\S+)")
_MOVE = re.compile(
    r'\$ns_\s+at\s+(\S+)\s+"\\?\$node_\((\w+)\)\s+setdest\s+(\S+)\s+(\S+)\s+(\S+?)\s*"'
)
Move = tuple[float, int, float, float, float]  # Time, line, x, y and speed.


def points(path: Path) -> list[Point]:
    starts, moves = defaultdict[str, dict[str, float]](dict), defaultdict[str, list[Move]](list)
    with unreadable_as(path, "an ns-2 movement file"), text.opened(path) as file:
        for line, raw in enumerate(io.TextIOWrapper(file, "utf-8-sig", "replace"), 1):
            command = raw.partition("#")[0].strip().rstrip("; ")
            if match := _START.fullmatch(command):
                starts[match[1]][match[2]] = text.number(match[3], f"{match[2]}_", path, line)
            elif match := _MOVE.fullmatch(command):
                values = zip(
                    match.group(1, 3, 4, 5), ("the time", "x", "y", "the speed"), strict=True
                )
                time_s, x, y, speed = (text.number(*value, path, line) for value in values)
                if min(time_s, speed) < 0:
                    raise InputError(f"{path}, line {line}: a time or a speed is negative")
                moves[match[2]].append((time_s, line, x, y, speed))
            elif command and "$god_" not in command:
                raise InputError(
                    f"{path}, line {line}: {command[:60]!r} is neither a start (set X_) nor a move "
                    "(setdest). The file may be cut off there"
                )
    walks = []
    for name in starts | moves:
        if not {"X", "Y"} <= starts[name].keys():
            raise InputError(f"{path}: $node_({name}) has no start: set its X_ and Y_")
        walks.append(_walk(Point(0.0, name, starts[name]["X"], starts[name]["Y"]), moves[name]))
    end_s = max((walk[-1].time_s for walk in walks), default=0.0)
    walks = [[*walk, walk[-1]._replace(time_s=end_s)] for walk in walks]  # Nodes never leave.
    return sorted((point for walk in walks for point in walk), key=lambda point: point.time_s)


def _walk(start: Point, moves: list[Move]) -> list[Point]:
    """A node's corners. A later command cuts an unfinished move short."""
    walk = [start]
    for time_s, line, x, y, speed in sorted(moves):
        if walk[-1].time_s > time_s:
            end = walk.pop()
            walk.append(between(walk[-1], end, time_s))
        here = walk[-1]._replace(time_s=time_s, line=line)
        walk.append(here)
        if speed and (takes_s := math.hypot(x - here.x, y - here.y) / speed) > 1e-5:
            walk.append(here._replace(time_s=time_s + takes_s, x=x, y=y))
    return walk
