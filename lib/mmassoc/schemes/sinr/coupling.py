"""Who disturbs whom, among the few links that one region's search may switch on."""

import numpy as np

from mmassoc.networks.lookup import rows_of
from mmassoc.networks.network import Network, interference_at, require_channel
from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.deadline import Deadline

_MOST_CACHED = 20_000_000  # Numbers.


class Coupling:
    """Candidates are the links `rows`, numbered 0, 1, ... in order of user.

    The links `fixed` stay on and add to the noise. What a candidate sends to the others and
    hears from them is worked out when it is first switched on, so no table grows with the network.
    """

    def __init__(self, network: Network, rows: Ints, fixed: Ints) -> None:
        self.rows, self.channel = rows, require_channel(network)
        self.users, self.user = np.unique(network.links[rows, 0], return_inverse=True)
        self.ue_chain = self.user * network.ue_chains + network.links[rows, 1]
        chains, self.bs_chain = np.unique(network.links[rows, 2], return_inverse=True)
        self.capacity_gbps, self._snr = network.capacity_gbps[rows], self.channel.snr[rows]
        self._noise = np.ones(len(rows))
        if len(fixed):
            self._noise += interference_at(network, rows, fixed)
        # The network's link between each of these UE chains and BS chains; -1 if there is none.
        ends = np.meshgrid(self.users, range(network.ue_chains), chains, indexing="ij")
        self._via = rows_of(network, np.reshape(ends, (3, -1)).T).reshape(-1, len(chains))
        self._cache: dict[int, Floats] = {}

    def leak(self, victim: Ints, sender: Ints) -> Floats:
        """Power over noise that `sender` puts into `victim`; the two broadcast."""
        victim, sender = np.broadcast_arrays(victim, sender)
        via = self._via[self.ue_chain[victim], self.bs_chain[sender]]
        heard = (via >= 0) & (self.bs_chain[victim] != self.bs_chain[sender])
        power = np.zeros(via.shape)
        ends = self.rows[victim[heard]], self.rows[sender[heard]]
        power[heard] = self.channel.power(*ends, via[heard])
        return power

    def leaks(self, link: int) -> Floats:
        """Two rows: what this link puts into each candidate, and what each puts into it."""
        if link not in self._cache:
            if 2 * len(self._cache) * len(self.rows) > _MOST_CACHED:
                self._cache.clear()
            both = np.stack([np.arange(len(self.rows)), np.full(len(self.rows), link)])
            self._cache[link] = self.leak(both, both[::-1])
        return self._cache[link]

    def rate_gbps(self, links: Ints, interference: Floats) -> Floats:
        return self.channel.rate_gbps(self._snr[links] / (self._noise[links] + interference))


class ActiveSet:
    """The candidates that are switched on, and what it would do to add more.

    All sets of one search share `table`, which has the `leaks` of one link per BS chain.
    """

    def __init__(self, table: "LeakTable", on: Ints) -> None:
        self.table, self.coupling = table, table.coupling
        self.on = on = np.sort(on)
        self._chains, user = self.coupling.bs_chain[on], self.coupling.user[on]
        self._first = (user != np.concatenate(([-1], user[:-1]))).nonzero()[0]
        self.users = user[self._first]
        self._interference = self.heard_from(on).sum(axis=1)

    def plus(self, links: Ints) -> "ActiveSet":
        return ActiveSet(self.table, np.concatenate([self.on, links]))

    def without(self, users: Ints) -> "ActiveSet":
        stays = np.ones(len(self.coupling.users), bool)
        stays[users] = False
        return ActiveSet(self.table, self.on[stays[self.coupling.user[self.on]]])

    def idle(self, end: Ints) -> Mask:
        """Candidates whose `end` (their user, UE chain or BS chain) has no link on."""
        idle = np.ones(end.max(initial=0) + 1, bool)
        idle[end[self.on]] = False
        return idle[end]

    def heard_from(self, links: Ints) -> Floats:
        """The interference that each of `links` (rows) would suffer from each link that is on."""
        return self.table.of(self.on, self._chains)[0].take(links, 0).take(self._chains, 1)

    def caused_by(self, links: Ints) -> Floats:
        """The interference that each of `links` (rows) would add to each link that is on."""
        return self.table.of(self.on, self._chains)[1].take(links, 0).take(self._chains, 1)

    def offered_gbps(self, links: Ints) -> Floats:
        """The rate that each of `links` would have if it alone were added."""
        return self.coupling.rate_gbps(links, self.heard_from(links).sum(axis=1))

    def rates_gbps(self, extra: Floats | float = 0.0) -> Floats:
        """The rate of each of `users`, for each row of extra interference."""
        rate_gbps = self.coupling.rate_gbps(self.on, self._interference + extra)
        return np.add.reduceat(rate_gbps, self._first, axis=-1)


class LeakTable:
    """The `leaks` of the link that each BS chain carried last, as one array to gather from."""

    def __init__(self, coupling: Coupling, deadline: Deadline) -> None:
        self.coupling, self._deadline = coupling, deadline
        self._link = np.full(coupling.bs_chain.max() + 1, -1)
        self._leaks = np.zeros((2, len(coupling.rows), len(self._link)))

    def of(self, links: Ints, chains: Ints) -> Floats:
        """The table, with the columns `chains` brought up to date for `links`."""
        for k in (self._link[chains] != links).nonzero()[0].tolist():
            self._deadline.left_s()  # Filling the table is the slow part where all hear all.
            self._leaks[:, :, chains[k]] = self.coupling.leaks(int(links[k]))
            self._link[chains[k]] = links[k]
        return self._leaks
