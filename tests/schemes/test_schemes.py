"""What every scheme promises."""

import numpy as np
import pytest

from mmassoc import SCHEMES, InputError, Network, Scenario, evaluate, solve
from mmassoc.schemes.table import RECORDS
from oracles import step1_totals, tiny_network

NOISE_LIMITED = [scheme for scheme in SCHEMES if not RECORDS[scheme].needs_channel]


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


def test_proposed_without_time_says_that_it_skipped_the_lp():
    with pytest.warns(RuntimeWarning, match="time_limit_s"):
        result = solve(Scenario().draw(), "proposed", time_limit_s=0)
    assert step1_totals(result)[0] > 0


def test_slips_get_help():
    with pytest.raises(InputError, match="Did you mean 'n_ue'"):
        Scenario(n_users=3)
    with pytest.warns(RuntimeWarning, match="unit"):
        solve(Scenario(r_max_gbps=900).draw(), "greedy")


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
