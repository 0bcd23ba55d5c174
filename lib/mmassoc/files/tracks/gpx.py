"""GPX 1.0 and 1.1. Each track is a user; waypoints, routes and altitudes are not read."""

from datetime import UTC, datetime
from pathlib import Path

from mmassoc.checks import InputError
from mmassoc.files.tracks import text
from mmassoc.files.tracks.steps import Point


def points(path: Path, notes: list[str]) -> list[Point]:
    names: list[str] = []
    timed: list[tuple[datetime, int, float, float, int]] = []
    inside: list[text.Event] = []
    total = 0
    for event in text.xml_events(path):
        if event.kind == "start":
            inside.append(event)
            names += [""] * (event.name == "trk")
            total += event.name == "trkpt"
        elif event.kind == "end":
            tags = [each.name for each in inside[1:5]]
            if tags == ["trk", "name"]:
                names[-1] = event.text.strip()
            elif tags == ["trk", "trkseg", "trkpt", "time"] and event.text.strip():
                get, line = inside[3].attributes.get, inside[3].line
                lon = text.number(get("lon"), "lon", path, line, 180)
                lat = text.number(get("lat"), "lat", path, line, 90)
                timed.append((_moment(path, event), len(names) - 1, lon, lat, line))
            inside.pop()
    if not timed:
        raise InputError(f"{path} has no track point (trkpt) with a time")
    if total > len(timed):
        notes.append(f"{path}: {total - len(timed)} track points have no time, and were left out")
    distinct = len(set(names) - {""}) == len(names)
    names = names if distinct else [f"{name or 'track'} {k + 1}" for k, name in enumerate(names)]
    timed.sort()
    return [Point((at - timed[0][0]).total_seconds(), names[k], *rest) for at, k, *rest in timed]  # type: ignore[arg-type]


def _moment(path: Path, event: text.Event) -> datetime:
    try:
        moment = datetime.fromisoformat(event.text.strip())
    except ValueError:
        raise InputError(f"{path}, line {event.line}: {event.text!r} is no ISO 8601 time") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
