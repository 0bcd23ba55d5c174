"""The one way in which we run HiGHS: on one thread, in time, and open to Ctrl-C."""

import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from mmassoc.checks import InputError
from mmassoc.support.arrays import Floats, Mask
from mmassoc.support.deadline import Deadline, OutOfTime
from mmassoc.support.interruptible import run_in_thread

STATUS = highspy.HighsModelStatus
_INFEASIBLE = STATUS.kInfeasible, STATUS.kUnboundedOrInfeasible, STATUS.kObjectiveBound
_NO_VERDICT = (
    STATUS.kUnknown, STATUS.kSolveError, STATUS.kNotset, STATUS.kPresolveError,
    STATUS.kPostsolveError,
)  # fmt: skip
_PRIMAL = 4
_COMPILE_S_PER_VARIABLE = 1e-5  # CVXPY's set-up, which nothing can stop, stays well under this.
_BRIEF_VARIABLES = 5000  # An LP of fewer ends long before a user would press Ctrl-C.
# For our packing problems: presolve finds little, and these heuristics cost more than they save.
LEAN = {"presolve": "off", "mip_detect_symmetry": False} | {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


class Infeasible(Exception):
    """HiGHS has proven that there is no solution."""


class Undecided(OutOfTime):
    """HiGHS gave no verdict by any method. As at a time limit, the best answer so far stands."""


class Outcome(NamedTuple):
    """Whether the solution is proven optimal, and how much better the optimum could be."""

    proven: bool
    gap: float


def new(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, "threads": 1} | options)
    return highs


def loaded(
    cost: Floats,
    matrix: csc_array,
    row_bounds: tuple[Floats, Floats],
    column_bounds: tuple[Floats, Floats],
    whole: Mask,
    **options: Any,
) -> highspy.Highs:
    """A solver that minimises `cost`, to a gap of zero where variables are `whole`."""
    highs = new(**{"mip_rel_gap": 0.0, "mip_abs_gap": 1e-8} | options)
    by_column, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    sizes = *matrix.shape[::-1], matrix.nnz
    entries = matrix.indptr, matrix.indices, matrix.data
    kinds = whole.astype(np.int32)
    highs.passModel(
        *sizes, by_column, minimise, 0.0, cost, *column_bounds, *row_bounds, *entries, kinds
    )
    return highs


def run(highs: highspy.Highs, deadline: Deadline, *, brief: bool = False) -> Any:
    """Solve, and return the status. A `brief` solve is too short to need a thread.

    Rounding can leave one method undecided, so the others are tried from a cold start.
    """
    status = _run_once(highs, deadline, brief)
    for options in _other_methods(highs) if status in _NO_VERDICT else ():
        usual = {name: highs.getOptionValue(name)[1] for name in options}
        highs.clearSolver()
        _set(highs, options)
        status = _run_once(highs, deadline, brief)
        _set(highs, usual)
        if status not in _NO_VERDICT:
            break
    if status in _NO_VERDICT:
        message = "HiGHS could not decide a step, so the answer is the best so far, with no proof"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        raise Undecided
    return status


def _other_methods(highs: highspy.Highs) -> list[dict[str, Any]]:
    largest = np.abs(highs.getLp().col_cost_).max(initial=1)
    scaled = {"user_objective_scale": min(0, 10 - int(np.log2(largest)))}
    relaxed = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
    return [
        {},
        {"simplex_strategy": _PRIMAL},
        {"presolve": "on", "simplex_scale_strategy": 2} | scaled,
        {"presolve": "on", "solver": "ipm"} | scaled | relaxed,
    ]


def _set(highs: highspy.Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def _run_once(highs: highspy.Highs, deadline: Deadline, brief: bool) -> Any:
    if deadline.is_set:  # HiGHS holds its limit against the total of all runs.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left_s())

    def alone() -> None:
        # The first solve fixes the thread count, and one that asks for another count fails.
        # So we neither inherit the count of the caller's own solves, nor leave ours behind.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)

    if brief:
        alone()
        return highs.getModelStatus()
    stopped = threading.Event()

    def stop() -> None:
        stopped.set()
        highs.setOptionValue("time_limit", 0.0)  # Presolve calls no hook, but reads the clock.

    for hook in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
        hook.clear()
        hook.subscribe(lambda event: event.interrupt(stopped.is_set()))
    run_in_thread(alone, deadline, stop)
    return highs.getModelStatus()


def outcome(highs: highspy.Highs, status: Any, is_mip: bool) -> Outcome:
    """What a run has shown. Raises Infeasible, or OutOfTime if it ended with no solution."""
    if status in (STATUS.kOptimal, STATUS.kObjectiveTarget):
        return Outcome(True, 0.0)
    if status in _INFEASIBLE:
        raise Infeasible
    if status == STATUS.kUnbounded:
        raise InputError("the model is unbounded: give its own variables bounds")
    if status != STATUS.kTimeLimit:
        raise Undecided
    info = highs.getInfo()
    if not is_mip or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        raise OutOfTime
    return Outcome(False, info.objective_function_value - info.mip_dual_bound)


def check_time_to_compile(variables: int, deadline: Deadline) -> None:
    deadline.require(variables * _COMPILE_S_PER_VARIABLE)


def solve_cvxpy(
    problem: Any,
    deadline: Deadline,
    report: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Outcome:
    """`problem.solve(HIGHS)`, but on a solver that we hold, and so can stop and listen to.

    The variables get their values. `report` hears the best value and the bound of a maximum.
    """
    data, chain, inverse = problem.get_problem_data("HIGHS")
    cost, upper = data["c"], data["b"]
    lower = np.where(np.arange(len(upper)) < data["dims"].zero, upper, -np.inf)
    least, most = (
        np.full(len(cost), default) if data[name] is None else data[name].copy()
        for name, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    whole, binary = np.zeros(len(cost), bool), np.array(data["bool_vars_idx"], int)
    whole[binary] = whole[np.array(data["int_vars_idx"], int)] = True
    least[binary], most[binary] = np.maximum(least[binary], 0), np.minimum(most[binary], 1)
    highs = loaded(cost, data["A"].tocsc(), (lower, upper), (least, most), whole, **options)
    if report:
        highs.cbMipImprovingSolution.subscribe(
            lambda e: report(-e.data_out.mip_primal_bound, -e.data_out.mip_dual_bound)
        )
    brief = not whole.any() and len(cost) < _BRIEF_VARIABLES
    found = outcome(highs, run(highs, deadline, brief=brief), bool(whole.any()))
    raw = {"solution": highs.getSolution(), "info": highs.getInfo(), "run_time": highs.getRunTime()}
    problem.unpack_results(raw | {"model_status": "kOptimal"}, chain, inverse)
    return found
