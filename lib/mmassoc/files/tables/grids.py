"""The ways in which a source could hold a table: each sheet, map layer or delimiter."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from mmassoc.files.tables import containers, geo
from mmassoc.files.tables.encodings import codec_of
from mmassoc.files.tables.rows import Rows, frame_rows, text_rows
from mmassoc.files.tables.workbooks import sheet_readers
from mmassoc.support.disk import PathName, check_file

MAX_TABLE_MB = 100
MAX_FILTERED_MB = 150  # Of a table that is cut while it is read: few of its rows are ever held.
Source = PathName | pd.DataFrame


class Grid(NamedTuple):
    """One way to read a source: a sheet of a workbook, or text cut at one delimiter."""

    label: str
    rows: Callable[[], Rows]
    sheet: str | None = None
    delimiter: str | None = None
    has_header: bool = False  # Its first row is sure to be the header.
    is_geo: bool = False  # Then the first column is the geometry, as WKT.
    crs: Any = None


def grids(
    source: Source, kind: str, encoding: str | None, notes: list[str], filtered: bool
) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(f"the {kind} table", source)]
    limit_mb = MAX_FILTERED_MB if filtered else MAX_TABLE_MB
    path = check_file(source, limit_mb)
    data, companions = containers.unpack(path, limit_mb)
    if data.startswith(b"PK\3\4"):
        sheets = sheet_readers(path, data)
        return [Grid(f"{path}, sheet {title!r}", rows, title) for title, rows in sheets.items()]
    if layers := geo.layers(path, data, companions):
        label = "{}, layer {!r}" if len(layers) > 1 else "{}"
        return [_frame_grid(label.format(path, n), frame, n) for n, frame in layers.items()]
    containers.refuse_foreign(path, data, "give CSV, TSV or xlsx")
    codec = codec_of(path, data, encoding, notes)
    data = data.rstrip(b"\x1a")
    return [Grid(str(path), partial(text_rows, path, data, codec, d), None, d) for d in ",;\t| "]


def _frame_grid(label: str, frame: pd.DataFrame, sheet: str | None = None) -> Grid:
    if not hasattr(frame, "active_geometry_name") or frame.active_geometry_name is None:
        return Grid(label, partial(frame_rows, frame), sheet, has_header=True)
    rows = partial(frame_rows, geo.with_wkt(frame))
    return Grid(label, rows, sheet, has_header=True, is_geo=True, crs=frame.crs)
