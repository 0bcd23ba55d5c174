"""The `interference-aware` scheme: search one region at a time, while the rest stays on."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mmassoc.networks.lookup import free_links, need_gbps, ue_chain_of_link
from mmassoc.networks.network import Network, interference_at, require_channel
from mmassoc.paper.objectives import Step1
from mmassoc.schemes.partition import split_stations
from mmassoc.schemes.sinr.coupling import ActiveSet, Coupling, LeakTable
from mmassoc.schemes.sinr.search import MARGIN_GBPS, Search
from mmassoc.support.arrays import Floats, Ints, Mask, expand_ranges, rank_in_run, sort_key
from mmassoc.support.deadline import Deadline, OutOfTime

LINKS_PER_UE_CHAIN = 25
LINKS_PER_BS_CHAIN = 70
WHOLE_CHAINS = 250  # A network with no more BS chains is one region.
REGION_CHAINS = 100
_REGION_EFFORT = 0.22  # Each of several regions gets this share of `effort`.


def _shortlist(network: Network, useful: Mask, worth: Floats) -> Ints:
    """Of the useful links, each UE chain's best by `worth`; and of those, each BS chain's best."""
    rows = np.flatnonzero(useful)
    for end, most in (
        (ue_chain_of_link(network), LINKS_PER_UE_CHAIN),
        (network.links[:, 2], LINKS_PER_BS_CHAIN),
    ):
        rows = rows[np.lexsort((-worth[rows], end[rows]))]
        rows = rows[rank_in_run(end[rows]) < most]
    return np.sort(rows)


def _survivors(network: Network, on: Ints) -> Ints:
    """Drop users of these links, the furthest short first, until the rest are satisfied."""
    channel, need = require_channel(network), need_gbps(network) + MARGIN_GBPS
    while True:
        user = network.links[on, 0]
        rate_gbps = channel.rate_gbps(channel.snr[on] / (1 + interference_at(network, on, on)))
        met = (np.bincount(user, rate_gbps, network.n_ue) / need)[user]
        if not (met < 1).any():
            return on
        on = on[met > np.median(met[met < 1])]


class Regions:
    """The links that are on, network-wide, and the searches that change them."""

    def __init__(self, network: Network, seed: int) -> None:
        self.network, self.on = network, np.zeros(0, np.int64)
        self._rng = np.random.default_rng(seed)
        self._user = network.links[:, 0]
        self._station = network.bs_of_chain[network.links[:, 2]]
        self._by_station = np.argsort(self._station, kind="stable")
        self._edges = self._station[self._by_station].searchsorted(np.arange(network.n_bs + 1))
        share = network.capacity_gbps / network.demand_gbps[self._user]
        self._useful = _shortlist(network, share * (network.ue_chains + 1) >= 1, share)
        self._regions = [np.arange(network.n_bs)]
        if network.shape[2] > WHOLE_CHAINS:
            # Stations are neighbours if they are among one user's strongest.
            rows = np.argsort(sort_key(self._user, -share), kind="stable")
            rows = rows[rank_in_run(self._user[rows]) < 2 * LINKS_PER_UE_CHAIN]
            users_each = len(np.unique(self._user[rows])) * REGION_CHAINS / network.shape[2]
            self._regions = split_stations(
                network, self._user[rows], self._station[rows], users_each
            )

    def step1(self, start: Step1, effort: int, deadline: Deadline) -> Ints:
        """Improve on what interference leaves of a noise-limited answer, up to its bound."""
        self.on = _survivors(self.network, start.rows)
        rounds = effort if len(self._regions) == 1 else round(effort * _REGION_EFFORT)
        for k, (search, active, outside) in enumerate(self._searches(self._useful, deadline)):
            elsewhere = len(np.unique(self._user[outside]))
            deadline.report(elsewhere + len(active.users), start.bound, "users under SINR")
            own_time = deadline.share(1 / (len(self._regions) - k))
            best = search.step1(active, rounds, start.bound - elsewhere, own_time)
            self.on = np.concatenate([outside, search.coupling.rows[best.on]])
        return self.on

    def step2(self, user_weight: Floats, deadline: Deadline) -> Ints:
        """Spare links for the users that Step 1 left out."""
        first, capacity_gbps = self.on, self.network.capacity_gbps
        spare = _shortlist(self.network, free_links(self.network, first), capacity_gbps)
        for search, active, outside in self._searches(spare, deadline):
            best = search.step2(active, user_weight[search.coupling.users])
            self.on = np.concatenate([outside, search.coupling.rows[best.on]])
        return np.setdiff1d(self.on, first)

    def _searches(
        self, shortlist: Ints, deadline: Deadline
    ) -> Iterator[tuple[Search, ActiveSet, Ints]]:
        """For each region in time: its search, its links that are on, and all others that are.

        A region takes in every user who hears one of its stations. Nobody else can be harmed by it.
        """
        listed = np.zeros(len(self._user), bool)
        listed[shortlist] = True
        with suppress(OutOfTime):
            for stations in self._regions:
                deadline.left_s()
                _, at = expand_ranges(self._edges[stations], self._edges[stations + 1])
                here = self._by_station[at]
                if not listed[here].any():
                    continue
                near = np.isin(self._user[self.on], self._user[here])
                rows, outside = np.union1d(here[listed[here]], self.on[near]), self.on[~near]
                coupling = Coupling(self.network, rows, outside)
                search = Search(
                    self.network, coupling, np.isin(rows, here[listed[here]]), self._rng
                )
                yield (
                    search,
                    ActiveSet(LeakTable(coupling, deadline), rows.searchsorted(self.on[near])),
                    outside,
                )
