"""The benchmark's baselines are right, and its comparisons compare what they say."""

import os
from importlib import import_module
from pathlib import Path

import baselines
import bench
import numpy as np
import pytest
import under_sinr

from mmassoc import InputError, Network, Scenario, evaluate, solve


@pytest.mark.parametrize("ue_chains", [1, 2, 3])
def test_the_mip_over_bundles_finds_the_most_users(ue_chains):
    network = Scenario(n_bs=3, n_ue=12, ue_chains=ue_chains, r_max_gbps=4).draw(ue_chains)
    most_users = solve(network, "lexicographic", engine="cvxpy").bound
    assert baselines.most_users_by_highs(network) == most_users < network.n_ue


def test_the_mip_over_bundles_takes_a_network_in_which_nobody_can_be_satisfied():
    network = Network.from_dense([[[1.0]], [[0.0]]], demand_gbps=[2, 1], bs_of_chain=[0])
    assert baselines.most_users_by_highs(network) == 0


def test_greedy_admission_satisfies_all_whom_it_admits():
    network = Scenario(n_ue=15, r_min_gbps=1, r_max_gbps=4).draw(1)
    links = baselines.greedy_admission(network)
    links_of_user = np.bincount(links[:, 0], minlength=network.n_ue)
    assert evaluate(network, links).satisfied.tolist() == (links_of_user > 0).tolist()
    assert set(links_of_user) == {0, 1, 2}


@pytest.mark.parametrize("max_links", [0, 10**6])
def test_hearing_all_stations_is_the_same_as_drawing_all_links(max_links, monkeypatch):
    monkeypatch.setattr(under_sinr, "MAX_LINKS", max_links)
    scenario = Scenario(n_bs=144, n_ue=20, antenna="panel", spatial_consistency=True)
    planned, heard = under_sinr.with_all_heard(scenario, nearest_bs=7, seed=0, run=0)
    on_all_links = evaluate(scenario.draw(0), planned)
    assert heard.rate_gbps == pytest.approx(on_all_links.rate_gbps, rel=1e-9)
    assert planned.rate_gbps != pytest.approx(on_all_links.rate_gbps, rel=1e-9)


def test_the_row_of_49_stations_notices_stations_that_are_left_out(monkeypatch):
    monkeypatch.setattr(under_sinr.nearest, "FURTHER_KEPT", 1)
    planned, heard = under_sinr.with_all_heard(Scenario(n_bs=49), nearest_bs=7, seed=0, run=0)
    assert heard.rate_gbps.sum() < planned.rate_gbps.sum()


def test_first_use_starts_from_an_empty_cache_and_later_use_finds_that_cache(monkeypatch):
    def command_s(*words):
        kernel = Path(os.environ["NUMBA_CACHE_DIR"], "kernel")
        time_s = 1 if kernel.exists() else 20
        kernel.touch()
        return time_s

    monkeypatch.setattr(bench, "command_s", command_s)
    for scheme in "interference-aware", "most-delivered":
        assert bench.first_use(scheme) == {"first_s": 20, "later_s": 1}


def test_an_unknown_baseline_commit_is_named():
    with pytest.raises(InputError, match="baseline_commit needs a clone that holds 'no-such'"):
        under_sinr.beside_release(Scenario(), seed=0, runs=1, commit="no-such")


def test_what_only_released_notebooks_call_still_works():
    old_bench = import_module("mmassoc.studies.bench")
    old_under_sinr = import_module("mmassoc.studies.under_sinr")
    scenario = Scenario(n_bs=9, n_ue=8)
    times = old_bench.scheme_times(scenario, ["greedy"], 2, 0)
    assert len(times) == 2
    assert {"time_s", "satisfied_sinr"} <= set(times)
    assert old_bench.unheard(scenario.draw(), 2)["median dB of SINR lost"] > 0
    assert old_under_sinr.lost_to_unheard(scenario, 7, 0, 0) == 0  # All nine are heard anyway.
