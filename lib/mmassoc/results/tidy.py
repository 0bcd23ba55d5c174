"""Reading a tidy table, from a sweep or made by hand: which columns are settings, and failures.

A tidy table has a row for each setting, run and scheme.
"""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from mmassoc.checks import InputError, check_choice

# The columns that a sweep measures, with their types.
TOTALS = {
    "satisfied": int,
    "sum_rate_gbps": float,
    "associated": int,
    "step1_users": int,
    "step1_chains": int,
    "step1_rate_gbps": float,
    "bound": float,
}
SINR_TOTALS = {"satisfied_sinr": int, "sum_rate_sinr_gbps": float}
NOT_SETTINGS = (*TOTALS, *SINR_TOTALS, "run", "scheme", "seconds", "status", "error")


def check_table(table: Any, values: Collection[str]) -> None:
    """Refuse a table without `scheme` and `run`, or whose `values` are not numbers or arrays."""
    if not isinstance(table, pd.DataFrame) or not {"scheme", "run"} <= set(table.columns):
        raise InputError("the table must be a DataFrame with the columns 'scheme' and 'run'")
    for name in values:
        if name in SINR_TOTALS and name not in table:
            raise InputError(f"the table has no column {name!r}: sweep with interference=True")
        if name == "seconds" and name not in table:
            raise InputError("the table has no column 'seconds': sweep with timed=True")
        check_choice("column", name, [str(column) for column in table.columns])
        if not pd.api.types.is_numeric_dtype(table[name]):
            samples(table[name])


def samples(column: pd.Series) -> list[np.ndarray]:
    """Each row's number or array, as a flat array."""
    try:
        return [np.ravel(np.asarray(np.nan if v is pd.NA else v, float)) for v in column]
    except (TypeError, ValueError):
        raise InputError(f"column {column.name!r} holds something other than numbers") from None


def settings_of(table: pd.DataFrame, values: Collection[str] = (), known: str = "") -> list[str]:
    """The columns that hold settings. The caller may name `values` and one `known` setting.

    In a sweep's table the settings stand before `run`. In another table they must also repeat from
    run to run, and a later column counts only if it is needed to tell rows apart.
    """
    columns = list(table.columns)
    before_run = [name for name in columns[: columns.index("run")] if name != "scheme"]
    from_a_sweep = {"status", "seed", "error"} <= set(columns)
    if from_a_sweep:
        return before_run

    excluded = {*values, *NOT_SETTINGS, "seed"}
    settings = [name for name in columns if name not in excluded and _repeats(table, name)]
    keys = [name for name in ("scheme", "run", "seed", known) if name in columns]

    def rows_not_told_apart(names: list[str]) -> int:
        return int(table.duplicated(list({*names, *keys})).sum())

    # The column with the most values is the least like a setting, so it is the first to go.
    after_run = [name for name in settings if name not in before_run]
    after_run.sort(key=lambda name: table[name].nunique())
    for name in reversed(after_run):
        without = [other for other in settings if other != name]
        if rows_not_told_apart(without) == rows_not_told_apart(settings):
            settings = without
    return settings


def _repeats(table: pd.DataFrame, name: str) -> bool:
    """Whether a scheme meets this column's values in several runs, as it would a setting's."""
    if not all(isinstance(cell, Hashable) for cell in table[name]):
        return False
    if table["run"].nunique() == 1:
        return True
    rows = table.groupby([name, "scheme"], dropna=False, observed=True).size()
    return rows.median() > 1


def failed(table: pd.DataFrame) -> pd.Series:
    return table["status"] == "failed" if "status" in table else pd.Series(False, table.index)


def describe_failures(table: pd.DataFrame) -> str:
    """How many rows failed and how to repeat the first; empty if none did."""
    failures = table[failed(table)]
    if failures.empty:
        return ""
    first = failures.iloc[0]
    names = [name for name in (*settings_of(table), "scheme", "seed", "run") if name in table]
    where = ", ".join(f"{name}={first[name]}" for name in names)
    error = first.get("error", "")
    return f"{len(failures)} of {len(table)} rows failed, the first at {where}: {error}"
