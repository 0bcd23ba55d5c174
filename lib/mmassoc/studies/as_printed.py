"""Algorithm 1 and the appendix's flow exactly as printed, to measure what our repairs change.

Their answers can be infeasible or poor, so no scheme uses them.

Algorithm 1 works on c_s, the capacities of the links in the support of the relaxed solution. For
n = 1, 2, ..., and while some user needs exactly its n best links, the algorithm picks the user u*
whose n best links carry the most. It gives u* those links, and clears u* and their BS chains from
c_s. Nothing keeps two of the n links from sharing a chain.
"""

import networkx as nx
import numpy as np

from mmassoc.networks.lookup import free_links, need_gbps
from mmassoc.networks.network import Network
from mmassoc.paper import flow
from mmassoc.support.arrays import NO_ROWS, Ints, Mask


def algorithm1(network: Network, support: Mask, *, prose: bool = False) -> Ints:
    """The rows of `network.links` that Algorithm 1 chooses.

    The listing picks u* among all users. With `prose`, u* is one of the users who need n links,
    as the paper's text has it.
    """
    user, _, bs_chain = network.links.T
    need = need_gbps(network)
    c_s = network.capacity_gbps * support
    # Links are sorted by user, so this numbers each user's links from 0.
    rank = np.arange(len(user)) - user.searchsorted(user)
    chosen: list[int] = []

    for n in range(1, network.ue_chains + 1):
        while True:
            best_first = np.lexsort((-c_s, user))  # Within each user.
            on_n_gbps = np.bincount(user, c_s[best_first] * (rank < n), network.n_ue)
            on_fewer_gbps = np.bincount(user, c_s[best_first] * (rank < n - 1), network.n_ue)
            needs_n = (on_n_gbps >= need) & (on_fewer_gbps < need)
            if not needs_n.any():
                break
            u_star = np.argmax(on_n_gbps * needs_n if prose else on_n_gbps)
            rows = best_first[(user == u_star) & (rank < n)]
            chosen += rows.tolist()
            c_s[(user == u_star) | np.isin(bs_chain, bs_chain[rows])] = 0
    return np.array(chosen, np.int64)


def appendix_rate_gbps(
    network: Network, step1_rows: Ints | None = None, *, maximise: bool = False
) -> float:
    """The sum rate of the flow after Step 1, with cost 1/(1+c) and the full supply.

    The rate is NaN if that supply cannot flow. (11) is printed as a maximum, which `maximise`
    takes at its word.
    """
    taken = NO_ROWS if step1_rows is None else step1_rows
    rows = np.flatnonzero(free_links(network, taken))
    cost = 1 / (1 + network.capacity_gbps[rows])
    graph = flow.graph_over(network, rows, -cost if maximise else cost)
    graph.edges[flow.SOURCE, flow.SINK]["capacity"] = 0  # The appendix has no edge for idle chains.
    try:
        return float(network.capacity_gbps[flow.rows_with_flow(graph)].sum())
    except nx.NetworkXUnfeasible:
        return np.nan
