"""The flow graph of Step 2, in layers from source to sink."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes

from mmassoc.checks import InputError
from mmassoc.paper.flow import SINK, SOURCE
from mmassoc.plots import style

_LAYERS = {
    "s": "source",
    "bs": "stations",
    "bs_chain": "BS\nchains",
    "ue_chain": "UE\nchains",
    "ue": "users",
    "t": "sink",
}
_X = dict(zip(_LAYERS, (0, 1, 2, 4.2, 5.2, 6.2), strict=True))


def _label(node: tuple[Any, ...]) -> str:
    return ".".join(map(str, node[1:])) or node[0]


def flow_graph(graph: nx.DiGraph, ax: Axes | None = None) -> Axes:
    """Draw a `paper.flow_graph` after `paper.solve_flow`, with the edges that carry flow marked."""
    if any("flow" not in edge for *_, edge in graph.edges(data=True)):
        raise InputError("the graph has no flow yet: call mmassoc.paper.solve_flow(graph) first")
    ax = ax or style.figure()[1]
    at: dict[Any, tuple[float, float]] = {}
    for kind, x in _X.items():
        layer = sorted(node for node in graph if node[0] == kind)
        heights = 1 - (np.arange(len(layer)) + 0.5) / max(len(layer), 1)
        at |= {node: (x, y) for node, y in zip(layer, heights, strict=True)}
    for m, n, edge in graph.edges(data=True):
        flow = edge["flow"]
        route = [at[m], (0, -0.04), (_X["t"], -0.04), at[n]] if (m, n) == (SOURCE, SINK) else None
        colour, width_pt, layer_z = (style.RED, 1.5, 2) if flow else ("0.75", 0.5, 1)
        label = "edge with flow" if flow else "edge without flow"
        xs, ys = zip(*route or (at[m], at[n]), strict=True)
        ax.plot(xs, ys, c=colour, lw=width_pt, zorder=layer_z, label=label)
        if flow > 1:
            x, y = np.mean(route[1:3] if route else (at[m], at[n]), axis=0)
            box = {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0}
            ax.text(x, y, flow, c=style.RED, size=7, ha="center", va="center", bbox=box)
    ax.plot(*zip(*at.values(), strict=True), "o", ms=14, mfc="white", mec="k", mew=0.7, zorder=3)
    for node, (x, y) in at.items():
        ax.text(x, y, _label(node), size=6.5, ha="center", va="center", zorder=4)
    ax.set_xticks(list(_X.values()), list(_LAYERS.values()))
    ax.set(yticks=[], xlim=(-0.4, 6.6), ylim=(-0.08, 1))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax
