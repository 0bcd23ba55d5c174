"""Step 2 under a researcher's own constraints. Their other variables keep Step 1's values."""

import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np

from mmassoc.networks.lookup import free_links
from mmassoc.networks.network import Network
from mmassoc.paper.sums import sums
from mmassoc.support import highs
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline, OutOfTime

_TOLERANCE = 1e-5  # HiGHS itself lets a constraint be broken by 1e-6.
_LEAST_S = 0.5


def fill(
    network: Network, x: cp.Variable, own: list[cp.Constraint], taken: Ints, deadline: Deadline
) -> tuple[Ints, bool]:
    """The rows that (9) adds to `taken` under the constraints `own`, and whether that is proven."""
    free, c = free_links(network, taken), network.capacity_gbps
    if not free.any():
        return taken[:0], True
    others = {v.id: v for each in own for v in each.variables() if v is not x}.values()
    held = [v == (v.value.round() if _is_whole(v) else v.value) for v in others]
    per, first = sums(network, np.arange(len(c))), np.isin(np.arange(len(c)), taken)
    constraints = [x >= first, x <= first | free, per.j @ x <= 1, per.i @ x <= 1]  # (9b), (9c)
    problem = cp.Problem(cp.Maximize((1000 * c / c.max()) @ x), [*constraints, *own, *held])
    second, proven = taken[:0], False
    with suppress(OutOfTime, highs.Infeasible):  # Adding no link always meets the constraints.
        proven = highs.solve_cvxpy(problem, deadline.at_least(_LEAST_S)).proven
        second = np.flatnonzero(free & (x.value > 0.5))
    x.value = 1.0 * first
    return second, proven


def _is_whole(variable: cp.Variable) -> bool:
    return variable.attributes["boolean"] is True or variable.attributes["integer"] is True


def warn_if_broken(x: cp.Variable, own: list[cp.Constraint], rows: Ints) -> None:
    """Warn if these links, of both steps, break one of the constraints `own`."""
    first, x.value = x.value.round(), 1.0 * np.isin(np.arange(x.size), rows)
    broken = sum(np.max(each.violation()) > _TOLERANCE for each in own)
    x.value = first
    if broken:
        message = (
            f"Step 2 breaks {broken} of your {len(own)} constraints, which bind only Step 1. Pass "
            'step2="constrained" to make Step 2 obey them, or step2="none" to leave it out'
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
