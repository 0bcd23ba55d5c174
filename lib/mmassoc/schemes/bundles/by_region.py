"""Round the LP solution of a large network one region at a time."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mmassoc.networks.network import Network
from mmassoc.schemes.bundles.pricing import Pricing
from mmassoc.support.arrays import Floats, Ints, Mask, fractional


class PartialRounding:
    """Who holds which BS chain while an LP solution is rounded region by region.

    Users and chains that belong together share a piece number: a whole bundle, or a connected
    set of fractional ones. A region takes over every piece that touches it, and never cuts one.
    """

    def __init__(self, pricing: Pricing, bundles: Ints, x: Floats) -> None:
        self.network = network = pricing.network
        n_ue, split = network.n_ue, bundles[fractional(x)]
        links = split[split != pricing.padding]
        ends = pricing.user[links], n_ue + pricing.group[links]
        graph = csr_array((np.ones(len(links)), ends), (n_ue + len(pricing.supply),) * 2)
        piece = n_ue + connected_components(graph, directed=False)[1]
        piece[~np.isin(np.arange(len(piece)), ends)] = -1
        self._of_user, self._of_chain = piece[:n_ue], piece[n_ue + pricing.group_of_chain]
        self.rows = np.zeros(0, np.int64)
        self.settle(pricing.to_rows(bundles[x > 1 - 1e-6]))

    def settle(self, rows: Ints) -> None:
        """Give these links to their users."""
        user, _, chain = self.network.links[rows].T
        self._of_user[user] = self._of_chain[chain] = user
        self.rows = np.concatenate([self.rows, rows])

    def release(self, stations: Ints) -> Mask:
        """Free the pieces on these stations, and mark the links that are then open to them."""
        user, _, chain = self.network.links.T
        here = np.isin(self.network.bs_of_chain, stations)
        pieces = self._of_chain[here & (self._of_chain >= 0)]
        users, chains = np.isin(self._of_user, pieces), np.isin(self._of_chain, pieces)
        self._of_user[users] = self._of_chain[chains] = -1
        self.rows = self.rows[~users[user[self.rows]]]
        # Chains that earlier regions left idle are open too, which repairs the seams.
        users[user[(here | chains)[chain]]] = True
        return (users & (self._of_user < 0))[user] & (self._of_chain < 0)[chain]


def subnetwork(network: Network, rows: Ints) -> Network:
    """The network of these links alone. Its row k is `rows[k]`."""
    users, u = np.unique(network.links[rows, 0], return_inverse=True)
    chains, j = np.unique(network.links[rows, 2], return_inverse=True)
    return Network(
        np.column_stack([u, network.links[rows, 1], j]),
        network.capacity_gbps[rows],
        network.demand_gbps[users],
        np.unique(network.bs_of_chain[chains], return_inverse=True)[1],
        network.ue_chains,
    )
