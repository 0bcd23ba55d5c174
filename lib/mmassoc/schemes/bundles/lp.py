"""A maximising LP on highspy that is changed and re-solved warm, where CVXPY would rebuild it."""

import highspy
import numpy as np

from mmassoc.support import highs
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline, OutOfTime
from mmassoc.support.highs import STATUS

_CHOOSE, _DUAL, _DEVEX = 0, 1, 1
_BRIEF_ROWS = 1500  # Up to here, one solve takes well under a second.


class LinearProgram:
    """HiGHS minimises, so the duals in `solution()` are those of the negated objective."""

    def __init__(self, lower: Floats, upper: Floats, deadline: Deadline) -> None:
        self._deadline, self._brief = deadline, len(lower) <= _BRIEF_ROWS
        self._highs = highs.new(
            presolve="off",
            dual_feasibility_tolerance=1e-9,
            simplex_scale_strategy=0,  # The entries are small whole numbers already.
            simplex_strategy=_DUAL,
            simplex_dual_edge_weight_strategy=_DEVEX,
        )
        none = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    def add_columns(self, value: Floats, row: Ints, entry: Floats) -> None:
        """Add columns >= 0. `row` and `entry` hold a line for each, padded with entries of 0."""
        used = entry != 0
        count = used.sum(axis=1)
        n, start = len(value), (count.cumsum() - count).astype(np.int32)
        bounds = np.zeros(n), np.full(n, np.inf)
        index = row[used].astype(np.int32)
        self._highs.addCols(n, -value, *bounds, len(index), start, index, entry[used])

    def add_rows(self, entries: Floats) -> None:
        """Add the rows `entries @ x <= 0`."""
        row, column = entries.nonzero()
        n, start = len(entries), row.searchsorted(np.arange(len(entries))).astype(np.int32)
        bounds = np.full(n, -np.inf), np.zeros(n)
        index = column.astype(np.int32)
        self._highs.addRows(n, *bounds, len(row), start, index, entries[row, column])

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def solve(self) -> bool:
        """Solve to optimality. False if the LP is infeasible."""
        status = highs.run(self._highs, self._deadline, brief=self._brief)
        # Primal after new columns, dual after new bounds.
        self._highs.setOptionValue("simplex_strategy", _CHOOSE)
        if status not in (STATUS.kOptimal, STATUS.kInfeasible, STATUS.kModelEmpty):
            raise OutOfTime if status == STATUS.kTimeLimit else highs.Undecided
        return status != STATUS.kInfeasible

    def value(self) -> float:
        return -self._highs.getObjectiveValue()

    def solution(self) -> highspy.HighsSolution:
        return self._highs.getSolution()
