"""The stations and the users of an imported network: what tables give, and what is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmassoc import drop
from mmassoc.arrays import Floats, Ints, as_floats
from mmassoc.checks import InputError
from mmassoc.files import headers
from mmassoc.files.tables import Table
from mmassoc.network import MAX_RATE_GBPS, MIN_DEMAND_GBPS
from mmassoc.scenario import MAX_BS_CHAINS, MAX_UE_HEIGHT_M, MIN_HEIGHT_M, Scenario

_MAX_REACH_M = 500e3  # From the centre. The projection is then true to 0.1%.
_MAX_HEIGHT_M = 1000.0


@dataclass
class Nodes:
    """Stations or users. `xy` is longitude and latitude while `geographic`, and then metres."""

    kind: str
    names: list[str]
    table: Table | None = None
    xy: Floats | None = None
    geographic: bool = False
    outside: frozenset[str] = frozenset()  # Names that the bounding box has cut.

    @classmethod
    def numbered(cls, kind: str, count: int) -> "Nodes":
        return cls(kind, [f"{'ue' if kind == 'users' else 'bs'}{k}" for k in range(count)])

    @classmethod
    def from_table(cls, table: Table, notes: list[str]) -> "Nodes":
        if not len(table):
            raise InputError(f"{table.label} has a header but no {table.kind}")
        nodes = replace(cls.numbered(table.kind, len(table)), table=table)
        if table.has("name"):
            nodes.names = table.names("name")
            table.refuse_repeats(nodes.names, "give each row a name of its own")
            if headers.squash(nodes.names[-1]) in ("total", "totals", "grandtotal", "sum"):
                raise InputError(f"{table.where(-1)} looks like a total: remove or rename it")
        else:
            notes.append(f"{table.label} has no name column: rows are {nodes.names[0]} onwards")
        if table.has("latitude") or table.has("longitude"):
            nodes.xy, nodes.geographic = _degrees(table), True
        elif table.has("x") or table.has("y"):
            nodes.xy = _metres(table, notes)
        return nodes

    def gives_all(self, role: str) -> bool:
        return self.table is not None and self.table.has(role) and all(self.table.text(role))

    def filled(self, role: str, stand_in: Floats | float, how: str, notes: list[str]) -> Floats:
        """The table's column, with `stand_in` wherever it gives nothing."""
        values = np.full(len(self.names), np.nan)
        if self.table is not None and self.table.has(role):
            values = self.table.numbers(role, blanks=True, unit=None if role == "demand" else 1.0)
        if (blank := np.isnan(values)).any():
            which = "all" if blank.all() else f"{blank.sum()} of"
            notes.append(f"{role} of {which} {len(blank)} {self.kind}: {how}")
        return np.where(blank, stand_in, values)

    def refuse_outside(self, role: str, values: Floats, low: float, high: float, unit: str) -> None:
        if self.table is not None and self.table.has(role):
            rule = f"is outside {low:g} to {high:g} {unit}"
            self.table.refuse(role, (values < low) | (values > high), rule)


def _degrees(table: Table) -> Floats:
    lon, lat = table.numbers("longitude"), table.numbers("latitude")
    table.refuse("latitude", np.abs(lat) > 90, "is not a latitude, -90 to 90 degrees")
    table.refuse("longitude", (lon < -180) | (lon > 360), "is not a longitude, -180 to 360 degrees")
    return np.column_stack([lon, lat])


def _metres(table: Table, notes: list[str]) -> Floats:
    xy = np.column_stack([table.numbers("x"), table.numbers("y")])
    for role, column in zip("xy", xy.T, strict=True):
        table.refuse(role, np.abs(column) > 1e8, "is too far out to be a position in metres")
    if not (table.states_unit("x") and table.states_unit("y")):
        if 0 < np.ptp(xy, axis=0).max() < 1 and (np.abs(xy) <= 180).all():
            raise InputError(
                f"{table.label}: {table.header('x')!r} and {table.header('y')!r} have no unit "
                "and look like degrees. Call them longitude and latitude, or x_m and y_m"
            )
        notes.append(f"{table.label}: x and y state no unit and were read as metres")
    return xy


