"""`optimal`, `lexicographic` and `dive` against stored optima, enumeration and CVXPY."""

from dataclasses import replace

import numpy as np
import pytest

from mmassoc import Network, Scenario, solve
from mmassoc.schemes.bundles import dive, tree
from oracles import (
    SMALL,
    enumerate_best,
    from_case,
    objective8,
    reference,
    score8,
    step1_totals,
    tiny_network,
)


@pytest.mark.parametrize("engine", ["bundles", "cvxpy"])
@pytest.mark.parametrize("name", SMALL)
def test_small_cases(name, engine):
    network, expected = from_case(SMALL[name]), SMALL[name]["expected"]
    for scheme, key in ("optimal", "problem8"), ("lexicographic", "lexicographic"):
        result = solve(network, scheme, engine=engine)
        totals = [expected[key][part] for part in ("users", "chains", "rate_gbps")]
        assert step1_totals(result) == pytest.approx(totals)
        assert result.status == "optimal"
    assert solve(network, engine=engine).bound == pytest.approx(expected["problem8"]["objective"])


@pytest.mark.parametrize("limit_s", [None, 1000])  # With a limit, the search starts from a dive.
@pytest.mark.parametrize("number", range(30))
def test_reference_optima(number, limit_s):
    network, case = reference(number)
    optimal, best, dived = (
        solve(network, s, limit_s) for s in ("optimal", "lexicographic", "dive")
    )
    assert objective8(network, optimal) == pytest.approx(case["problem8"], abs=1e-6)
    assert optimal.bound == pytest.approx(case["problem8"], abs=1e-6)
    assert step1_totals(best) == pytest.approx(case["lexicographic"], abs=1e-5)
    assert optimal.status == best.status == "optimal"
    most_users = case["lexicographic"][0]
    assert best.bound == most_users
    assert most_users - 1 <= step1_totals(dived)[0] <= most_users <= dived.bound
    rate_gbps = solve(network, "max-sum-rate").rate_gbps.sum()
    assert rate_gbps == pytest.approx(case["max_sum_rate_gbps"])


@pytest.mark.parametrize("seed", range(180))
def test_optima_match_enumeration(seed):
    network = tiny_network(seed)
    (value,) = enumerate_best(network, score8(network))
    assert objective8(network, solve(network)) == pytest.approx(value, abs=1e-7)
    users, chains, rate_gbps = enumerate_best(network, lambda u, c: (1, -len(c), sum(c)))
    best, dived = solve(network, "lexicographic"), solve(network, "dive")
    assert step1_totals(best) == pytest.approx((users, -chains, rate_gbps))
    assert step1_totals(dived)[0] <= users == best.bound <= dived.bound


@pytest.mark.parametrize("seed", range(16))
def test_both_engines_find_the_same_optimum(seed):
    chains = 1 + seed % 4
    errors = {"sigma_aoa_deg": 0, "sigma_aod_deg": 0} if seed >= 8 else {}  # Ties all chains.
    scenario = Scenario(n_bs=3, bs_chains=3, n_ue=8, ue_chains=chains, r_max_gbps=1.6 * chains)
    network = replace(scenario, **errors).draw(seed)
    fast, plain = (solve(network, engine=engine) for engine in ("bundles", "cvxpy"))
    assert objective8(network, fast) == pytest.approx(objective8(network, plain), abs=1e-6)


@pytest.mark.parametrize("engine", ["bundles", "cvxpy"])
def test_a_rate_just_short_does_not_count(engine):
    network = Network.from_dense([[[0.5, 0], [0, 0.5 - 2e-7]]], [1.0], [0, 0])
    result = solve(network, engine=engine)
    assert step1_totals(result)[0] == 0
    assert result.status == "optimal"


def test_too_many_bundles_fall_back_on_the_compact_model(monkeypatch):
    monkeypatch.setattr(tree, "MAX_LISTED", 0)
    for number in 8, 12:
        network, case = reference(number)
        result = solve(network)
        assert (result.bound, result.status) == (pytest.approx(case["problem8"]), "optimal")


def test_five_ue_chains_are_solved_too():
    network = Network.from_dense(np.full((2, 5, 6), 0.2), [1.0, 0.2], [0] * 6)
    for scheme in "lexicographic", "dive":
        result = solve(network, scheme)
        assert step1_totals(result)[:2] == (2, 6)
        assert result.bound >= 2


@pytest.mark.parametrize("engine", ["bundles", "cvxpy"])
def test_no_time_gives_a_feasible_answer_and_a_true_bound(engine):
    network, case = reference(9)
    for scheme, best in ("optimal", case["problem8"]), ("lexicographic", case["lexicographic"][0]):
        result = solve(network, scheme, time_limit_s=0, engine=engine)
        assert result.status == "feasible"
        assert step1_totals(result)[0] >= step1_totals(solve(network, "greedy"))[0] > 0
        assert result.bound >= best


@pytest.mark.parametrize("ticks", [2, 5, 10, 20, 30, 45, 70])
def test_the_bound_is_true_whenever_the_search_stops(ticks, monkeypatch):
    network, case = reference(17)
    clock = iter(range(10**6))
    monkeypatch.setattr("mmassoc.deadline.monotonic", lambda: next(clock))
    result = solve(network, time_limit_s=ticks)
    assert 0 < objective8(network, result) - 1e-6 <= case["problem8"] <= result.bound + 1e-6
    if result.status == "optimal":
        assert objective8(network, result) == pytest.approx(case["problem8"])


def test_a_dive_by_regions_stays_near_the_optimum(monkeypatch):
    network = Scenario(n_bs=36, n_ue=220, nearest_bs=5).draw()
    most_users = step1_totals(solve(network, "lexicographic"))[0]
    monkeypatch.setattr(dive, "REGION_USERS", 50)
    result = solve(network, "dive")
    assert 0.98 * most_users <= step1_totals(result)[0] <= most_users <= result.bound
