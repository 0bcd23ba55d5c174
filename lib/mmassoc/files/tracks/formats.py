"""Which format a track file is in, going by how it starts."""

import re
from pathlib import Path

import pandas as pd

from mmassoc.checks import InputError
from mmassoc.files.tables.grids import MAX_TABLE_MB, Source
from mmassoc.files.tracks import gpx, ns2, sumo, text
from mmassoc.files.tracks.steps import Tracks
from mmassoc.support.disk import check_file, unreadable_as

_ANY_SIZE_MB = 10**9
_GEO_OUTPUT = re.compile(r"""fcd-output\.geo\s+value\s*=\s*["'](true|1|yes|on)""", re.I)
_FCD_HEADER = re.compile(r"""timestep_time"? *([;,\t])|([;,\t]) *"?timestep_time""", re.I)
_LIKE_DEGREES = re.compile(r"[;,\t]-?1?\d?\d\.\d{6,}[;,\t]-?\d?\d\.\d{6,}\b")


def read(source: Source, notes: list[str]) -> Tracks | None:
    """The tracks of a file in a format of its own, or None for a table."""
    if isinstance(source, pd.DataFrame):
        return None
    path = check_file(source, _ANY_SIZE_MB)
    with unreadable_as(path, "a track file"), text.opened(path) as file:
        head = file.read1(65536)  # type: ignore[attr-defined]
    is_wide = head[:2] in (b"\xff\xfe", b"\xfe\xff")
    start = head.decode("utf-16" if is_wide else "utf-8-sig", "ignore").lstrip()
    if start.startswith("<"):
        return _xml(path, notes)
    if re.search(r"^\s*\$(node|ns|god)_", start, re.M):
        return Tracks(str(path), ns2.points(check_file(path, MAX_TABLE_MB)), has_gaps=False)
    if not is_wide and (match := _FCD_HEADER.search(start.partition("\n")[0])):
        if _LIKE_DEGREES.search(start):
            notes.append(f"{path}: if x and y are longitude and latitude, give --crs EPSG:4326")
        return Tracks(str(path), sumo.csv_points(path, match[1] or match[2]))
    return None


def _xml(path: Path, notes: list[str]) -> Tracks | None:
    in_degrees = False
    for event in text.xml_events(path):
        if event.kind == "comment":
            in_degrees |= bool(_GEO_OUTPUT.search(event.text))
        elif event.name == "fcd-export":
            return Tracks(str(path), sumo.xml_points(path), in_degrees)
        elif event.name == "gpx":
            return Tracks(str(path), gpx.points(check_file(path, MAX_TABLE_MB), notes), True)
        elif event.name != "kml":
            raise InputError(f"{path} is XML with <{event.name}> at its root, not FCD or GPX")
        else:
            break
    return None
