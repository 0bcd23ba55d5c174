"""Step 1 in polynomial time: fix bundles of the LP until it is whole. See docs/method.md."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.paper.objectives import Objective, Step1
from mmassoc.schemes.bundles.by_region import PartialRounding, subnetwork
from mmassoc.schemes.bundles.master import Master
from mmassoc.schemes.levels import Levels, completed, score, weighted
from mmassoc.schemes.partition import split_stations
from mmassoc.support.arrays import Floats, Ints, fractional
from mmassoc.support.deadline import Deadline, OutOfTime

REGION_USERS = 500
_BATCH = 0.1  # The share of fractional bundles fixed per round.
# By the number of levels, all but the rate's. Exact weights would grow with the network.
_WEIGHTS = {3: (15_000.0, 30.0), 4: (300_000.0, 600.0, 30.0)}


def solve(
    network: Network,
    levels: Levels,
    deadline: Deadline,
    kept: Ints | None = None,
    rough: bool = False,
) -> Step1:
    """The best of the dive, Algorithm 1, and the links `kept`, with a bound on the first level.

    A `rough` dive takes the whole bundles of the first LP, and leaves the rest to Algorithm 1.
    """
    nothing = np.zeros(0, np.int64)
    found, bound = [completed(network, levels)], levels[0].ceiling(network)
    if not network.capacity_gbps.any():
        return Step1(nothing, 0.0)
    rows = nothing
    with suppress(OutOfTime):
        weights = [*_WEIGHTS[len(levels)], 1 / np.abs(levels[-1].link_cost).max()]
        master = Master(network, weighted(levels, weights), deadline)
        root = master.solve()
        # The first level, times its weight, is at most the LP bound plus what links can cost.
        most_links = min(network.shape[2], network.n_ue * network.ue_chains)
        most = (
            max(root.bound, master.large_bound(root)) + sum(weights[1:-1]) * most_links
        ) / weights[0]
        bound = min(bound, math.floor(most + 1e-6))
        for rows in _rounded(master, root.x):
            best = max(levels[0].value(network, each) for each in (*found, rows))
            deadline.report(best, bound, "users")
            if rough:
                break
    found = [
        completed(network, levels, each) for each in (kept, rows) if each is not None and len(each)
    ] + found
    return Step1(max(found, key=partial(score, network, levels)), bound)


def _rounded(master: Master, x: Floats) -> Iterator[Ints]:
    """Feasible sets of links on the way from the LP solution x to a whole one."""
    pricing, network, goal = master.pricing, master.pricing.network, master.pricing.goal
    if network.n_ue <= REGION_USERS or not fractional(x).any():
        yield pricing.to_rows(master.bundles[x > 1 - 1e-6])
        yield _dive(master, x)
        return
    state = PartialRounding(pricing, master.bundles, x)
    yield state.rows
    links = master.bundles[master.bundles != pricing.padding]
    for stations in split_stations(
        network, pricing.user[links], pricing.station[links], REGION_USERS
    ):
        if len(rows := np.flatnonzero(state.release(stations))):
            own = Objective(
                goal.user_value[np.unique(network.links[rows, 0])], goal.link_cost[rows]
            )
            local = Master(subnetwork(network, rows), own, master.deadline)
            state.settle(rows[_dive(local, local.solve().x)])
            yield state.rows


def _dive(master: Master, x: Floats) -> Ints:
    """Each round settles at least one user, so there are at most as many rounds as users."""
    while len(split := np.flatnonzero(fractional(x))):
        order = np.lexsort((master.pricing.size(master.bundles[split]), -x[split].round(6)))
        master.fix(split[order[: math.ceil(_BATCH * len(split))]])
        x = master.solve().x
    return master.pricing.to_rows(master.bundles[x > 0.5])
