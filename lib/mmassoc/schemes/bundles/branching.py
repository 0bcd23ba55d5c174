"""A short branch and bound on a warm LP. Most problems end before a MIP solver has set up."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.schemes.bundles.lp import LinearProgram
from mmassoc.schemes.bundles.restricted import Restricted, split_row
from mmassoc.support.arrays import Floats, Ints, fractional

_LEAST_COLUMNS = 300
_SET_UP_NODES = 8  # What the first, cold LP costs.


class OutOfNodes(Exception):
    """The search needs more nodes than it was given."""


class Budget:
    """Nodes left, counted in columns, since a long list makes each LP slow."""

    def __init__(self, columns: int) -> None:
        self._left = columns

    def spend(self, columns: int) -> None:
        self._left -= max(columns, _LEAST_COLUMNS)
        if self._left < 0:
            raise OutOfNodes


class _Node(NamedTuple):
    allowed: Floats  # Each column's upper bound.
    lower: Floats  # Row bounds.
    upper: Floats


def search(problem: Restricted, budget: Budget) -> Iterator[Ints]:
    """Better solutions, up to the best. Raises OutOfNodes once the budget is spent."""
    budget.spend(_SET_UP_NODES * len(problem.bundles))
    lp = LinearProgram(problem.lower, problem.upper, problem.master.deadline)
    lp.add_columns(problem.value, problem.row, problem.entry)
    zeros = np.zeros(len(problem.bundles))
    columns, rows = np.arange(len(zeros)), np.arange(len(problem.lower))
    newest_first = itertools.count(-1, -1)
    heap = [(-math.inf, 0, _Node(zeros + 1, problem.lower, problem.upper))]
    while heap and min(-heap[0][0], problem.most) > problem.floor:
        budget.spend(len(columns))
        *_, node = heapq.heappop(heap)
        lp.bound_columns(columns, zeros, node.allowed)
        lp.bound_rows(rows, node.lower, node.upper)
        if not lp.solve() or (bound := lp.value()) <= problem.floor:
            continue
        solution = lp.solution()
        x = np.array(solution.col_value)
        if not fractional(x).any():
            yield problem.accept(x)
            continue
        cheap = np.array(solution.col_dual) <= bound - problem.floor
        node = node._replace(allowed=node.allowed * cheap)
        for child in _branch(problem, node, x, np.array(solution.row_value)):
            heapq.heappush(heap, (-min(bound, problem.most), next(newest_first), child))


def _branch(problem: Restricted, node: _Node, x: Floats, total: Floats) -> list[_Node]:
    """Split on the coarsest thing that is fractional: a count, a pattern, or one bundle."""
    master = problem.master
    for rows in master.sides, np.arange(master.stations.start, master.stations.stop):
        if fractional(total[rows]).any():
            row = rows[np.abs(total[rows] - np.round(total[rows])).argmax()]
            sides = split_row(row, total[row], node.lower, node.upper)
            return [_Node(node.allowed, *side) for side in sides]

    user = master.pricing.user[problem.bundles[:, 0]]
    several, alone = master.pricing.size(problem.bundles) > 1, np.arange(len(x))
    for kind, weight in (problem.pattern, x * several), (alone, x * several), (alone, x):
        share = np.bincount(kind, weight).astype(float)
        if fractional(share).any():
            break
    chosen = kind == np.minimum(share, 1 - share).argmax()
    u = user[chosen.argmax()]
    served = node.lower.copy()
    served[u] = 1
    return [
        node._replace(allowed=node.allowed * ~chosen),
        _Node(node.allowed * (chosen | (user != u)), served, node.upper),
    ]
