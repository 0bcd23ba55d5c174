"""A table of links from a ray tracer or a measurement: a row per pair or per path, or a matrix."""

import math
import re
import unicodedata

import numpy as np

from mmassoc.checks import InputError
from mmassoc.files.nodes import Nodes
from mmassoc.files.tables import headers, numerals
from mmassoc.files.tables.table import Table
from mmassoc.networks.limits import MAX_RATE_GBPS
from mmassoc.scenario.parts import Pairs, Paths
from mmassoc.support.arrays import Floats, Ints

MAX_GAIN_DB = -20.0  # Free space takes more than this within a metre, at any carrier we allow.
NOT_PASSIVE = (
    f"is a gain above {MAX_GAIN_DB:g} dB, which no passive path has: give the gain of the path "
    "alone, neither normalised nor with the antennas' gain or the power sent"
)
PORT_TIE = 0.999  # Antenna ports with this share of the best power tie, and the first is taken.
_MAX_LOSS_DB = 1000.0
_VALUES = ("path_gain", "path_loss", "linear_gain", "capacity")
_NO_VALUE = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_NO_PATH = {"path_gain": ("-inf", "-infinity"), "path_loss": ("inf", "+inf", "infinity")}
_RECEIVED = re.compile(r"dbm|rssi?(db)?$|rsrp|received|rxp|prx|si?nr")
_SUBTRACT = (
    "is what was received, not a gain: subtract the power sent and the antennas' gain, all in "
    "dB, and call the result path_gain_db"
)


def unfold_matrix(table: Table, stations: Nodes | None) -> None:
    """If the corner names the values, the rows are users and the columns stations."""
    values_first = any(0 in table.places(role) for role in _VALUES)
    if (
        not values_first
        or table.places("station")
        or table.places("user")
        or len(table.headers) < 2
    ):
        return
    rows = table.column(0)
    if any(numerals.is_number(cell) and not cell.isdecimal() for cell in rows):
        return
    across, down = "station", "user"
    if (
        stations
        and set(rows) <= set(stations.names)
        and not set(table.headers[1:]) <= set(stations.names)
    ):
        across, down = down, across
    table.melt(down, across)
    table.notes.append(
        f"{table.label} was read as a matrix: a row per {down}, a column per {across}"
    )


def nodes_in(table: Table, kind: str) -> Nodes:
    """The stations or users that the links name, in order of first appearance."""
    names = list(dict.fromkeys(_ends(table, kind.removesuffix("s"))))
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), name)
        if twin != name:
            table.notes.append(
                f"{table.label}: {twin!r} and {name!r} look alike but are two {kind}"
            )
    return Nodes(kind, names)


def _ends(table: Table, role: str) -> list[str]:
    if not table.has(role):
        advice = (
            f"add one, or name it with {table.vocabulary.flag(role)}. A matrix of users by "
            "stations needs what it holds in its first cell, such as path_gain_db"
        )
        raise table.lacks(role, advice=advice)
    return table.names(role)


def _value_role(table: Table) -> str:
    given = [role for role in _VALUES if table.has(role)]
    if "linear_gain" in given and len(given) > 1 and "linear_gain" not in table.named:
        given.remove("linear_gain")
    if len(given) > 1:
        raise InputError(
            f"{table.label} has both {table.header(given[0])!r} and {table.header(given[1])!r}: "
            f"remove one, or leave it out with --column links.{given[1]}="
        )
    suspects = [table.header(given[0])] if given else table.headers
    received = [header for header in suspects if _RECEIVED.search(headers.squash(header))]
    if not given:
        advice = (
            "add one, or say what a column holds with --column links.ROLE=HEADER, where ROLE is "
            "path_gain_db, path_loss_db, linear_gain (of power), capacity_gbps or capacity_mbps. "
            "A received power is none of these: subtract the power sent first"
        )
        advice = f"{received[0]!r} {_SUBTRACT}" if received else advice
        raise table.lacks("path_gain", "path gain, path loss or capacity", advice)
    if received and given != ["capacity"]:
        raise InputError(f"{table.label}: {received[0]!r} {_SUBTRACT}")
    return given[0]


