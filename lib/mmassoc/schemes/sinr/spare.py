"""Step 2 under SINR: spare links that raise the sum rate and leave everyone satisfied who was."""

from contextlib import suppress

import numpy as np

from mmassoc.networks.interference import interference_at
from mmassoc.networks.lookup import free_links, ue_chain_of_link
from mmassoc.schemes.sinr import regions
from mmassoc.schemes.sinr.leaks import leak_table
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.deadline import Deadline, OutOfTime

_SLIGHT_GBPS = 1e-10  # Keeps a user satisfied when `evaluate` adds up in another order.


def spare_links(problem: SinrProblem, first: Ints, user_weight: Floats, deadline: Deadline) -> Ints:
    """Links for the users that the links `first` leave out. None of them is a handover."""
    network, on = problem.network, first
    with suppress(OutOfTime):
        deadline.require(regions.set_up_s(problem))
        rows = np.flatnonzero(free_links(problem.noise_limited, first) & ~problem.is_handover)
        parts = regions.regions(problem, problem.usable(), regions.WHOLE_CHAINS)
        noise = np.ones(
            len(problem.user)
        )  # With interference, for the links that are on or listed.
        noise[on] += interference_at(network, on, on)
        for _, here, hears in regions.visits(problem, rows, parts):
            deadline.left_s()
            listed = regions.shortlist(
                problem, here, network.capacity_gbps, few=regions.is_city(problem)
            )
            listed = np.union1d(listed, here[problem.was_on[here]])
            if len(listed := np.setdiff1d(listed, on)):
                near = hears[problem.user[on]]
                noise[listed] = 1 + interference_at(network, listed, on)
                local = _Local(problem, on[near], listed, noise)
                with suppress(OutOfTime):
                    local.fill(user_weight, deadline)
                on, noise[local.rows] = np.append(on[~near], local.rows[local.on]), local.noise()
    return np.setdiff1d(on, first)


class _Local:
    """The links `fixed` stay on, and count in `noise`. The links `listed` may be switched."""

    def __init__(self, problem: SinrProblem, fixed: Ints, listed: Ints, noise: Floats) -> None:
        self._problem, self.rows, self._fixed = problem, np.append(fixed, listed), len(fixed)
        self.on, self._noise = np.arange(len(self.rows)) < len(fixed), noise[self.rows]
        self._leak = np.zeros((len(self.rows),) * 2)
        self._leak[:, len(fixed) :] = leak_table(problem.network, listed, self.rows, np.float64)
        self._ends = problem.bs_chain[self.rows], ue_chain_of_link(problem.network, self.rows)

    def noise(self) -> Floats:
        added = self._fixed + np.flatnonzero(self.on[self._fixed :])
        return self._noise + self._leak[:, added].sum(axis=1)

    def fill(self, user_weight: Floats, deadline: Deadline) -> None:
        """Add the best link while one helps, and take off those that later ones made a loss."""
        while True:
            deadline.left_s()
            idle = ~np.isin(self._ends[0], self._ends[0][self.on])
            idle &= ~np.isin(self._ends[1], self._ends[1][self.on])
            added = self.on & (np.arange(len(self.on)) >= self._fixed)
            links = np.flatnonzero(idle | added)
            helps, worth = self._effect_of_switching(links, user_weight)
            if not helps.any():
                return
            was_on = self._problem.was_on[self.rows[links]]
            order = np.lexsort((worth.round(9), was_on, added[links], helps))
            self.on[links[order[-1]]] ^= True

    def _effect_of_switching(self, links: Ints, user_weight: Floats) -> tuple[Mask, Floats]:
        """For each link: whether switching it helps and unsatisfies nobody, and its worth."""
        problem, on = self._problem, np.flatnonzero(self.on)
        on = on[np.argsort(problem.user[self.rows[on]], kind="stable")]
        rate_gbps, snr, adds = problem.channel.rate_gbps, problem.snr[self.rows], ~self.on[links]
        noise = self.noise()
        extra = self._leak[np.ix_(on, links)].T * np.where(adds, 1, -1)[:, None]
        before = rate_gbps(snr[on] / noise[on])
        after = rate_gbps(snr[on] / (noise[on] + extra)) * (on != links[:, None])
        own = rate_gbps(snr[links] / noise[links]) * adds
        users, first = np.unique(problem.user[self.rows[on]], return_index=True)
        before, after = np.add.reduceat(before, first), np.add.reduceat(after, first, axis=1)
        need_gbps = problem.need_gbps[users]
        harmless = (after >= np.minimum(need_gbps + _SLIGHT_GBPS, before)) | (before < need_gbps)
        helps = harmless.all(axis=1) & (own + (after - before).sum(axis=1) > _SLIGHT_GBPS)
        own_weight = user_weight[problem.user[self.rows[links]]]
        return helps, own * own_weight + (after - before) @ user_weight[users]
