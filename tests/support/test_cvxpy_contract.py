"""What we assume about the inside of CVXPY, against CVXPY's own way of calling HiGHS."""

import cvxpy as cp
import numpy as np
import pytest

from mmassoc.support import highs
from mmassoc.support.deadline import Deadline


def mixed_problem(seed, sense):
    """Every kind of row and variable that the contract names, and a constant in the objective."""
    rng = np.random.default_rng(seed)
    binary, whole = cp.Variable(3, boolean=True), cp.Variable(2, integer=True)
    boxed, positive, free = cp.Variable(2, bounds=[-1, 2]), cp.Variable(nonneg=True), cp.Variable()
    x = cp.hstack([binary, whole, boxed, positive, free])
    rows = [rng.random((3, 9)) @ x <= 3, cp.abs(whole) <= 2.5, free == 0.3 + boxed[0]]
    return cp.Problem(sense(rng.normal(size=9) @ x + 7), rows), x


@pytest.mark.parametrize("sense", [cp.Maximize, cp.Minimize])
@pytest.mark.parametrize("seed", range(4))
def test_our_solve_is_cvxpys_own(seed, sense):
    ours, our_x = mixed_problem(seed, sense)
    theirs, their_x = mixed_problem(seed, sense)
    assert highs.solve_cvxpy(ours, Deadline()) == (True, 0.0)
    theirs.solve(cp.HIGHS, mip_rel_gap=0)
    assert ours.value == pytest.approx(theirs.value)
    assert our_x.value == pytest.approx(their_x.value, abs=1e-6)


def test_the_reports_of_a_maximum_enclose_its_value():
    x, reports = cp.Variable(6, boolean=True), []
    weight = np.array([3, 4, 5, 6, 7, 8])
    problem = cp.Problem(cp.Maximize((weight + 1) @ x), [weight @ x <= 16])
    highs.solve_cvxpy(problem, Deadline(), lambda *pair: reports.append(pair))
    assert reports[-1][0] == problem.value == 19
    assert all(best <= 19 <= bound for best, bound in reports)


@pytest.mark.parametrize("lost", ["A", "dims", "bool_vars_idx", "lower_bounds"])
def test_other_data_from_cvxpy_give_a_clear_message(lost, monkeypatch):
    problem, _ = mixed_problem(0, cp.Maximize)
    data, *rest = problem.get_problem_data("HIGHS")
    del data[lost]
    monkeypatch.setattr(problem, "get_problem_data", lambda _: (data, *rest))
    with pytest.raises(RuntimeError, match=f"CVXPY {cp.__version__} .*{lost}.*pip install cvxpy=="):
        highs.solve_cvxpy(problem, Deadline())


def test_another_way_to_unpack_gives_a_clear_message(monkeypatch):
    problem, _ = mixed_problem(0, cp.Maximize)
    monkeypatch.setattr(problem, "unpack_results", lambda results, *_: results["renamed"])
    with pytest.raises(RuntimeError, match="pip install cvxpy=="):
        highs.solve_cvxpy(problem, Deadline())
