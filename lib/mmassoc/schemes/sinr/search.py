"""Ruin and recreate within one region, for the most users satisfied under SINR."""

from contextlib import suppress

import numpy as np

from mmassoc.networks.lookup import need_gbps
from mmassoc.networks.network import Network
from mmassoc.schemes.sinr.coupling import ActiveSet, Coupling
from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.deadline import Deadline, OutOfTime

MARGIN_GBPS = 1e-10  # Keeps a user satisfied when `evaluate` adds up in another order.
_CUSHION_GBPS = 0.4  # Spare rate well above this is worth little to a user.
_CHAIN_WORTH = 0.3  # In users, when a trial is weighed against the present state.
_TEMPERATURE = 0.15  # In users: the mean loss that a trial may bring and still be taken.
_FORCED_SHARE = 0.5  # Of ruins; the others drop a few users at random.
_FORCED_DRAWS = 4  # Links to choose the forced one from: a smaller ruin is mended sooner.
_MOST_LINKS, _MOST_BUNDLES = 200, 60  # Tried per newcomer.


class Search:
    """Only the candidates marked `inside` are worked on. The others are on from the start, and
    take part so that their users are not harmed unseen.
    """

    def __init__(
        self, network: Network, coupling: Coupling, inside: Mask, rng: np.random.Generator
    ) -> None:
        self.coupling, self._inside, self._rng = coupling, inside, rng
        self._ue_chains, self._n_ue = network.ue_chains, len(coupling.users)
        self._need_gbps = need_gbps(network)[coupling.users] + MARGIN_GBPS
        self._link_need_gbps = self._need_gbps[coupling.user]
        self._single = coupling.capacity_gbps >= self._link_need_gbps

    def step1(
        self, start: ActiveSet, rounds: int, most_users: float, deadline: Deadline
    ) -> ActiveSet:
        """The best set that these rounds find. Everyone with a link in it is satisfied."""
        best = active = self._recreate(start)
        with suppress(OutOfTime):
            for _ in range(rounds):
                if len(best.users) >= most_users:
                    break
                deadline.left_s()
                trial = self._recreate(self._ruin(active))
                gain = len(trial.users) - len(active.users)
                gain_less_chains = gain - _CHAIN_WORTH * (len(trial.on) - len(active.on))
                if gain_less_chains >= -_TEMPERATURE * self._rng.exponential():
                    active = trial
                best = max(best, trial, key=lambda state: (len(state.users), -len(state.on)))
        return best

    def step2(self, active: ActiveSet, user_weight: Floats) -> ActiveSet:
        """Add spare links; each raises the sum rate and unsatisfies nobody."""
        with suppress(OutOfTime):
            while (link := self._spare_link(active, user_weight)) is not None:
                active = self._pruned(active.plus(link))
        return active

    def _spare_link(self, active: ActiveSet, user_weight: Floats) -> Ints | None:
        c = self.coupling
        links = np.flatnonzero(self._inside & active.idle(c.ue_chain) & active.idle(c.bs_chain))
        before, after = active.rates_gbps(), active.rates_gbps(active.caused_by(links))
        own = active.offered_gbps(links)
        need = self._need_gbps[active.users]
        good = ((after >= need) | (before < need)).all(axis=1)
        good &= own + (after - before).sum(axis=1) > MARGIN_GBPS
        if not good.any():
            return None
        worth = own * user_weight[c.user[links]] + (after - before) @ user_weight[active.users]
        return links[good][[worth[good].argmax()]]

    def _pruned(self, active: ActiveSet) -> ActiveSet:
        """Switch off links of unsatisfied users that later links have turned into a net loss."""
        rate_gbps = active.rates_gbps()
        unsatisfied = active.users[rate_gbps < self._need_gbps[active.users]]
        for link in active.on[np.isin(self.coupling.user[active.on], unsatisfied)]:
            fewer = ActiveSet(active.table, active.on[active.on != link])
            if fewer.rates_gbps().sum() > rate_gbps.sum():
                return self._pruned(fewer)
        return active

    def _ruin(self, active: ActiveSet) -> ActiveSet:
        """Force one user onto a single link and evict whoever is in the way, or drop a few."""
        c, rng = self.coupling, self._rng
        links_held = np.bincount(c.user[active.on], minlength=self._n_ue)
        wanted = np.flatnonzero(self._inside & self._single & (links_held[c.user] != 1))
        if not len(wanted) or rng.random() > _FORCED_SHARE:
            served = np.unique(c.user[active.on[self._inside[active.on]]])
            return active.without(rng.permutation(served)[: rng.integers(2, 4)])
        link = self._gentlest(active, wanted[rng.integers(len(wanted), size=_FORCED_DRAWS)])
        on, user = active.on, c.user[active.on]
        displaced = np.append(user[c.bs_chain[on] == c.bs_chain[link]], c.user[link])
        loud = active.heard_from(link)[0] * (user != displaced[0]) * (user != displaced[-1])
        order = np.argsort(loud, kind="stable")
        too_loud = c.rate_gbps(link, loud[order].cumsum()) < self._link_need_gbps[link]
        active = active.without(np.append(displaced, user[order[too_loud]])).plus(link)
        failing = active.users[active.rates_gbps() < self._need_gbps[active.users]]
        return active.without(failing) if len(failing) else active

    def _gentlest(self, active: ActiveSet, links: Ints) -> Ints:
        """The one of these links that would leave the fewest users short, its own included."""
        others_short = active.rates_gbps(active.caused_by(links)) < self._need_gbps[active.users]
        own_short = active.offered_gbps(links) < self._link_need_gbps[links]
        return links[[(others_short.sum(axis=1) + own_short).argmin()]]

    def _recreate(self, active: ActiveSet) -> ActiveSet:
        with suppress(OutOfTime):  # Everyone is satisfied after each newcomer, so keep those.
            while (bundle := self._newcomer(active)) is not None:
                active = active.plus(bundle)
        return active

    def _newcomer(self, active: ActiveSet) -> Ints | None:
        """A smallest bundle that satisfies one more user and keeps everyone else satisfied."""
        c = self.coupling
        links = np.flatnonzero(active.idle(c.user) & active.idle(c.bs_chain))
        if len(links) > _MOST_LINKS:
            lot = self._rng.random(self._n_ue)[c.user[links]] - self._single[links]
            links = np.sort(links[np.argsort(lot, kind="stable")[:_MOST_LINKS]])
        if not len(links):
            return None
        caused, need = active.caused_by(links), self._need_gbps[active.users]
        spare = active.rates_gbps(caused) - need
        harmless = (spare >= 0).all(axis=1)
        links, caused, spare = links[harmless], caused[harmless], spare[harmless]
        heard = active.heard_from(links).sum(axis=1)
        alone_gbps = c.rate_gbps(links, heard)
        bundle = self._choose(links[:, None], alone_gbps - self._link_need_gbps[links], spare)
        if bundle is not None:
            return bundle

        user, i, j = c.user[links], c.ue_chain[links], c.bs_chain[links]
        fits = (user[:, None] == user) & (i[:, None] < i) & (j[:, None] != j)
        held = np.arange(len(links))[:, None]
        for _ in range(1, self._ue_chains):
            parent, new = fits[held].all(axis=1).nonzero()
            held = np.column_stack([held[parent], new])
            hope = alone_gbps[held].sum(axis=1) / self._link_need_gbps[links[new]]
            top = np.argsort(-hope, kind="stable")[:_MOST_BUNDLES]
            held, trial = held[top], held[top[hope[top] >= 1]]
            if not len(trial):
                continue
            bundles = links[trial]
            mutual = c.leak(bundles[:, :, None], bundles[:, None, :]).sum(axis=2)
            own_gbps = c.rate_gbps(bundles, heard[trial] + mutual).sum(axis=1)
            spare = active.rates_gbps(caused[trial].sum(axis=1)) - need
            bundle = self._choose(bundles, own_gbps - self._link_need_gbps[bundles[:, 0]], spare)
            if bundle is not None:
                return bundle
        return None

    def _choose(self, bundles: Ints, own_spare_gbps: Floats, spare_gbps: Floats) -> Ints | None:
        """Draw a feasible bundle, favouring those that leave everyone rate to spare."""
        spare_gbps = np.column_stack([own_spare_gbps, spare_gbps])
        feasible = (spare_gbps >= 0).all(axis=1)
        if not feasible.any():
            return None
        comfort = np.log(spare_gbps[feasible] + _CUSHION_GBPS).sum(axis=1)
        return bundles[feasible][(comfort + self._rng.gumbel(size=len(comfort))).argmax()]
