"""The master problem: the bundle LP on highspy, solved by column generation.

A column is a bundle. The rows, in order: one bundle per user; the supply of each group of BS
chains; the pairs of links that fit on each station (five chains hold two pairs, not two and a
half); and side constraints, which count something whole so that a search can branch on it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.paper.objectives import Objective
from mmassoc.schemes.bundles.large import LargeBundles
from mmassoc.schemes.bundles.lp import LinearProgram
from mmassoc.schemes.bundles.pricing import Prices, Pricing
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline
from mmassoc.support.highs import Undecided

USUAL_SIZE = 4  # Larger bundles rarely pay, and are dear to search for.
_SET_UP_S_PER_LINK = 4e-7  # Nothing can stop the first sorts, so they need this much time left.
_KEEP = {1: 12, 2: 6}  # Columns added per user and round, by bundle size; else 4.


class Relaxed(NamedTuple):
    """An LP solution. `bound` holds for all bundles up to `max_size`, not only those in the LP."""

    bound: float
    x: Floats
    dual: Floats
    side: Floats  # The values of the side constraints.


def _count_equal(labels: Ints, padding: int) -> tuple[Ints, Ints]:
    """Sort each row, and put each label's count at its first place and 0 at the others."""
    labels = np.sort(labels, axis=1)
    count = (labels != padding).astype(np.int64)
    for k in range(labels.shape[1] - 1, 0, -1):
        again = count[:, k] * (labels[:, k] == labels[:, k - 1])
        count[:, k - 1] += again
        count[:, k] -= again
    return labels, count


