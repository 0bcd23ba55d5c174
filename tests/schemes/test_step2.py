"""Step 2's solvers and goals."""

import pytest

from mmassoc import Network, Scenario, solve
from mmassoc.schemes.step2 import (
    SOLVERS,
)
from oracles import SMALL, enumerate_best, from_case, tiny_network


@pytest.mark.parametrize("solver", SOLVERS)
def test_step_2_solvers_match_enumeration(solver):
    for case in SMALL.values():
        result = solve(from_case(case), "max-sum-rate", step2_solver=solver)
        assert result.rate_gbps.sum() == pytest.approx(case["expected"]["max_sum_rate_gbps"])
    for network in map(tiny_network, range(36)):
        (rate_gbps,) = enumerate_best(network, lambda u, c: (sum(c),), must_satisfy=False)
        result = solve(network, "max-sum-rate", step2_solver=solver)
        assert result.rate_gbps.sum() == pytest.approx(rate_gbps)


@pytest.mark.parametrize("sigma_deg", [0, 2])
def test_the_sparse_assignment_agrees_with_the_dense_one(sigma_deg, monkeypatch):
    errors = {"sigma_aoa_deg": sigma_deg, "sigma_aod_deg": sigma_deg}
    network = Scenario(n_bs=49, n_ue=150, nearest_bs=4, **errors).draw()
    dense = solve(network, "max-sum-rate").rate_gbps.sum()
    monkeypatch.setattr("mmassoc.support.matching._DENSE_CELLS", 0)
    monkeypatch.setattr("mmassoc.support.sparse_assignment._BRIEF_CELLS", 0)
    assert solve(network, "max-sum-rate").rate_gbps.sum() == pytest.approx(dense, abs=1e-6)


@pytest.mark.parametrize("scheme", ["optimal", "proposed", "greedy", "lexicographic", "dive"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_each_step_2_goal_picks_its_own_user(scheme, solver):
    # Rates 1.0, 0.9, 0.8; times demand 3, 5.4, 0.8; over demand 0.33, 0.15, 0.8.
    network = Network.from_dense([[[1.0]], [[0.9]], [[0.8]]], [3, 6, 1], [0])
    for goal, user in ("rate", 0), ("demand-weighted", 1), ("demand-share", 2):
        result = solve(network, scheme, step2_goal=goal, step2_solver=solver)
        assert result.links.tolist() == [[user, 0, 0]]
