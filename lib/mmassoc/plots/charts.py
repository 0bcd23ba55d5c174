"""Curves and distributions from a tidy table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mmassoc.checks import InputError, check_choice
from mmassoc.plots import style
from mmassoc.results import kinds, tidy
from mmassoc.results.summary import summarise

# Interference does not change these columns, so their labels name no kind of count.
_SAME_IN_EVERY_KIND = ("associated", "step1_users", "step1_chains", "seconds")


def curves(table: pd.DataFrame, x: str, y: str = "satisfied", ax: Axes | None = None) -> Axes:
    """Draw each scheme's mean against a setting, inside its 95% confidence band.

    For a sweep's table, the axis says which kind of count it shows.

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
    check_choice("setting", x, [str(c) for c in table.columns if c not in (y, *tidy.NOT_SETTINGS)])
    settings = tidy.settings_of(table, values=[y], known=x)
    summary = summarise(table, y, by=settings if x in settings else [*settings, x])
    if summary.duplicated([x, "scheme"]).any():
        raise InputError(f"the table varies more than {x}: select rows that differ in {x} alone")

    ax = ax or style.figure()[1]
    looks = style.looks(summary["scheme"].unique())
    band_alpha = 0.13 if len(looks) <= 4 else 0.06  # Many bands add up to mud.
    for name, look in looks.items():
        points = summary[summary["scheme"] == name]
        if pd.api.types.is_any_real_numeric_dtype(points[x]):
            points = points.sort_values(x)
            xs = points[x].tolist()
        else:
            xs = [style.literal(value) for value in points[x]]
        mean = points[y]
        ci95 = points[f"{y}_ci95"]
        ax.fill_between(xs, mean - ci95, mean + ci95, color=look["color"], alpha=band_alpha, lw=0)
        ax.plot(xs, mean, label=style.literal(name), markerfacecolor="none", **look)
    if pd.api.types.is_integer_dtype(summary[x]):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=style.axis_label(x), ylabel=_label(table, y))
    ax.grid(True)
    ax.legend()
    return ax


def cdf(table: pd.DataFrame, value: str, ax: Axes | None = None) -> Axes:
    """Draw each scheme's empirical distribution. The title names any settings that are pooled.

    For a sweep's table, the axis says which kind of count it shows.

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
        values = np.sort(values[~np.isnan(values)])
        cumulative = np.arange(1, len(values) + 1) / max(len(values), 1)
        label = style.literal(name)
        ax.step(values, cumulative, where="post", label=label, markevery=0.2, mfc="none", **look)
    ax.set(xlabel=_label(table, value), ylabel="Cumulative fraction", ylim=(0, 1.02))
    ax.grid(True)
    ax.legend()
    settings = tidy.settings_of(table, values=[value])
    pooled = [str(name) for name in settings if table[name].nunique(dropna=False) > 1]
    if "definition" in pooled and table.groupby("scheme")["definition"].nunique().max() == 1:
        pooled.remove("definition")  # In a store's table, each scheme has its own.
    if pooled:
        ax.set_title(f"Pooled over {style.literal(', '.join(pooled))}")
    return ax


def _label(table: pd.DataFrame, column: str) -> str:
    """The column in words, with the kind of count that it holds as far as the table says."""
    total = kinds.total_behind(table, column)
    if total is not None:
        schemes = kinds.schemes_by_kind(table, kinds.KIND_COLUMN[total])
        return style.counted_label(column, kinds.describe(schemes))
    # A metric may have called `evaluate`, so we can name only the kind of the result that it got.
    schemes = kinds.schemes_by_kind(table, kinds.KIND)
    if len(schemes) > 1 and column not in _SAME_IN_EVERY_KIND:
        return style.counted_label(column, f"from results {kinds.describe(schemes)}")
    return style.axis_label(column)
