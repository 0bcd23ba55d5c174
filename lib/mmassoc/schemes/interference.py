"""The most users satisfied under SINR, by ruin and recreate. See docs/method.md."""

from contextlib import suppress

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network, need_gbps
from mmassoc.schemes.coupling import Air, Coupling
from mmassoc.schemes.goals import Deadline, OutOfTime

_MARGIN_GBPS = 1e-10  # Keeps a user satisfied when `evaluate` adds up in another order.
_CUSHION_GBPS = 0.4  # Spare rate well above this is worth little to a user.
_CHAIN_WORTH = 0.3  # In users, when a trial is weighed against the present state.
_TEMPERATURE = 0.15  # In users: the mean loss that a trial may bring and still be taken.
_FORCED_SHARE = 0.7  # Of ruins; the others drop a few users at random.
_MOST_LINKS, _MOST_BUNDLES = 400, 150  # Tried per newcomer.


class Search:
    def __init__(self, network: Network, seed: int) -> None:
        self.network, self.coupling = network, Coupling(network)
        self._rng = np.random.default_rng(seed)
        self._need_gbps = need_gbps(network) + _MARGIN_GBPS
        self._link_need_gbps = self._need_gbps[self.coupling.user]
        capacity_gbps = network.capacity_gbps[self.coupling.rows]
        self._single = capacity_gbps >= self._link_need_gbps
        self._useful = capacity_gbps * (network.ue_chains + 1) >= self._link_need_gbps

    def step1(self, effort: int, most_users: float, deadline: Deadline) -> Air:
        """The best state in `effort` rounds. Everyone with a link in it is satisfied."""
        best = air = self._recreate(Air(self.coupling, np.zeros(0, np.int64)))
        with suppress(OutOfTime):
            for _ in range(effort):
                if len(best.users) >= most_users:
                    break
                deadline.left_s()
                trial = self._recreate(self._ruin(air))
                gain = len(trial.users) - len(air.users)
                gain_less_chains = gain - _CHAIN_WORTH * (len(trial.on) - len(air.on))
                if gain_less_chains >= -_TEMPERATURE * self._rng.exponential():
                    air = trial
                best = max(best, trial, key=lambda state: (len(state.users), -len(state.on)))
        return best

    def step2(self, first: Air, user_weight: Floats) -> Ints:
        """Spare links for the users left out; each raises the sum rate and unsatisfies nobody."""
        c, air = self.coupling, first
        left_out = first.idle(c.user)
        while True:
            links = np.flatnonzero(left_out & air.idle(c.ue_chain) & air.idle(c.bs_chain))
            before, after = air.rates_gbps(), air.rates_gbps(air.caused_by(links))
            own, need = c.rate_gbps(links, air.heard_by(links)), self._need_gbps[air.users]
            good = ((after >= need) | (before < need)).all(axis=1)
            good &= own + (after - before).sum(axis=1) > _MARGIN_GBPS
            if not good.any():
                return np.setdiff1d(air.on, first.on)
            worth = own * user_weight[c.user[links]] + (after - before) @ user_weight[air.users]
            air = self._pruned(air.plus(links[good][[worth[good].argmax()]]))

    def _pruned(self, air: Air) -> Air:
        """Switch off links of unsatisfied users that later links have turned into a net loss."""
        rate_gbps = air.rates_gbps()
        unsatisfied = air.users[rate_gbps < self._need_gbps[air.users]]
        for link in air.on[np.isin(self.coupling.user[air.on], unsatisfied)]:
            fewer = Air(self.coupling, air.on[air.on != link])
            if fewer.rates_gbps().sum() > rate_gbps.sum():
                return self._pruned(fewer)
        return air

    def _ruin(self, air: Air) -> Air:
        """Force one user onto a single link and evict whoever is in the way, or drop a few."""
        c, rng = self.coupling, self._rng
        links_held = np.bincount(c.user[air.on], minlength=self.network.n_ue)
        wanted = np.flatnonzero(self._single & (links_held[c.user] != 1))
        if not len(wanted) or rng.random() > _FORCED_SHARE:
            return air.without(rng.permutation(air.users)[: rng.integers(2, 4)])
        users = np.flatnonzero(np.bincount(c.user[wanted]))
        own = wanted[c.user[wanted] == users[rng.integers(len(users))]]
        link = own[rng.integers(len(own), size=1)]

        on, user = air.on, c.user[air.on]
        displaced = np.append(user[c.bs_chain[on] == c.bs_chain[link]], c.user[link])
        loud = c.leak(link, on) * (user != displaced[0]) * (user != displaced[-1])
        order = np.argsort(loud, kind="stable")
        too_loud = c.rate_gbps(link, loud[order].cumsum()) < self._link_need_gbps[link]
        air = air.without(np.append(displaced, user[order[too_loud]])).plus(link)
        failing = air.users[air.rates_gbps() < self._need_gbps[air.users]]
        return air.without(failing) if len(failing) else air

    def _recreate(self, air: Air) -> Air:
        while (bundle := self._newcomer(air)) is not None:
            air = air.plus(bundle)
        return air

    def _newcomer(self, air: Air) -> Ints | None:
        """A smallest bundle that satisfies one more user and keeps everyone else satisfied."""
        c = self.coupling
        links = np.flatnonzero(self._useful & air.idle(c.user) & air.idle(c.bs_chain))
        if len(links) > _MOST_LINKS:
            lot = self._rng.random(self.network.n_ue)[c.user[links]] - self._single[links]
            links = np.sort(links[np.argsort(lot, kind="stable")[:_MOST_LINKS]])
        if not len(links):
            return None
        caused, need = air.caused_by(links), self._need_gbps[air.users]
        spare = air.rates_gbps(caused) - need
        harmless = (spare >= 0).all(axis=1)
        links, caused, spare = links[harmless], caused[harmless], spare[harmless]
        heard = air.heard_by(links)
        alone_gbps = c.rate_gbps(links, heard)
        bundle = self._choose(links[:, None], alone_gbps - self._link_need_gbps[links], spare)
        if bundle is not None:
            return bundle

        user, i, j = c.user[links], c.ue_chain[links], c.bs_chain[links]
        fits = (user[:, None] == user) & (i[:, None] < i) & (j[:, None] != j)
        held = np.arange(len(links))[:, None]
        for _ in range(1, self.network.ue_chains):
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
            spare = air.rates_gbps(caused[trial].sum(axis=1)) - need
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
