"""What every scheme promises, Algorithm 1, and Step 2."""

import itertools

import numpy as np
import pytest

from mmassoc import SCHEMES, InputError, Network, Scenario, evaluate, solve
from mmassoc.paper import rounding
from mmassoc.schemes import UNDER_SINR
from mmassoc.schemes.step2 import (
    SOLVERS,
)
from oracles import SMALL, enumerate_best, from_case, step1_totals, tiny_network

NOISE_LIMITED = [scheme for scheme in SCHEMES if scheme not in UNDER_SINR]


@pytest.mark.parametrize("seed", range(40))
def test_every_answer_is_feasible_and_none_beats_max_sum_rate(seed):
    network = tiny_network(seed) if seed >= 4 else Scenario(r_max_gbps=1 + seed).draw(seed)
    dense, top_gbps = network.to_dense(), solve(network, "max-sum-rate").rate_gbps.sum()
    for scheme in NOISE_LIMITED:
        result = solve(network, scheme)
        x = np.zeros(dense.shape)
        np.add.at(x, tuple(result.links.T), 1)
        assert x.sum(axis=(0, 1)).max() <= 1
        assert x.sum(axis=2).max() <= 1
        assert result.rate_gbps == pytest.approx((x * dense).sum(axis=(1, 2)))
        first, second = (set(result.links[result.step == step, 0]) for step in (1, 2))
        assert result.satisfied[list(first)].all()
        assert not first & second
        assert result.rate_gbps.sum() <= top_gbps + 1e-9


@pytest.mark.parametrize("options", [{}, {"engine": "cvxpy", "step2_solver": "flow"}])
@pytest.mark.parametrize("scheme", NOISE_LIMITED)
@pytest.mark.parametrize(
    ("capacity", "satisfied"),
    [
        (np.zeros((0, 2, 3)), 0),
        (np.zeros((2, 2, 0)), 0),
        (np.zeros((2, 2, 3)), 0),
        (np.full((2, 2, 3), 0.1), 0),
        (np.ones((3, 1, 1)), 1),
        (np.ones((5, 1, 3)), 3),
    ],
    ids=["no users", "no chains", "no links", "weak links", "one chain", "all tied"],
)
def test_corner_cases(capacity, satisfied, scheme, options):
    network = Network.from_dense(capacity, np.ones(len(capacity)), [0] * capacity.shape[2])
    assert solve(network, scheme, **options).satisfied.sum() == satisfied


@pytest.mark.parametrize("settings", [{"n_ue": 0}, {"tx_power_dbm": -100}, {"n_ue": 1}])
def test_corner_drops_under_interference(settings):
    network = Scenario(**settings).draw()
    result = evaluate(network, solve(network, "interference-aware", effort=20))
    assert result.satisfied.sum() == solve(network, "lexicographic").satisfied.sum()


def plain_algorithm1(network):
    """The repaired algorithm, by brute force."""
    dense, chosen = network.to_dense(), []
    for n in range(1, network.ue_chains + 1):
        while True:
            offers = [
                (rate, [(u, i, j) for i, j in zip(own, chains, strict=True)])
                for u in range(network.n_ue)
                for own in itertools.combinations(range(network.ue_chains), n)
                for chains in itertools.permutations(range(dense.shape[2]), n)
                if (rate := dense[u, own, chains].sum()) >= network.demand_gbps[u] - 1e-9
            ]
            if not offers:
                break
            for u, i, j in max(offers)[1]:
                chosen.append((u, i, j))
                dense[u] = dense[:, :, j] = 0
    return sorted(chosen)


@pytest.mark.parametrize("seed", range(0, 180, 3))
def test_algorithm_1_matches_a_brute_force_reading(seed):
    network = tiny_network(seed)
    links = network.links[rounding.greedy(network)]
    assert sorted(map(tuple, links.tolist())) == plain_algorithm1(network)


@pytest.mark.parametrize("name", ["rounding_reuses_a_ue_chain", "rounding_reuses_a_bs_chain"])
def test_rounding_never_reuses_a_chain(name):
    for scheme in "proposed", "greedy":
        assert step1_totals(solve(from_case(SMALL[name]), scheme))[0] == 0


def test_proposed_without_time_says_that_it_skipped_the_lp():
    with pytest.warns(RuntimeWarning, match="time_limit_s"):
        result = solve(Scenario().draw(), "proposed", time_limit_s=0)
    assert step1_totals(result)[0] > 0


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


def test_slips_get_help():
    with pytest.raises(InputError, match="Did you mean 'n_ue'"):
        Scenario(n_users=3)
    with pytest.warns(RuntimeWarning, match="unit"):
        solve(Scenario(r_max_gbps=900).draw(), "greedy")


def test_max_snr_lets_the_first_station_choose_first():
    network = Network.from_dense([[[2.0, 9.0]], [[1.0, 1.5]]], [1, 1], [0, 1])
    assert solve(network, "max-snr").links.tolist() == [[0, 0, 0], [1, 0, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": "optimum"}, "Did you mean 'optimal'"),
        ({"scheme": "proposed-as-printed"}, "unknown scheme"),
        ({"time_limit_s": -1}, "time_limit_s"),
        ({"effort": 10**400}, r"effort is 1.0e\+400, above the limit"),
        ({"effort": -(10**5000)}, "effort must be at least 0"),
        ({"time_limit_s": 10**400}, "time_limit_s is .* above the limit"),
        ({"margin_db": -(10**400)}, "margin_db must be at least 0"),
        ({"priority": [10**400, 1]}, "priority must be an array of real numbers"),
        ({"step2_goal": "fair"}, "step2_goal"),
        ({"egnine": "cvxpy"}, "Did you mean 'engine'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario(n_ue=2).draw(), **arguments)