class Master:
    """`counts` are whole-numbered objectives, each of which gets a side constraint.

    If there are any, so does the number of bundles of three links, of four, and so on. Side
    constraints are dense and slow a large LP several times over, so a dive goes without. A
    count's link costs may depend on the user and the station only.
    """

    def __init__(
        self,
        network: Network,
        goal: Objective,
        deadline: Deadline,
        counts: Sequence[Objective] = (),
        max_size: int = USUAL_SIZE,
    ) -> None:
        deadline.require(len(network.links) * _SET_UP_S_PER_LINK)
        varying = [count.link_cost for count in counts if np.ptp(count.link_cost)]
        self.pricing = pricing = Pricing(network, goal, max_size, *varying)
        self.deadline = deadline
        n_ue, n_bs = network.n_ue, network.n_bs
        sizes = range(3, pricing.max_size + 1) if counts else ()
        self.n_sides = n = len(counts) + len(sizes)
        # A bundle's entry in a side constraint is a sum over its user, its links and its size.
        self._by_user, self._by_link = np.zeros((n_ue, n)), np.zeros((pricing.padding + 1, n))
        self._by_size = np.zeros((network.ue_chains + 1, n))
        for k, count in enumerate(counts):
            self._by_user[:, k] = count.user_value
            self._by_link[:, k] = -pricing.per_candidate(count.link_cost)
        for k, size in enumerate(sizes, len(counts)):
            self._by_size[size, k] = 1
        self.groups = slice(n_ue, n_ue + len(pricing.supply))
        self.stations = slice(self.groups.stop, self.groups.stop + n_bs)
        self.sides = np.arange(n) + self.stations.stop
        pairs = np.bincount(pricing.station_of_group, pricing.supply, n_bs) // 2
        self.upper = np.concatenate([np.ones(n_ue), pricing.supply, pairs, np.full(n, np.inf)])
        self.lower = np.full(len(self.upper), -np.inf)

        self.bundles = pricing.none()
        self._known: set[bytes] = set()
        self._settled = np.zeros(n_ue, bool)
        self._closed = np.zeros(pricing.padding + 1)  # Infinite for links that `fix` ruled out.
        span = goal.ceiling(network) + np.abs(goal.link_cost).max() * network.shape[2]
        self.tolerance = max(1e-7, 1e-13 * span)
        self._lp = LinearProgram(self.lower, self.upper, deadline)
        # Artificial columns meet any bound on a side constraint, so the LP always has duals.
        self._artificial = 2 * n
        signs = np.repeat([[1.0], [-1.0]], n, axis=0)
        self._lp.add_columns(np.full(2 * n, -span - 1.0), np.tile(self.sides, 2)[:, None], signs)
        self._rounds = [range(1, min(pricing.max_size, 2) + 1)]
        self._rounds += [range(k, k + 1) for k in range(3, pricing.max_size + 1)]
        self._generate(np.zeros(len(self.upper)), self._rounds[0])

    def entries(self, bundles: Ints) -> tuple[Ints, Floats]:
        """The rows and coefficients of these bundles' columns."""
        p = self.pricing
        group, uses = _count_equal(p.group[bundles], p.group[p.padding])
        station, links = _count_equal(p.station[bundles], p.station[p.padding])
        sides = self.sides[None].repeat(len(bundles), axis=0)
        user = p.user[bundles[:, :1]]
        side = self._by_user[user[:, 0]] + self._by_size[p.size(bundles)]
        side += self._by_link[bundles].sum(axis=1)
        row = user, group + self.groups.start, station + self.stations.start, sides
        entry = np.ones(user.shape), uses, links // 2, side
        return np.concatenate(row, axis=1), np.concatenate(entry, axis=1)

    def prices(self, dual: Floats) -> tuple[Prices, Floats]:
        """The prices under these duals, and what each user can pay for a bundle of each size."""
        p, side = self.pricing, dual[self.stations.stop :]
        price = p.cost + np.append(dual[self.groups], 0)[p.group] + self._closed
        budget = p.goal.user_value - dual[: self.groups.start] - self._by_user @ side
        prices = Prices(price + self._by_link @ side, np.maximum(dual[self.stations], 0))
        return prices, budget - self._by_size[1:] @ side[:, None]

    def within(self, dual: Floats, gap: float, most: int) -> Ints:
        """Every minimal bundle whose reduced cost is under `gap`; TooManyBundles above `most`."""
        prices, budget = self.prices(dual)
        return self.pricing.within(prices, budget + gap, most, self.deadline)

    def large_bound(self, relaxed: Relaxed) -> float:
        """A bound on every solution that has a bundle of more than `max_size` links."""
        if self.pricing.max_size == self.pricing.network.ue_chains:
            return -math.inf
        profit = LargeBundles(self.pricing).profit(*self.prices(relaxed.dual))
        return relaxed.bound + (profit.clip(0).sum() or profit.max())

    def bound_sides(self, lower: Floats, upper: Floats) -> None:
        self.lower[self.sides], self.upper[self.sides] = lower, upper
        self._lp.bound_rows(self.sides, lower, upper)

    def fix(self, columns: Ints) -> None:
        """Commit to these bundles in turn, skipping any that no longer fits."""
        p, fixed = self.pricing, []
        user, group = p.user[self.bundles[:, 0]], p.group[self.bundles]
        left = np.append(p.supply_left, (len(columns) + 1) * p.max_size)  # Padding never runs out.
        for k in columns.tolist():
            groups, uses = np.unique(group[k], return_counts=True)
            if not self._settled[user[k]] and (uses <= left[groups]).all():
                left[groups] -= uses
                self._settled[user[k]] = True
                fixed.append(k)
        p.supply_left = left[:-1]
        self._closed[:-1][self._settled[p.user] | (left[p.group[:-1]] == 0)] = np.inf
        group, uses = _count_equal(group, len(p.supply))
        too_big = ~self._settled[user] & (uses > left[group]).any(axis=1)
        for chosen, value in (np.array(fixed), 1.0), (np.flatnonzero(too_big), 0.0):
            at = np.full(len(chosen), value)
            self._lp.bound_columns(chosen + self._artificial, at, at)

    def solve(self, cutoff: float = -math.inf) -> Relaxed:
        """Add columns until none helps, or until the bound falls to `cutoff`."""
        while True:
            if not self._lp.solve():
                raise Undecided  # It is feasible by construction, so this comes of rounding.
            value, solution = self._lp.value(), self._lp.solution()  # New columns reset both.
            dual, gain = -np.array(solution.row_dual), np.zeros(self.pricing.network.n_ue)
            # Large bundles are dear to search for, and rarely pay once the small ones are in.
            for sizes in self._rounds:
                more, added = self._generate(dual, sizes)
                gain = np.maximum(gain, more)
                if added:
                    break
            if sizes is not self._rounds[-1]:
                continue
            # Each user takes one bundle at most, so its best profit bounds what it can add.
            bound = value + gain.sum()
            if not added or bound <= cutoff:
                x, known = np.zeros(len(self.bundles)), solution.col_value[self._artificial :]
                x[: len(known)] = known
                return Relaxed(bound, x, dual, np.array(solution.row_value[self.stations.stop :]))

    def _generate(self, dual: Floats, sizes: range) -> tuple[Floats, bool]:
        """Add profitable bundles. Returns each user's largest profit, and whether any was new."""
        p, (prices, budget) = self.pricing, self.prices(dual)
        floor = self.tolerance / 10
        found = [
            p.best(prices, budget[k - 1] - floor, k, _KEEP.get(k, 4), self.deadline) for k in sizes
        ]
        bundles, profit = (np.concatenate(part) for part in zip(*found, strict=True))
        gain = np.zeros(p.network.n_ue)
        if not len(bundles):
            return gain, False
        np.maximum.at(gain, p.user[bundles[:, 0]], profit + floor)
        keys = bundles.view(f"V{bundles.strides[0]}").ravel().tolist()
        bundles = bundles[[key not in self._known for key in keys]]
        self._known.update(keys)
        if len(bundles):
            self.bundles = np.concatenate([self.bundles, bundles])
            self._lp.add_columns(p.value(bundles), *self.entries(bundles))
        return gain, len(bundles) > 0
