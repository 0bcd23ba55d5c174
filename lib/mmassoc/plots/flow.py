"""The flow graph of Step 2, in layers from source to sink."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes

from mmassoc.checks import InputError
from mmassoc.paper.flow import SINK, SOURCE
from mmassoc.plots import style

Point = tuple[float, float]


class _Layer(NamedTuple):
    x: float
    title: str
    node_label: str  # A format for the numbers in a node's name.


# A node is a tuple: one of these kinds, and then its numbers.
_LAYERS = {
    "s": _Layer(x=0, title="source", node_label="source"),
    "bs": _Layer(x=1, title="stations", node_label="station {}"),
    "bs_chain": _Layer(x=2.1, title="BS chains", node_label="BS chain {}"),
    "ue_chain": _Layer(x=4.1, title="UE chains", node_label="user {}, chain {}"),
    "ue": _Layer(x=5.3, title="users", node_label="user {}"),
    "t": _Layer(x=6.2, title="sink", node_label="sink"),
}
_BYPASS_Y = -0.04  # The edge from source to sink passes under all layers.


def flow_graph(graph: nx.DiGraph, ax: Axes | None = None) -> Axes:
    """Draw the flow graph of Step 2, with the edges that carry flow marked.

    Args:
        graph: A graph from `paper.flow_graph`, after `paper.solve_flow`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> graph = mmassoc.paper.flow_graph(mmassoc.Scenario(n_bs=2, n_ue=3, bs_chains=2).draw())
        >>> links = mmassoc.paper.solve_flow(graph)
        >>> ax = mmassoc.plots.flow_graph(graph)
    """
    if any("flow" not in edge for *_, edge in graph.edges(data=True)):
        raise InputError("the graph has no flow yet: call mmassoc.paper.solve_flow(graph) first")
    ax = ax or style.figure(wide=True)[1]
    position = _positions(graph)
    for tail, head, edge in graph.edges(data=True):
        route = [position[tail], position[head]]
        if (tail, head) == (SOURCE, SINK):
            route[1:1] = [(x, _BYPASS_Y) for x, _ in route]
        _draw_edge(route, edge["flow"], ax)

    frame = {"boxstyle": "round,pad=0.3", "fc": "white", "lw": 0.6}
    width_in = ax.bbox.width / ax.figure.dpi
    size_pt = 7 if width_in > 4 else 4.5
    for (kind, *numbers), (x, y) in position.items():
        label = _LAYERS[kind].node_label.format(*numbers)
        ax.text(x, y, label, size=size_pt, ha="center", va="center", bbox=frame, zorder=4)

    layers = _LAYERS.values()
    ax.set_xticks([layer.x for layer in layers], [layer.title for layer in layers])
    ax.set(yticks=[], xlim=(-0.4, 6.6), ylim=(-0.08, 1))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _positions(graph: nx.DiGraph) -> dict[Any, Point]:
    """Each layer's nodes, evenly spaced from the top down."""
    position = {}
    for kind, layer in _LAYERS.items():
        nodes = sorted(node for node in graph if node[0] == kind)
        for row, node in enumerate(nodes):
            position[node] = layer.x, 1 - (row + 0.5) / len(nodes)
    return position


def _draw_edge(route: list[Point], flow: int, ax: Axes) -> None:
    xs, ys = zip(*route, strict=True)
    if flow:
        ax.plot(xs, ys, c=style.RED, lw=1.5, zorder=2, label="edge with flow")
    else:
        ax.plot(xs, ys, c="0.75", lw=0.5, zorder=1, label="edge without flow")
    if flow > 1:
        middle = len(route) // 2
        x, y = np.mean([route[middle - 1], route[middle]], axis=0)
        box = {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0}
        ax.text(x, y, f"{flow} units", c=style.RED, size=7, ha="center", va="center", bbox=box)
