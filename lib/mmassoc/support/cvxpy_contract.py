"""All that we assume about the inside of CVXPY.

`problem.solve` hides its HiGHS solver, which then cannot be stopped. So CVXPY only compiles a
problem, we run HiGHS, and CVXPY unpacks the solution. The data that pass between are not
documented. We rely on two things, which tests/support/test_cvxpy_contract.py checks:

1. `get_problem_data` describes: minimise c·x, where A x = b in the first `dims.zero` rows and
   A x ≤ b in the other `dims.nonneg`, with the bounds and whole variables that it lists.
2. `unpack_results` takes HiGHS's own solution and info, under the keys that are used below.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import numpy as np

_TESTED_VERSION = "1.9.4"


class CompiledProblem:
    """A CVXPY problem as the arrays that `highs.loaded` takes."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        data, self._chain, self._inverse = problem.get_problem_data("HIGHS")
        with _relying_on_cvxpy():
            self.cost = data["c"]
            self.matrix = data["A"].tocsc()
            is_equality = np.repeat([True, False], [data["dims"].zero, data["dims"].nonneg])
            self.row_bounds = np.where(is_equality, data["b"], -np.inf), data["b"]

            columns = np.arange(len(self.cost))
            binary = np.isin(columns, data["bool_vars_idx"])
            self.whole = binary | np.isin(columns, data["int_vars_idx"])
            lower = np.where(binary, 0.0, -np.inf)
            upper = np.where(binary, 1.0, np.inf)
            if data["lower_bounds"] is not None:
                lower = np.maximum(lower, data["lower_bounds"])
            if data["upper_bounds"] is not None:
                upper = np.minimum(upper, data["upper_bounds"])
            self.column_bounds = lower, upper

    def unpack(self, solver: Any) -> None:
        """Give the problem and its variables the values of the solution that `solver` holds."""
        results = {
            "solution": solver.getSolution(),
            "info": solver.getInfo(),
            "run_time": solver.getRunTime(),
            "model_status": "kOptimal",  # The caller judges the true status.
        }
        with _relying_on_cvxpy():
            self._problem.unpack_results(results, self._chain, self._inverse)


@contextmanager
def _relying_on_cvxpy() -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise RuntimeError(
            f"CVXPY {version('cvxpy')} does not pass its data to HiGHS as mmassoc expects "
            f"({error!r}). Install a version that does: pip install cvxpy=={_TESTED_VERSION}"
        ) from error
