"""Who is served by whom, on a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path

from mmassoc.networks.network import Network
from mmassoc.plots import style
from mmassoc.results.association import Association, step_of_user
from mmassoc.results.evaluation import COUNTED, on_network
from mmassoc.results.timetable import Schedule, links_of
from mmassoc.schemes import Scheme, solve
from mmassoc.support.arrays import Floats, Ints

_MOST_NAMES = 16
_WIDTH_PT = 1.2  # Added to a line for each further chain.
_SECTOR_DEG = 65  # The panels' half-power width.


def association_map(
    network: Network,
    result: Association | Schedule | Scheme,
    ax: Axes | None = None,
    *,
    names: bool = False,
) -> Axes:
    """Draw who is served by whom. A line is thicker for each chain that it carries.

    Wedges show which way panels face. A network without positions is drawn as two rows.

    Args:
        network: The network. The map shows what the result's links carry on it.
        result: An Association, a Schedule (whose lines follow their share of time), or a scheme.
        ax: The axes to draw on. By default a new figure is made.
        names: Whether to label up to 16 stations and users.

    Returns:
        The axes.

    Example:
        >>> ax = mmassoc.plots.association_map(mmassoc.Scenario().draw(), "greedy")
    """
    result = result if isinstance(result, Association | Schedule) else solve(network, result)
    result = on_network(network, result)
    fig, ax = style.figure(height_in=4.2) if ax is None else (None, ax)
    ue_xy, bs_xy = _positions(network, ax)
    scale = float(np.clip((60 / max(network.n_ue, network.n_bs, 1)) ** 0.35, 0.2, 1))

    pairs, chains, step = _served_by(network, result)
    lines = np.stack([ue_xy[pairs[:, 0]], bs_xy[pairs[:, 1]]], axis=1)
    colours = np.where(pairs[:, 2] == 1, style.BLUE, style.RED)
    widths_pt = np.maximum(0.7 + _WIDTH_PT * (chains - 1), 0.2 + chains / 2) * scale**0.5
    ax.add_collection(LineCollection(list(lines), colors=colours, linewidths=widths_pt, zorder=1))

    second = "Step 2" if (step == 1).any() else "served"
    met = result.satisfied
    for label, who, listed, marker, edge, face in (
        ("Step 1", (step == 1) & met, (step == 1).any(), "o", style.BLUE, style.BLUE),
        ("Step 1, not satisfied", (step == 1) & ~met, False, "o", style.BLUE, "white"),
        (f"{second}, satisfied", (step == 2) & met, True, "s", style.RED, style.RED),
        (f"{second}, not satisfied", (step == 2) & ~met, True, "s", style.RED, "white"),
        ("unserved", step == 0, True, "x", style.GREY, style.GREY),
    ):
        x, y = ue_xy[who].T
        ax.plot(x, y, marker, mec=edge, mfc=face, ms=4.5 * scale, mew=0.9 * scale)
        if listed or who.any():  # The legend's markers keep their size on a crowded map.
            ax.plot([], [], marker, mec=edge, mfc=face, ms=4.5, mew=0.9, label=label)
    size_pt = 7.5 * (scale if network.n_bs > 50 else 1)
    ax.plot(*bs_xy.T, "k^", ms=size_pt, mew=0, zorder=1.5 if scale < 0.4 else 3)
    ax.plot([], [], "k^", ms=7.5, mew=0, label="station")
    if network.chain_azimuth_deg is not None and ax.axison:
        _sectors(network.bs_of_chain, network.chain_azimuth_deg, bs_xy, 4.4 * size_pt, ax)
    for count in range(1, min(round(chains.max(initial=0)), 4) + 1):
        label = f"{count} chain{'s' * (count > 1)}"
        ax.plot([], [], color=style.GREY, lw=0.7 + _WIDTH_PT * (count - 1), label=label)

    for labels, xy, rise_pt in (network.bs_names, bs_xy, 5), (network.ue_names, ue_xy, -9):
        for name, point in zip(labels, xy, strict=True) if names and len(xy) <= _MOST_NAMES else ():
            text = style.literal(name if len(name) <= 20 else f"{name[:19]}…")
            ax.annotate(text, point, (0, rise_pt), textcoords="offset points", ha="center", size=6)
    ax.set_title(
        f"{style.literal(result.scheme)}: {result.satisfied.sum()} of {network.n_ue} satisfied, "
        f"{result.rate_gbps.sum():.1f} Gbps {COUNTED[result.interference]}".strip()
    )
    if fig:
        style.legend(fig)
    return ax


def _served_by(network: Network, result: Association | Schedule) -> tuple[Ints, Floats, Ints]:
    """Rows of user, station and step; the chains that each uses on average; each user's step."""
    if isinstance(result, Association):
        links, step, time = result.links, step_of_user(result), np.ones(len(result.links))
    else:
        links = links_of(result)
        step = 2 * (np.bincount(links[:, 0], minlength=network.n_ue) > 0)
        time = np.repeat(result.shares, list(map(len, result.slots)))
    ends = np.column_stack([links[:, 0], network.bs_of_chain[links[:, 2]], step[links[:, 0]]])
    pairs, pair = np.unique(ends, axis=0, return_inverse=True)
    return pairs, np.bincount(pair, time).astype(float), step


def _sectors(station: Ints, azimuth_deg: Floats, bs_xy: Floats, size_pt: float, ax: Axes) -> None:
    sectors = np.unique(np.column_stack([station, 90 - azimuth_deg]), axis=0)
    wedges = [Path.wedge(at - _SECTOR_DEG / 2, at + _SECTOR_DEG / 2) for at in sectors[:, 1]]
    x, y = bs_xy[sectors[:, 0].astype(int)].T
    fans = ax.scatter(x, y, s=(size_pt / 2) ** 2, c=style.GREEN, alpha=0.35, lw=0, zorder=0.9)
    fans.set_paths(wedges)
    wedge = Path.wedge(90 - _SECTOR_DEG / 2, 90 + _SECTOR_DEG / 2)
    ax.plot([], [], ls="", marker=wedge, ms=13, mew=0, c=style.GREEN, alpha=0.35, label="sector")


def _positions(network: Network, ax: Axes) -> tuple[Floats, Floats]:
    """Where users and stations go; also sets up the axes to suit."""
    if network.ue_xyz_m is None or network.bs_xyz_m is None:
        ax.set_axis_off()
        ax.set(xlim=(0, 1), ylim=(-0.1, 1.1))
        ue_xy, bs_xy = (
            np.column_stack([(np.arange(n) + 0.5) / max(n, 1), np.full(n, y)])
            for n, y in ((network.n_ue, 0), (network.n_bs, 1))
        )
        return ue_xy, bs_xy
    ue_xy, bs_xy = network.ue_xyz_m[:, :2], network.bs_xyz_m[:, :2]
    unit, size_m = (
        ("km", 1e3) if np.ptp(np.vstack([ue_xy, bs_xy]), axis=0).max() > 5e3 else ("m", 1)
    )
    ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    ax.set_aspect("equal", adjustable="datalim")
    return ue_xy / size_m, bs_xy / size_m
