"""Who disturbs whom: look-up tables for trying many sets of links under SINR."""

import numpy as np

from mmassoc.arrays import Floats, Ints, Mask, expand_ranges, rank_in_run
from mmassoc.checks import InputError
from mmassoc.network import Network, require_channel, ue_chain_of_link

LINKS_PER_UE_CHAIN = 25
MAX_TABLE_ENTRIES = 150_000_000
_BLOCK = 2000  # Candidates tabulated at once, which bounds the scratch memory.


class Coupling:
    """Candidates are each UE chain's strongest links, numbered 0, 1, ... in order of user.

    Link b reaches link a over the path from b's BS chain to a's UE chain, so its power there
    is a factor that depends on a's beam times one that depends on b's.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.channel = channel = require_channel(network)
        i, j = ue_chain_of_link(network), network.links[:, 2]
        order = np.lexsort((-network.capacity_gbps, i))
        self.rows = rows = np.sort(order[rank_in_run(i[order]) < LINKS_PER_UE_CHAIN])
        n_ue_chains, n_bs_chains = network.n_ue * network.ue_chains, network.shape[2]
        if (entries := len(rows) * (n_ue_chains + n_bs_chains)) > MAX_TABLE_ENTRIES:
            raise InputError(
                f"interference-aware would need tables of {entries:,} entries, above the limit "
                f"of {MAX_TABLE_ENTRIES:,} (about 1,000 users): lower n_ue or cut the area"
            )
        self.user, self.ue_chain, self.bs_chain = network.links[rows, 0], i[rows], j[rows]
        self.snr = channel.snr(rows)
        self._hears = np.zeros((len(rows), n_bs_chains))
        self._spills = np.zeros((len(rows), n_ue_chains))
        by_j = np.argsort(j, kind="stable")
        sorted_j = j[by_j]
        for start in range(0, len(rows), _BLOCK):
            own = rows[start : start + _BLOCK]
            k, path = expand_ranges(i.searchsorted(i[own]), i.searchsorted(i[own], "right"))
            self._hears[start + k, j[path]] = channel.received(own[k], path)
            k, at = expand_ranges(sorted_j.searchsorted(j[own]), sorted_j.searchsorted(j[own] + 1))
            self._spills[start + k, i[by_j[at]]] = channel.radiated(own[k], by_j[at])
        self._hears[np.arange(len(rows)), self.bs_chain] = 0  # A link does not disturb itself.

    def leak(self, victim: Ints, sender: Ints) -> Floats:
        """Power over noise that `sender` puts into `victim`; the two broadcast."""
        heard = self._hears.take(victim * self._hears.shape[1] + self.bs_chain[sender])
        return heard * self._spills.take(sender * self._spills.shape[1] + self.ue_chain[victim])

    def rate_gbps(self, links: Ints, interference: Floats) -> Floats:
        return self.channel.rate_gbps(self.snr[links] / (1 + interference))


class Air:
    """The candidates that are switched on, and what it would do to add more."""

    def __init__(self, coupling: Coupling, on: Ints) -> None:
        self.coupling = coupling
        self.on = on = np.sort(on)
        user = coupling.user[on]
        self._first = np.flatnonzero(np.diff(user, prepend=-1))
        self.users = user[self._first]
        self._interference = coupling.leak(on[:, None], on).sum(axis=1)

    def plus(self, links: Ints) -> "Air":
        return Air(self.coupling, np.concatenate([self.on, links]))

    def without(self, users: Ints) -> "Air":
        stays = np.ones(self.coupling.network.n_ue, bool)
        stays[users] = False
        return Air(self.coupling, self.on[stays[self.coupling.user[self.on]]])

    def idle(self, end: Ints) -> Mask:
        """Candidates whose `end` (their user, UE chain or BS chain) has no link on."""
        idle = np.ones(end.max(initial=0) + 1, bool)
        idle[end[self.on]] = False
        return idle[end]

    def heard_by(self, links: Ints) -> Floats:
        """The interference that each of `links` would suffer."""
        return self.coupling.leak(links[:, None], self.on).sum(axis=1)

    def caused_by(self, links: Ints) -> Floats:
        """The interference that each of `links` (rows) would add to each link that is on."""
        return self.coupling.leak(self.on, links[:, None])

    def rates_gbps(self, extra: Floats | float = 0.0) -> Floats:
        """The rate of each of `users`, for each row of extra interference."""
        rate_gbps = self.coupling.rate_gbps(self.on, self._interference + extra)
        return np.add.reduceat(rate_gbps, self._first, axis=-1)
