"""One station's part of the proof: what it can offer each user, alone and in a column."""

import copy
from typing import NamedTuple

import numpy as np

from mmassoc.schemes.sinr.leaks import leak_table
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.schemes.sinr.proof.covers import WHOLE
from mmassoc.schemes.sinr.proof.pricing import NONE, Groups, Radio, Scratch, best_columns
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints, Mask, expand_ranges

_MOST_BUNDLES = 300_000
_MOST_GROUPS = 3000
_COLUMNS_KEPT = 6
_MEMORY = 2**18
_GENEROUS = 1e-9  # Shares count as this much larger, so that rounding never lowers the bound.


class OutOfReach(Exception):
    """The proof is out of work, or the network is too large for it."""


def kinds_after(ue_chains: int) -> Ints:
    """The table `Rules.after`. Up to three UE chains are told apart; more are only counted."""
    if ue_chains > 3:
        total = np.add.outer(np.arange(ue_chains + 1), np.arange(1, ue_chains + 1))
        return np.where(total <= ue_chains, total, NONE)
    used, wanted = np.arange(2**ue_chains)[:, None], np.arange(1, 2**ue_chains)
    return np.where(used & wanted, NONE, used | wanted)


def level_of(share: Floats) -> Ints:
    share = share * (1 + _GENEROUS)
    return np.where(share >= 1, WHOLE, np.ceil(share * WHOLE).clip(0, WHOLE - 1)).astype(np.int64)


class Prices(NamedTuple):
    """Offers that are worth something: each is for a user, of a kind, and from a level on."""

    user: Ints
    kind: Ints
    level: Ints
    value: Floats


class Station:
    """The links `rows` of one station. A bundle is a set of one user's links that fit together."""

    def __init__(self, problem: SinrProblem, rows: Ints) -> None:
        network = problem.network
        self.rows, self.user, self._ue_chain = rows, problem.user[rows], network.links[rows, 1]
        chains, chain = np.unique(problem.bs_chain[rows], return_inverse=True)
        self._kinds = kinds_after(network.ue_chains).shape[1]
        self._mark = 1 << self._ue_chain if network.ue_chains <= 3 else np.ones(len(rows), int)
        leak = leak_table(network, rows, rows, np.float64)
        per_bit, noise = problem.fraction_per_bit[self.user], np.ones(len(rows))
        memory = np.zeros(_MEMORY, np.int64)
        self.radio = Radio(
            chain, problem.snr[rows], noise, per_bit, leak, problem.most_bits, len(chains), memory
        )
        self._list(self._all_bundles(min(network.ue_chains, len(chains))))

    def _all_bundles(self, most_links: int) -> Ints:
        chain, stop = self.radio.chain, self.user.searchsorted(self.user, "right")
        ue_chain = self.user * (self._ue_chain.max() + 1) + self._ue_chain
        start = ue_chain.searchsorted(ue_chain, "right")
        found = [np.arange(len(self.rows))[:, None]]
        while len(found) < most_links:
            last = found[-1][:, -1]
            if (stop - start)[last].sum() > _MOST_BUNDLES:
                raise OutOfReach
            parent, new = expand_ranges(start[last], stop[last])
            fits = (chain[found[-1][parent]] != chain[new, None]).all(axis=1)
            found.append(np.column_stack([found[-1][parent[fits]], new[fits]]))
        widths = [((0, 0), (0, most_links - each.shape[1])) for each in found]
        padded = [np.pad(*each, constant_values=NONE) for each in zip(found, widths, strict=True)]
        return np.concatenate(padded)

    def _list(self, bundles: Ints) -> None:
        """Keep these bundles, by user and kind, with the level that each reaches alone."""
        user, kind, level = (part[:, 0] for part in self.offers(bundles))
        order = np.lexsort((-level, kind, user))
        self.bundles, self.level = bundles[order], level[order]
        self.bundle_user, self.kind = user[order], kind[order]
        self._key = hashing.keys_of([self.radio.noise.tobytes().hex()])
        for links in self.bundles.T:
            self._key = hashing.joined(self._key, links)

    def offers(self, columns: Ints) -> tuple[Ints, Ints, Ints]:
        """For each link of each column, its user, and the kind and level of that user's offer."""
        r, on = self.radio, columns != NONE
        heard = (r.leak[columns[:, :, None], columns[:, None]] * on[:, None]).sum(axis=2)
        bits = np.minimum(np.log2(1 + r.snr[columns] / (r.noise[columns] + heard)), r.most_bits)
        user = np.where(on, self.user[columns], NONE)
        same = (user[:, :, None] == user[:, None]) & on[:, None]
        share = (same * (bits * r.fraction_per_bit[columns])[:, None]).sum(axis=2)
        return user, (same * self._mark[columns][:, None]).sum(axis=2) - 1, level_of(share)

    def restricted(self, banned: Mask, fixed: Mask, noise: Floats) -> "Station":
        """This station once some links are ruled out, and the `fixed` ones count as `noise`."""
        other, fixed = copy.copy(self), fixed[self.rows]
        leak = self.radio.leak * ~fixed if fixed.any() else self.radio.leak
        other.radio = self.radio._replace(noise=noise[self.rows], leak=leak)
        holds = np.append(fixed, False)[self.bundles].sum(axis=1)
        complete = holds == np.bincount(self.user, fixed)[self.bundle_user]
        allowed = ~np.append(banned[self.rows], False)[self.bundles].any(axis=1)
        other._list(self.bundles[allowed & complete])
        return other

    def _groups(self, prices: Prices) -> Groups:
        key = self.bundle_user * self._kinds + self.kind
        key = key * (WHOLE + 1) + WHOLE - self.level
        start = (prices.user * self._kinds + prices.kind) * (WHOLE + 1)
        stop = key.searchsorted(start + WHOLE - prices.level, "right")
        price, bundle = expand_ranges(key.searchsorted(start), stop)
        value, user = prices.value[price], prices.user[price]
        order = np.lexsort((user, -value))
        price, bundle, value, user = price[order], bundle[order], value[order], user[order]
        links = self.bundles[bundle]
        is_first = (np.diff(user, prepend=NONE) != 0) | (np.diff(value, prepend=0) != 0)
        first, group = np.flatnonzero(is_first), is_first.cumsum() - 1
        level, r, link = prices.level[price], self.radio, links[:, 0]
        need = np.where(level == WHOLE, 1, (level - 1) / WHOLE) / (1 + _GENEROUS)
        with np.errstate(divide="ignore"):
            bearable = r.snr[link] / (2 ** (need / r.fraction_per_bit[link]) - 1) - r.noise[link]
        key = np.bitwise_xor.reduceat(hashing.joined(self._key[bundle], level), first)
        key, edges = (key >> np.uint64(2)).astype(np.int64) * 2, np.append(first, len(user))
        return Groups(user[first], value[first], key, edges, group, links, need, bearable)

    def price(self, prices: Prices, floor: float, counters: Ints) -> tuple[float, Ints]:
        """A bound on the worth of any column, and the best that were found above `floor`."""
        groups, depth = self._groups(prices), self.radio.chains + 2
        if len(groups.user) > _MOST_GROUPS:
            raise OutOfReach
        per_depth = "picked open_count open_at order option choice_count choice_at choice_stop link"
        scratch = Scratch(
            **{name: np.zeros(depth, np.int64) for name in [*per_depth.split(), "link_count"]},
            open_groups=np.zeros((depth, len(groups.user)), np.int64),
            choices=np.zeros((depth, len(groups.need) + 1), np.int64),
            heard=np.zeros((depth, depth)),
            pair_fits=np.full((len(groups.user),) * 2, NONE),
            found=np.full((_COLUMNS_KEPT, self.radio.chains), NONE),
            counters=counters,
        )
        bound = best_columns(self.radio, groups, scratch, floor)
        return bound, scratch.found[: counters[1]]
