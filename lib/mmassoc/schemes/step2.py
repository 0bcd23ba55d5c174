"""Step 2: give the spare BS chains to the users that Step 1 left out."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network, free_links, ue_chain_of_link

# A link is worth its capacity times the user's demand to this power.
GOALS = {"rate": 0, "demand-weighted": 1, "demand-share": -1}
SOLVERS = ("assignment", "flow", "cvxpy")
_DENSE_CELLS = 4_000_000


def user_weight(network: Network, goal: str) -> Floats:
    return network.demand_gbps ** GOALS[goal]


def fill(network: Network, taken: Ints, goal: str, solver: str) -> Ints:
    """The optimal Step 2 links after the Step 1 links `taken`."""
    rows = np.flatnonzero(free_links(network, taken))
    if not len(rows):
        return rows
    weight = network.capacity_gbps[rows] * user_weight(network, goal)[network.links[rows, 0]]
    if solver == "flow":
        from mmassoc.schemes import flow

        return flow.solve_flow(flow.flow_graph(network, rows, cost=-weight))
    if solver == "cvxpy":
        from mmassoc.schemes import models

        return rows[models.solve_step2(network, rows, weight, relaxed=False) > 0.5]
    return rows[_assign(network.links[rows, 2], ue_chain_of_link(network)[rows], weight)]


def _assign(left: Ints, right: Ints, weight: Floats) -> Ints:
    """The edges of a maximum-weight bipartite matching."""
    left, right = (np.unique(end, return_inverse=True)[1] for end in (left, right))
    if left.max() > right.max():
        left, right = right, left
    n_left, n_right = left.max() + 1, right.max() + 1
    if n_left * n_right <= _DENSE_CELLS:
        dense = np.zeros((n_left, n_right))
        dense[left, right] = weight
        _, partner = linear_sum_assignment(dense, maximize=True)
    else:
        # Each row has a private "idle" column. Whole-number costs keep the solver from cycling.
        idle = 2.0**36
        cost = 1 + np.round(idle * (1 - weight / weight.max()))
        edges = csr_array((cost, (left, right)))
        _, partner = min_weight_full_bipartite_matching(
            hstack([edges, eye_array(n_left) * (idle + 1)], format="csr")
        )
    return np.flatnonzero(partner[left] == right)
