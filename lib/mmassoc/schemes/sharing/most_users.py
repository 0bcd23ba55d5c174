"""The most satisfied users in shared time, and then the highest sum rate.

1. A MIP chooses the users. It is (5) with x continuous: maximise Σ z, where z is binary and a
   user's rate is at least z times its demand.
2. An LP maximises the sum rate while those users stay satisfied.
"""

from contextlib import suppress
from functools import partial

import cvxpy as cp
import numpy as np

from mmassoc.networks.lookup import TOLERANCE_GBPS, need_gbps
from mmassoc.networks.network import Network
from mmassoc.paper import rounding
from mmassoc.schemes.sharing.shares import FIRST_PORTION, SharesModel
from mmassoc.schemes.step2 import step2_rows
from mmassoc.support import highs
from mmassoc.support.arrays import Floats, Mask
from mmassoc.support.deadline import Deadline, OutOfTime

_OPTIONS = highs.LEAN | {"presolve": "on"}  # Presolve drops the links of users who are ruled out.


def solve(network: Network, deadline: Deadline) -> tuple[Floats, float]:
    """The best shares found in time, and an upper bound on the satisfied users."""
    if not network.capacity_gbps.any():
        return np.zeros(len(network.links)), 0.0
    model = SharesModel(network)
    need = need_gbps(network)
    z = cp.Variable(network.n_ue, boolean=True)
    everyone = np.ones(network.n_ue, bool)
    constraints = [*model.limits, model.rate_over(need, everyone) >= z]  # (5f)

    def satisfied(x: Floats) -> Mask:
        return model.rates_gbps(x) >= need

    best = _whole_chains(network)
    bound = float((network.ue_chains * model.peak_gbps >= need).sum())
    report = partial(deadline.report, of="users")
    with suppress(OutOfTime, highs.Infeasible):
        highs.check_time_to_compile(len(network.links), deadline)
        while True:
            problem = cp.Problem(cp.Maximize(cp.sum(z)), constraints)
            found = highs.solve_cvxpy(problem, deadline.portion(FIRST_PORTION), report, **_OPTIONS)
            bound = min(bound, float(np.floor(problem.value + found.gap + 1e-4)))
            served = z.value > 0.5
            if served.sum() < satisfied(best).sum():  # Time ran out early.
                served = satisfied(best)
            elif satisfied(model.x.value).sum() > satisfied(best).sum():
                best = model.x.value

            x = _highest_sum_rate(model, served, deadline)
            if x is not None:
                return (x if satisfied(x).sum() >= satisfied(best).sum() else best), bound
            # These users fitted together only by the MIP's tolerance.
            constraints.append(served @ z <= served.sum() - 1)
    return best, bound


def _whole_chains(network: Network) -> Floats:
    """Shares to fall back on: Algorithm 1 and Step 2, with each link on all the time."""
    first = rounding.greedy(network)
    x = np.zeros(len(network.links))
    x[first] = 1
    x[step2_rows(network, first)] = 1
    return x


def _highest_sum_rate(model: SharesModel, users: Mask, deadline: Deadline) -> Floats | None:
    """The best shares that satisfy these users, or None if no shares do."""
    network = model.network
    for spare_gbps in TOLERANCE_GBPS / 2, 0:  # Rounding into slots takes a little of each rate.
        least_gbps = need_gbps(network) + spare_gbps
        with suppress(highs.Infeasible):
            return model.best_vertex(network.capacity_gbps, users, least_gbps, deadline)
    return None
