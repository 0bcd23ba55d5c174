"""From the coordinates of a track file to the stations' metres."""

from typing import Any

from mmassoc.checks import InputError
from mmassoc.files.nodes import Nodes
from mmassoc.files.positions import Positions
from mmassoc.files.projection import MAX_REACH_M, checked_lon_lat, out_of_reach, project
from mmassoc.files.request import Request
from mmassoc.files.tables.table import Table
from mmassoc.support.arrays import Floats


class Ground:
    """The plane in which the stations stand. `crs` is its PROJ string, if it lies on Earth."""

    def __init__(self, sites: Nodes, request: Request) -> None:
        self._projection = project([sites], request)
        self.crs = self._projection.crs if self._projection else None

    def check_system(self, label: str, crs: Any) -> None:
        """Tracks and stations must both be in plain metres, or both be on Earth."""
        if (crs is None) == (self.crs is None):
            return
        on_earth, plain = "places on Earth", "x and y in metres"
        raise InputError(
            f"{label} has {plain if crs is None else on_earth}, but the stations have "
            f"{on_earth if crs is None else plain}: give both the same kind of position, or name "
            "the system of x and y with --crs (EPSG:4326 for degrees)"
        )

    def rows_in_metres(self, table: Table, positions: Positions) -> Floats:
        if self._projection is None:
            return positions.xy
        xy_m = self._projection.metres(checked_lon_lat(table, positions))
        rule = (
            f"lies over {MAX_REACH_M / 1e3:g} km from the others: correct the row (are latitude "
            "and longitude swapped?), or cut the area with --bbox"
        )
        table.refuse(positions.roles[1], out_of_reach(xy_m), rule)
        return xy_m

    def metres(self, label: str, positions: Positions) -> Floats:
        if self._projection is None:
            return positions.xy
        xy_m = self._projection.metres(positions.lon_lat())
        if out_of_reach(xy_m).any():
            raise InputError(
                f"{label} has a point over {MAX_REACH_M / 1e3:g} km from the stations: "
                "check that both are in the same area and coordinate system"
            )
        return xy_m
