"""Numbers on which HiGHS struggles, and what happens when it gives no verdict."""

import numpy as np
import pytest

from mmassoc import Network, Scenario, schedule, solve
from mmassoc.support import highs


@pytest.mark.filterwarnings("error:HiGHS")
def test_awkward_numbers_are_solved():
    network = Scenario(n_ue=15, n_bs=3, bs_chains=3, r_max_gbps=5, antenna="panel").draw(56)
    options = {"previous": solve(network, "greedy")}
    options["priority"] = np.random.default_rng(56).integers(0, 1001, 15)
    ours, theirs = (
        solve(network.changed(stations_off=[0]), "lexicographic", engine=engine, **options)
        for engine in ("bundles", "cvxpy")
    )
    assert (ours.status, ours.bound) == ("optimal", theirs.bound)
    twins = Scenario(n_ue=12, angles="geometric", sigma_aoa_deg=0.01, sigma_aod_deg=0.01).draw(61)
    assert schedule(twins, "proportional-fair").status == "optimal"
    plan = schedule(Network.from_dense([[[0.5]], [[1.0]]], [0.5000000009, 5], [0]))
    assert (plan.satisfied.sum(), plan.bound, plan.status) == (1, 1, "optimal")


@pytest.mark.parametrize("scheme", ["optimal", "dive", "time-shared", "most-delivered"])
def test_if_highs_never_decides_the_best_answer_so_far_stands(scheme, monkeypatch):
    monkeypatch.setattr(highs, "_run_once", lambda *_: highs.STATUS.kSolveError)
    with pytest.warns(RuntimeWarning, match="could not decide"):
        result = solve(Scenario().draw(), scheme, effort=5)
    assert result.status == "feasible"
    assert result.satisfied.sum() > 12
