"""What the claims need to know about one drop, beyond a sweep's totals."""

from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.arrays import Ints
from mmassoc.checks import InputError
from mmassoc.network import Network, check_feasible, free_links, need_gbps
from mmassoc.schemes import goals, models, rounding, solve, step2
from mmassoc.schemes.lp import fractional
from mmassoc.studies import as_printed, tradeoff


def infeasible(network: Network, rows: Ints) -> bool:
    """Whether these Step 1 links break a constraint of (5)."""
    try:
        check_feasible(network, network.links[rows], np.ones(len(rows), np.int64))
    except InputError:
        return True
    return False


def theorem1(network: Network, taken: Ints) -> dict[str, Any]:
    """Step 2 after the links `taken` by each method, and how its relaxation ends."""
    rows = np.flatnonzero(free_links(network, taken))
    c = network.capacity_gbps
    x = models.solve_step2(network, rows, c[rows], relaxed=True)
    rates = {f"{s}_gbps": c[step2.fill(network, taken, "rate", s)].sum() for s in step2.SOLVERS}
    return {"fractional_entries": int(fractional(x).sum()), "relaxed_gbps": c[rows] @ x} | rates


def audit(network: Network) -> dict[str, Any]:
    return _weights(network) | _relaxation(network) | _without_step1(network)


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
        "weight_1_loses": reached(1).max() < most,
        "weight_1_over_n_may_lose": reached(1 / n).min() < most,
        "weight_6_may_lose": reached(1 / (n + 1)).min() < most,
        "weight_0_may_waste": fewest_chains < network.shape[2]
        and any(u in served and (u, i) not in busy for u, i, _ in spare.tolist()),
    }


def _relaxation(network: Network) -> dict[str, Any]:
    x = models.relax_step1(network, goals.Deadline())
    support, user, c = x > models.SUPPORT_TOLERANCE, network.links[:, 0], network.capacity_gbps
    taken = rounding.round_support(network, support)
    halves = x >= 0.5 - 1e-9
    met_by_halves = np.bincount(user, c * halves, network.n_ue) >= need_gbps(network)

    second = theorem1(network, taken)
    best_gbps, rows = second["assignment_gbps"], np.flatnonzero(free_links(network, taken))
    chains = np.bincount(user[step2.fill(network, taken, "rate", "assignment")])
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


def _without_step1(network: Network) -> dict[str, Any]:
    """With demands that no user can reach, is the framework plain max-sum-rate?"""
    beyond_gbps = network.ue_chains * network.capacity_gbps.max(initial=0) + 1
    hopeless = replace(network, demand_gbps=np.full(network.n_ue, beyond_gbps))
    two_step, plain = (solve(hopeless, s).rate_gbps.sum() for s in ("optimal", "max-sum-rate"))
    return {"differs_from_max_sum_rate": abs(two_step - plain) > 1e-6}
