"""The assignment problem on a table too large or too empty to hold in full."""

import os
import pickle
import subprocess
import sys

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline, OutOfTime

_BRIEF_CELLS = 300_000_000  # The solver takes up to about 1 s on this many cells, or edges.
_BRIEF_EDGES = 500_000
_COST_STEPS = 2.0**36  # Whole-number costs keep the solver from cycling.
_PROGRAM = """
import pickle, sys
from scipy.sparse.csgraph import min_weight_full_bipartite_matching as solve
pickle.dump(solve(pickle.load(sys.stdin.buffer))[1], sys.stdout.buffer)
"""


def sparse_assignment(row: Ints, column: Ints, weight: Floats, deadline: Deadline) -> Ints:
    """Each row's column in an assignment of the most weight. An idle row's is beyond the table."""
    cost = csr_array((1 + np.round(_COST_STEPS * (1 - weight / weight.max())), (row, column)))
    n_rows, n_columns = cost.shape
    idle = eye_array(n_rows) * (1 + _COST_STEPS)  # A column of weight 0 for each row.
    table = hstack([cost, idle], format="csr")
    if n_rows * n_columns <= _BRIEF_CELLS and len(weight) <= _BRIEF_EDGES:
        return min_weight_full_bipartite_matching(table)[1]
    # SciPy's solver blocks all threads, so only a process of its own can be stopped.
    try:
        process = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM],
            input=pickle.dumps(table),
            capture_output=True,
            timeout=deadline.left_s() if deadline.is_set else None,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    if process.returncode:  # Solving here gives either the answer or the real error.
        return min_weight_full_bipartite_matching(table)[1]
    return pickle.loads(process.stdout)
