"""The rules that turn a measurement into a verdict."""

from typing import NamedTuple

import pandas as pd

from mmassoc.results.summary import ci95


class Finding(NamedTuple):
    measured: str
    verdict: str
    main: bool = False
    size: str = ""  # How large the effect or the miss is, in words that can follow the verdict.


def main(finding: Finding) -> Finding:
    """The same, marked as one of the findings to be read first."""
    return finding._replace(main=True)


def interval(values: pd.Series) -> tuple[float, float]:
    """Mean and 95% half-width over runs. A run's drops share a channel, so they count as one."""
    per_run = values.groupby("run").mean()
    return per_run.mean(), float(ci95(per_run.sem(), per_run.count()))


def more(difference: pd.Series, unit: str) -> Finding:
    """That a paired difference, indexed by R_max and run, is positive.

    It holds if its interval lies above zero and no single R_max shows the opposite.
    """
    mean, half = interval(difference)
    each = {r_max: interval(own) for r_max, own in difference.groupby("r_max_gbps")}
    below = [f"{r_max!s} ({m:+.1f})" for r_max, (m, h) in each.items() if -m > h]
    verdict = "holds" if mean > half and not below else "fails" if -mean > half else "undecided"
    text = f"by {mean:+.2f} ± {half:.2f} {unit}"
    if len(each) > 1:
        text += f"; clear at {sum(m > h for m, h in each.values())} of {len(each)} R_max"
        text += f"; reversed at R_max {', '.join(below)}" * bool(below)
    size = f"by {abs(mean):.1f} {unit.split()[0]}" * (verdict != "undecided")
    return Finding(text, verdict, size=size)


def count(cases: pd.Series) -> str:
    return f"{int(cases.sum())} of {len(cases)} cases"


def always(against: pd.Series, measured: str, example_against: bool = False) -> Finding:
    """That something is always so. It fails only if a random case shows it; "holds" is no proof."""
    if against.any():
        return Finding(measured, "fails", size=f"in {against.mean():.0%} of cases")
    return Finding(measured, "corner case" if example_against else "holds")


def misprint(cases_against: int, measured: str) -> Finding:
    """That a printed line works, where the paper's own text shows that another is meant."""
    return Finding(measured, "misprint" if cases_against else "holds")


def sometimes(witnesses: int, measured: str) -> Finding:
    """That something can happen. One witness proves it; none leaves it open."""
    return Finding(measured, "holds" if witnesses else "undecided")
