"""Step 1 with a proof, by best-first search over the bundle LP. See docs/method.md."""

import heapq
import itertools
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network
from mmassoc.schemes import core, dive
from mmassoc.schemes.bundles import MAX_SIZE, Menu, TooManyBundles
from mmassoc.schemes.goals import Deadline, Goal, OutOfTime, Step1
from mmassoc.schemes.lp import fractional
from mmassoc.schemes.master import CHAINS, Master, Relaxed

MAX_LISTED = 500_000
_FIRST_GAP = 0.15  # Of the spread of link costs.
_GAP_GROWTH = 4


class _Node(NamedTuple):
    """Bounds on the tallies; once its LP is solved, also the gap to search next."""

    lower: Floats
    upper: Floats
    relaxed: Relaxed | None = None
    gap: float = 0.0


class _Search:
    """The best links so far and a bound, both valid whenever the search is stopped."""

    def __init__(self, network: Network, goal: Goal, deadline: Deadline) -> None:
        self.network, self.goal, self.deadline = network, goal, deadline
        self.rows, self.value = np.zeros(0, np.int64), 0.0
        self.bound, self.proven = goal.ceiling(network), False

    def offer(self, rows: Ints) -> None:
        if (value := self.goal.value(self.network, rows)) > self.value:
            self.rows, self.value = rows, value

    def run(self, max_chains: float) -> None:
        self.deadline.left_s()
        master = Master(Menu(self.network, self.goal), self.deadline, tallies=True)
        root = _Node(master.lower[master.tallies], master.upper[master.tallies])
        root.upper[CHAINS] = max_chains
        newest_first = itertools.count(-1, -1)
        heap = [(-self.bound, 0, root)]
        while heap and -heap[0][0] > self.value + master.tolerance:
            negated, _, node = heapq.heappop(heap)
            self.bound = -negated
            master.limit_tallies(node.lower, node.upper)
            if node.relaxed is None:
                bound, children = self._relax(master, node)
            else:
                bound, children = self._narrow(master, node, node.relaxed)
            for child in children:
                heapq.heappush(heap, (-min(bound, self.bound), next(newest_first), child))
        self.proven = True

    def _relax(self, master: Master, node: _Node) -> tuple[float, list[_Node]]:
        relaxed = master.solve(cutoff=self.value + master.tolerance)
        if not fractional(relaxed.x).any():
            self.offer(master.menu.to_rows(master.bundles[relaxed.x > 0.5]))
        if (split := fractional(relaxed.tally)).any():
            k = int(split.argmax())
            sides = core.split_row(k, relaxed.tally[k], node.lower, node.upper)
            return relaxed.bound, [_Node(*side) for side in sides]
        spread = np.ptp(self.goal.link_cost) if master.menu.blank else 0
        gap = max(_FIRST_GAP * spread, 100 * master.tolerance)
        return relaxed.bound, [node._replace(relaxed=relaxed, gap=gap)]

    def _narrow(self, master: Master, node: _Node, relaxed: Relaxed) -> tuple[float, list[_Node]]:
        """Search all solutions within the gap; whatever remains of the node lies below it."""
        gap = min(node.gap, relaxed.bound - self.value)
        prices, budget = master.prices(relaxed.dual)
        listed = master.menu.within(prices, budget + gap, MAX_LISTED, self.deadline)
        for bundles in core.search(master, listed, relaxed, gap):
            self.offer(master.menu.to_rows(bundles))
        return relaxed.bound - gap, [node._replace(gap=gap * _GAP_GROWTH)]


def solve(
    network: Network,
    goal: Goal,
    deadline: Deadline,
    engine: str = "bundles",
    max_chains: float = math.inf,
) -> Step1:
    """The best Step 1 for `goal` on at most `max_chains` links, with a bound on its value."""
    search = _Search(network, goal, deadline)
    if deadline.is_set and max_chains == math.inf:
        search.offer(dive.solve(network, deadline).rows)  # To fall back on.
    compact = engine == "cvxpy" or network.ue_chains > MAX_SIZE
    with suppress(OutOfTime):
        if not compact:
            try:
                search.run(max_chains)
            except TooManyBundles:
                compact = True
        if compact:
            deadline.left_s()
            from mmassoc.schemes import models  # CVXPY takes a second to import.

            answer = models.solve_step1(network, goal, deadline, max_chains)
            search.offer(answer.rows)
            search.bound, search.proven = min(search.bound, answer.bound), answer.proven
    bound = search.value if search.proven else max(search.bound, search.value)
    return Step1(search.rows, bound, search.proven)
