"""Means and paired differences of a sweep's table, with 95% intervals."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from mmassoc.checks import InputError, check_choice
from mmassoc.sweeps.table import describe_failures, varied_columns


def ci95(standard_error: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval; NaN for a single value."""
    return standard_error * stdtrit(count - 1, 0.975)


def summarise(
    table: pd.DataFrame,
    values: str | Sequence[str] = ("satisfied", "sum_rate_gbps"),
    *,
    minus: str | None = None,
    skip_failed: bool = False,
) -> pd.DataFrame:
    """A row per setting and scheme: `runs`, each value's mean, and `<value>_ci95`.

    The interval is the mean ± ci95, from Student's t; it is NaN for a single run.
    minus: a scheme to subtract drop by drop, which gives paired differences.
    skip_failed: average the runs that worked, and count the others in `failed`.
    """
    values = [values] if isinstance(values, str) else list(values)
    for name in values:
        check_choice("column", name, list(table.select_dtypes("number").columns))
    if (message := describe_failures(table)) and not skip_failed:
        raise InputError(f"{message}. Mend that, or pass skip_failed=True to average the rest")
    varied = varied_columns(table)
    if minus is not None:
        check_choice("scheme", minus, list(table["scheme"].unique()))
        is_base = table["scheme"] == minus
        drops = [name for name in varied if name not in ("seed", "definition")] + ["seed", "run"]
        table, base = table[~is_base].reset_index(drop=True), table[is_base]
        table[values] -= table[drops].merge(base, "left", drops, validate="m:1")[values]
    table = table.assign(failed=table["status"] == "failed")
    if minus is not None:
        table["failed"] |= table[values].isna().all(axis=1)
    groups = table.groupby([*varied, "scheme"], sort=False, dropna=False)
    failed = groups["failed"].sum()
    summary = pd.DataFrame({"runs": groups.size() - failed})
    if skip_failed:
        summary["failed"] = failed
    for name in values:
        summary[name] = groups[name].mean()
        summary[f"{name}_ci95"] = ci95(groups[name].sem(), groups[name].count())
    return summary.reset_index()
