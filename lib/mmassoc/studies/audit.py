"""What the claims need to know about one drop, beyond a sweep's totals."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from mmassoc import paper
from mmassoc.checks import InputError
from mmassoc.networks.lookup import free_links, need_gbps
from mmassoc.networks.network import Network
from mmassoc.paper import rounding
from mmassoc.results.feasibility import check_feasible
from mmassoc.schemes import solve
from mmassoc.schemes.step2 import SOLVERS, step2_rows
from mmassoc.studies import tradeoff
from mmassoc.support.arrays import Ints, fractional

from . import as_printed

# An interior point has no exact zeros, so its support depends on what is taken for zero.
INTERIOR_ZEROS = (1e-6, 1e-9, 0.0)


def infeasible(network: Network, rows: Ints) -> bool:
    """Whether these Step 1 links break a constraint of (5)."""
    try:
        check_feasible(network, network.links[rows], np.ones(len(rows), np.int64))
    except InputError:
        return True
    return False


def theorem1(network: Network, taken: Ints) -> dict[str, Any]:
    """Step 2 after the links `taken` by each method, and how its relaxation ends."""
    c, x = network.capacity_gbps, paper.relax_step2(network, network.links[taken])
    rates = {f"{s}_gbps": c[step2_rows(network, taken, c, s)].sum() for s in SOLVERS}
    return {"fractional_entries": int(fractional(x).sum()), "relaxed_gbps": c @ x} | rates


def audit(network: Network) -> dict[str, Any]:
    return _weights(network) | _relaxation(network) | _interior(network) | _without_step1(network)


def _weights(network: Network) -> dict[str, Any]:
    users, n = tradeoff.most_users(network), network.ue_chains
    most, fewest_chains = users[-1], users.argmax()

    def reached(lambda_2: float) -> Ints:
        return users[tradeoff.best_budgets(users, lambda_2)]

    best = solve(network, "lexicographic")
    first = best.links[best.step == 1]
    # A further link for a user who is served already leaves the objective at λ2 = 0 unchanged.
    spare = network.links[~np.isin(network.links[:, 2], first[:, 2])]
    busy = set(map(tuple, first[:, :2].tolist()))
    served = set(first[:, 0].tolist())
    return {
        "user_costs_over_n": np.diff(users.searchsorted(range(most + 1))).max(initial=0) > n,
        "weight_1_loses": reached(1).max() < most,
        "weight_1_over_n_may_lose": reached(1 / n).min() < most,
        "weight_6_may_lose": reached(1 / (n + 1)).min() < most,
        "weight_0_may_waste": fewest_chains < network.shape[2]
        and any(u in served and (u, i) not in busy for u, i, _ in spare.tolist()),
    }


def _relaxation(network: Network) -> dict[str, Any]:
    x = paper.relax_step1(network)
    support, user, c = x > rounding.SUPPORT_TOLERANCE, network.links[:, 0], network.capacity_gbps
    taken = rounding.round_support(network, support)
    halves = x >= 0.5 - 1e-9
    met_by_halves = np.bincount(user, c * halves, network.n_ue) >= need_gbps(network)

    second = theorem1(network, taken)
    best_gbps, rows = second["assignment_gbps"], np.flatnonzero(free_links(network, taken))
    chains = np.bincount(user[step2_rows(network, taken)])
    lost_gbps = [
        np.nan if rate_gbps is None else round(best_gbps - rate_gbps, 9)
        for rate_gbps in (as_printed.appendix_rate_gbps(network, rows, m) for m in (False, True))
    ]
    return {
        "relaxation_fractional": fractional(x).any(),
        "halves_infeasible": infeasible(network, np.flatnonzero(halves)),
        "halves_users_lost": len(np.unique(user[taken])) - met_by_halves.sum(),
        "printed_infeasible": infeasible(network, as_printed.algorithm1(network, support)),
        "prose_infeasible": infeasible(
            network, as_printed.algorithm1(network, support, prose=True)
        ),
        "step2_not_integral": second["fractional_entries"] > 0,
        "assignment_is_optimal": abs(second["cvxpy_gbps"] - best_gbps) < 1e-6,
        "step2_several_minus_one": (chains > 1).sum() - (chains == 1).sum(),
        "appendix_lost_gbps": lost_gbps[0],
        "maximum_lost_gbps": lost_gbps[1],
    }


def _interior(network: Network) -> dict[str, Any]:
    """Step 1's users if Algorithm 1 rounds an interior point of (10), and not a vertex."""
    x = np.zeros(0)
    if len(network.links):
        model = paper.step1_model(network, relaxed=True)
        cp.Problem(model.objective, model.constraints).solve(cp.CLARABEL, max_threads=1)
        x = model.x.value
    served = {zero: np.unique(paper.algorithm1(network, x > zero)[:, 0]) for zero in INTERIOR_ZEROS}
    return {f"interior_users_{zero:g}": len(users) for zero, users in served.items()}


def _without_step1(network: Network) -> dict[str, Any]:
    """With demands that no user can reach, is the framework plain max-sum-rate?"""
    beyond_gbps = network.ue_chains * network.capacity_gbps.max(initial=0) + 1
    hopeless = network.changed(demand_gbps=beyond_gbps)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "most or all demands")
        two_step, plain = (solve(hopeless, s).rate_gbps.sum() for s in ("optimal", "max-sum-rate"))
    return {"differs_from_max_sum_rate": abs(two_step - plain) > 1e-6}
