"""Step 2 as a min-cost flow on the appendix's graph, with networkx."""

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from mmassoc.networks.lookup import free_links
from mmassoc.networks.network import Network, check_network
from mmassoc.results.feasibility import as_links, check_feasible
from mmassoc.support.arrays import Floats, Ints

SOURCE, SINK = ("s",), ("t",)
_COST_STEPS = 10**12  # The network simplex can stall on floats, so costs are whole numbers.


def flow_graph(network: Network, links: ArrayLike = ()) -> nx.DiGraph:
    """Build the graph of the paper's appendix, on which Step 2 is a min-cost flow.

    Args:
        network: The network.
        links: The links of Step 1, as rows of (user, UE chain, BS chain).

    Returns:
        A graph with the nodes ("s",), ("bs", b), ("bs_chain", j), ("ue_chain", u, i), ("ue", u)
        and ("t",). Edges have a `capacity` and a whole-number `weight`, which on a link is in
        proportion to minus its rate.

    Example:
        >>> graph = mmassoc.paper.flow_graph(mmassoc.Scenario().draw())
        >>> graph.edges[("s",), ("bs", 0)]["capacity"]
        5
    """
    check_network(network)
    rows = np.flatnonzero(free_links(network, check_feasible(network, as_links(links))))
    return graph_over(network, rows, -network.capacity_gbps[rows])


def solve_flow(graph: nx.DiGraph) -> Ints:
    """Solve the min-cost flow (11), and mark each edge with its `flow`.

    Args:
        graph: A graph from `flow_graph`.

    Returns:
        The links that carry flow, as rows of (user, UE chain, BS chain).

    Example:
        >>> graph = mmassoc.paper.flow_graph(mmassoc.Scenario().draw())
        >>> mmassoc.paper.solve_flow(graph).shape
        (25, 3)
    """
    used = set(rows_with_flow(graph).tolist())
    links = [(*ue[1:], bs[1]) for bs, ue, e in graph.edges(data=True) if e.get("row") in used]
    return as_links(sorted(links))


def graph_over(network: Network, rows: Ints, cost: Floats) -> nx.DiGraph:
    """s -> station -> BS chain -> UE chain -> user -> t, over the links `rows`.

    The source supplies one unit per BS chain. An extra edge s -> t of no cost takes the units
    of chains that stay idle; without it the supply may have no way through.
    """
    graph: nx.DiGraph = nx.DiGraph()
    chains = np.unique(network.links[rows, 2]).tolist()
    graph.add_node(SOURCE, demand=-len(chains))
    graph.add_node(SINK, demand=len(chains))
    graph.add_edge(SOURCE, SINK, capacity=len(chains), weight=0)
    chains_left = np.bincount(network.bs_of_chain[chains]).tolist()
    for j in chains:
        b = int(network.bs_of_chain[j])
        graph.add_edge(SOURCE, ("bs", b), capacity=chains_left[b], weight=0)
        graph.add_edge(("bs", b), ("bs_chain", j), capacity=1, weight=0)
    for u, i in np.unique(network.links[rows, :2], axis=0).tolist():
        graph.add_edge(("ue_chain", u, i), ("ue", u), capacity=1, weight=0)
        graph.add_edge(("ue", u), SINK, capacity=network.ue_chains, weight=0)
    scale = _COST_STEPS / (np.abs(cost).max(initial=0) or 1)
    for row, (u, i, j), omega in zip(
        rows.tolist(), network.links[rows].tolist(), (cost * scale).tolist(), strict=True
    ):
        graph.add_edge(
            ("bs_chain", j), ("ue_chain", u, i), capacity=1, weight=round(omega), row=row
        )
    return graph


def rows_with_flow(graph: nx.DiGraph) -> Ints:
    """Mark each edge with its optimal `flow`, and return the rows of the links that carry some."""
    flow = nx.min_cost_flow(graph)
    for m, n, edge in graph.edges(data=True):
        edge["flow"] = flow[m][n]
    used = [edge["row"] for *_, edge in graph.edges(data=True) if "row" in edge and edge["flow"]]
    return np.array(used, np.int64)
