"""What a person would notice on a map of the network before solving on it."""

import numpy as np
from scipy.spatial import KDTree

from mmassoc.checks import InputError
from mmassoc.files.positions import Positions, like_degrees
from mmassoc.files.tables.table import Table
from mmassoc.scenario.assembly import Paths, Stations, Users
from mmassoc.support.arrays import Floats

_NEAR_M = {"stations": 5.0, "users": 0.5}
_NEAR_AS_DEGREES = {"stations": 1.0, "users": 0.1}
_TALL_M, _FAR_M = 100.0, 1000.0
_OVER_FREE_SPACE_DB = 10.0


def _usual_gap(xy: Floats) -> float:
    """The median distance from a position to the next one."""
    if len(distinct := np.unique(xy, axis=0)) < 2:
        return np.inf
    return float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1]))


def judge_unit(table: Table, found: Positions) -> None:
    """x and y that state no unit are metres, unless they look like degrees."""
    (east, north), xy, kind = map(table.header, found.roles), found.xy, table.kind
    tiny = 0 < np.ptp(xy, axis=0).max() < 1 and (np.abs(xy) <= 180).all()
    either_way = like_degrees(xy) or like_degrees(xy[:, ::-1])
    if tiny or (either_way and _usual_gap(xy) < _NEAR_AS_DEGREES[kind]):
        raise InputError(
            f"{table.label}: {east!r} and {north!r} have no unit and look like degrees. Say which "
            f"is which with --column {kind}.longitude=HEADER {kind}.latitude=HEADER; if they are "
            f"lengths, give {table.vocabulary.flag('x', east)}, and likewise for y"
        )
    table.notes.append(
        f"{table.label}: x and y state no unit and were read as metres. If they are coordinates "
        "on a map, in feet for instance, name its system with --crs"
    )


def judge_spacing(table: Table, xy_m: Floats, degrees: Floats | None) -> None:
    places, kind = len(np.unique(xy_m, axis=0)), table.kind
    said = f"{table.label}: {len(xy_m)} rows stand on {places} position{'s' * (places > 1)}"
    if degrees is not None and len(degrees) > 1 and not (degrees % 1).any():
        table.notes.append(
            f"{said}, all at whole degrees. Name any columns of minutes and seconds, as in "
            f"--column {kind}.latitude_minutes=HEADER"
        )
    elif places < len(xy_m) and kind == "stations":
        table.notes.append(
            f"{said}, and each is a station with chains of its own. To make one station of each "
            "position, give --merge-sites"
        )
    elif places <= len(xy_m) / 2:
        table.notes.append(f"{said}: check that these are the right columns, and not rounded")
    if (gap_m := _usual_gap(xy_m)) < _NEAR_M[kind]:
        table.notes.append(
            f"{table.label}: most {kind} are only about {gap_m:.2g} m from the next. Check the "
            "unit of the positions: degrees or km read as metres look like this"
        )


def judge_heights(table: Table, height_m: Floats) -> None:
    if (tall := height_m > _TALL_M).any():
        table.notes.append(
            f"{table.label}: {table.header('height')!r} puts {tall.sum()} {table.kind} up to "
            f"{height_m.max():.0f} m above the ground. If it is the altitude above the sea, leave "
            f"it out with --column {table.kind}.height="
        )


def judge_reach(stations: Stations, users: Users, notes: list[str]) -> None:
    if stations.xyz_m is None or users.xyz_m is None:
        return
    distance_m = KDTree(stations.xyz_m[:, :2]).query(users.xyz_m[:, :2])[0]
    if (far := distance_m > _FAR_M).any():
        notes.append(
            f"{far.sum()} of {len(far)} users are far from every station: typically the nearest "
            f"station is {np.median(distance_m[far]) / 1e3:,.{int(distance_m.max() < 1e4)}f} km "
            "away, too far for mmWave. Check that both tables cover one area, in one system"
        )


def judge_gains(
    stations: Stations, users: Users, paths: Paths, carrier_ghz: float, notes: list[str]
) -> None:
    if (
        stations.xyz_m is None
        or users.xyz_m is None
        or not paths.is_gain
        or not len(paths.strength)
    ):
        return
    line_m = users.xyz_m[paths.pairs.ue] - stations.xyz_m[paths.pairs.bs]
    free_db = -32.4 - 20 * np.log10(np.linalg.norm(line_m, axis=1).clip(1) * carrier_ghz)
    if (over_db := np.median(paths.strength - free_db)) > _OVER_FREE_SPACE_DB:
        notes.append(
            f"most path gains are about {over_db:.0f} dB above free space at {carrier_ghz:g} GHz. "
            "They must not include the power sent or the antennas' gain: subtract those"
        )
