"""SUMO's floating car data (FCD), as XML or CSV. Both are read as they are needed."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path

from mmassoc.checks import InputError
from mmassoc.files.tracks import text
from mmassoc.files.tracks.steps import Point
from mmassoc.support.disk import unreadable_as

_KINDS = ("vehicle", "person")


class _Reader:
    """Keeps the time, and tells apart a person and a vehicle that share an id."""

    def __init__(self, path: Path) -> None:
        self._path, self._time_s = path, -math.inf
        self._kind_of: dict[str, str] = {}

    def time(self, given: str | None, line: int) -> Point:
        time_s = text.clock_s(given) if given and ":" in given else None
        if time_s is None:
            time_s = text.number(given, "the time", self._path, line, 1e11)
        if time_s < self._time_s:
            raise InputError(
                f"{self._path}, line {line}: time runs backwards, from {self._time_s:g} s to "
                f"{time_s:g} s. Sort the file by time"
            )
        self._time_s = time_s
        return Point(time_s)

    def point(self, kind: str, name: str | None, x: str | None, y: str | None, line: int) -> Point:
        if not name or self._time_s == -math.inf:
            raise InputError(f"{self._path}, line {line}: a {kind} has no id, or no timestep")
        if self._kind_of.setdefault(name, kind) != kind:
            name = f"{name} ({kind})"
        east, north = text.number(x, "x", self._path, line), text.number(y, "y", self._path, line)
        return Point(self._time_s, name, east, north, line)


def xml_points(path: Path) -> Iterator[Point]:
    reader = _Reader(path)
    for kind, name, attributes, _, line in text.xml_events(path):
        if kind == "start" and name == "timestep":
            yield reader.time(attributes.get("time"), line)
        elif kind == "start" and name in _KINDS:
            get = attributes.get
            yield reader.point(name, get("id"), get("x"), get("y"), line)


def csv_points(path: Path, delimiter: str) -> Iterator[Point]:
    reader = _Reader(path)
    with io.TextIOWrapper(text.opened(path), "utf-8-sig", newline="") as file:
        rows = csv.reader(file, delimiter=delimiter, strict=True, skipinitialspace=True)
        header: list[str] = []
        while True:
            with unreadable_as(path, f"CSV after line {rows.line_num}, and may be cut off"):
                cells = next(rows, None)
            if cells is None:
                return
            cells = [cell.strip() for cell in cells]
            if not header or not any(cells):
                header = header or [cell.lower() for cell in cells if any(cells)]
                continue
            if len(cells) not in (1, len(header)):
                raise InputError(
                    f"{path}, line {rows.line_num} has {len(cells)} cells and the header "
                    f"{len(header)}: the file is broken or cut off there"
                )
            get = dict(zip(header, cells, strict=False)).get
            yield reader.time(get("timestep_time"), rows.line_num)
            for prefix in _KINDS:
                name, x, y = (get(f"{prefix}_{role}") for role in ("id", "x", "y"))
                if name or x or y:
                    # SUMO's own CSV puts persons among the vehicles, on an edge and not a lane.
                    on_foot = get("vehicle_edge") and not get("vehicle_lane")
                    yield reader.point("person" if on_foot else prefix, name, x, y, rows.line_num)
