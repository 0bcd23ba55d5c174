"""An upper bound on the profit of large bundles: those of more than `max_size` links.

Large bundles are too many to search, and this bound usually proves that none of them pays. The
pricing problem is relaxed in two ways, and each can only lower a price.

- Every BS chain counts with the user's strongest link to it, whatever the UE chain.
- The demand is a Lagrangian term. If a link carries the fraction f of it, then for any μ ≥ 0

      price(B) ≥ price(B) + μ (1 - Σ f) = μ + Σ (link - μ f) + the prices of pairs.

The least right-hand side for each size is a small knapsack over the user's stations.
"""

import numpy as np

from mmassoc.schemes.bundles.candidates import Candidates
from mmassoc.schemes.bundles.pricing import Prices
from mmassoc.support.arrays import Floats, rank_in_run

_MULTIPLIERS = (0, 0.1, 0.25, 0.5, 1, 2, 4, 16)  # The values of μ to try, in budgets of the user.
_NO_LINK = -1


class LargeBundles:
    """Each user's strongest link to each BS chain.

    The tables have three axes: the user, the `nth` station that the user reaches, and the `place`
    of a chain on that station.
    """

    def __init__(self, candidates: Candidates) -> None:
        network = candidates.network
        self._max_links = network.ue_chains
        self._large_sizes = slice(candidates.max_size, network.ue_chains)  # Index k is size k + 1.

        parts = np.arange(candidates.parts.start, candidates.parts.stop)
        user_and_group = candidates.user[parts] * len(candidates.supply) + candidates.group[parts]
        links = parts[np.unique(user_and_group, return_index=True)[1]]
        links = links.repeat(candidates.supply[candidates.group[links]].clip(max=self._max_links))
        links = links[np.lexsort((candidates.station[links], candidates.user[links]))]
        user, station = candidates.user[links], candidates.station[links]
        need_gbps = candidates.need_gbps[user]
        place = rank_in_run(user * network.n_bs + station)
        opens_station = place == 0
        nth = rank_in_run(user[opens_station])[opens_station.cumsum() - 1]

        shape = network.n_ue, nth.max(initial=0) + 1, place.max(initial=0) + 1
        self._link = np.full(shape, _NO_LINK)
        self._link[user, nth, place] = links
        self._fraction = np.zeros(shape)
        self._fraction[user, nth, place] = candidates.capacity_gbps[links] / need_gbps
        self._station = np.zeros(shape[:2], np.int64)
        self._station[user, nth] = station

    def max_profit(self, prices: Prices) -> Floats:
        """Per user, an upper bound on the profit of a large bundle."""
        budget = prices.budget[self._large_sizes]
        link_price = prices.link[self._link]
        largest_fraction = -self._least_total(-self._fraction, np.zeros_like(prices.pair))
        # A size at which no links reach the demand has an infinite price.
        lowest_price = np.where(largest_fraction >= 1 - 1e-12, -np.inf, np.inf)
        for multiplier in _MULTIPLIERS:
            mu = multiplier * np.abs(budget[0])
            relaxed_price = link_price - mu[:, None, None] * self._fraction
            lower_bound = mu + self._least_total(relaxed_price, prices.pair)
            lowest_price = np.maximum(lowest_price, lower_bound)
        return (budget - lowest_price).max(axis=0)

    def _least_total(self, link_price: Floats, pair_price: Floats) -> Floats:
        """The least price of so many links, with their pairs. Shape (large sizes, users)."""
        # at_station[user, nth, k] is the least price of k + 1 links on that station.
        ascending = np.sort(np.where(self._link == _NO_LINK, np.inf, link_price))
        at_station = ascending[..., : self._max_links].cumsum(axis=2)
        n_pairs = np.arange(1, at_station.shape[2] + 1) // 2
        at_station += pair_price[self._station][..., None] * n_pairs

        least = np.full((self._max_links + 1, len(at_station)), np.inf)  # By the number of links.
        least[0] = 0
        for at_this_station in at_station.transpose(1, 2, 0):
            before = least.copy()
            for n_links, price in enumerate(at_this_station, 1):
                least[n_links:] = np.minimum(least[n_links:], before[:-n_links] + price)
        return least[1:][self._large_sizes]