def cut(ends: Sequence[Nodes], bbox: Sequence[float], notes: list[str]) -> None:
    """Keep the nodes inside (west, south, east, north), in the tables' own coordinates."""
    low, high = as_floats("bbox", bbox, (4,)).reshape(2, 2)
    if all(nodes.xy is None for nodes in ends):
        raise InputError("bbox needs a table with positions")
    for nodes in ends:
        if nodes.xy is None or nodes.table is None:
            continue
        inside = np.logical_and(*((nodes.xy >= low) & (nodes.xy <= high)).T)
        if not inside.any():
            span = " ".join(f"{v:g}" for v in (*nodes.xy.min(axis=0), *nodes.xy.max(axis=0)))
            raise InputError(
                f"bbox (west south east north) holds none of the {nodes.kind}, which span {span}"
            )
        notes.append(f"bbox keeps {inside.sum()} of {len(inside)} {nodes.kind}")
        kept = [nodes.names[k] for k in np.flatnonzero(inside)]
        nodes.outside = frozenset(nodes.names).difference(kept)
        nodes.names, nodes.xy = kept, nodes.xy[inside]
        nodes.table.keep(inside)


def project(ends: Sequence[Nodes], notes: list[str]) -> None:
    """Turn degrees into metres east and north of the middle of the first table."""
    placed = [(n, n.xy, n.table) for n in ends if n.xy is not None and n.table is not None]
    if not any(nodes.geographic for nodes in ends):
        return
    for nodes, _, table in placed:
        if not nodes.geographic:
            raise InputError(
                f"{table.label} has x and y, but the other table has latitude and longitude: "
                "give both tables the same kind of position"
            )
    import pyproj

    # Actual points, not means, so that neither a stray row nor the date line moves the centre.
    lon, lat = np.quantile(placed[0][1], 0.5, axis=0, method="lower").tolist()
    to_metres = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, datum="WGS84")
    for nodes, xy, table in placed:
        nodes.xy, nodes.geographic = np.column_stack(to_metres(*xy.T.tolist())), False
        rule = (
            f"with its longitude lies over {_MAX_REACH_M / 1e3:g} km from the others: mend the "
            "row (are the two swapped?), or cut the area with --bbox"
        )
        table.refuse("latitude", ~(np.hypot(*nodes.xy.T) <= _MAX_REACH_M), rule)
    notes.append(f"positions are metres east and north of latitude {lat:g}, longitude {lon:g}")


def place(
    stations: Nodes, users: Nodes, scenario: Scenario, streams: drop.Streams, notes: list[str]
) -> None:
    """Give positions to the side that has none."""
    real_sites = stations.table is not None or scenario.bs_xy_m is not None
    if stations.xy is None:
        if stations.table is not None:
            raise stations.table.lacks("x", "position (x and y, or latitude and longitude)")
        stations.xy = drop.station_xy_m(scenario)
        if users.xy is not None and not real_sites:
            stations.xy = stations.xy + (users.xy.min(axis=0) + users.xy.max(axis=0)) / 2
        notes.append(f"positions of all {len(stations.names)} stations: the scenario's layout")
    if users.xy is None:
        where = drop.users_near if real_sites else drop.users_among
        users.xy = where(scenario, stations.xy, len(users.names), streams)
        how = (
            f"within {scenario.spacing_m / 2:g} m of a station"
            if real_sites
            else "among the stations"
        )
        notes.append(f"positions of all {len(users.names)} users: drawn {how}")


def xyz_m(nodes: Nodes, scenario: Scenario, for_path_loss: bool, notes: list[str]) -> Floats | None:
    if nodes.xy is None:
        return None
    usual_m, high_m = drop.station_height_m(scenario), _MAX_HEIGHT_M
    if nodes.kind == "users":
        usual_m, high_m = scenario.ue_height_m, MAX_UE_HEIGHT_M[scenario.path_loss]
    height_m = nodes.filled("height", usual_m, f"{usual_m:g} m, from the scenario", notes)
    if for_path_loss:
        unit = "m above ground, the range of the path loss model"
        nodes.refuse_outside("height", height_m, MIN_HEIGHT_M, high_m, unit)
    return np.column_stack([nodes.xy, height_m])


def chains(stations: Nodes, scenario: Scenario, notes: list[str]) -> Ints:
    usual = scenario.bs_chains
    count = stations.filled("chains", usual, f"{usual}, from the scenario", notes)
    stations.refuse_outside("chains", count, 1, MAX_BS_CHAINS, "chains")
    if stations.table is not None:
        stations.table.refuse("chains", count != np.floor(count), "is not a whole number")
    return count.astype(np.int64)


def demands_gbps(
    users: Nodes, scenario: Scenario, streams: drop.Streams, notes: list[str]
) -> Floats:
    drawn = drop.demands_gbps(scenario, len(users.names), streams)
    how = f"drawn from {scenario.r_min_gbps:g} to {scenario.r_max_gbps:g} Gbps"
    demand = users.filled("demand", drawn, how, notes)
    unit = "Gbps: check the value and the column's unit"
    users.refuse_outside("demand", demand, MIN_DEMAND_GBPS, MAX_RATE_GBPS, unit)
    return demand
