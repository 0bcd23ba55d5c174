"""The bundle LP on highspy, solved by column generation.

A column is a bundle. The rows, in order: one bundle per user; the supply of each group of BS
chains; the pairs of links that fit on each station (five chains hold two pairs, not two and a
half); and tallies (users, chains, bundles of three and of four links) that a search may bound.
"""

import math
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.schemes.bundles import MAX_SIZE, Menu, Prices
from mmassoc.schemes.goals import Deadline
from mmassoc.schemes.lp import LinearProgram

CHAINS = 1  # Its place among the tallies.
_KEEP = (12, 6, 4, 4)  # Columns added per user and round, by bundle size.


class Relaxed(NamedTuple):
    """An LP solution. `bound` holds for all bundles, not only those in the LP."""

    bound: float
    x: Floats
    dual: Floats
    tally: Floats


def _count_equal(labels: Ints, blank: int) -> tuple[Ints, Ints]:
    """Sort each row, and put each label's count at its first place and 0 at the others."""
    labels = np.sort(labels, axis=1)
    count = (labels != blank).astype(np.int64)
    for k in range(labels.shape[1] - 1, 0, -1):
        again = count[:, k] * (labels[:, k] == labels[:, k - 1])
        count[:, k - 1] += again
        count[:, k] -= again
    return labels, count


