"""Means and paired differences of a tidy table, with 95% intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mmassoc.checks import InputError, check_choice
from mmassoc.results import tidy

_USUAL = ("satisfied", "sum_rate_gbps")


def ci95(standard_error: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval; NaN for a single value."""
    return standard_error * stdtrit(count - 1, 0.975)


def summarise(
    table: pd.DataFrame,
    values: str | Sequence[str] = _USUAL,
    *,
    minus: str | None = None,
    skip_failed: bool = False,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Average a sweep's table over its runs, with 95% intervals from Student's t.

    Args:
        table: A table from `sweep`, or any with the columns `scheme` and `run`.
        values: The columns to average. A row's array counts as its mean.
        minus: A scheme to subtract drop by drop, which gives paired differences.
        skip_failed: Whether to average the runs that worked, and count the others in `failed`.
        by: The columns that hold settings. By default they are those before `run`, and in a
            table of your own also those that tell apart the rows of one scheme and run.

    Returns:
        A row per setting and scheme, with `runs`, each value's mean, and `<value>_ci95`. The
        interval is the mean ± ci95, which is NaN for a single run.

    Example:
        >>> table = mmassoc.sweep(mmassoc.Scenario(), schemes="greedy", runs=3, workers=1)
        >>> list(mmassoc.summarise(table, "satisfied"))
        ['scheme', 'runs', 'satisfied', 'satisfied_ci95']
    """
    tidy.check_table(table, ())
    if values is _USUAL:
        values = [name for name in _USUAL if name in table] or _USUAL
    values = [values] if isinstance(values, str) else list(values)
    tidy.check_table(table, values)
    if (message := tidy.describe_failures(table)) and not skip_failed:
        raise InputError(f"{message}. Fix that, or pass skip_failed=True to average the rest")
    given = [by] if isinstance(by, str) else by
    settings = tidy.settings_of(table, values) if given is None else list(given)
    for name in given or ():
        check_choice(
            "column", name, [str(column) for column in table.columns if column != "scheme"]
        )
    table = table.reset_index(drop=True)
    for name in values:
        if pd.api.types.is_bool_dtype(table[name]) or table[name].dtype == object:
            table[name] = [v.mean() if len(v) else np.nan for v in tidy.samples(table[name])]
    if minus is not None:
        table = _less(table, minus, settings, values)
    failed = tidy.failed(table) | (minus is not None and table[values].isna().all(axis=1))
    keys = [table[name] for name in (*settings, "scheme")]
    how: dict[str, Any] = {"sort": False, "dropna": False, "observed": True}
    groups, failures = table.groupby(keys, **how), failed.groupby(keys, **how).sum()
    summary = pd.DataFrame({"runs": groups.size() - failures})
    if skip_failed:
        summary["failed"] = failures
    for name in values:
        summary[name] = groups[name].mean()
        summary[f"{name}_ci95"] = ci95(groups[name].sem(), groups[name].count())
    return summary.reset_index()


def _less(table: pd.DataFrame, scheme: str, settings: list[str], values: list[str]) -> pd.DataFrame:
    """The other schemes' rows, each less that of `scheme` on the same drop."""
    check_choice("scheme", scheme, list(map(str, table["scheme"].unique())))
    is_base = table["scheme"].astype(str) == scheme
    drops = [name for name in settings if name not in ("seed", "definition")]
    drops += [name for name in ("seed", "run") if name in table]
    table, base = table[~is_base].reset_index(drop=True), table[is_base]
    if base.duplicated(drops).any():
        raise InputError(
            f"{scheme!r} has several rows for one drop: keep one, or name the settings with by="
        )
    table[values] -= table[drops].merge(base, "left", drops)[values]
    return table
