"""The integer master problem over a short list: the bundles within a gap of the LP bound."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, eye_array

from mmassoc.schemes.bundles.master import Master, Relaxed
from mmassoc.support import highs
from mmassoc.support.arrays import Floats, Ints, fractional
from mmassoc.support.deadline import OutOfTime


class Restricted:
    """Reduced-cost fixing: a solution within `gap` of the LP bound can use no other bundle.

    A solution is wanted only if its `value` is above `floor`, which rises with each one found.
    `most` bounds the objective. A `whole` objective takes whole values only.
    """

    def __init__(
        self, master: Master, relaxed: Relaxed, gap: float, most: float, whole: bool, listed: int
    ) -> None:
        self.master, self.bundles = master, master.within(relaxed.dual, gap, listed)
        self.row, self.entry = master.entries(self.bundles)
        # One unit of slack in a row costs its dual, so rows dearer than the gap have none.
        at_upper, at_lower = relaxed.dual > gap, relaxed.dual < -gap
        self.lower = np.where(at_upper, master.upper, master.lower)
        self.upper = np.where(at_lower, master.lower, master.upper)
        # Those rows add a constant. Taking it out leaves small, well-scaled costs.
        tight = (at_upper | at_lower) & (not whole)
        constant = float(relaxed.dual[tight] @ self.upper[tight])
        taken_out = ((relaxed.dual * tight)[self.row] * self.entry).sum(axis=1)
        self.value = master.pricing.value(self.bundles) - taken_out
        self.floor, self.most = relaxed.bound - gap - constant, most - constant
        self._step = 1 - 1e-3 if whole else master.tolerance

    @cached_property
    def _patterns(self) -> tuple[Ints, Ints]:
        pricing = self.master.pricing
        stations = np.sort(pricing.station[self.bundles], axis=1)
        key = np.column_stack([pricing.user[self.bundles[:, 0]], stations])
        return np.unique(key, axis=0, return_index=True, return_inverse=True)[1:]

    @property
    def pattern(self) -> Ints:
        """A number per bundle, shared by those of one user on the same stations.

        Chains of a station are near twins, so forbidding one bundle barely moves a bound, while
        forbidding a pattern does.
        """
        return self._patterns[1]

    def accept(self, x: Floats) -> Ints:
        """The bundles of the whole solution x, which later ones must beat."""
        self.floor = max(self.floor, self.value[x > 0.5].sum() + self._step)
        return self.bundles[x > 0.5]

    def by_highs(self) -> Iterator[Ints]:
        """Better solutions, up to the best. Usually it is enough to make the patterns whole."""
        n = len(self.bundles)
        if (best := self._mip(whole_bundles=False)) is None:
            return
        x, value = best
        if not fractional(x[:n]).any():
            yield self.accept(x[:n])
            return
        if settled := self._mip(whole_bundles=True, patterns=x[n:].round()):
            yield self.accept(settled[0][:n])
        if self.floor < value and (best := self._mip(whole_bundles=True)):
            yield self.accept(best[0][:n])

    @cached_property
    def _model(self) -> tuple[Floats, csc_array, tuple[Floats, Floats]]:
        """A column per bundle, then one per pattern, which is the sum of its bundles.

        Only the rows of BS chains need the bundles. The others, and a row per station that adds
        up its chains, are written in patterns, where HiGHS finds strong cuts.
        """
        (first, pattern), pricing, used = self._patterns, self.master.pricing, self.entry != 0
        entries = self.entry[used], (self.row[used], used.nonzero()[0])
        matrix = csr_array(entries, (len(self.lower), len(pattern)))
        is_chain = np.zeros(len(self.lower), bool)
        is_chain[self.master.groups] = True
        per_station, per_pattern = map(_sum_by, (pricing.station_of_group, pattern))
        blocks = [
            [matrix[is_chain], None],
            [None, matrix[~is_chain][:, first]],
            [None, per_station @ matrix[is_chain][:, first]],
            [per_pattern, -eye_array(len(first))],
        ]
        lower, upper = (
            np.r_[b[is_chain], b[~is_chain], per_station @ b[is_chain].clip(0), 0 * first]
            for b in (self.lower, self.upper)
        )
        value = np.append(self.value - self.value[first][pattern], self.value[first])
        return value, block_array(blocks, format="csc"), (lower, upper)

    def _mip(
        self, whole_bundles: bool, patterns: Floats | None = None
    ) -> tuple[Floats, float] | None:
        """The best solution above the floor, and its value."""
        value, matrix, row_bounds = self._model
        n, lower, upper = len(self.bundles), np.zeros(len(value)), np.ones(len(value))
        if patterns is not None:
            lower[n:] = upper[n:] = patterns
        whole = (np.arange(len(value)) >= n) | whole_bundles
        limits = {"objective_bound": -self.floor, "objective_target": self._step - self.most}
        solver = highs.loaded(
            -value, matrix, row_bounds, (lower, upper), whole, **highs.LEAN, **limits
        )
        try:
            if not highs.outcome(solver, highs.run(solver, self.master.deadline), True).proven:
                raise OutOfTime
        except highs.Infeasible:
            return None
        x = np.array(solver.getSolution().col_value)
        return (x, value @ x) if value @ x > self.floor else None


def _sum_by(owner: Ints) -> csr_array:
    return csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))


def split_row(row: int, value: float, lower: Floats, upper: Floats) -> list[tuple[Floats, Floats]]:
    """The bounds of two branches that leave out a fractional value of one row."""
    below, above = upper.copy(), lower.copy()
    below[row], above[row] = math.floor(value), math.ceil(value)
    return [(above, upper), (lower, below)]
