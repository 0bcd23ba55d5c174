"""The rules that turn a measurement into a verdict on a claim.

A measurement is a Series with a value for each case, indexed by `r_max_gbps` and `run`. The cases
of one run share a channel, so an interval counts them as one sample.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mmassoc.results.summary import ci95


class Finding(NamedTuple):
    claim: str
    measured: str
    verdict: str
    main: bool = False  # Whether a reader should see this finding first.
    size: str = ""  # How large the effect is, in words that can follow the verdict.


class Interval(NamedTuple):
    """A mean over runs, and half the width of its 95% interval."""

    mean: float
    half_width: float

    def is_above(self, value: float) -> bool:
        return self.mean - self.half_width > value

    def is_below(self, value: float) -> bool:
        return self.mean + self.half_width < value

    def __str__(self) -> str:
        return f"{self.mean:.2f} ± {self.half_width:.2f}"


def interval(values: pd.Series) -> Interval:
    per_run = values.groupby("run").mean()
    return Interval(mean=per_run.mean(), half_width=float(ci95(per_run.sem(), per_run.count())))


def count(cases: pd.Series) -> str:
    return f"{int(cases.sum())} of {len(cases)} cases"


def more(
    claim: str,
    difference: pd.Series,
    *,
    unit: str = "users",
    measured: str = "",
    main: bool = False,
) -> Finding:
    """Judge the claim that a paired difference is positive.

    The claim holds if the interval lies above zero and no single R_max shows the opposite, and
    fails if the interval lies below zero. A given `measured` replaces the usual description.
    """
    overall = interval(difference)
    by_r_max = {r_max: interval(cases) for r_max, cases in difference.groupby("r_max_gbps")}
    clear = sum(each.is_above(0) for each in by_r_max.values())
    reversals = [f"{r!s} ({each.mean:+.1f})" for r, each in by_r_max.items() if each.is_below(0)]

    if not measured:
        measured = f"by {overall.mean:+.2f} ± {overall.half_width:.2f} {unit}"
        if len(by_r_max) > 1:
            measured += f"; clear at {clear} of {len(by_r_max)} R_max"
            if reversals:
                measured += f"; reversed at R_max {', '.join(reversals)}"

    size = f"by {abs(overall.mean):.1f} {unit.split()[0]}"
    if overall.is_above(0) and not reversals:
        return Finding(claim, measured, verdict="holds", main=main, size=size)
    if overall.is_below(0):
        return Finding(claim, measured, verdict="fails", main=main, size=size)
    return Finding(claim, measured, verdict="undecided", main=main)


def always(
    claim: str,
    *,
    broken_in: pd.Series,
    measured: str,
    broken_by_example: bool = False,
    main: bool = False,
) -> Finding:
    """Judge the claim that something is always so. "holds" is evidence, and not a proof."""
    if broken_in.any():
        size = f"in {broken_in.mean():.0%} of cases"
        return Finding(claim, measured, verdict="fails", main=main, size=size)
    verdict = "corner case" if broken_by_example else "holds"
    return Finding(claim, measured, verdict=verdict, main=main)


def sometimes(claim: str, *, seen: bool | np.bool, measured: str) -> Finding:
    """Judge the claim that something can happen. One witness proves it; none leaves it open."""
    return Finding(claim, measured, verdict="holds" if seen else "undecided")


def misprint(claim: str, *, broken_in: pd.Series, measured: str) -> Finding:
    """Judge a printed line, where the paper's own text shows that another line is meant."""
    return Finding(claim, measured, verdict="misprint" if broken_in.any() else "holds")
