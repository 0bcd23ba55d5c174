"""Cut a large network into regions that can be rounded one at a time."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from mmassoc.arrays import Floats, Ints, Mask
from mmassoc.network import Network
from mmassoc.schemes.bundles import Menu
from mmassoc.schemes.lp import fractional


def _end_to_end(graph: csr_array) -> Ints:
    """An order that sweeps across each component from a far end, so a cut through it is short.

    SciPy's Cuthill-McKee order would do, but it breaks ties differently on different CPUs.
    """
    component = connected_components(graph, directed=False)[1]
    order = np.argsort(component, kind="stable")
    last = np.bincount(component).cumsum() - 1
    for _ in range(2):  # The first pass finds the far ends.
        hops = dijkstra(graph, indices=order[last], unweighted=True, min_only=True)
        order = np.lexsort((hops, component))
    return order


def split_stations(menu: Menu, bundles: Ints, users_each: int) -> list[Ints]:
    """Compact sets of stations. Two are neighbours if one user has bundles on both."""
    offers = bundles[bundles != menu.blank]
    shape = menu.network.n_ue, menu.network.n_bs
    reach = csr_array((np.ones(len(offers)), (menu.user[offers], menu.station[offers])), shape)
    neighbours = (reach.T @ reach).tocsr()
    load = reach.T @ (1 / np.maximum(reach.sum(axis=1), 1))

    def halve(stations: Ints, parts: int) -> list[Ints]:
        if parts == 1 or len(stations) < 2:
            return [stations]
        stations = stations[_end_to_end(neighbours[stations][:, stations])]
        swept = load[stations].cumsum()
        cut = swept.searchsorted(swept[-1] * (parts // 2) / parts)
        return halve(stations[:cut], parts // 2) + halve(stations[cut:], parts - parts // 2)

    return halve(np.flatnonzero(load), max(1, math.ceil(load.sum() / users_each)))


class Holdings:
    """Who holds which BS chain while an LP solution is rounded region by region.

    Users and chains that belong together share a piece number: a whole bundle, or a tangle of
    fractional ones. A region takes over every piece that touches it, and never cuts one.
    """

    def __init__(self, menu: Menu, bundles: Ints, x: Floats) -> None:
        self.network = network = menu.network
        n_ue, tangled = network.n_ue, bundles[fractional(x)]
        offers = tangled[tangled != menu.blank]
        ends = menu.user[offers], n_ue + menu.group[offers]
        graph = csr_array((np.ones(len(offers)), ends), (n_ue + len(menu.supply),) * 2)
        piece = n_ue + connected_components(graph, directed=False)[1]
        piece[~np.isin(np.arange(len(piece)), ends)] = -1
        self._of_user, self._of_chain = piece[:n_ue], piece[n_ue + menu.group_of_chain]
        self.rows = np.zeros(0, np.int64)
        self.settle(menu.to_rows(bundles[x > 1 - 1e-6]))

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
        # Chains that earlier regions left idle are on offer too, which mends the seams.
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
