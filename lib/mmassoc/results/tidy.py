"""Reading a tidy table, from a sweep or made by hand: which columns are settings, and failures."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mmassoc.checks import InputError, check_choice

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
NO_SETTINGS = (*TOTALS, *SINR_TOTALS, "run", "scheme", "seconds", "status", "error")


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
    """The columns that hold settings, given the `values` that do not and one `known` that does.

    In a sweep's table they stand before `run`. In another they must also repeat from run to run,
    and later columns join them as far as is needed to tell the rows of one scheme and run apart.
    """
    names = list(table.columns)
    before = [name for name in names[: names.index("run")] if name != "scheme"]
    if {"status", "seed", "error"} <= set(names):
        return before

    def repeats(name: str) -> bool:
        if name in values or name in NO_SETTINGS or any(map(_is_array, table[name])):
            return False
        sizes = table.groupby([name, "scheme"], dropna=False, observed=True).size()
        return table["run"].nunique() == 1 or sizes.median() > 1

    def clashes(settings: list[str]) -> int:
        drops = dict.fromkeys([*settings, "scheme", "run", *{"seed", known} & set(names)])
        return int(table.duplicated(list(drops)).sum())

    candidates = [name for name in names if name != "seed" and repeats(name)]
    later = sorted(
        set(candidates) - set(before), key=lambda n: (table[n].nunique(), names.index(n))
    )
    for name in reversed(later):
        if clashes(fewer := [n for n in candidates if n != name]) == clashes(candidates):
            candidates = fewer
    return candidates


def _is_array(cell: Any) -> bool:
    return type(cell).__hash__ is None


def failed(table: pd.DataFrame) -> pd.Series:
    return table["status"] == "failed" if "status" in table else pd.Series(False, table.index)


def describe_failures(table: pd.DataFrame) -> str:
    """How many rows failed and how to repeat the first; empty if none did."""
    if (bad := table[failed(table)]).empty:
        return ""
    first = bad.iloc[0]
    names = [name for name in (*settings_of(table), "scheme", "seed", "run") if name in table]
    where = ", ".join(f"{name}={first[name]}" for name in names)
    return f"{len(bad)} of {len(table)} rows failed, the first at {where}: {first.get('error', '')}"
