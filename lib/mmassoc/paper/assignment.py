"""Step 2, (9): give the spare BS chains to the users that Step 1 left out."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mmassoc.checks import check_choice
from mmassoc.networks.lookup import free_links, ue_chain_of_link
from mmassoc.networks.network import Network, check_network
from mmassoc.paper.objectives import Step1
from mmassoc.results.association import Association
from mmassoc.results.evaluation import associate
from mmassoc.results.feasibility import as_links, check_feasible
from mmassoc.support.arrays import Floats, Ints

# A link is worth its capacity times the user's demand to this power.
GOALS = {"rate": 0, "demand-weighted": 1, "demand-share": -1}
SOLVERS = ("assignment", "flow", "cvxpy")
_DENSE_CELLS = 4_000_000


def step2(
    network: Network, links: ArrayLike, goal: str = "rate", solver: str = "assignment"
) -> Association:
    """Step 2 after your own Step 1: solve (9) for the users and BS chains that `links` leave.

    links: rows of (user, UE chain, BS chain) that satisfy each of their users, as (5) demands.
    goal: "rate", "demand-weighted" (rate × demand) or "demand-share" (rate / demand).
    solver: "assignment", "flow" or "cvxpy", which reach the same optimum.
    Returns the checked Association of both steps.
    """
    check_network(network)
    first = as_links(links)
    taken = check_feasible(network, first, np.ones(len(first), np.int64))
    worth = link_worth(network, check_choice("goal", goal, GOALS))
    second = fill(network, taken, worth, check_choice("solver", solver, SOLVERS))
    return both_steps(network, Step1(taken), second, "step2")


def both_steps(network: Network, first: Step1, second: Ints, scheme: str) -> Association:
    links = network.links[np.concatenate([first.rows, second])]
    step = np.repeat([1, 2], [len(first.rows), len(second)])
    status = "optimal" if first.proven else "feasible"
    bound = float(first.bound) if first.bound < np.inf else None
    return associate(network, links, step, scheme, status, bound)


def user_weight(network: Network, goal: str) -> Floats:
    return network.demand_gbps ** GOALS[goal]


def link_worth(network: Network, goal: str) -> Floats:
    return network.capacity_gbps * user_weight(network, goal)[network.links[:, 0]]


def fill(
    network: Network, taken: Ints, worth: Floats | None = None, solver: str = "assignment"
) -> Ints:
    """The Step 2 links of most `worth` (or capacity) after the Step 1 links `taken`; all rows."""
    rows = np.flatnonzero(free_links(network, taken))
    if not len(rows):
        return rows
    weight = (network.capacity_gbps if worth is None else worth)[rows]
    if solver == "flow":
        from mmassoc.paper import flow

        return flow.rows_with_flow(flow.graph_over(network, rows, cost=-weight))
    if solver == "cvxpy":
        from mmassoc.paper.step2_model import solve_step2

        return rows[solve_step2(network, rows, weight, relaxed=False) > 0.5]
    return rows[matching(network.links[rows, 2], ue_chain_of_link(network)[rows], weight)]


def matching(left: Ints, right: Ints, weight: Floats) -> Ints:
    """The edges of a maximum-weight bipartite matching."""
    left, right = (np.unique(end, return_inverse=True)[1] for end in (left, right))
    if left.max() > right.max():
        left, right = right, left
    n_left, n_right = left.max() + 1, right.max() + 1
    if n_left * n_right <= min(_DENSE_CELLS, 10_000 + 100 * len(weight)):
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
