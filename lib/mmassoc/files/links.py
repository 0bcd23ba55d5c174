"""A table of links from a ray tracer or a measurement: one row per station and user."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Ints, rank_in_run
from mmassoc.checks import InputError
from mmassoc.drop import Pairs
from mmassoc.files.nodes import Nodes
from mmassoc.files.tables import Table
from mmassoc.network import MAX_RATE_GBPS

_VALUES = ("path_gain", "path_loss", "capacity")
_MAX_LOSS_DB = 1000.0


class Paths(NamedTuple):
    """One entry per pair. `strength` is a path gain in dB, or else a capacity in Gbps."""

    pairs: Pairs
    strength: Floats
    is_gain: bool
    aoa_deg: Floats | None = None
    aod_deg: Floats | None = None

    def take(self, rows: Ints) -> "Paths":
        aoa, aod = (None if a is None else a[rows] for a in (self.aoa_deg, self.aod_deg))
        pairs = Pairs(self.pairs.ue[rows], self.pairs.bs[rows])
        return Paths(pairs, self.strength[rows], self.is_gain, aoa, aod)

    def strongest(self, count: int) -> "Paths":
        """Each user's `count` strongest stations."""
        order = np.lexsort((-self.strength, self.pairs.ue))
        return self.take(np.sort(order[rank_in_run(self.pairs.ue[order]) < count]))


def nodes_in(table: Table, kind: str, notes: list[str]) -> Nodes:
    """The stations or users that the links name, in order of first appearance."""
    names = list(dict.fromkeys(table.names(kind.removesuffix("s"))))
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), name)
        if twin != name:
            notes.append(f"{table.label}: {twin!r} and {name!r} look alike but are two {kind}")
    return Nodes(kind, names)


def read_paths(table: Table, stations: Nodes, users: Nodes, notes: list[str]) -> Paths:
    if not len(table):
        raise InputError(f"{table.label} has a header but no links")
    given = [role for role in _VALUES if table.has(role)]
    if not given:
        raise table.lacks("path_gain", "path gain, path loss or capacity")
    if len(given) > 1:
        raise InputError(
            f"{table.label} has both {table.header(given[0])!r} and {table.header(given[1])!r}: "
            f"remove one, or leave it out with --column links.{given[1]}="
        )
    role = given[0]
    ends = list(zip(table.names("station"), table.names("user"), strict=True))
    table.refuse_repeats(ends, "keep one row per station and user, that of the strongest path")
    cut = np.array([bs in stations.outside or ue in users.outside for bs, ue in ends])
    blocked = np.isin(
        [cell.lower() for cell in table.text(role)],
        {"path_gain": ["-inf", "-infinity"], "path_loss": ["inf", "infinity"]}.get(role, []),
    )
    for dropped, why in (cut, "end outside the bbox"), (blocked, "have infinite loss"):
        if dropped.any():
            notes.append(f"{table.label}: {dropped.sum()} rows {why} and give no link")
    table.keep(~cut & ~blocked)

    pairs = Pairs(_indices(table, "user", users), _indices(table, "station", stations))
    if role == "capacity":
        paths = Paths(pairs, _capacity_gbps(table), is_gain=False)
    else:
        angles = (_angle_deg(table, angle) for angle in ("aoa", "aod"))
        paths = Paths(pairs, _gain_db(table, role, notes), True, *angles)
    return paths.take(np.lexsort((pairs.bs, pairs.ue)))


def _indices(table: Table, role: str, nodes: Nodes) -> Ints:
    index_of = {name: k for k, name in enumerate(nodes.names)}
    indices = np.array([index_of.get(name, -1) for name in table.text(role)], np.int64)
    if nodes.table is not None:
        rule = (
            f"is not a {role} of {nodes.table.label}, whose names start {nodes.names[:3]}: add "
            f"it there, mend the name, or pick the names with --column {nodes.kind}.name=HEADER"
        )
        table.refuse(role, indices < 0, rule)
    return indices


def _capacity_gbps(table: Table) -> Floats:
    capacity = table.numbers("capacity", unit=None)
    rule = f"is outside 0 to {MAX_RATE_GBPS:g} Gbps: check the value and the column's unit"
    table.refuse("capacity", (capacity < 0) | (capacity > MAX_RATE_GBPS), rule)
    return capacity


def _gain_db(table: Table, role: str, notes: list[str]) -> Floats:
    gain_db = table.numbers(role) * (1 if role == "path_gain" else -1)
    if not table.states_unit(role):
        if len(gain_db) and np.abs(gain_db).max() <= 1:
            raise table.no_unit(role)
        notes.append(f"{table.label}: {table.header(role)!r} states no unit and was read as dB")
    other = "path_loss" if role == "path_gain" else "path_gain"
    rule = (
        "has the wrong sign: in dB a path gain is negative and a path loss positive. Mend the "
        f"value, or call the column {other}_db"
    )
    table.refuse(role, gain_db >= 0, rule)
    table.refuse(role, gain_db < -_MAX_LOSS_DB, "is not a value in dB; with no path, omit the row")
    return gain_db


def _angle_deg(table: Table, role: str) -> Floats | None:
    if not table.has(role):
        return None
    angle_deg = table.numbers(role)
    if not table.states_unit(role) and 0 < np.abs(angle_deg).max(initial=0) <= 2 * math.pi:
        raise table.no_unit(role)  # Radians or degrees?
    return angle_deg
