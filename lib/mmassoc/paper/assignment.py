"""Step 2, (9): give the spare BS chains to the users that Step 1 left out."""

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import check_choice
from mmassoc.networks.lookup import free_links, ue_chain_of_link
from mmassoc.networks.network import Network, check_network
from mmassoc.paper.objectives import Step1
from mmassoc.results.association import Association
from mmassoc.results.evaluation import associate
from mmassoc.results.feasibility import as_links, check_feasible
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline
from mmassoc.support.matching import greedy_matching, matching

# A link is worth its capacity times the user's demand to this power.
GOALS = {"rate": 0, "demand-weighted": 1, "demand-share": -1}
SOLVERS = ("assignment", "flow", "cvxpy")


def step2(
    network: Network, links: ArrayLike, goal: str = "rate", solver: str = "assignment"
) -> Association:
    """Solve Step 2, problem (9), for the users and BS chains that your own Step 1 leaves.

    Args:
        network: The network.
        links: Rows of (user, UE chain, BS chain), shape (n, 3). They must satisfy each of their
            users, as (5) demands.
        goal: What to maximise: "rate", "demand-weighted" (rate × demand) or "demand-share"
            (rate / demand).
        solver: "assignment", "flow" or "cvxpy". All reach the same optimum.

    Returns:
        The checked Association of both steps.

    Example:
        >>> network = mmassoc.Scenario().draw()
        >>> len(mmassoc.paper.step2(network, []).links)
        25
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
    network: Network,
    taken: Ints,
    worth: Floats | None = None,
    solver: str = "assignment",
    deadline: Deadline | None = None,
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

        return rows[solve_step2(network, rows, weight, False, deadline) > 0.5]
    return rows[matching(network.links[rows, 2], ue_chain_of_link(network, rows), weight, deadline)]


def fill_greedily(network: Network, taken: Ints, worth: Floats) -> Ints:
    rows = np.flatnonzero(free_links(network, taken))
    return rows[
        greedy_matching(network.links[rows, 2], ue_chain_of_link(network, rows), worth[rows])
    ]
