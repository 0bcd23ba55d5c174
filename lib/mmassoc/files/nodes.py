"""The stations and the users of an imported network: what tables give, and what is drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files import heights, plausibility
from mmassoc.files.positions import Positions, read_positions
from mmassoc.files.tables import headers, numerals
from mmassoc.files.tables.table import Table
from mmassoc.networks.limits import MAX_BS_CHAINS, MAX_PRIORITY, MAX_RATE_GBPS, MIN_DEMAND_GBPS
from mmassoc.scenario import drop
from mmassoc.scenario.parts import Stations, Users
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support.arrays import Floats, Ints

_PREFIX = {"stations": "bs", "users": "ue"}


@dataclass
class Nodes:
    """Stations or users. `xy` is in metres once `positions` has been projected."""

    kind: str
    names: list[str]
    table: Table | None = None
    positions: Positions | None = None
    xy: Floats | None = None
    height_m: Floats | None = None
    outside: frozenset[str] = frozenset()  # Names that the bounding box has cut.
    grid_axes: Floats | None = None  # Per node, east and north of a step along a map's x and y.

    @classmethod
    def numbered(cls, kind: str, count: int) -> "Nodes":
        return cls(kind, [f"{_PREFIX[kind]}{k}" for k in range(count)])

    @classmethod
    def from_table(cls, table: Table, crs: Any, linked: bool, merge: bool) -> "Nodes":
        """`linked`: other data refers to these rows, so none may be dropped or renamed."""
        if not len(table):
            raise InputError(f"{table.label} has a header but no {table.kind}")
        if table.kind == "users":
            plausibility.refuse_tracks(table)
        if found := read_positions(table, crs):
            found = placed(table, found, linked, merge)
        return cls(table.kind, _names(table, linked), table, found, found.xy if found else None)

    @property
    def site_xy(self) -> Floats | None:
        """Positions as they were given: a projection moves when a row is added or dropped."""
        return self.positions.xy if self.positions else self.xy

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

    def whole(self, role: str, usual: int, low: int, high: int, how: str, notes: list[str]) -> Ints:
        values = self.filled(role, usual, how, notes)
        self.refuse_outside(role, values, low, high, f"for {role}")
        if self.table is not None:
            self.table.refuse(role, values != np.floor(values), "is not a whole number")
        return values.astype(np.int64)


def placed(table: Table, found: Positions, linked: bool, merge: bool) -> Positions:
    """Drop the rows with no position, and with `merge` those that repeat one."""
    found = plausibility.without_null_island(table, found)
    blank = np.isnan(found.xy)
    keep = ~(blank[:, 0] & blank[:, 1]) | linked | blank.all()
    for role, column, empty in zip(found.roles, found.xy.T, blank.T, strict=True):
        table.refuse(role, empty & keep, "gives no position")
        table.refuse(role, np.abs(column) > 1e8, "is too far out to be a position")
    if not keep.all():
        first = table.where(int(keep.argmin()))
        table.notes.append(f"{first}: {(~keep).sum()} rows with no position were left out")
    if merge:
        rows, before = np.flatnonzero(keep), keep.sum()
        keep = np.isin(
            range(len(keep)), rows[np.unique(found.xy[rows], axis=0, return_index=True)[1]]
        )
        table.notes.append(
            f"{table.label}: {before} rows were merged into {keep.sum()} {table.kind}, each with "
            "the name, height and chains of its first row"
        )
        table.named["azimuth"] = "", None  # A whole site faces every way.
    table.keep(keep)
    found = found._replace(xy=found.xy[keep])
    table.notes += [f"{table.label}: {note}" for note in found.notes]
    if found.unit_guessed:
        plausibility.judge_unit(table, found)
    return found


def row_names(table: Table) -> list[str]:
    return table.text("name") if table.has("name") else _by_row(table)


def _by_row(table: Table) -> list[str]:
    return [f"{_PREFIX[table.kind]}{k}" for k in table.index]


def _names(table: Table, linked: bool) -> list[str]:
    strict = linked or "name" in table.named
    if not strict and len(places := table.places("name")) > 1:
        table.adopt("name", places[0])
    names = row_names(table)
    if not table.has("name"):
        table.notes.append(f"{table.label} has no name column: rows are {names[0]} onwards")
    elif strict:
        table.refuse_repeats(table.names("name"), "give each row a name of its own")
    elif len(taken := set(names)) < len(names) or "" in taken:
        seen: dict[str, int] = {}
        for k, (given, spare) in enumerate(zip(list(names), _by_row(table), strict=True)):
            name = given or spare
            if given in seen or not given:
                while name in taken:
                    seen[given] = seen.get(given, 1) + 1
                    name = f"{given or spare} ({seen[given]})"
            seen.setdefault(given, 1)
            taken.add(name)
            names[k] = name
        table.notes.append(
            f"{table.label}: the names in {table.header('name')!r} repeat or are missing, and "
            f"were made distinct; --column {table.kind}.name=HEADER picks another column"
        )
    if headers.squash(names[-1]) in ("total", "totals", "grandtotal", "sum"):
        raise InputError(f"{table.where(-1)} looks like a total: remove or rename it")
    return names


def place(
    stations: Nodes, users: Nodes, settings: Settings, streams: Streams, notes: list[str]
) -> None:
    """Give positions to the side that has none."""
    real_sites = stations.table is not None or settings.bs_xy_m is not None
    if stations.xy is None:
        if stations.table is not None:
            advice = (
                "add one, or name two columns with --column stations.latitude=HEADER "
                f"stations.longitude=HEADER, or with {stations.table.vocabulary.flag('x')}, and y"
            )
            raise stations.table.lacks("x", "position (x and y, or latitude and longitude)", advice)
        stations.xy = drop.station_xy_m(settings)
        if users.xy is not None and not real_sites:
            stations.xy = stations.xy + (users.xy.min(axis=0) + users.xy.max(axis=0)) / 2
        notes.append(f"positions of all {len(stations.names)} stations: the scenario's layout")
    if users.xy is None:
        keys = streams.user_keys(users.names)
        if real_sites and stations.site_xy is not None:
            sites = streams.site_keys(stations.site_xy)
            users.xy = drop.users_near(settings, stations.xy, keys, streams, sites)
        else:
            users.xy = drop.users_among(settings, stations.xy, keys, streams)
        near = f"within {settings.spacing_m / 2:g} m of a station"
        how = near if real_sites else "among the stations"
        notes.append(f"positions of all {len(users.names)} users: drawn {how}")


def _xyz_m(
    nodes: Nodes, settings: Settings, for_path_loss: bool, notes: list[str]
) -> Floats | None:
    if nodes.xy is None:
        return None
    if nodes.height_m is not None:
        return np.column_stack([nodes.xy, nodes.height_m])
    usual_m = drop.station_height_m(settings) if nodes.kind == "stations" else settings.ue_height_m
    height_m = nodes.filled("height", usual_m, f"{usual_m:g} m, from the scenario", notes)
    if (table := nodes.table) is not None and table.kind != "tracks" and (found := nodes.positions):
        degrees = found.xy if found.roles[1] == "latitude" else None
        plausibility.judge_spacing(table, nodes.xy, degrees)
    if for_path_loss and table is not None:
        height_m = heights.above_ground(table, height_m, usual_m, settings)
    return np.column_stack([nodes.xy, height_m])


def _azimuth_deg(nodes: Nodes, settings: Settings, notes: list[str]) -> Floats | float:
    table = nodes.table
    if not settings.has_panels:
        if table is not None and table.places("azimuth"):
            notes.append(f"{table.label}: its azimuths count only with antenna=panel or planar")
        return np.nan
    azimuth_deg = nodes.filled("azimuth", np.nan, "drawn", notes)
    nodes.refuse_outside("azimuth", azimuth_deg, -360, 360, "degrees clockwise from north")
    given = np.abs(np.nan_to_num(azimuth_deg))
    if table is not None and (given % 1).any() and given.max() < 6.3 and not table.unit("azimuth"):
        raise table.no_unit("azimuth")  # Radians or degrees?
    return azimuth_deg


def _tilt_deg(nodes: Nodes, settings: Settings, notes: list[str]) -> Floats | None:
    if nodes.table is None or not nodes.table.places("tilt"):
        return None
    if settings.antenna != "planar":
        notes.append(f"{nodes.table.label}: its tilts count only with antenna=planar")
        return None
    how = f"{settings.downtilt_deg:g} degrees, from the scenario"
    tilt_deg = nodes.filled("tilt", settings.downtilt_deg, how, notes)
    nodes.refuse_outside("tilt", tilt_deg, -90, 90, "degrees below the horizon")
    if upward := np.count_nonzero(tilt_deg < 0):
        notes.append(f"{nodes.table.label}: {upward} tilts are negative, and were read as upward")
    return tilt_deg


def as_stations(
    nodes: Nodes, settings: Settings, for_path_loss: bool, notes: list[str]
) -> Stations:
    xyz_m = _xyz_m(nodes, settings, for_path_loss, notes)
    usual, table = settings.bs_chains, nodes.table
    chains = nodes.whole("chains", usual, 1, MAX_BS_CHAINS, f"{usual}, from the scenario", notes)
    power_dbm = None
    if table is not None and (places := table.places("tx_power")):
        if "tx_power" in table.named or any(
            "dbm" in headers.squash(table.headers[k]) for k in places
        ):
            if not table.unit("tx_power"):
                raise table.no_unit("tx_power")
            how = f"{settings.tx_power_dbm:g} dBm, from the scenario"
            power_dbm = nodes.filled("tx_power", settings.tx_power_dbm, how, notes)
            nodes.refuse_outside("tx_power", power_dbm, -100, 100, "dBm")
        else:
            notes.append(f"{table.label}: a power counts only in dBm, in a column tx_power_dbm")
    azimuth_deg, tilt_deg = _azimuth_deg(nodes, settings, notes), _tilt_deg(nodes, settings, notes)
    names = tuple(nodes.names)
    return Stations(xyz_m, chains, names, azimuth_deg, power_dbm, tilt_deg, nodes.site_xy)


def as_users(
    nodes: Nodes, settings: Settings, streams: Streams, for_path_loss: bool, notes: list[str]
) -> Users:
    xyz_m = _xyz_m(nodes, settings, for_path_loss, notes)
    demand_gbps, priority = demands_gbps(nodes, settings, streams, notes), None
    if (table := nodes.table) is not None and table.has("priority"):
        if any(map(numerals.is_number, set(table.column(table.places("priority")[0])))):
            priority = nodes.whole("priority", 1, 0, MAX_PRIORITY, "1", notes)
        else:
            notes.append(f"{table.label}: a priority counts only as a whole number, not a word")
    azimuth_deg = _azimuth_deg(nodes, settings, notes)
    return Users(xyz_m, demand_gbps, tuple(nodes.names), azimuth_deg, priority)


def demands_gbps(users: Nodes, settings: Settings, streams: Streams, notes: list[str]) -> Floats:
    drawn = drop.demands_gbps(settings, streams.user_keys(users.names), streams)
    how = f"drawn from {settings.r_min_gbps:g} to {settings.r_max_gbps:g} Gbps"
    demand = users.filled("demand", drawn, how, notes)
    unit = "Gbps: check the value and the column's unit"
    users.refuse_outside("demand", demand, MIN_DEMAND_GBPS, MAX_RATE_GBPS, unit)
    return demand
