"""The LP of one node, over columns and covers that are both generated as they are needed.

It takes at most one column a station, and reaches each aim only as far as each of the aim's
covers is offered.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mmassoc.schemes.bundles.lp import LinearProgram
from mmassoc.schemes.sinr.proof import covers
from mmassoc.schemes.sinr.proof.covers import WHOLE, Rules
from mmassoc.schemes.sinr.proof.pricing import NONE
from mmassoc.schemes.sinr.proof.stations import OutOfReach, Prices, Station
from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.deadline import Deadline
from mmassoc.support.interruptible import run_in_thread

_FIRST_STEPS = 100_000  # Of pricing one station. They grow while it finds nothing.
_BRIEF_STEPS = 10_000_000  # Up to here, pricing ends before a user would press Ctrl-C.
_WORK_PER_ROUND, _WORK_PER_STATION, _WORK_PER_ENTRY = 100_000, 15_000, 3
_WORK_PER_STEP_AND_CHAIN = 0.2
_COLUMNS_INHERITED = 150
_SLIGHT = 1e-6
_NEAR = 0.5  # A bound this close to the value of the LP is good enough to branch on.


class Work:
    """Counts steps, so that the proof stops at the same place on every machine."""

    def __init__(self, allowed: float, deadline: Deadline) -> None:
        self.done, self.allowed, self.deadline = 0.0, allowed, deadline

    def spend(self, steps: float) -> None:
        self.done += steps
        self.deadline.left_s()
        if self.done > self.allowed:
            raise OutOfReach


class Aims(NamedTuple):
    """An aim is to satisfy one user with some stations: any, or those that need no handover."""

    user: Ints
    value: Floats
    stations: Mask  # As [aim, station].


class Limits(NamedTuple):
    """The arrays of `Rules`, with the user as a first axis."""

    least: Ints
    most: Ints
    must: Ints
    after: Ints

    def rules(self, user: int, stations: Mask | bool = True) -> Rules:
        most = self.most[user] * np.reshape(stations, (-1, 1))
        scratch = np.zeros((2, len(self.after)), np.int64)
        return Rules(self.least[user], most, self.must[user], self.after, scratch)


class Columns(NamedTuple):
    """A row per column. `links` are the station's own numbers; the last two are per user."""

    station: Ints
    links: Ints
    kind: Ints
    level: Ints

    def take(self, rows: Ints | Mask) -> "Columns":
        return Columns(*(part[rows] for part in self))


class Covers(NamedTuple):
    aim: Ints
    weak: Ints  # As [cover, station, kind].


def columns_of(number: int, station: Station, links: Ints, n_ue: int, width: int) -> Columns:
    user, kind, level = station.offers(links)
    kinds, levels = np.zeros((2, len(links), n_ue + 1), np.int64)
    row = np.arange(len(links))[:, None]
    kinds[row, user], levels[row, user] = kind, level
    padded = np.full((len(links), width), NONE)
    padded[:, : links.shape[1]] = links
    return Columns(np.full(len(links), number), padded, kinds[:, :-1], levels[:, :-1])


def joined(parts: list[Columns]) -> Columns:
    return Columns(*map(np.concatenate, zip(*parts, strict=True)))


