"""Tracks as a table with a row per user and time, in any order."""

import numpy as np
import pandas as pd

from mmassoc.checks import InputError
from mmassoc.files import nodes, plausibility
from mmassoc.files.node_tables import placed_rows
from mmassoc.files.nodes import Nodes
from mmassoc.files.request import Request
from mmassoc.files.tables import numerals
from mmassoc.files.tables.grids import Source
from mmassoc.files.tables.table import Table
from mmassoc.files.tracks.ground import Ground
from mmassoc.files.tracks.steps import Point, Tracks
from mmassoc.files.tracks.text import clock_s
from mmassoc.files.vocabulary import TRACKS
from mmassoc.support.arrays import Floats

_LATEST_S = 1e11  # A later Unix time is in a smaller unit.
_FIRST_DAY, _SHORT_S = 20_000, 0.005  # Spreadsheets count days since 1900, so steps are tiny.


def read(source: Source, request: Request, ground: Ground, max_gap_s: float) -> Tracks:
    rows = _rows(Table(source, TRACKS, request.reading), request, ground)
    return _tracks(rows, request, max_gap_s)


def _rows(table: Table, request: Request, ground: Ground) -> Nodes:
    """A node for each row, so that rows are completed as users are."""
    if not len(table):
        raise InputError(f"{table.label} has a header but no points")
    positions = placed_rows(table, request, linked=False)
    if positions is None:
        raise table.lacks("x", "position (x and y, or latitude and longitude)")
    if not table.has("name") and len(set(table.text("time"))) < len(table):
        raise table.lacks("name", "user")
    if not table.has("name"):
        table.notes.append(f"{table.label} has no user column, and was read as one user's track")
    names = table.names("name") if table.has("name") else ["ue0"] * len(table)
    ground.check_system(table.label, positions.crs)
    return Nodes("points", names, table=table, xy=ground.rows_in_metres(table, positions))


def _time_s(table: Table) -> Floats:
    cells = table.text("time")
    if ":" not in cells[0] and (numerals.is_number(cells[0]) or cells[0].count("-") < 2):
        unit = table.vocabulary.unit_in("time", table.header("time"))
        time_s = table.numbers("time", unit=unit or 1.0)
        rule = "is too large for seconds: put the unit in the header, as in time_ms"
        table.refuse("time", np.abs(time_s) > _LATEST_S, rule)
        gaps = np.diff(np.unique(time_s))
        if not unit and len(gaps) and time_s.min() > _FIRST_DAY and np.median(gaps) < _SHORT_S:
            raise InputError(
                f"{table.where(0, 'time')}: these look like a spreadsheet's days. Format them as "
                "ISO 8601 dates; or if they are seconds, call the column time_s"
            )
        return time_s
    if clock_s(cells[0]) is not None:
        time_s = np.array(list(map(clock_s, cells)), float)
    else:
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        time_s = (moments - moments.min()).total_seconds().to_numpy()
    rule = "is no time like those of the column: give seconds, 00:01:05 or 2030-01-31T09:00:00"
    table.refuse("time", np.isnan(time_s), rule)
    return time_s


def _tracks(rows: Nodes, request: Request, max_gap_s: float) -> Tracks:
    assert rows.table is not None
    table, time_s = rows.table, _time_s(rows.table)
    plausibility.judge_gaps(table, rows.names, time_s, max_gap_s)
    users = nodes.as_users(rows, request.scenario, request.streams, table.notes, gains_drawn=True)
    assert users.xyz_m is not None
    priority = np.nan if users.priority is None else users.priority
    parts = users.xyz_m[:, 2], users.demand_gbps, users.azimuth_deg, priority
    details = np.column_stack(np.broadcast_arrays(*parts))
    x, y, _ = users.xyz_m.T
    points = (
        Point(float(time_s[k]), rows.names[k], x[k], y[k], table.row_numbers[k], tuple(details[k]))
        for k in np.argsort(time_s, kind="stable")
    )
    return Tracks(table.label, points, rows=rows)
