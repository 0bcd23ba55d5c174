"""Bipartite matchings of the most weight. Edge k joins `left[k]` and `right[k]`."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline
from mmassoc.support.interruptible import run_in_process

_DENSE_CELLS = 4_000_000
_BRIEF_CELLS = 300_000_000  # The sparse solver's time grows with this, and is about 1 s here.


def matching(left: Ints, right: Ints, weight: Floats, deadline: Deadline | None = None) -> Ints:
    """The edges of a maximum-weight matching."""
    left, right = (np.unique(end, return_inverse=True)[1] for end in (left, right))
    if left.max() > right.max():
        left, right = right, left
    n_left, n_right = left.max() + 1, right.max() + 1
    if n_left * n_right <= min(_DENSE_CELLS, 10_000 + 100 * len(weight)):
        dense = np.zeros((n_left, n_right))
        dense[left, right] = weight
        _, partner = linear_sum_assignment(dense, maximize=True)
        return np.flatnonzero(partner[left] == right)
    # Each row has a private "idle" column. Whole-number costs keep the solver from cycling.
    idle = 2.0**36
    cost = 1 + np.round(idle * (1 - weight / weight.max()))
    graph = hstack([csr_array((cost, (left, right))), eye_array(n_left) * (idle + 1)], format="csr")
    if n_left * n_right <= _BRIEF_CELLS:
        _, partner = min_weight_full_bipartite_matching(graph)
    else:
        _, partner = run_in_process(
            min_weight_full_bipartite_matching, graph, deadline or Deadline()
        )
    return np.flatnonzero(partner[left] == right)


def greedy_matching(left: Ints, right: Ints, weight: Floats) -> Ints:
    """The heaviest edges first, which reaches at least half of the most weight."""
    edges, chosen = np.argsort(-weight, kind="stable"), [np.zeros(0, np.int64)]
    while len(edges):
        # An edge that is the heaviest at both of its ends is sure to be taken.
        one, other = (np.unique(end[edges], return_index=True)[1] for end in (left, right))
        chosen.append(taken := edges[np.intersect1d(one, other)])
        edges = edges[~np.isin(left[edges], left[taken]) & ~np.isin(right[edges], right[taken])]
    return np.concatenate(chosen)