class Relaxation:
    """After `solve`: `reached` per aim, `weight` per column, and `dual` per cover."""

    def __init__(
        self,
        stations: list[Station],
        aims: Aims,
        limits: Limits,
        inherited: tuple[Columns, Covers],
        work: Work,
    ) -> None:
        self._stations, self._aims, self._limits, self._work = stations, aims, limits, work
        self._rules = [limits.rules(*each) for each in zip(aims.user, aims.stations, strict=True)]
        self._lp = LinearProgram(
            np.full(len(stations), -np.inf), np.ones(len(stations)), work.deadline
        )
        count = len(aims.user)
        self._lp.add_columns(aims.value, np.zeros((count, 0), np.int64), np.zeros((count, 0)))
        self._lp.bound_columns(np.arange(count), np.zeros(count), np.ones(count))
        columns, known = inherited
        self.columns, self.covers = (
            columns.take(np.arange(0)),
            Covers(known.aim[:0], known.weak[:0]),
        )
        bare = np.setdiff1d(np.arange(count), known.aim)
        none = np.zeros((len(bare), *known.weak.shape[1:]), np.int64)
        self._add_covers(Covers(np.append(known.aim, bare), np.vstack([known.weak, none])))
        self._add_columns(columns)

    def _offered(self, these: Covers, columns: Columns) -> Mask:
        """Whether each column holds an offer of each cover, as [cover, column]."""
        user, cover = self._aims.user[these.aim], np.arange(len(these.aim))[:, None]
        weak = these.weak[cover, columns.station, columns.kind.T[user]]
        return columns.level.T[user] > weak

    def _add_covers(self, new: Covers) -> None:
        for aim, weak in zip(*new, strict=True):
            covers.lift(weak, self._rules[aim])
        aims = np.eye(len(self._aims.user))[new.aim]
        self._lp.add_rows(np.hstack([aims, -1.0 * self._offered(new, self.columns)]))
        self.covers = Covers(*map(np.concatenate, zip(self.covers, new, strict=True)))

    def _add_columns(self, new: Columns) -> None:
        own = np.eye(len(self._stations))[new.station]
        entry = np.hstack([own, -1.0 * self._offered(self.covers, new).T])
        row = np.broadcast_to(np.arange(entry.shape[1]), entry.shape)
        self._lp.add_columns(np.zeros(len(entry)), row, entry)
        self.columns = joined([self.columns, new])

    def offers_in_use(self) -> tuple[Ints, Floats]:
        """Rows of user, station, kind and level in the LP's solution, and the mass of each."""
        used = np.flatnonzero(self.weight > _SLIGHT)
        column, user = self.columns.level[used].nonzero()
        at = used[column], user
        offers = np.column_stack(
            [user, self.columns.station[at[0]], self.columns.kind[at], self.columns.level[at]]
        )
        mass = self.weight[at[0]]
        order = np.lexsort((-mass.round(7), user))
        return offers[order], mass[order]

    def _violated_covers(self) -> Covers:
        offers, mass = self.offers_in_use()
        edges = offers[:, 0].searchsorted([self._aims.user, self._aims.user + 1]).T.tolist()
        offers, found = np.ascontiguousarray(offers[:, 1:]), []
        weak = np.zeros((len(edges), *self.covers.weak.shape[1:]), np.int64)
        for aim in np.flatnonzero(self.reached > _SLIGHT).tolist():
            own = slice(*edges[aim])
            held = covers.lightest_cover(offers[own], mass[own], self._rules[aim], weak[aim])
            if held < self.reached[aim] - 1e-4:
                found.append(aim)
        return Covers(np.array(found, np.int64), weak[found])

    def _prices(self) -> list[Prices]:
        """For each station, what each offer is worth: the duals of the covers that hold it."""
        priced = np.flatnonzero(self.dual > 0)
        user, weak = self._aims.user[self.covers.aim[priced]], self.covers.weak[priced]
        cover, station, kind = (weak < WHOLE).nonzero()
        level = weak[cover, station, kind] + 1
        order = np.lexsort((level, kind, user[cover], station))
        keys = np.column_stack([station, user[cover], kind, level])[order]
        # Duals are whole multiples of a power of two, so these sums are exact.
        dual = self.dual[priced][cover][order]
        total, changes = dual.cumsum(), np.diff(keys, axis=0, prepend=NONE, append=NONE) != 0
        value = total - np.maximum.accumulate((total - dual) * changes[:-1, :3].any(axis=1))
        last = changes[1:].any(axis=1)
        keys, value = keys[last], value[last]
        edges = keys[:, 0].searchsorted(np.arange(len(self._stations) + 1))
        parts = map(slice, edges[:-1], edges[1:])
        return [Prices._make([*keys[part, 1:].T, value[part]]) for part in parts]

    def _price(self, floors: Floats, steps: int) -> tuple[float, list[Columns]]:
        """A bound that holds at any duals (Lagrange's), and the columns that would help."""
        aims, new = self._aims, []
        bound = (aims.value - np.bincount(self.covers.aim, self.dual, len(aims.user))).clip(0).sum()
        for k, prices in enumerate(self._prices()):
            counters = np.array([steps, 0])
            search = partial(self._stations[k].price, prices, floors[k], counters)
            stop = partial(counters.put, 0, -1)
            brief = steps <= _BRIEF_STEPS
            most, links = search() if brief else run_in_thread(search, self._work.deadline, stop)
            step_work = max(1, self._stations[k].radio.chains * _WORK_PER_STEP_AND_CHAIN) ** 1.5
            self._work.spend(_WORK_PER_STATION + step_work * (steps - counters[0]))
            bound += most
            if len(links):
                shape = self.columns.level.shape[1], self.columns.links.shape[1]
                new.append(columns_of(k, self._stations[k], links, *shape))
        return bound, new

    def _solve_lp(self) -> tuple[float, Floats]:
        """Solve, adding covers until none is violated. Returns the value and station duals."""
        while True:
            entries = len(self.covers.aim) * len(self.columns.station)
            self._work.spend(_WORK_PER_ROUND + _WORK_PER_ENTRY * entries)
            self._lp.solve()
            solution, stations = self._lp.solution(), len(self._stations)
            self.reached, self.weight = np.split(np.array(solution.col_value), [len(self._rules)])
            self._reduced_cost = np.array(solution.col_dual[len(self._rules) :])
            dual = np.round(-np.array(solution.row_dual).clip(max=0) * 2**26) / 2**26
            self.dual, violated = dual[stations:], self._violated_covers()
            if not len(violated.aim):
                return self._lp.value(), dual[:stations]
            self._add_covers(violated)

    def solve(self, known: list[float], enough: float) -> None:
        """Lower the bound `known[0]` until it is below `enough`, or can fall no whole unit more."""
        steps = _FIRST_STEPS
        while True:
            value, floors = self._solve_lp()
            bound, new = self._price(floors + _SLIGHT, steps)
            known[0] = min(known[0], bound)
            settled = math.floor(known[0] + 1e-4) <= value + 1e-4 and bound < value + _NEAR
            if known[0] < enough or settled:
                return
            if new:
                self._add_columns(joined(new))
            elif bound < value + 1e-3:
                return
            else:
                left = (self._work.allowed - self._work.done) / len(self._stations)
                steps = int(min(4 * steps, max(steps, left), 1e15))

    def user_prices(self) -> Floats:
        """What the LP would pay for an offer to each user."""
        users = self.columns.level.shape[1]
        return np.bincount(self._aims.user[self.covers.aim], self.dual, users).astype(float)

    def inheritance(self) -> tuple[Columns, Covers]:
        """The columns and covers that the node's children are likely to need."""
        order = np.lexsort((self._reduced_cost.round(7), self.weight <= _SLIGHT))
        kept = order[: _COLUMNS_INHERITED + len(self.covers.aim) // 2]
        held = self._offered(self.covers, self.columns) @ self.weight
        tight = held < self.reached[self.covers.aim] + 0.05
        return self.columns.take(kept), Covers(self.covers.aim[tight], self.covers.weak[tight])
