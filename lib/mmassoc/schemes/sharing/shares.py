"""Shares of time in CVXPY. x has an entry per link: the share of time in which it is on.

Each model returns x and a proven bound on its objective.
"""

import math
import warnings
from contextlib import suppress
from functools import partial

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from mmassoc.networks.lookup import TOLERANCE_GBPS, need_gbps, ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.paper import rounding
from mmassoc.paper.sums import sums
from mmassoc.schemes.sharing.slots import fitted
from mmassoc.schemes.step2 import (
    step2_rows,
)
from mmassoc.support import highs
from mmassoc.support.arrays import Floats, Mask
from mmassoc.support.deadline import Deadline, OutOfTime
from mmassoc.support.interruptible import run_in_thread

_SEARCH_SHARE = 0.7  # Of the time limit. The rest is for the LP that follows.
_OPTIONS = highs.LEAN | {"presolve": "on"}  # It drops the links of users who are ruled out.


def _shares(network: Network) -> tuple[cp.Variable, list[cp.Constraint], csr_array]:
    """x, the limits of the chains, and the matrix that turns x into each user's rate."""
    per = sums(network, np.arange(len(network.links)))
    x = cp.Variable(len(network.links), nonneg=True)
    chains = [per.j @ x <= 1, per.i @ x <= 1]  # (5b), (5c)
    return x, chains, csr_array(per.u * network.capacity_gbps)


def _best_links(rates: csr_array) -> Floats:
    return rates.max(axis=1).toarray().ravel()


def most_users(network: Network, deadline: Deadline) -> tuple[Floats, float]:
    """(5) with x continuous and z binary; then the highest sum rate that keeps those users."""
    x, chains, rates = _shares(network)
    r = need_gbps(network)
    z = cp.Variable(network.n_ue, boolean=True)
    constraints = [*chains, (rates / r[:, None]) @ x >= z]  # (5f)

    first = rounding.greedy(network)  # Whole chains, to fall back on.
    best = np.zeros(len(network.links))
    best[first] = best[step2_rows(network, first)] = 1
    bound = float((network.ue_chains * _best_links(rates) >= r).sum())
    with suppress(OutOfTime, highs.Infeasible):
        highs.check_time_to_compile(len(network.links), deadline)
        while True:
            problem = cp.Problem(cp.Maximize(cp.sum(z)), constraints)
            report = partial(deadline.report, of="users")
            found = highs.solve_cvxpy(problem, deadline.portion(_SEARCH_SHARE), report, **_OPTIONS)
            bound, served = min(bound, np.floor(problem.value + found.gap + 1e-4)), z.value > 0.5
            if served.sum() < (rates @ best >= r).sum():
                served = rates @ best >= r
            elif (rates @ fitted(network, x.value) >= r).sum() > (rates @ best >= r).sum():
                best = x.value
            for spare_gbps in TOLERANCE_GBPS / 2, 0:  # Rounding into slots takes a little.
                with suppress(highs.Infeasible):
                    found_x = _at_least(
                        network, served, r + spare_gbps, network.capacity_gbps, deadline
                    )
                    enough = (rates @ fitted(network, found_x) >= r).sum() >= (
                        rates @ best >= r
                    ).sum()
                    return found_x if enough else best, float(bound)
            constraints.append(
                served @ z <= served.sum() - 1
            )  # They fitted only by the MIP's tolerance.
    return best, float(bound)


def _at_least(
    network: Network, users: Mask, rate_gbps: Floats, worth: Floats, deadline: Deadline
) -> Floats:
    """The shares of most worth that give these users these rates; a vertex, so with few links."""
    x, chains, rates = _shares(network)
    if users.any():
        chains.append((rates[users] / rate_gbps[users, None]) @ x >= 1)
    problem = cp.Problem(cp.Maximize((worth / worth.max()) @ x), chains)
    highs.solve_cvxpy(problem, deadline, primal_feasibility_tolerance=1e-10, presolve="off")
    return x.value


def proportional_fair(network: Network, deadline: Deadline) -> tuple[Floats, float]:
    """The highest sum of log rates. HiGHS has no logarithm, so this one runs on Clarabel."""
    x, chains, rates = _shares(network)
    peak_gbps = _best_links(rates)
    linked = peak_gbps > 0
    relative = rates[linked] / peak_gbps[linked, None]  # Weak users stay above the tolerance.
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(relative @ x))), chains)

    # To fall back on: each BS chain takes turns among the users whose strongest link it is.
    user, c = network.links[:, 0], network.capacity_gbps
    best, bound = fitted(network, 1.0 * ((c == peak_gbps[user]) & (c > 0))), math.inf
    with suppress(OutOfTime, highs.Infeasible, cp.error.SolverError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About accuracy, which the bound judges.
        highs.check_time_to_compile(len(network.links), deadline)
        limit = {"time_limit": deadline.portion(_SEARCH_SHARE).left_s()} if deadline.is_set else {}
        run_in_thread(lambda: problem.solve(cp.CLARABEL, max_threads=1, **limit), deadline)
        if x.value is not None and (found := rates @ fitted(network, x.value))[linked].all():
            bound = _dual_bound(network, chains[0].dual_value, chains[1].dual_value)
            worth = c / np.where(linked, found, 1)[user]
            if np.log(found[linked]).sum() > np.log((rates @ best)[linked]).sum():
                best = x.value  # It stands if the LP for fewer links fails.
                best = _at_least(network, linked, found * (1 - 1e-8), worth, deadline)
    return best, bound


def _dual_bound(network: Network, bs_price: Floats, ue_price: Floats) -> float:
    """At any prices for the chains' time, a user does best to spend 1 on its best bargain."""
    bs_price, ue_price = bs_price.clip(1e-300), ue_price.clip(0)
    price = bs_price[network.links[:, 2]] + ue_price[ue_chain_of_link(network)]
    bargain = np.zeros(network.n_ue)
    np.maximum.at(bargain, network.links[:, 0], network.capacity_gbps / price)
    return float(bs_price.sum() + ue_price.sum() + (np.log(bargain[bargain > 0]) - 1).sum())
