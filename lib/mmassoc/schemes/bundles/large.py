"""An optimistic price for bundles too large to search for. It proves that they do not pay."""

import numpy as np

from mmassoc.schemes.bundles.pricing import Prices, Pricing
from mmassoc.support.arrays import Floats, rank_in_run

_MULTIPLIERS = (0, 0.1, 0.25, 0.5, 1, 2, 4, 16)  # Of a user's budget per unit of its demand.


class LargeBundles:
    """Bundles of more than `max_size` links, relaxed in two ways that can only lower their price.

    Each BS chain counts with the user's best link to it, whatever the UE chain; and the demand is
    a Lagrangian term in place of a constraint.
    """

    def __init__(self, pricing: Pricing) -> None:
        n_ue, most, _ = pricing.network.shape
        parts = np.arange(pricing.n_singles, pricing.padding)
        key = pricing.user[parts] * len(pricing.supply) + pricing.group[parts]
        best = parts[np.unique(key, return_index=True)[1]]
        best = best.repeat(np.minimum(pricing.supply[pricing.group[best]], most))
        best = best[np.lexsort((pricing.station[best], pricing.user[best]))]
        user, station = pricing.user[best], pricing.station[best]
        place = rank_in_run(user * pricing.network.n_bs + station)
        nth = rank_in_run(user[place == 0])[(place == 0).cumsum() - 1]
        # By user, its nth station, and place there. Padding is -1, and infinitely dear.
        self._link = np.full((n_ue, nth.max(initial=0) + 1, place.max(initial=0) + 1), -1)
        self._link[user, nth, place] = best
        self._station = np.zeros(self._link.shape[:2], np.int64)
        self._station[user, nth] = station
        self._share = np.zeros(self._link.shape)
        self._share[user, nth, place] = pricing.capacity_gbps[best] / pricing.need_gbps[user]
        self._sizes = slice(pricing.max_size, most)
        self._enough = -self._cheapest(-self._share, np.zeros(pricing.network.n_bs)) >= 1 - 1e-12

    def _cheapest(self, price: Floats, pair: Floats) -> Floats:
        """For each large size (rows) and user, the least price of so many links, with pairs."""
        most = self._sizes.stop
        here = np.sort(np.where(self._link < 0, np.inf, price))[..., :most].cumsum(axis=2)
        here += pair[self._station][..., None] * (np.arange(1, here.shape[2] + 1) // 2)
        least = np.full((most + 1, len(here)), np.inf)
        least[0] = 0
        for station in here.transpose(1, 2, 0):  # A knapsack over each user's stations.
            before = least.copy()
            for links, paid in enumerate(station, 1):
                least[links:] = np.minimum(least[links:], before[:-links] + paid)
        return least[1:][self._sizes]

    def profit(self, prices: Prices, budget: Floats) -> Floats:
        """Per user, an upper bound on what a large bundle leaves of `budget[size - 1, user]`."""
        price, budget = prices.link[self._link], budget[self._sizes]
        least = np.where(self._enough, -np.inf, np.inf)
        for multiplier in _MULTIPLIERS:
            weight = multiplier * np.abs(budget[0])
            relaxed = price - weight[:, None, None] * self._share
            least = np.maximum(least, weight + self._cheapest(relaxed, prices.pair))
        return (budget - least).max(axis=0)