class Master:
    def __init__(self, menu: Menu, deadline: Deadline, *, tallies: bool) -> None:
        self.menu, self.deadline = menu, deadline
        n_ue, n_bs, sizes = menu.network.n_ue, menu.network.n_bs, np.arange(menu.max_size + 1)
        # Tally rows are dense and slow a large LP several times over, so a dive goes without.
        counted = [sizes > 0, sizes, *(sizes == k for k in sizes[3:])] if tallies else []
        self._tally_of_size = np.array(counted, float).reshape(-1, len(sizes))
        self.n_tallies = n = len(counted)
        self.groups = slice(n_ue, n_ue + len(menu.supply))
        self.stations = slice(self.groups.stop, self.groups.stop + n_bs)
        self.tallies = np.arange(n) + self.stations.stop
        pairs = np.bincount(menu.station_of_group, menu.supply, n_bs) // 2
        self.upper = np.concatenate([np.ones(n_ue), menu.supply, pairs, np.full(n, np.inf)])
        self.lower = np.full(len(self.upper), -np.inf)

        self.bundles = menu.none()
        self._known: set[bytes] = set()
        self._settled = np.zeros(n_ue, bool)
        self._closed = np.zeros(menu.blank + 1)  # Infinite for offers that `fix` has ruled out.
        ceiling = menu.goal.ceiling(menu.network)
        self.tolerance = max(1e-7, 1e-13 * ceiling)
        self._lp = LinearProgram(self.lower, self.upper, deadline)
        # Penalised columns meet any lower bound on a tally, so the LP always has duals.
        self._lp.add_columns(np.full(n, -ceiling - 1.0), self.tallies[:, None], np.ones((n, 1)))
        self._rounds = [range(1, min(menu.max_size, 2) + 1)]
        self._rounds += [range(k, k + 1) for k in range(3, menu.max_size + 1)]
        self._generate(np.zeros(len(self.upper)), self._rounds[0])

    def entries(self, bundles: Ints) -> tuple[Ints, Floats]:
        """The rows and coefficients of these bundles' columns."""
        menu = self.menu
        group, uses = _count_equal(menu.group[bundles], menu.group[menu.blank])
        station, links = _count_equal(menu.station[bundles], menu.station[menu.blank])
        tallies = np.broadcast_to(self.tallies, (len(bundles), self.n_tallies))
        user, tally = menu.user[bundles[:, :1]], self._tally_of_size.T[menu.size(bundles)]
        row = np.hstack([user, group + self.groups.start, station + self.stations.start, tallies])
        return row, np.hstack([np.ones_like(user), uses, links // 2, tally])

    def prices(self, dual: Floats) -> tuple[Prices, Floats]:
        """The prices under these duals, and what each user can pay for a bundle of each size."""
        menu = self.menu
        price = menu.cost + np.append(dual[self.groups], 0)[menu.group] + self._closed
        fee = dual[self.tallies] @ self._tally_of_size[:, 1:]
        budget = menu.goal.user_value - dual[: self.groups.start] - fee[:, None]
        return Prices(price, np.maximum(dual[self.stations], 0)), budget

    def limit_tallies(self, lower: Floats, upper: Floats) -> None:
        self.lower[self.tallies], self.upper[self.tallies] = lower, upper
        self._lp.bound_rows(self.tallies, lower, upper)

    def fix(self, columns: Ints) -> None:
        """Commit to these bundles in turn, skipping any that no longer fits."""
        menu, fixed = self.menu, []
        user, group = menu.user[self.bundles[:, 0]], menu.group[self.bundles]
        left = np.append(menu.supply_left, (len(columns) + 1) * MAX_SIZE)  # Blanks never run out.
        for k in columns.tolist():
            groups, uses = np.unique(group[k], return_counts=True)
            if not self._settled[user[k]] and (uses <= left[groups]).all():
                left[groups] -= uses
                self._settled[user[k]] = True
                fixed.append(k)
        menu.supply_left = left[:-1]
        self._closed[:-1][self._settled[menu.user] | (left[menu.group[:-1]] == 0)] = np.inf
        group, uses = _count_equal(group, len(menu.supply))
        too_big = ~self._settled[user] & (uses > left[group]).any(axis=1)
        for chosen, value in (np.array(fixed), 1.0), (np.flatnonzero(too_big), 0.0):
            at = np.full(len(chosen), value)
            self._lp.bound_columns(chosen + self.n_tallies, at, at)

    def solve(self, cutoff: float = -math.inf) -> Relaxed:
        """Add columns until none helps, or until the bound falls to `cutoff`."""
        while True:
            if not self._lp.solve():
                raise RuntimeError("HiGHS found the bundle LP infeasible")
            value, solution = self._lp.value(), self._lp.solution()  # New columns reset both.
            dual, gain = -np.array(solution.row_dual), np.zeros(self.menu.network.n_ue)
            # Large bundles are dear to search for, and rarely pay once the small ones are in.
            for sizes in self._rounds:
                more, added = self._generate(dual, sizes)
                gain = np.maximum(gain, more)
                if added:
                    break
            # Each user takes one bundle at most, so its best profit bounds what it can add.
            bound = value + gain.sum() if sizes is self._rounds[-1] else math.inf
            if not added or bound <= cutoff:
                x, known = np.zeros(len(self.bundles)), solution.col_value[self.n_tallies :]
                x[: len(known)] = known
                return Relaxed(bound, x, dual, np.array(solution.row_value[self.stations.stop :]))

    def _generate(self, dual: Floats, sizes: range) -> tuple[Floats, bool]:
        """Add profitable bundles. Returns each user's largest profit, and whether any was new."""
        prices, budget = self.prices(dual)
        floor = self.tolerance / 10
        found = [
            self.menu.best(prices, budget[k - 1] - floor, k, _KEEP[k - 1], self.deadline)
            for k in sizes
        ]
        bundles, profit = (np.concatenate(part) for part in zip(*found, strict=True))
        gain = np.zeros(self.menu.network.n_ue)
        if not len(bundles):
            return gain, False
        np.maximum.at(gain, self.menu.user[bundles[:, 0]], profit + floor)
        keys = bundles.view(f"V{bundles.strides[0]}").ravel().tolist()
        bundles = bundles[[key not in self._known for key in keys]]
        self._known.update(keys)
        if len(bundles):
            self.bundles = np.concatenate([self.bundles, bundles])
            self._lp.add_columns(self.menu.value(bundles), *self.entries(bundles))
        return gain, len(bundles) > 0
