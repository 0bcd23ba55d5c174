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
    "bs_chain": "BS chains",
    "ue_chain": "UE chains",
    "ue": "users",
    "t": "sink",
}
_X = dict(zip(_LAYERS, (0, 1, 2.1, 4.1, 5.3, 6.2), strict=True))
_NAMES = {
    "s": "source",
    "bs": "station {}",
    "bs_chain": "BS chain {}",
    "ue_chain": "user {}, chain {}",
    "ue": "user {}",
    "t": "sink",
}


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
            ax.text(x, y, f"{flow} units", c=style.RED, size=7, ha="center", va="center", bbox=box)
    frame = {"boxstyle": "round,pad=0.3", "fc": "white", "lw": 0.6}
    size_pt = 7 if ax.bbox.width / ax.figure.dpi > 4 else 4.5
    for (kind, *numbers), (x, y) in at.items():
        name = _NAMES[kind].format(*numbers)
        ax.text(x, y, name, size=size_pt, ha="center", va="center", bbox=frame, zorder=4)
    ax.set_xticks(list(_X.values()), list(_LAYERS.values()))
    ax.set(yticks=[], xlim=(-0.4, 6.6), ylim=(-0.08, 1))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax
