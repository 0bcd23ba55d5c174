"""Links that take turns on their chains, with noise alone. See docs/method.md.

A CVXPY model gives each link a share of time (`most_users` or `fairness`, both built on
`shares`), and `slots` turns the shares into a timetable. The status is judged on that timetable.
"""

from dataclasses import replace

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.network import Network
from mmassoc.results.evaluation import timetable
from mmassoc.results.timetable import Schedule
from mmassoc.schemes.sharing import fairness, most_users
from mmassoc.schemes.sharing.slots import split_into_slots
from mmassoc.support.deadline import Deadline

MAX_USERS = 2000
MAX_LINKS = 500_000
_SHORTEST_SHARE = 1e-11  # A shorter slot comes of rounding.
_FAIR_GAP = 1e-6  # Per user: rates this close to the optimum, relatively, count as optimal.


def time_shared(network: Network, deadline: Deadline) -> Schedule:
    """The most satisfied users, and then the highest sum rate."""
    _check_size(network)
    x, bound = most_users.solve(network, deadline)
    slots = split_into_slots(network, x)
    result = timetable(network, *slots.longer_than(_SHORTEST_SHARE), "time-shared", bound)
    if result.satisfied.sum() < bound and len(result.slots) < len(slots.rows):
        result = timetable(network, *slots, "time-shared", bound)  # A user may need the shortest.
    return replace(result, status="optimal") if result.satisfied.sum() >= bound else result


def proportional_fair(network: Network, deadline: Deadline) -> Schedule:
    """The highest sum of ln(rate in Gbps) over the users who have a link."""
    _check_size(network)
    x, bound = fairness.solve(network, deadline)
    slots = split_into_slots(network, x).longer_than(_SHORTEST_SHARE)
    result = timetable(network, *slots, "proportional-fair", bound)
    linked = np.unique(network.links[network.capacity_gbps > 0, 0])
    with np.errstate(divide="ignore"):
        value = np.log(result.rate_gbps[linked]).sum()
    is_proven = bound is not None and value >= bound - _FAIR_GAP * len(linked)
    return replace(result, status="optimal") if is_proven else result


def _check_size(network: Network) -> None:
    if network.n_ue > MAX_USERS or len(network.links) > MAX_LINKS:
        raise InputError(
            f"a timetable takes at most {MAX_USERS:,} users and {MAX_LINKS:,} links, and this "
            f"network has {network.n_ue:,} and {len(network.links):,}: cut it, or set nearest_bs"
        )
