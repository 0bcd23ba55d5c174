"""Step 1 in polynomial time: fix bundles of the LP until it is whole. See docs/method.md."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network
from mmassoc.schemes import goals, regions, rounding
from mmassoc.schemes.bundles import MAX_SIZE, Menu
from mmassoc.schemes.goals import Deadline, Goal, OutOfTime, Step1
from mmassoc.schemes.lp import fractional
from mmassoc.schemes.master import Master

REGION_USERS = 500
_BATCH = 0.1  # The share of fractional bundles fixed per round.
_CHAIN_COST, _USER_VALUE = 30.0, 15_000.0


def _goal(network: Network) -> Goal:
    """Users, then chains, then rate, at fixed ratios: exact ones would grow with the network."""
    scale_gbps = network.capacity_gbps.max(initial=0) or 1
    return Goal(_USER_VALUE, _CHAIN_COST - network.capacity_gbps / scale_gbps)


def solve(network: Network, deadline: Deadline) -> Step1:
    """The dive's links (Algorithm 1's, if those are better) and a bound on satisfied users."""
    best, most_users = rounding.greedy(network), min(network.n_ue, network.shape[2])
    rows = best
    with suppress(OutOfTime):
        deadline.left_s()
        master = Master(Menu(network, _goal(network)), deadline, tallies=False)
        root = master.solve()
        most_users = min(most_users, _most_users(master.menu, root.bound))
        for rows in _rounded(master, root.x):  # noqa: B007 (the last one in time counts)
            pass
    if rows is not best:
        # Algorithm 1 serves whoever still fits: after a timeout, or on more than MAX_SIZE links.
        rows = np.concatenate([rows, rounding.greedy(network, taken=rows)])
        best = goals.lexicographic(network).better(network, rows, best)
    return Step1(best, most_users)


def _most_users(menu: Menu, lp_bound: float) -> int:
    """users × value ≤ LP bound + the most that their chains can cost."""
    n_ue, ue_chains, n_chains = menu.network.shape
    users = (lp_bound + _CHAIN_COST * min(n_chains, n_ue * menu.max_size)) / _USER_VALUE
    if ue_chains > MAX_SIZE:  # The LP does not see larger bundles, so allow for all that fit.
        users += n_chains // (MAX_SIZE + 1)
    return math.floor(users + 1e-6)


def _rounded(master: Master, x: Floats) -> Iterator[Ints]:
    """Feasible sets of links on the way from the LP solution x to a whole one."""
    menu, network = master.menu, master.menu.network
    if network.n_ue <= REGION_USERS or not fractional(x).any():
        yield menu.to_rows(master.bundles[x > 1 - 1e-6])
        yield _dive(master, x)
        return
    holdings = regions.Holdings(menu, master.bundles, x)
    yield holdings.rows
    for stations in regions.split_stations(menu, master.bundles, REGION_USERS):
        rows = np.flatnonzero(holdings.release(stations))
        part = regions.subnetwork(network, rows)
        local = Master(Menu(part, _goal(part)), master.deadline, tallies=False)
        holdings.settle(rows[_dive(local, local.solve().x)])
        yield holdings.rows


def _dive(master: Master, x: Floats) -> Ints:
    """Each round settles at least one user, so there are at most as many rounds as users."""
    while len(split := np.flatnonzero(fractional(x))):
        order = np.lexsort((master.menu.size(master.bundles[split]), -x[split].round(6)))
        master.fix(split[order[: math.ceil(_BATCH * len(split))]])
        x = master.solve().x
    return master.menu.to_rows(master.bundles[x > 0.5])
