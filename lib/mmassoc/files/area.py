"""The bounding box, which cuts a table while it is read, and the projection into metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.nodes import Nodes, row_names
from mmassoc.files.positions import like_degrees, read_positions
from mmassoc.files.tables.table import Table
from mmassoc.scenario.parts import Paths
from mmassoc.support.arrays import Floats, Ints, Mask, as_floats

MAX_REACH_M = 500e3  # From the centre. The projection is then true to 0.1%.


class Box:
    """A filter on the rows of one table: (west, south, east, north).

    The corners are in the table's own coordinates, or in degrees. With `remember`, `outside`
    gathers the names that were cut.
    """

    def __init__(self, bbox: Sequence[float], crs: Any = None, remember: bool = False) -> None:
        self._corners = as_floats("bbox", bbox, (4,)).reshape(2, 2)
        self._crs, self._remember = crs, remember
        self.outside: set[str] = set()
        self._span, self._unplaced, self._first_unplaced = np.zeros((0, 2)), 0, ""
        self.applied = False

    def holds(self, xy: Floats) -> Mask:
        placed = xy[np.isfinite(xy).all(axis=1)]
        if len(placed := np.vstack([self._span, placed])):
            self._span = np.array([placed.min(axis=0), placed.max(axis=0)])
        self.applied = True
        return np.logical_and(*((xy >= self._corners[0]) & (xy <= self._corners[1])).T)

    def __call__(self, table: Table) -> Mask:
        if (found := read_positions(table, self._crs, lenient=True)) is None:
            return np.full(len(table), not self.applied)
        projected = getattr(found.crs, "is_projected", False)
        xy = found.lon_lat() if projected and like_degrees(self._corners) else found.xy
        inside, unplaced = self.holds(xy), np.isnan(found.xy).any(axis=1)
        if unplaced.any():
            self._first_unplaced = self._first_unplaced or table.where(int(unplaced.argmax()))
            self._unplaced += int(unplaced.sum())
        if self._remember:
            self.outside.update(np.array(row_names(table), object)[~inside])
        return inside

    def report(self, kind: str, kept: int, total: int, notes: list[str]) -> None:
        if not self.applied:
            return
        if not kept:
            span = " ".join(f"{value:g}" for value in self._span.ravel()) or "nothing"
            raise InputError(
                f"bbox (west south east north) holds none of the {kind}, which span {span}"
            )
        notes.append(f"bbox keeps {kept} of {total} {kind}")
        if self._unplaced:
            notes.append(
                f"{self._unplaced} rows of {kind} have no position that can be read, and were "
                f"left out; the first is {self._first_unplaced}"
            )


def project(ends: Sequence[Nodes], crs: Any, notes: list[str]) -> str | None:
    """Turn places on Earth into metres east and north of the middle of the first table.

    Returns the PROJ string of those metres; None if the tables were in plain metres already.
    """
    placed = [(n, n.positions, n.table) for n in ends if n.positions and n.table is not None]
    if crs is not None and not any(found.crs is crs for _, found, _ in placed):
        notes.append("crs was not used: it is for x and y that do not state their own system")
    if all(found.crs is None for _, found, _ in placed):
        return None
    import pyproj

    to_metres = None
    for nodes, found, table in sorted(placed, key=lambda end: end[1].crs is None):
        if found.crs is None:
            raise InputError(
                f"{table.label} has x and y, but the other table has latitude and longitude: "
                "give both tables the same kind of position, or name the system with --crs"
            )
        lon, lat = found.lon_lat().T
        east, north = found.roles
        advice = ": are the two swapped? For coordinates on a map, name the system with --crs"
        table.refuse(north, ~(np.abs(lat) <= 90), f"gives no latitude, -90 to 90 degrees{advice}")
        table.refuse(east, (lon < -180) | (lon > 360), f"gives no longitude, -180 to 360{advice}")
        # Actual points, not means, so that neither a stray row nor the date line moves the centre.
        lon_0, lat_0 = np.quantile([lon, lat], 0.5, axis=1, method="lower").tolist()
        _note_if_foreign(found.crs, lon_0, lat_0, table)
        if to_metres is None:
            to_metres = pyproj.Proj(proj="aeqd", lon_0=lon_0, lat_0=lat_0, datum="WGS84")
            centre = f"latitude {round(lat_0, 7)}, longitude {round(lon_0, 7)}"
            notes.append(f"positions are metres east and north of {centre}")
        nodes.xy = np.column_stack(to_metres(lon.tolist(), lat.tolist()))
        rule = (
            f"lies over {MAX_REACH_M / 1e3:g} km from the others: correct the row (are latitude "
            "and longitude swapped?), or cut the area with --bbox"
        )
        table.refuse(north, ~(np.hypot(*nodes.xy.T) <= MAX_REACH_M), rule)
        if getattr(found.crs, "is_projected", False):
            ahead = [found._replace(xy=found.xy + step).lon_lat().T for step in np.eye(2)]
            ends_m = [np.column_stack(to_metres(*each.tolist())) for each in ahead]
            nodes.grid_axes = np.stack([end_m - nodes.xy for end_m in ends_m], axis=2)
    return to_metres.srs if to_metres else None


def turned_north(paths: Paths, stations: Nodes, users: Nodes, notes: list[str]) -> Paths:
    """Traced azimuths stand from the map's x axis. Turn them as `project` turned the positions."""
    ends = {"aoa_deg": (users, paths.pairs.ue), "aod_deg": (stations, paths.pairs.bs)}
    on_map = [end for end in ends.values() if end[0].grid_axes is not None]

    def turned_deg(angle_deg: Floats, nodes: Nodes, rows: Ints) -> Floats:
        if nodes.grid_axes is None:
            return turned_deg(angle_deg, *on_map[0])
        along = np.column_stack([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])
        east, north = np.einsum("nij,nj->in", nodes.grid_axes[rows], along)
        return np.degrees(np.arctan2(north, east))

    given = [name for name in ends if getattr(paths, name) is not None]
    if not on_map or not given:
        return paths
    notes.append("the paths' azimuths were turned from the map's axes to true east and north")
    turned: dict[str, Any] = {name: turned_deg(getattr(paths, name), *ends[name]) for name in given}
    return paths._replace(**turned)


def _note_if_foreign(crs: Any, lon: float, lat: float, table: Table) -> None:
    if area := getattr(crs, "area_of_use", None):
        width = (area.east - area.west) % 360 or 360
        if not (
            area.south - 1 <= lat <= area.north + 1 and (lon - area.west + 3) % 360 <= width + 6
        ):
            table.notes.append(
                f"{table.label}: its positions lie outside the area that crs {crs.name!r} is "
                "for. Check --crs, and that x is east and y is north"
            )
