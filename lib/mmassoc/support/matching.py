"""Bipartite matchings. Edge k joins the nodes `left[k]` and `right[k]`."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline
from mmassoc.support.interruptible import run_in_thread

_DENSE_CELLS = 4_000_000
_BRIEF_CELLS = 250_000  # A smaller table is too quick to need a time limit or Ctrl-C.
_SET_UP_S_PER_EDGE = 2e-7
_EDGES_AT_ONCE = 4096


def matching(left: Ints, right: Ints, weight: Floats, deadline: Deadline | None = None) -> Ints:
    """The edges of a maximum-weight matching. Weights are positive."""
    deadline = deadline or Deadline()
    if len(weight) > _BRIEF_CELLS:
        deadline.require(len(weight) * _SET_UP_S_PER_EDGE)
    row, column = _without_gaps(left), _without_gaps(right)
    if row.max() > column.max():
        row, column = column, row
    shape = row.max() + 1, column.max() + 1
    n_cells = shape[0] * shape[1]
    # The dense solver is the quicker one on a table that is small, or at least 1% full.
    if n_cells <= min(_DENSE_CELLS, 10_000 + 100 * len(weight)):
        table = np.zeros(shape)
        table[row, column] = weight
        solve = partial(linear_sum_assignment, table, maximize=True)
        _, column_of_row = solve() if n_cells <= _BRIEF_CELLS else run_in_thread(solve, deadline)
    else:
        from mmassoc.support.sparse_assignment import sparse_assignment

        column_of_row = sparse_assignment(row, column, weight, deadline)
    return np.flatnonzero(column_of_row[row] == column)


def _without_gaps(nodes: Ints) -> Ints:
    """The nodes, numbered from 0 in the same order."""
    is_used = np.zeros(nodes.max() + 1, bool)
    is_used[nodes] = True
    return is_used.cumsum()[nodes] - 1


def greedy_matching(left: Ints, right: Ints, weight: Floats) -> Ints:
    """Take the heaviest edges first, which reaches at least about half of the most weight."""
    lightness = (2**16 - 1) * (1 - weight / weight.max(initial=0))
    # NumPy sorts 16-bit numbers in linear time.
    return first_fit(left, right, np.argsort(lightness.astype(np.uint16), kind="stable"))


def first_fit(left: Ints, right: Ints, edges: Ints) -> Ints:
    """Go through these edges in turn, and take each one whose two nodes are still free."""
    left_free = np.ones(left.max(initial=0) + 1, bool)
    right_free = np.ones(right.max(initial=0) + 1, bool)
    chosen = []
    for batch in np.array_split(edges, 1 + len(edges) // _EDGES_AT_ONCE):
        batch = batch[left_free[left[batch]] & right_free[right[batch]]]  # Shortens the slow loop.
        for edge, a, b in zip(batch.data, left[batch].data, right[batch].data, strict=True):
            if left_free[a] and right_free[b]:
                left_free[a] = right_free[b] = False
                chosen.append(edge)
    return np.array(chosen, np.int64)
