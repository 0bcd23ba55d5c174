"""Links that share their chains over time: shares from CVXPY, then a timetable of slots."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.network import Network
from mmassoc.results.evaluation import timetable
from mmassoc.results.timetable import Schedule
from mmassoc.schemes.sharing import models
from mmassoc.schemes.sharing.slots import split_into_slots
from mmassoc.support.arrays import Floats
from mmassoc.support.deadline import Deadline

MAX_USERS, MAX_LINKS = 2000, 500_000
_CRUMB = 1e-11  # A slot this short comes of rounding.
_FAIR_GAP = 1e-6  # Per user: rates within this share of the optimum count as optimal.


def solve(network: Network, name: str, deadline: Deadline) -> Schedule:
    if network.n_ue > MAX_USERS or len(network.links) > MAX_LINKS:
        raise InputError(
            f"a timetable takes at most {MAX_USERS:,} users and {MAX_LINKS:,} links, and this "
            f"network has {network.n_ue:,} and {len(network.links):,}: cut it, or set nearest_bs"
        )
    model: Callable[[Network, Deadline], tuple[Floats, float]]
    model = models.most_users if name == "time-shared" else models.proportional_fair
    x, bound = np.zeros(len(network.links)), 0.0
    if network.capacity_gbps.any():
        x, bound = model(network, deadline)
    slots, shares = split_into_slots(network, x)

    def longer_than(least: float) -> Schedule:
        kept = [rows for rows, share in zip(slots, shares, strict=True) if share > least]
        return timetable(
            network, kept, shares[shares > least], name, bound if bound < np.inf else None
        )

    plan = longer_than(_CRUMB)
    if name == "time-shared":
        if plan.satisfied.sum() < bound and (shares <= _CRUMB).any():
            plan = longer_than(0)
        proven = plan.satisfied.sum() >= bound
    else:
        linked = np.unique(network.links[network.capacity_gbps > 0, 0])
        with np.errstate(divide="ignore"):
            proven = np.log(plan.rate_gbps[linked]).sum() >= bound - _FAIR_GAP * len(linked)
    return replace(plan, status="optimal") if proven else plan
