"""Branch and bound over a short list of bundles: those within a gap of the LP bound."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.schemes.lp import LinearProgram, fractional
from mmassoc.schemes.master import Master, Relaxed


class _Node(NamedTuple):
    allowed: Floats  # Each column's upper bound.
    lower: Floats  # Row bounds.
    upper: Floats


def split_row(row: int, value: float, lower: Floats, upper: Floats) -> list[tuple[Floats, Floats]]:
    """The bounds of two branches that leave out a fractional value of one row."""
    below, above = upper.copy(), lower.copy()
    below[row], above[row] = math.floor(value), math.ceil(value)
    return [(above, upper), (lower, below)]


def search(master: Master, bundles: Ints, relaxed: Relaxed, gap: float) -> Iterator[Ints]:
    """Solutions made of `bundles`. If any is within `gap` of the bound, the best is among them."""
    if not len(bundles):
        return
    menu, (row, entry) = master.menu, master.entries(bundles)
    # One unit of slack in a row costs its dual, so rows dearer than the gap have none.
    at_upper, at_lower = relaxed.dual > gap, relaxed.dual < -gap
    lower = np.where(at_upper, master.upper, master.lower)
    upper = np.where(at_lower, master.lower, master.upper)
    # Those rows add a constant. Taking it out leaves small, well-scaled costs.
    tight = at_upper | at_lower
    value = menu.value(bundles) - ((relaxed.dual * tight)[row] * entry).sum(axis=1)
    floor = relaxed.bound - gap - float(relaxed.dual[tight] @ upper[tight])
    lp = LinearProgram(lower, upper, master.deadline)
    lp.add_columns(value, row, entry)

    columns, rows, zeros = np.arange(len(bundles)), np.arange(len(lower)), np.zeros(len(bundles))
    newest_first = itertools.count(0, -1)
    heap = [(-math.inf, 0, _Node(zeros + 1, lower, upper))]
    while heap and -heap[0][0] > floor:
        *_, node = heapq.heappop(heap)
        lp.bound_columns(columns, zeros, node.allowed)
        lp.bound_rows(rows, node.lower, node.upper)
        if not lp.solve() or (bound := lp.value()) <= floor:
            continue
        solution = lp.solution()
        x = np.array(solution.col_value)
        if not fractional(x).any():
            yield bundles[x > 0.5]
            floor = bound + master.tolerance
            continue
        node = node._replace(allowed=node.allowed * (np.array(solution.col_dual) <= bound - floor))
        for child in _branch(master, bundles, node, x, np.array(solution.row_value)):
            heapq.heappush(heap, (-bound, next(newest_first) - 1, child))


def _branch(master: Master, bundles: Ints, node: _Node, x: Floats, total: Floats) -> list[_Node]:
    """Split on the coarsest count that is fractional.

    Chains of a station are near twins, so forbidding one bundle barely moves the bound, while
    settling how many pairs the station holds does.
    """
    for rows in master.tallies, np.arange(master.stations.start, master.stations.stop):
        if fractional(total[rows]).any():
            row = rows[np.abs(total[rows] - np.round(total[rows])).argmax()]
            sides = split_row(row, total[row], node.lower, node.upper)
            return [_Node(node.allowed, *side) for side in sides]

    user, several = master.menu.user[bundles[:, 0]], master.menu.size(bundles) > 1
    stations = np.sort(master.menu.station[bundles], axis=1)
    by_stations = np.unique(np.column_stack([user, stations]), axis=0, return_inverse=True)[1]
    alone = np.arange(len(x))
    for kind, weight in (by_stations, x * several), (alone, x * several), (alone, x):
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
