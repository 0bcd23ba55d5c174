"""Bipartite matchings of the most weight. Edge k joins the nodes `left[k]` and `right[k]`."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline

_DENSE_CELLS = 4_000_000


def matching(left: Ints, right: Ints, weight: Floats, deadline: Deadline | None = None) -> Ints:
    """The edges of a maximum-weight matching. Weights are positive."""
    row = np.unique(left, return_inverse=True)[1]
    column = np.unique(right, return_inverse=True)[1]
    if row.max() > column.max():
        row, column = column, row
    shape = row.max() + 1, column.max() + 1
    # The dense solver is the quicker one on a table that is small, or at least 1% full.
    if shape[0] * shape[1] <= min(_DENSE_CELLS, 10_000 + 100 * len(weight)):
        table = np.zeros(shape)
        table[row, column] = weight
        _, column_of_row = linear_sum_assignment(table, maximize=True)
    else:
        from mmassoc.support.sparse_assignment import sparse_assignment

        column_of_row = sparse_assignment(row, column, weight, deadline or Deadline())
    return np.flatnonzero(column_of_row[row] == column)


def greedy_matching(left: Ints, right: Ints, weight: Floats) -> Ints:
    """Take the heaviest edges first, which reaches at least half of the most weight."""
    edges = np.argsort(-weight, kind="stable")
    chosen = [np.zeros(0, np.int64)]
    while len(edges):
        # An edge that is the heaviest at both of its ends is sure to be taken.
        heaviest_left = np.unique(left[edges], return_index=True)[1]
        heaviest_right = np.unique(right[edges], return_index=True)[1]
        taken = edges[np.intersect1d(heaviest_left, heaviest_right)]
        chosen.append(taken)
        edges = edges[~np.isin(left[edges], left[taken]) & ~np.isin(right[edges], right[taken])]
    return np.concatenate(chosen)
