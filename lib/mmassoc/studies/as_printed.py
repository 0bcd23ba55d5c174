"""Algorithm 1 and the appendix's flow exactly as printed, to measure what our repairs change.

Their answers can be infeasible or poor, so no scheme uses them.
"""

import networkx as nx
import numpy as np

from mmassoc.networks.lookup import need_gbps
from mmassoc.networks.network import Network
from mmassoc.paper import flow
from mmassoc.support.arrays import Ints, Mask


def algorithm1(network: Network, support: Mask, *, prose: bool = False) -> Ints:
    """Takes a user's n best links whatever their chains, and u* from all users.

    With `prose`, u* comes from the users who need n links, as the paper's text has it.
    """
    if not len(network.links):
        return np.zeros(0, np.int64)
    user, _, bs_chain = network.links.T
    c_s, chosen = network.capacity_gbps * support, []
    for n in range(1, network.ue_chains + 1):
        while True:
            best = [
                own[np.argsort(-c_s[own], kind="stable")[:n]]
                for own in np.split(np.arange(len(c_s)), user.searchsorted(range(1, network.n_ue)))
            ]
            top_n, top_fewer = (np.array([c_s[b[:k]].sum() for b in best]) for k in (n, n - 1))
            needs_n = (top_n >= need_gbps(network)) & (top_fewer < need_gbps(network))
            if not needs_n.any():
                break
            u = int((top_n * needs_n if prose else top_n).argmax())
            chosen += best[u].tolist()
            c_s[(user == u) | np.isin(bs_chain, bs_chain[best[u]])] = 0
    return np.array(chosen, np.int64)


def appendix_rate_gbps(network: Network, rows: Ints, maximise: bool = False) -> float | None:
    """The rate of the flow with cost 1/(1+c) and the full supply; None if that cannot flow.

    (11) is printed as a maximum, which `maximise` takes at its word.
    """
    cost = 1 / (1 + network.capacity_gbps[rows])
    graph = flow.graph_over(network, rows, -cost if maximise else cost)
    graph.edges[flow.SOURCE, flow.SINK]["capacity"] = 0
    try:
        return float(network.capacity_gbps[flow.rows_with_flow(graph)].sum())
    except nx.NetworkXUnfeasible:
        return None
