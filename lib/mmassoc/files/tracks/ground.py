"""From the coordinates of a track file to the stations' metres, within the bounding box."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

from mmassoc.checks import InputError
from mmassoc.files.area import Box
from mmassoc.files.nodes import Nodes
from mmassoc.files.positions import Positions
from mmassoc.files.projection import checked_lon_lat, out_of_reach, project, reach_rule
from mmassoc.files.request import Request
from mmassoc.files.tables.table import Table
from mmassoc.files.tracks.steps import Step, Tracks
from mmassoc.support.arrays import Floats, Mask

_LIKE_A_MAP_M = 10e3  # Smaller coordinates are local, and belong to no map.


class Ground:
    """The plane in which the stations stand. `crs` is its PROJ string, if it lies on Earth."""

    def __init__(self, sites: Nodes, request: Request) -> None:
        self._sites = sites
        self._projection = project([sites], request)
        self._box = None if request.bbox is None else Box(request.bbox)
        self.crs = self._projection.crs if self._projection else None
        if self._box:
            request.notes.append("bbox: a user is absent while outside the box")

    def check_system(self, label: str, crs: Any, advice: str = "") -> None:
        """Tracks and stations must both be in plain metres, or both be on Earth."""
        if (crs is None) == (self.crs is None):
            return
        if crs is None:
            fault = "x and y in metres, but the stations have places on Earth"
            fix = ", or name the system of the tracks with --crs (EPSG:4326 for degrees)"
        else:
            fault = "places on Earth, but the stations have x and y in metres"
            fix = ", as with a table of stations that has latitude and longitude"
            if self._sites.positions and abs(self._sites.positions.xy).max() > _LIKE_A_MAP_M:
                fix = ", or name the map of the stations' x and y with --crs"
        raise InputError(f"{label} has {fault}: give both the same kind of position{fix}{advice}")

    def rows_in_metres(self, table: Table, positions: Positions) -> Floats:
        self.check_system(table.label, positions.crs)
        if self._projection is None:
            return positions.xy
        xy_m = self._projection.metres(checked_lon_lat(table, positions))
        if not self._box:
            far = out_of_reach(xy_m)
            table.refuse(positions.roles[1], far, reach_rule(box_would_help=not far.all()))
        return xy_m

    def placed(self, tracks: Tracks, steps: Iterator[Step]) -> Iterator[Step]:
        """The steps in the stations' metres, with the users inside the box."""
        anyone = False
        for time_s, names, xy, details in steps:
            if self._projection and tracks.crs is not None:
                xy = self._projection.metres(Positions(xy, tracks.crs).lon_lat())
            if self._box:
                inside = self._inside(self._box, xy)
                names, xy, details = list(compress(names, inside)), xy[inside], details[inside]
            if self._projection and (far := out_of_reach(xy)).any():
                rule = reach_rule(box_would_help=not self._box and (anyone or not far.all()))
                user = f"{names[far.argmax()]!r} at {time_s:g} s"
                raise InputError(f"{tracks.label}: {user} {rule}{tracks.misfit_advice}")
            if names:
                anyone = True
                yield Step(time_s, names, xy, details)
        if not anyone:
            advice = tracks.misfit_advice if self._projection else ""
            raise InputError(f"{tracks.label} has no user inside the bbox at any step{advice}")

    def _inside(self, box: Box, xy_m: Floats) -> Mask:
        """The box is in the stations' coordinates, which need not be those of the tracks."""
        if self._projection is None or self._sites.positions is None:
            return box.contains(xy_m)
        as_stations = self._sites.positions.moved_to(self._projection.lon_lat(xy_m))
        # The way back from metres must not move a point off the box's edge.
        return box.contains(box.coordinates_of(as_stations).round(8))
