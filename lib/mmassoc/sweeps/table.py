"""The table of a sweep. It is allocated once and filled in place, in any order."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mmassoc.results.kinds import KIND, KIND_SINR
from mmassoc.support.arrays import Mask
from mmassoc.sweeps.plan import Plan
from mmassoc.sweeps.task import SINR_TOTALS, TOTALS, Entry

_STATUSES = ("missing", "failed", "feasible", "optimal")


class Results:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        interference, metrics, timed = plan.measures
        self._kinds: dict[str, type] = TOTALS | (SINR_TOTALS if interference else {})
        self._kinds |= dict.fromkeys(metrics, object) | ({"seconds": float} if timed else {})
        self._numbers = {
            name: np.full(plan.shape, np.nan, object if kind is object else float)
            for name, kind in self._kinds.items()
        }
        self._status = np.zeros(plan.shape, np.int8)
        texts = ["error", KIND, KIND_SINR] if interference else ["error", KIND]
        self._texts = {name: np.full(plan.shape, "", object) for name in texts}
        self.notes: dict[str, str] = {}  # One for each kind: notes may differ in their numbers.

    def put(self, entry: Entry) -> None:
        at = entry.setting, entry.run, entry.scheme
        self._status[at] = _STATUSES.index(entry.values.get("status", "failed"))
        for name, column in self._texts.items():
            column[at] = entry.values.get(name, "")
        for note in entry.notes:
            kind = re.sub(r"[\d.,]*\d", "#", note)
            self.notes[kind] = min(note, self.notes.get(kind, note))
        for name, column in self._numbers.items():
            column[at] = entry.values.get(name, np.nan)

    def missing(self) -> Mask:
        return self._status == 0

    def table(self) -> pd.DataFrame:
        """Hands the columns over, so call it once."""
        plan = self._plan
        settings, runs, schemes = plan.shape
        columns: dict[str, object] = {}
        for name, taken in zip(plan.varied, zip(*plan.cells, strict=True), strict=True):
            column = pd.Series(list(taken), dtype=object if None in taken else None)
            columns[name] = column.array.repeat(runs * schemes)
        columns["run"] = np.tile(np.arange(runs).repeat(schemes), settings)
        columns["scheme"] = np.tile(np.array(list(plan.schemes), object), settings * runs)
        for name, kind in self._kinds.items():
            columns[name] = _narrowed(self._numbers.pop(name).ravel(), kind)
        columns["status"] = np.array(_STATUSES, object)[self._status.ravel()]
        columns["seed"] = np.full(self._status.size, plan.seed)
        columns |= {name: column.ravel() for name, column in self._texts.items()}
        return pd.DataFrame(columns, copy=False)


def _narrowed(column: Any, kind: type) -> Any:
    if kind is object:
        return column if any(isinstance(v, np.ndarray) for v in column) else column.astype(float)
    return column.astype(int) if kind is int and not np.isnan(column).any() else column
