"""Maximise one objective with a proof, by best-first search over the bundle LP."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.schemes.bundles import branching
from mmassoc.schemes.bundles.master import Master, Relaxed
from mmassoc.schemes.bundles.restricted import Restricted, split_row
from mmassoc.support.arrays import Floats, Ints, fractional

MAX_LISTED = 500_000
MAX_LISTED_WHOLE = 40_000  # A whole objective has so many ties that longer lists stall HiGHS.
# Budgets of our own branching: for one list before HiGHS takes it, and for a whole first try.
_OWN_COLUMNS, _TRY_COLUMNS = 60_000, 100_000
_FIRST_GAP = 0.15  # Of the spread of link costs.
_GAP_GROWTH = 4


class _Node(NamedTuple):
    """Bounds on the side constraints; once its LP is solved, also the gap to search next."""

    lower: Floats
    upper: Floats
    relaxed: Relaxed | None = None
    gap: float = 0.0


class Tree:
    """`value` is the best known, and `bound` holds wherever `solutions` is stopped.

    If the bound is still above the value at the end, larger bundles may do better.
    """

    def __init__(self, master: Master, floors: Floats, value: float, bound: float) -> None:
        self.master, self.value, self._floors = master, value, floors
        self._open, self._large = bound, math.inf  # Bounds without and with large bundles.
        self._given = bound
        goal = master.pricing.goal
        self._whole = not any((part % 1).any() for part in goal)
        self._spread = np.ptp(goal.link_cost)

    @property
    def bound(self) -> float:
        return min(self._given, max(self._open, self._large))

    def _rounded(self, bound: float) -> float:
        return float(np.floor(bound + 1e-4)) if self._whole else bound

    def solutions(self, hand_over: bool) -> Iterator[Ints]:
        """Better and better rows of links, up to the optimum. The caller updates `value`.

        What our own branching does not settle soon goes to HiGHS, or raises OutOfNodes.
        """
        master, newest_first = self.master, itertools.count(-1, -1)
        budget = None if hand_over else branching.Budget(_TRY_COLUMNS)
        lower = np.append(self._floors, np.full(master.n_sides - len(self._floors), -np.inf))
        heap = [(-self._open, 0, _Node(lower, np.full(master.n_sides, np.inf)))]
        while heap and -heap[0][0] > self.value + master.tolerance:
            negated, _, node = heapq.heappop(heap)
            self._open = -negated
            master.bound_sides(node.lower, node.upper)
            if (relaxed := node.relaxed) is None:
                relaxed = master.solve(cutoff=self.value + master.tolerance)
                if self._large == math.inf:
                    self._large = self._rounded(master.large_bound(relaxed))
                if not fractional(relaxed.x).any():
                    yield master.pricing.to_rows(master.bundles[relaxed.x > 0.5])
                bound, children = relaxed.bound, self._children(node, relaxed)
            else:
                gap = min(node.gap, relaxed.bound - self.value - self._whole * (1 - 1e-3))
                yield from map(master.pricing.to_rows, self._within(relaxed, gap, budget))
                # Whatever remains of the node lies below the gap.
                bound = relaxed.bound - gap
                wider = gap + max(1, gap // 1) if self._whole else gap * _GAP_GROWTH
                children = [node._replace(gap=wider)]
            bound = min(self._open, self._rounded(bound))
            for child in children:
                heapq.heappush(heap, (-bound, next(newest_first), child))
        self._open = self.value

    def _children(self, node: _Node, relaxed: Relaxed) -> list[_Node]:
        if self._whole:  # Branching on the objective itself would leave no duals to fix by.
            gap = relaxed.bound - self._rounded(relaxed.bound) + 1e-3
        elif (split := fractional(relaxed.side)).any():
            k = int(split.argmax())
            return [_Node(*side) for side in split_row(k, relaxed.side[k], *node[:2])]
        else:
            gap = max(_FIRST_GAP * self._spread, 100 * self.master.tolerance)
        return [node._replace(relaxed=relaxed, gap=gap)]

    def _within(
        self, relaxed: Relaxed, gap: float, budget: branching.Budget | None
    ) -> Iterator[Ints]:
        listed = MAX_LISTED_WHOLE if self._whole else MAX_LISTED
        problem = Restricted(self.master, relaxed, gap, self._open, self._whole, listed)
        if not len(problem.bundles):
            return
        try:
            yield from branching.search(problem, budget or branching.Budget(_OWN_COLUMNS))
        except branching.OutOfNodes:
            if budget:
                raise
            yield from problem.by_highs()
