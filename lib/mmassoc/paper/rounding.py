"""Algorithm 1, repaired so that a user's links never share a chain at either end."""

import heapq

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from mmassoc.networks.lookup import free_links, need_gbps
from mmassoc.networks.network import Network, check_network
from mmassoc.support.arrays import Ints, Mask, as_floats

SUPPORT_TOLERANCE = 1e-9


def algorithm1(network: Network, x: ArrayLike | None = None) -> Ints:
    """Round a relaxed solution to the links of a Step 1, by the paper's Algorithm 1.

    Unlike the paper's listing, it never gives a user two links that share a chain.

    Args:
        network: The network.
        x: A value for each row of `network.links`. Only the links where it is above 1e-9 are
            used. By default all links are.

    Returns:
        Rows of (user, UE chain, BS chain), shape (n, 3), that satisfy each of their users.

    Example:
        >>> network = mmassoc.Scenario().draw()
        >>> links = mmassoc.paper.algorithm1(network, mmassoc.paper.relax_step1(network))
        >>> bool(mmassoc.evaluate(network, links, False).satisfied[links[:, 0]].all())
        True
    """
    check_network(network)
    given = np.ones(len(network.links)) if x is None else np.asarray(x) * 1
    support = as_floats("x", given, (len(network.links),)) > SUPPORT_TOLERANCE
    return network.links[np.sort(round_support(network, support))]


def round_support(network: Network, support: Mask) -> Ints:
    """Serve users who need n = 1, 2, ... links of `support`, the highest rate first."""
    user, _, bs_chain = network.links.T
    need = need_gbps(network)
    chain_free = np.ones(network.shape[2], bool)
    waiting = np.ones(network.n_ue, bool)
    chosen: list[int] = []

    for n in range(1, network.ue_chains + 1):
        rows = np.flatnonzero(support & waiting[user] & chain_free[bs_chain])
        first = user[rows].searchsorted(np.arange(network.n_ue + 1))
        # A user's best rate only falls as chains go, so an old entry is an upper bound and
        # needs a second look only when it reaches the top of the heap.
        upper_bound_gbps = np.zeros(network.n_ue)
        np.maximum.at(upper_bound_gbps, user[rows], n * network.capacity_gbps[rows])
        heap = [
            (-float(upper_bound_gbps[u]), u)
            for u in np.flatnonzero(upper_bound_gbps >= need).tolist()
        ]
        heapq.heapify(heap)
        while heap:
            _, u = heapq.heappop(heap)
            own = rows[first[u] : first[u + 1]]
            best = best_links(network, own[chain_free[bs_chain[own]]], n)
            rate_gbps = sum(network.capacity_gbps[best].tolist())
            if rate_gbps < need[u]:
                continue
            if heap and (-rate_gbps, u) > heap[0]:
                heapq.heappush(heap, (-rate_gbps, u))
                continue
            chosen += best.tolist()
            waiting[u] = False
            chain_free[bs_chain[best]] = False
    return np.array(chosen, np.int64)


def best_links(network: Network, rows: Ints, n: int) -> Ints:
    """Of one user's `rows`, at most n on distinct chains at both ends with the highest rate."""
    if not len(rows):
        return rows
    capacity_gbps = network.capacity_gbps[rows]
    if n == 1:
        return rows[[capacity_gbps.argmax()]]
    _, i, j = network.links[rows].T
    chains, column = np.unique(j, return_inverse=True)
    # The extra columns beat any link, so they absorb all but n of the UE chains.
    weight = np.zeros((network.ue_chains, len(chains) + network.ue_chains - n))
    weight[:, len(chains) :] = capacity_gbps.max() + 1
    weight[i, column] = capacity_gbps
    row_at = np.full(weight.shape, -1)
    row_at[i, column] = rows
    picked = row_at[linear_sum_assignment(weight, maximize=True)]
    return picked[picked >= 0]


def greedy(network: Network, taken: Ints | None = None) -> Ints:
    """Algorithm 1 on all links, or on all that the links `taken` leave free."""
    everything = np.ones(len(network.links), bool)
    return round_support(network, everything if taken is None else free_links(network, taken))
