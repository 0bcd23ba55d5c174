"""The assignment problem on a table too large or too empty to hold in full."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline
from mmassoc.support.process import run_in_process

_BRIEF_CELLS = 300_000_000  # The solver takes up to about 1 s on this many cells, or edges.
_BRIEF_EDGES = 500_000
_COST_STEPS = 2.0**36  # Whole-number costs keep the solver from cycling.


def sparse_assignment(row: Ints, column: Ints, weight: Floats, deadline: Deadline) -> Ints:
    """Each row's column in an assignment of the most weight. An idle row's is beyond the table."""
    cost = csr_array((1 + np.round(_COST_STEPS * (1 - weight / weight.max())), (row, column)))
    n_rows, n_columns = cost.shape
    idle = eye_array(n_rows) * (1 + _COST_STEPS)  # A column of weight 0 for each row.
    solve = partial(min_weight_full_bipartite_matching, hstack([cost, idle], format="csr"))
    is_brief = n_rows * n_columns <= _BRIEF_CELLS and len(weight) <= _BRIEF_EDGES
    _, column_of_row = solve() if is_brief else run_in_process(solve, deadline)
    return column_of_row
