"""Means and paired differences of a tidy table, with 95% intervals."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mmassoc.checks import InputError, check_choice
from mmassoc.results import kinds, tidy

_DEFAULT_VALUES = ("satisfied", "sum_rate_gbps")


def ci95(standard_error: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval; NaN for a single value."""
    return standard_error * stdtrit(count - 1, 0.975)


def summarise(
    table: pd.DataFrame,
    values: str | Sequence[str] = _DEFAULT_VALUES,
    *,
    minus: str | None = None,
    skip_failed: bool = False,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Average a sweep's table over its runs, with 95% intervals from Student's t.

    Args:
        table: A table from `sweep`, or any with the columns `scheme` and `run`.
        values: The columns to average. A row's array counts as its mean. If `satisfied` mixes
            kinds of count, the default adds satisfied_sinr and sum_rate_sinr_gbps.
        minus: A scheme to subtract drop by drop, which gives paired differences.
        skip_failed: Whether to average the runs that worked, and count the others in `failed`.
        by: The columns that hold settings. By default they are those before `run`, and in a
            table of your own also those that tell apart the rows of one scheme and run.

    Returns:
        A row per setting and scheme, with `runs`, each value's mean, and `<value>_ci95`. The
        interval is the mean ± ci95, which is NaN for a single run. For a sweep's totals, the last
        columns, count_kind and count_kind_sinr, say which kind of count each row shows.

    Example:
        >>> table = mmassoc.sweep(mmassoc.Scenario(), schemes="greedy", runs=3, workers=1)
        >>> list(mmassoc.summarise(table, "satisfied"))
        ['scheme', 'runs', 'satisfied', 'satisfied_ci95', 'count_kind']
    """
    tidy.check_table(table, ())
    values = _default_values(table) if values is _DEFAULT_VALUES else _as_list(values)
    tidy.check_table(table, values)
    failures = tidy.describe_failures(table)
    if failures and not skip_failed:
        raise InputError(f"{failures}. Fix that, or pass skip_failed=True to average the rest")
    settings = tidy.settings_of(table, values) if by is None else _checked_settings(table, by)
    _warn_of_mixed_kinds(table, values)
    totals = [kinds.total_behind(table, name) for name in values]
    of_totals = sorted({kinds.KIND_COLUMN[total] for total in totals if total})
    kind_columns = [name for name in of_totals if name in table and name not in settings]

    table = _as_numbers(table, values)
    if minus is None:
        failed = tidy.failed(table)
    else:
        table = _differences(table, minus, settings, values, kind_columns)
        failed = tidy.failed(table) | table[values].isna().all(axis=1)  # No partner on that drop.

    keys = [table[name] for name in (*settings, "scheme")]
    grouping: dict[str, Any] = {"sort": False, "dropna": False, "observed": True}
    groups = table.groupby(keys, **grouping)
    failed_runs = failed.groupby(keys, **grouping).sum()
    summary = pd.DataFrame({"runs": groups.size() - failed_runs})
    if skip_failed:
        summary["failed"] = failed_runs
    for name in values:
        summary[name] = groups[name].mean()
        summary[f"{name}_ci95"] = ci95(groups[name].sem(), groups[name].count())
    for name in kind_columns:
        summary[name] = groups[name].agg(_kinds_in)
    return summary.reset_index()


def _default_values(table: pd.DataFrame) -> list[str]:
    """Those that the table has. If it has none, `check_table` will name the first."""
    twins = kinds.SINR_TWIN.values() if kinds.mixture(table, "satisfied") else ()
    return [name for name in (*_DEFAULT_VALUES, *twins) if name in table] or list(_DEFAULT_VALUES)


def _warn_of_mixed_kinds(table: pd.DataFrame, values: list[str]) -> None:
    """A mixed total is fine beside its twin under SINR, as what is promised and delivered."""
    for name in values:
        stands_alone = name in kinds.KIND_COLUMN and kinds.SINR_TWIN.get(name) not in values
        if stands_alone and (message := kinds.mixture(table, name)):
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            return


def _kinds_in(column: pd.Series) -> str:
    """Failed rows have no kind. Rows of tables that were joined may have several."""
    return " and ".join(kind for kind in column.dropna().unique() if kind)


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _checked_settings(table: pd.DataFrame, by: str | Sequence[str]) -> list[str]:
    columns = [str(column) for column in table.columns if column != "scheme"]
    return [check_choice("column", name, columns) for name in _as_list(by)]


def _as_numbers(table: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    """A copy in which truth values count as 0 or 1, and an array as its mean."""
    table = table.reset_index(drop=True)
    for name in values:
        if pd.api.types.is_bool_dtype(table[name]) or table[name].dtype == object:
            table[name] = [row.mean() if len(row) else np.nan for row in tidy.samples(table[name])]
    return table


def _differences(
    table: pd.DataFrame,
    baseline: str,
    settings: list[str],
    values: list[str],
    kind_columns: list[str],
) -> pd.DataFrame:
    """The other schemes' rows, each less the baseline's row on the same drop."""
    schemes = table["scheme"].astype(str)
    check_choice("scheme", baseline, list(schemes.unique()))
    baseline_rows = table[schemes == baseline]
    others = table[schemes != baseline].reset_index(drop=True)
    # In a store's table, `definition` stands among the settings but differs between schemes.
    same_drop = [name for name in settings if name not in ("seed", "definition")]
    same_drop += [name for name in ("seed", "run") if name in table]
    if baseline_rows.duplicated(same_drop).any():
        raise InputError(
            f"{baseline!r} has several rows for one drop: keep one, or name the settings with by="
        )
    partners = others[same_drop].merge(baseline_rows, how="left", on=same_drop)
    others[values] -= partners[values]
    for name in kind_columns:
        others[name] = list(map(_kind_of_difference, others[name], partners[name]))
    return others


def _kind_of_difference(own: Any, subtracted: Any) -> Any:
    both_known = all(isinstance(kind, str) and kind for kind in (own, subtracted))
    return f"{own} minus {subtracted}" if both_known and own != subtracted else own
