"""The pricing problem: find bundles, sets of one user's links that meet its demand together.

There can be millions, so they are searched for under a budget and never listed outright.
A batch of bundles is an int array with a row of candidate links each, filled up with `padding`.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmassoc.networks.lookup import need_gbps, rows_of, ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.paper.objectives import Objective
from mmassoc.support.arrays import Floats, Ints, Mask, chunks, expand_ranges, rank_in_run, sort_key
from mmassoc.support.deadline import Deadline

_CHUNK = 200_000  # Partial bundles held at once, per link of depth.
_SLACK_GBPS = 1e-10  # Ranges are cut this much too wide; the final sum is checked exactly.


class TooManyBundles(Exception):
    """The bundles that could matter cannot all be listed."""


class Prices(NamedTuple):
    """Under some duals, a bundle pays for each link, and for every two links on one station."""

    link: Floats
    pair: Floats


def twin_groups(network: Network, *also: Floats) -> Ints:
    """Number the BS chains so that those with identical links share a number."""
    totals = np.bincount(network.links[:, 2], network.capacity_gbps, network.shape[2])
    if len(set(totals.tolist())) == len(totals):  # Twins would have one total.
        return np.arange(len(totals))
    order = np.argsort(network.links[:, 2], kind="stable")
    column = np.column_stack([ue_chain_of_link(network), network.capacity_gbps, *also])[order]
    ends = network.links[order, 2].searchsorted(np.arange(network.shape[2] + 1)).tolist()
    seen: dict[bytes, int] = {}
    groups = [seen.setdefault(column[a:b].tobytes(), len(seen)) for a, b in pairwise(ends)]
    return np.array(groups, np.int64)


def _ue_chains_are_twins(network: Network) -> bool:
    u, i, j = network.links.T
    return all(
        np.array_equal(column[i == k], column[i == 0])
        for k in range(1, network.ue_chains)
        for column in (network.capacity_gbps, u, j)
    )


def _below_all_before(key: np.ndarray, rival: np.ndarray) -> Mask:
    below = np.ones(len(key), bool)
    below[1:] = key[1:] < np.minimum.accumulate(rival)[:-1]
    return below


class Pricing:
    """The candidate links, with twin BS chains merged into groups, and the searches over them.

    The first `n_singles` candidates meet their user's demand alone. The rest are parts of larger
    bundles, sorted by user and falling capacity. Between one user and one group, a stronger link
    must never cost more. `also` holds further values per link in which twins have to agree.
    """

    def __init__(self, network: Network, goal: Objective, max_size: int, *also: Floats) -> None:
        self.network, self.goal = network, goal
        self.need_gbps = need_gbps(network)
        self.max_size = min(network.ue_chains, max_size)
        self.group_of_chain = twin_groups(network, goal.link_cost, *also)
        self.supply = np.bincount(self.group_of_chain)
        self.supply_left = self.supply.copy()  # A dive lowers this as it fixes bundles.
        leader = np.unique(self.group_of_chain, return_index=True)[1]
        self.station_of_group = network.bs_of_chain[leader]
        self._twin_ue_chains = _ue_chains_are_twins(network)

        u, i, j = network.links.T
        c, group = network.capacity_gbps, self.group_of_chain[j]
        rows = np.flatnonzero((leader[group] == j) & (c > 0))
        rows = rows[np.lexsort((group[rows], sort_key(u[rows], -c[rows])))]
        # Where one link to a group is enough, the strongest is all that user needs of it.
        _, best, pair = np.unique(
            u[rows] * len(self.supply) + group[rows], return_index=True, return_inverse=True
        )
        enough = c[rows[best]] >= self.need_gbps[u[rows[best]]]
        singles, parts = rows[best[enough]], rows[~enough[pair]]
        self.n_singles = len(singles)
        self.rows = rows = np.concatenate([singles, parts])
        self.padding = len(rows)
        self.user, self._ue_chain, self.capacity_gbps = u[rows], i[rows], c[rows]
        self.group = np.append(group[rows], len(self.supply))
        self.station = np.append(self.station_of_group[group[rows]], network.n_bs)
        self.cost = self.per_candidate(goal.link_cost)
        # A bit for each UE chain that has a stronger link between the same user and group.
        self._stronger = np.zeros(len(rows), np.uint64)
        self._bit = np.uint64(1) << self._ue_chain.astype(np.uint64)
        if 2 < network.ue_chains <= 64 and not self._twin_ue_chains:
            order = np.argsort(pair[~enough[pair]], kind="stable")
            first = np.arange(len(order)) - rank_in_run(pair[~enough[pair]][order])
            bit = self._bit[len(singles) + order]
            before = np.bitwise_xor.accumulate(bit) ^ bit
            self._stronger[len(singles) + order] = before ^ before[first]
        self._rank = np.bitwise_count(self._stronger)

    def per_candidate(self, per_link: Floats) -> Floats:
        return np.append(per_link[self.rows], 0.0)

    def none(self) -> Ints:
        return np.zeros((0, self.max_size), np.int64)

    def size(self, bundles: Ints) -> Ints:
        return (bundles != self.padding).sum(axis=1)

    def value(self, bundles: Ints) -> Floats:
        return self.goal.user_value[self.user[bundles[:, 0]]] - self.cost[bundles].sum(axis=1)

    def to_rows(self, bundles: Ints) -> Ints:
        """The network links of disjoint bundles: each use of a group takes its next chain."""
        used = bundles[bundles != self.padding]
        used = used[np.argsort(self.group[used], kind="stable")]
        group = self.group[used]
        first_of_group = self.supply.cumsum() - self.supply
        chain = np.argsort(self.group_of_chain, kind="stable")
        links = self.network.links[self.rows[used]]
        links[:, 2] = chain[first_of_group[group] + rank_in_run(group)]
        return rows_of(self.network, links)

    def best(
        self, prices: Prices, budget: Floats, size: int, keep: int, deadline: Deadline
    ) -> tuple[Ints, Floats]:
        """About `keep` bundles of this size per user that cost less than the user's budget.

        A user's cheapest is always among them. Also returns what each leaves of the budget.
        """
        links = self._affordable(prices, budget, size)
        if not len(links):
            return self.none(), np.zeros(0)
        if size > 1:
            links = self._undominated(links, prices, size)
        found, left, limit = [self.none()], [np.zeros(0)], budget.copy()
        for bundles, paid in self._search(links, prices, limit, size, False, deadline):
            user = self.user[bundles[:, 0]]
            order = np.argsort(sort_key(user, paid), kind="stable")
            top = order[rank_in_run(user[order]) < keep]
            found.append(bundles[top])
            left.append(budget[user[top]] - paid[top])
            np.minimum.at(limit, user[top], paid[top])  # Later chunks must beat these.
        return np.concatenate(found), np.concatenate(left)

    def within(self, prices: Prices, budget: Floats, most: int, deadline: Deadline) -> Ints:
        """Every minimal bundle that costs less than `budget[size - 1, user]`.

        Of bundles that differ only in which UE chain takes which group, the best is kept.
        """
        found, count = [self.none()], 0
        for size, limit in enumerate(budget[: self.max_size], 1):
            links = self._affordable(prices, limit, size)
            for bundles, _ in self._search(links, prices, limit, size, True, deadline):
                found.append(bundles)
                count += len(bundles)
                if count > most:
                    raise TooManyBundles
        bundles = np.concatenate(found)
        key = np.column_stack([np.sort(self.group[bundles], axis=1), self.user[bundles[:, 0]]])
        order = np.lexsort((-self.value(bundles), *key.T))
        return bundles[order[np.diff(key[order], axis=0, prepend=-1).any(axis=1)]]

    def _affordable(self, prices: Prices, budget: Floats, size: int) -> Ints:
        if size == 1:
            singles = slice(0, self.n_singles)
            return np.flatnonzero(prices.link[singles] < budget[self.user[singles]])
        parts = slice(self.n_singles, self.padding)
        user, price = self.user[parts], prices.link[parts]
        cheapest = np.full(len(budget), np.inf)
        np.minimum.at(cheapest, user, price)
        fits = price < (budget - (size - 1) * cheapest)[user]
        # The rest of a bundle holds size - 1 UE chains, so one of a group's best `size` is free.
        return np.flatnonzero(fits & (self._rank[parts] < size)) + parts.start

    def _undominated(self, links: Ints, prices: Prices, size: int) -> Ints:
        """Drop a link if `size` others on its UE chain are as strong and, at worst, as cheap.

        The rest of a bundle blocks at most size - 1 of those, so one can always stand in.
        """
        ue_chain = self.user[links] * self.network.ue_chains + self._ue_chain[links]
        order = np.argsort(ue_chain, kind="stable")
        links = links[order]
        key = sort_key(-ue_chain[order], prices.link[links])  # Each chain restarts the minimum.
        rival = sort_key(key.real, key.imag + prices.pair[self.station[links]])
        for _ in range(size - 1):
            rival.imag[_below_all_before(rival, rival)] = np.inf
        return np.sort(links[_below_all_before(key, rival)])

    def _search(
        self,
        links: Ints,
        prices: Prices,
        budget: Floats,
        size: int,
        minimal: bool,
        deadline: Deadline,
    ) -> Iterator[tuple[Ints, Floats]]:
        """Chunks of the bundles of `size` links under budget, strongest link first."""
        if not len(links):
            return

        def padded(held: Ints) -> Ints:
            bundles = np.full((len(held), self.max_size), self.padding)
            bundles[:, :size] = links[held]
            return bundles

        alone, price = np.arange(len(links))[:, None], prices.link[links]
        if size == 1:
            yield padded(alone), price
            return
        user, ue_chain, c = self.user[links], self._ue_chain[links], self.capacity_gbps[links]
        group, station, need = self.group[links], self.station[links], self.need_gbps[user]
        key = sort_key(user, -c)
        cheapest_after = np.minimum.accumulate(sort_key(user, price)[::-1])[::-1].imag

        def extend(held: Ints, rate: Floats, paid: Floats) -> Iterator[tuple[Ints, Floats]]:
            to_go, last = size - held.shape[1], held[:, -1]
            promising = paid + to_go * cheapest_after[last] < budget[user[last]]
            if self._twin_ue_chains:
                promising &= ue_chain[last] == held.shape[1] - 1
            if minimal and size > 2:
                # A link gives way to a stronger one, unless the bundle needs that UE chain too.
                wanted = np.bitwise_or.reduce(self._stronger[links[held]], axis=1)
                used = np.bitwise_or.reduce(self._bit[links[held]], axis=1)
                promising &= np.bitwise_count(wanted & ~used) <= to_go
            if not to_go:
                promising &= rate >= need[last]
                yield padded(held[promising]), paid[promising]
                return
            if minimal:
                promising &= rate < need[last]
            held, rate, paid, last = (
                held[promising],
                rate[promising],
                paid[promising],
                last[promising],
            )
            weakest = (need[last] - rate) / to_go - _SLACK_GBPS
            stop = key.searchsorted(sort_key(user[last], -weakest), "right")
            for part in chunks(np.maximum(stop - last - 1, 0), _CHUNK):
                deadline.left_s()
                parent, new = expand_ranges(last[part] + 1, stop[part])
                parent += part.start
                earlier = held[parent].T
                fits = (ue_chain[earlier] != ue_chain[new]).all(axis=0)
                fits &= (group[earlier] == group[new]).sum(axis=0) < self.supply_left[group[new]]
                odd = (station[earlier] == station[new]).sum(axis=0) % 2
                charge = price[new] + odd * prices.pair[station[new]]
                parent, new = parent[fits], new[fits]
                grown = np.column_stack([held[parent], new])
                yield from extend(grown, rate[parent] + c[new], paid[parent] + charge[fits])

        yield from extend(alone, c, price)
