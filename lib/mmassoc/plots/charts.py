"""Curves and distributions from a tidy table, and bars for one drop."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.network import Network
from mmassoc.plots import style
from mmassoc.results import tidy
from mmassoc.results.association import Association
from mmassoc.results.evaluation import on_network
from mmassoc.results.summary import summarise
from mmassoc.results.timetable import Schedule
from mmassoc.schemes import Scheme, solve


def curves(table: pd.DataFrame, x: str, y: str = "satisfied", ax: Axes | None = None) -> Axes:
    """Draw each scheme's mean against a setting, inside its 95% confidence band.

    Args:
        table: A table from `sweep`, or any with the columns `scheme` and `run`.
        x: The column of the setting. No other setting may vary in the table.
        y: The column to average.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> table = mmassoc.sweep(mmassoc.Scenario(), {"n_ue": [5, 10]}, "greedy", 3, workers=1)
        >>> ax = mmassoc.plots.curves(table, "n_ue", "sum_rate_gbps")
    """
    tidy.check_table(table, [y])
    check_choice("setting", x, [str(c) for c in table.columns if c not in (y, *tidy.NO_SETTINGS)])
    summary = summarise(table, y, by=list(dict.fromkeys([*tidy.settings_of(table, [y], x), x])))
    if summary.duplicated([x, "scheme"]).any():
        raise InputError(f"the table varies more than {x}: select rows that differ in {x} alone")
    ax = ax or style.figure()[1]
    numeric = pd.api.types.is_any_real_numeric_dtype(summary[x])
    looks = style.looks(summary["scheme"].unique())
    alpha = 0.13 if len(looks) <= 4 else 0.06  # Many bands add up to mud.
    for name, look in looks.items():
        own = summary[summary["scheme"] == name]
        own = own.sort_values(x) if numeric else own
        at = own[x].tolist() if numeric else list(map(style.literal, own[x]))
        mean, half = own[y], own[f"{y}_ci95"]
        ax.fill_between(at, mean - half, mean + half, color=look["color"], alpha=alpha, lw=0)
        ax.plot(at, mean, label=style.literal(name), markerfacecolor="none", **look)
    if pd.api.types.is_integer_dtype(summary[x]):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=style.axis_label(x), ylabel=style.axis_label(y))
    ax.grid(True)
    ax.legend()
    return ax


def cdf(table: pd.DataFrame, value: str, ax: Axes | None = None) -> Axes:
    """Draw each scheme's empirical distribution. The title names any settings that are pooled.

    Args:
        table: A table from `sweep`, or any with the columns `scheme` and `run`.
        value: The column. A row may hold a number, or an array such as every user's rate.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> table = mmassoc.sweep(mmassoc.Scenario(), schemes="greedy", runs=3, workers=1)
        >>> ax = mmassoc.plots.cdf(table, "sum_rate_gbps")
    """
    tidy.check_table(table, [value])
    if message := tidy.describe_failures(table):
        raise InputError(f"{message}. Fix that, or select the other rows")
    ax = ax or style.figure()[1]
    for name, look in style.looks(table["scheme"].unique()).items():
        values = np.concatenate(tidy.samples(table.loc[table["scheme"] == name, value]))
        values, label = np.sort(values[~np.isnan(values)]), style.literal(name)
        share = np.arange(1, len(values) + 1) / max(len(values), 1)
        ax.step(values, share, where="post", label=label, markevery=0.2, mfc="none", **look)
    pooled = [n for n in tidy.settings_of(table, [value]) if table[n].nunique(dropna=False) > 1]
    ax.set(xlabel=style.axis_label(value), ylabel="Cumulative share", ylim=(0, 1.02))
    ax.grid(True)
    ax.legend()
    if pooled:
        ax.set_title(f"Pooled over {style.literal(', '.join(map(str, pooled)))}")
    return ax


def comparison(
    network: Network,
    results: Iterable[Association | Schedule | Scheme],
    axes: Sequence[Axes] | None = None,
) -> pd.DataFrame:
    """Draw bars of associated users, satisfied or not, and of sum rate, for one network.

    Args:
        network: The network. The bars show what each result's links carry on it.
        results: Associations, Schedules, or schemes to solve with.
        axes: Two axes to draw on. By default a new figure is made.

    Returns:
        The numbers drawn: scheme, satisfied, unsatisfied, sum_rate_gbps and status.

    Example:
        >>> numbers = mmassoc.plots.comparison(mmassoc.Scenario().draw(), ["greedy", "max-snr"])
    """
    solved = [r if isinstance(r, Association | Schedule) else solve(network, r) for r in results]
    solved = [on_network(network, result) for result in solved]
    table = pd.DataFrame([{"scheme": result.scheme} | result.summary() for result in solved])
    table["unsatisfied"] = table["associated"] - table["satisfied"]
    fig, (users, rate) = style.figure(1, 2) if axes is None else (None, axes)
    looks, at = style.looks(table["scheme"]), np.arange(len(table))
    colours = [looks[name]["color"] for name in table["scheme"]]

    satisfied = users.barh(at, table["satisfied"], 0.65, color=colours, edgecolor=colours)
    hatched: dict[str, Any] = {"facecolor": "white", "hatch": "//////", "linewidth": 0.6}
    rest = users.barh(at, table["unsatisfied"], 0.65, table["satisfied"], ec=colours, **hatched)
    users.bar_label(satisfied, label_type="center", color="white", fontsize=7, weight="bold")
    users.bar_label(rest, [f"+{n}" if n else "" for n in table["unsatisfied"]], padding=2, size=7)
    users.fill([], [], color=style.GREY, label="satisfied")
    users.fill([], [], edgecolor=style.GREY, label="associated, not satisfied", **hatched)
    users.set_yticks(at, map(style.literal, table["scheme"]))
    users.set(xlabel=style.axis_label("associated"), ylim=(len(at) - 0.5, -0.5))
    users.set_xlim(0, 1.22 * max(table["associated"].max(), 1))

    bars = rate.barh(at, table["sum_rate_gbps"], 0.65, color=colours)
    rate.bar_label(bars, fmt="%.1f", padding=2, size=7)
    rate.set(xlabel=style.axis_label("sum_rate_gbps"), ylim=users.get_ylim())
    rate.set_xlim(0, 1.3 * (table["sum_rate_gbps"].max() or 1))
    rate.tick_params(left=False, labelleft=False)
    if fig:
        style.legend(fig)
    return table[["scheme", "satisfied", "unsatisfied", "sum_rate_gbps", "status"]]
