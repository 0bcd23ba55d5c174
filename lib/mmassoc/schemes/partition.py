"""Cut a large network into regions, from its links alone."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints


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


def split_stations(network: Network, user: Ints, station: Ints, users_each: float) -> list[Ints]:
    """Compact sets of stations. Two are neighbours if `user` pairs one user with both."""
    reach = csr_array((np.ones(len(user)), (user, station)), (network.n_ue, network.n_bs))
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
