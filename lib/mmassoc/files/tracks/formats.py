"""Which format a track file is in, going by how it starts."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from mmassoc.checks import InputError
from mmassoc.files.positions import WGS84, Positions
from mmassoc.files.request import Request
from mmassoc.files.tables.grids import MAX_TABLE_MB, Source
from mmassoc.files.tracks import gpx, ns2, sumo, tabular, text
from mmassoc.files.tracks.ground import Ground
from mmassoc.files.tracks.steps import Point, Tracks
from mmassoc.support.disk import check_file, unreadable_as

_ANY_SIZE_MB = 10**9
_GEO_OUTPUT = re.compile(r"""fcd-output\.geo\s+value\s*=\s*["'](true|1|yes|on)""", re.I)
_FCD_HEADER = re.compile(r"""timestep_time"? *([;,\t])|([;,\t]) *"?timestep_time""", re.I)
_LIKE_DEGREES = re.compile(r"[;,\t]-?1?\d?\d\.\d{6,}[;,\t]-?\d?\d\.\d{6,}\b")


def read(source: Source, request: Request, ground: Ground, max_gap_s: float) -> Tracks:
    if isinstance(source, pd.DataFrame) or "tracks" in request.reading.hinted_tables().values():
        return tabular.read(source, request, ground, max_gap_s)
    path = check_file(source, _ANY_SIZE_MB)
    with unreadable_as(path, "a track file"), text.opened(path) as file:
        head = file.read1(65536)  # type: ignore[attr-defined]
    is_wide = head[:2] in (b"\xff\xfe", b"\xfe\xff")
    start = head.decode("utf-16" if is_wide else "utf-8-sig", "ignore").lstrip()
    if start.startswith("<") and (tracks := _xml(path, request, ground)):
        return tracks
    if re.search(r"^\s*\$(node|ns|god)_", start, re.M):
        points = ns2.points(check_file(path, MAX_TABLE_MB))
        return _placed(path, points, request.crs, ground)._replace(has_gaps=False)
    if not is_wide and (match := _FCD_HEADER.search(start.partition("\n")[0])):
        if _LIKE_DEGREES.search(start):
            note = f"{path}: if x and y are longitude and latitude, give --crs EPSG:4326"
            request.notes.append(note)
        return _placed(path, sumo.csv_points(path, match[1] or match[2]), request.crs, ground)
    return tabular.read(source, request, ground, max_gap_s)


def _xml(path: Path, request: Request, ground: Ground) -> Tracks | None:
    crs = request.crs
    for event in text.xml_events(path):
        if event.kind == "comment":
            crs = WGS84 if _GEO_OUTPUT.search(event.text) else crs
        elif event.name == "fcd-export":
            return _placed(path, sumo.xml_points(path), crs, ground)
        elif event.name == "gpx":
            points = gpx.points(check_file(path, MAX_TABLE_MB), request.notes)
            return _placed(path, points, WGS84, ground)
        elif event.name != "kml":
            raise InputError(f"{path} is XML with <{event.name}> at its root, not FCD or GPX")
        else:
            break
    return None


def _placed(path: Path, points: Iterable[Point], crs: Any, ground: Ground) -> Tracks:
    ground.check_system(str(path), crs)
    return Tracks(str(path), points, lambda xy: ground.metres(str(path), Positions(xy, crs)))
