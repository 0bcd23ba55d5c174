"""The table of a sweep. It is allocated once and filled in place, in any order."""

import numpy as np
import pandas as pd

from mmassoc.arrays import Mask
from mmassoc.sweeps.plan import Entry, Plan

_COLUMNS = {
    "satisfied": int,
    "sum_rate_gbps": float,
    "associated": int,
    "step1_users": int,
    "step1_chains": int,
    "step1_rate_gbps": float,
    "bound": float,
}
_SINR_COLUMNS = {"satisfied_sinr": int, "sum_rate_sinr_gbps": float}
_STATUSES = ("missing", "failed", "feasible", "optimal")


class Results:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._kinds = _COLUMNS | (_SINR_COLUMNS if plan.interference else {})
        self._numbers = {name: np.full(plan.shape, np.nan) for name in self._kinds}
        self._status = np.zeros(plan.shape, np.int8)
        self._errors = np.empty(plan.shape, object)
        self._errors.fill("")

    def put(self, entry: Entry) -> None:
        at = entry.setting, entry.run, entry.scheme
        self._status[at] = _STATUSES.index(entry.values.get("status", "failed"))
        self._errors[at] = entry.values.get("error", "")
        for name, column in self._numbers.items():
            column[at] = entry.values.get(name)

    def missing(self) -> Mask:
        return self._status == 0

    def table(self) -> pd.DataFrame:
        """Hands the columns over, so call it once."""
        plan = self._plan
        settings, runs, schemes = plan.shape
        values = [setting.values() for setting in plan.settings]
        columns: dict[str, object] = {}
        for name in plan.varied:
            taken = [each[name] for each in values]
            column = pd.Series(taken, dtype=object if None in taken else None)
            columns[name] = column.array.repeat(runs * schemes)
        columns["run"] = np.tile(np.arange(runs).repeat(schemes), settings)
        columns["scheme"] = np.tile(np.array(list(plan.schemes), object), settings * runs)
        whole = not (self._status == _STATUSES.index("failed")).any()
        for name, kind in self._kinds.items():
            columns[name] = self._numbers.pop(name).ravel().astype(kind if whole else float)
        columns["status"] = np.array(_STATUSES, object)[self._status.ravel()]
        columns["seed"] = np.full(self._status.size, plan.seed)
        columns["error"] = self._errors.ravel()
        return pd.DataFrame(columns, copy=False)


def varied_columns(table: pd.DataFrame) -> list[str]:
    """The settings stand before `run`."""
    names = list(table.columns)
    return names[: names.index("run")]


def describe_failures(table: pd.DataFrame) -> str:
    """How many rows failed and how to repeat the first; empty if none did."""
    failed = table[table["status"] == "failed"]
    if failed.empty:
        return ""
    first = failed.iloc[0]
    where = ", ".join(f"{n}={first[n]}" for n in [*varied_columns(table), "scheme", "seed", "run"])
    return f"{len(failed)} of {len(table)} rows failed, the first at {where}: {first['error']}"