def read_paths(table: Table, stations: Nodes, users: Nodes, zeniths: bool) -> Paths:
    if not len(table):
        raise InputError(f"{table.label} has a header but no links")
    role = _value_role(table)
    ends = list(zip(_ends(table, "station"), _ends(table, "user"), strict=True))
    if role == "capacity" or not (table.has("aoa") and table.has("aod")):
        advice = "keep one row per station and user, or give each path's gain with its aoa and aod"
        table.refuse_repeats(ends, advice)
    cut = np.array([bs in stations.outside or ue in users.outside for bs, ue in ends])
    values = [cell.lower().replace("−", "-") for cell in table.text(role)]
    blocked, absent = np.isin(values, _NO_PATH.get(role, ())), np.isin(values, _NO_VALUE)
    for dropped, why in (
        (cut, "end outside the bbox"),
        (blocked, "have infinite loss"),
        (absent, "are empty or NaN"),
    ):
        if dropped.any():
            table.notes.append(f"{table.label}: {dropped.sum()} rows {why} and give no link")
    table.refuse(role, absent & absent.all(), "is no value, and no other row has one")
    table.keep(~cut & ~blocked & ~absent)

    pairs = Pairs(_indices(table, "user", users), _indices(table, "station", stations))
    if role == "capacity":
        return Paths(pairs, _capacity_gbps(table), is_gain=False).in_order()
    gain_db = _gain_db(table, role)
    roles = ("aoa", "aod", "zoa", "zod") if zeniths else ("aoa", "aod")
    paths = Paths(pairs, gain_db, True, *(_angle_deg(table, angle) for angle in roles))
    return paths.take(np.flatnonzero(np.isfinite(gain_db))).in_order()


def _indices(table: Table, role: str, nodes: Nodes) -> Ints:
    index_of = {name: k for k, name in enumerate(nodes.names)}
    indices = np.array([index_of.get(name, -1) for name in table.text(role)], np.int64)
    if nodes.table is not None:
        rule = (
            f"is not a {role} of {nodes.table.label}, whose names start {nodes.names[:3]}: add "
            f"it there, correct the name, or pick the names with --column {nodes.kind}.name=HEADER"
        )
        table.refuse(role, indices < 0, rule)
    return indices


def _capacity_gbps(table: Table) -> Floats:
    capacity = table.numbers("capacity", unit=None)
    rule = f"is outside 0 to {MAX_RATE_GBPS:g} Gbps: check the value and the column's unit"
    table.refuse("capacity", (capacity < 0) | (capacity > MAX_RATE_GBPS), rule)
    return capacity


def _gain_db(table: Table, role: str) -> Floats:
    """Minus infinity where a linear gain is zero."""
    value, place = table.numbers(role), f"{table.label}: {table.header(role)!r}"
    fractions = value.any() and ((value >= 0) & (value <= 1)).all()
    if role == "linear_gain" or (fractions and role == "path_gain" and not table.unit(role)):
        table.refuse(role, value < 0, "is negative, so it is no linear gain")
        table.notes.append(
            f"{place} was read as a linear gain of power; square it if it is amplitude"
        )
        with np.errstate(divide="ignore"):
            gain_db = 10 * np.log10(value)
    elif fractions:
        raise InputError(
            f"{place} lies between 0 and 1, so it is not in dB. If it is a linear gain of power, "
            f"call the column linear_gain"
        )
    else:
        if not table.unit(role):
            table.notes.append(f"{place} states no unit and was read as dB")
        gain_db, other = (value, "path_loss") if role == "path_gain" else (-value, "path_gain")
        rule = "is not a value in dB; with no path, leave it empty"
        table.refuse(role, np.abs(gain_db) > _MAX_LOSS_DB, rule)
        rule = "has the wrong sign: in dB a path gain is negative and a path loss positive"
        if np.median(gain_db if len(gain_db) else 0) > -2 * MAX_GAIN_DB or (gain_db > 60).any():
            rule += (
                f". Correct the value; if the column holds the {other.replace('_', ' ')} and no "
            )
            rule += f"power in dBm, call it {other}_db"
        table.refuse(role, gain_db > 0, rule)
    table.refuse(role, gain_db > MAX_GAIN_DB, NOT_PASSIVE)
    return gain_db


def _angle_deg(table: Table, role: str) -> Floats | None:
    if not table.has(role):
        return None
    angle_deg = table.numbers(role)
    if 0 < (most := np.abs(angle_deg).max(initial=0)) <= 2 * math.pi:
        if not table.unit(role):
            raise table.no_unit(role)  # Radians or degrees?
        table.notes.append(
            f"{table.label}: every angle in {table.header(role)!r} lies within "
            f"±{3.2 if most <= 3.2 else 6.3} degrees. If they are radians, call it {role}_rad"
        )
    if role in ("zoa", "zod"):
        rule = "is no zenith angle, which runs from 0° (up) to 180°: give 90° less the elevation"
        table.refuse(role, (angle_deg < 0) | (angle_deg > 180.01), rule)
    return angle_deg
