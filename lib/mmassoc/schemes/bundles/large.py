"""An optimistic price for bundles too large to search for. It proves that they do not pay."""

import numpy as np

from mmassoc.arrays import Floats, rank_in_run
from mmassoc.schemes.bundles.pricing import Prices, Pricing

_MULTIPLIERS = (0, 0.1, 0.25, 0.5, 1, 2, 4, 16)  # Of a user's budget per unit of its demand.


class LargeBundles:
    """Bundles of more than `max_size` links, relaxed in three ways that can only lower their price.

    Each BS chain counts with the user's best link to it, whatever the UE chain; pairs on one
    station cost nothing; and the demand is a Lagrangian term in place of a constraint.
    """

    def __init__(self, pricing: Pricing) -> None:
        n_ue, most, _ = pricing.network.shape
        parts = np.arange(pricing.n_singles, pricing.padding)
        key = pricing.user[parts] * len(pricing.supply) + pricing.group[parts]
        best = parts[np.unique(key, return_index=True)[1]]
        best = best.repeat(np.minimum(pricing.supply[pricing.group[best]], most))
        user, place = pricing.user[best], rank_in_run(pricing.user[best])
        # A row per user, padded with links of no rate that `profit` makes infinitely dear.
        self._link = np.full((n_ue, max(place.max(initial=0) + 1, most)), -1)
        self._link[user, place] = best
        self._share = np.zeros(self._link.shape)
        self._share[user, place] = pricing.capacity_gbps[best] / pricing.need_gbps[user]
        self._sizes = slice(pricing.max_size, most)
        self._enough = -self._least_sums(-self._share) >= 1 - 1e-12

    def _least_sums(self, values: Floats) -> Floats:
        """For each large size (rows) and user, the sum of that many smallest values."""
        return np.sort(values, axis=1)[:, : self._sizes.stop].cumsum(axis=1)[:, self._sizes].T

    def profit(self, prices: Prices, budget: Floats) -> Floats:
        """Per user, an upper bound on what a large bundle leaves of `budget[size - 1, user]`."""
        price, budget = (
            np.where(self._link < 0, np.inf, prices.link[self._link]),
            budget[self._sizes],
        )
        least = np.where(self._enough, -np.inf, np.inf)
        for multiplier in _MULTIPLIERS:
            weight = multiplier * np.abs(budget[0])
            least = np.maximum(
                least, weight + self._least_sums(price - weight[:, None] * self._share)
            )
        return (budget - least).max(axis=0)
