import os
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mmassoc import InputError, Scenario, evaluate, solve, summarise, sweep

SMALL = Scenario(n_ue=12, bs_chains=2)
VARY = {"r_max_gbps": [1, 3]}


def test_each_row_is_the_solve_of_its_drop():
    table = sweep(SMALL, VARY, ["greedy", "optimal"], 3, seed=4, workers=1, interference=True)
    assert list(table.columns[:5]) == ["r_max_gbps", "run", "scheme", "satisfied", "sum_rate_gbps"]
    assert len(table) == 12
    for row in table.itertuples():
        network = Scenario(n_ue=12, bs_chains=2, r_max_gbps=row.r_max_gbps).draw(4, row.run)
        result = solve(network, row.scheme)
        assert (row.satisfied, row.sum_rate_gbps) == (
            result.satisfied.sum(),
            result.rate_gbps.sum(),
        )
        assert row.satisfied_sinr == evaluate(network, result).satisfied.sum()
        assert row.status == result.status


def test_the_table_does_not_depend_on_the_workers():
    strongest = 3

    def mine(network):
        return network.links[[np.argsort(network.capacity_gbps)[-strongest]]]

    one, two = (sweep(SMALL, VARY, ["proposed", "dive", mine], 5, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert list(one["scheme"].unique()) == ["proposed", "dive", "mine"]


def test_options_and_unset_fields_can_be_varied():
    vary = {"nearest_bs": [None, 1], "step2_goal": ["rate", "demand-share"]}
    summary = summarise(sweep(Scenario(r_max_gbps=9), vary, {"ours": "greedy"}, 3, workers=1))
    assert summary["scheme"].tolist() == ["ours"] * 4
    assert summary["sum_rate_gbps"].nunique() == 4


def test_intervals_match_scipy():
    table = sweep(SMALL, {}, ["greedy", "max-snr"], runs=8, workers=1)
    a, b = (table.loc[table["scheme"] == s, "sum_rate_gbps"] for s in ("greedy", "max-snr"))
    for summary, test in (
        (summarise(table), stats.ttest_1samp(a, 0)),
        (summarise(table, minus="max-snr"), stats.ttest_rel(a, b)),
    ):
        mean, half = summary.loc[0, ["sum_rate_gbps", "sum_rate_gbps_ci95"]]
        assert (mean - half, mean + half) == pytest.approx(test.confidence_interval(0.95))


@pytest.mark.parametrize(("how", "message"), [("raise", "KeyError"), ("die", "worker died")])
def test_one_failing_run_is_recorded_and_the_others_are_kept(how, message):
    bad = SMALL.draw(7, run=2).demand_gbps[0]

    def fragile(network):
        if network.demand_gbps[0] == bad:
            return os._exit(1) if how == "die" else {}["lost"]
        return solve(network, "greedy")

    with pytest.warns(RuntimeWarning, match=f"1 of 8 rows failed.*seed=7, run=2.*{message}"):
        table = sweep(SMALL, {}, ["greedy", fragile], runs=4, seed=7, workers=2)
    assert table["satisfied"].isna().tolist() == [k == 5 for k in range(8)]
    assert message in table.loc[5, "error"]
    with pytest.raises(InputError, match="skip_failed"):
        summarise(table)
    counts = summarise(table, skip_failed=True)[["runs", "failed"]]
    assert counts.to_numpy().tolist() == [[4, 0], [3, 1]]


def test_a_worker_that_dies_once_costs_nothing(tmp_path):
    def unlucky(network):
        try:
            (tmp_path / "died").touch(exist_ok=False)
        except FileExistsError:
            return solve(network, "greedy")
        os._exit(1)

    table = sweep(SMALL, VARY, {"x": unlucky}, runs=6, workers=2)
    pd.testing.assert_frame_equal(table, sweep(SMALL, VARY, {"x": "greedy"}, runs=6, workers=1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"r_max": [1]}}, "Did you mean 'r_max_gbps'"),
        ({"vary": {"r_max_gbps": 2}}, "list of values"),
        ({"vary": {"r_max_gbps": []}}, "no values"),
        ({"vary": {"r_max_gbps": [1, 1.0]}}, "twice"),
        ({"vary": {"r_max_gbps": [1, 0.1]}}, "r_min_gbps"),
        ({"schemes": ["best"]}, "unknown scheme"),
        ({"schemes": [lambda n: [], lambda n: []]}, "repeat a name"),
        ({"schemes": [threading.Lock().locked], "workers": 2}, "workers=1"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "limit"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"efort": 3}, "effort"),
    ],
)
def test_bad_arguments_stop_the_sweep_before_it_starts(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(SMALL, **arguments)
