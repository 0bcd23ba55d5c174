"""Panels and several paths, against values from explicit sums."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mmassoc import (
    SCHEMES,
    InputError,
    Network,
    Scenario,
    evaluate,
    load,
    read_network,
    save,
    solve,
)
from oracles import CASES, MUNICH, munich_with_panels

CASE = json.loads((CASES / "panels.json").read_text())
PANELS = munich_with_panels()


def test_capacities_match_explicit_sums():
    assert PANELS.capacity_gbps.sum() == pytest.approx(CASE["capacity_sum_gbps"], abs=2e-6)
    capped = munich_with_panels(max_bits_per_hz=7.4063).capacity_gbps.sum()
    assert capped == pytest.approx(CASE["capacity_sum_at_7_4063_bits_gbps"], abs=2e-6)
    top_gbps = solve(PANELS, "max-sum-rate").rate_gbps.sum()
    assert top_gbps == pytest.approx(CASE["max_sum_rate_gbps"], abs=2e-6)


@pytest.mark.parametrize(
    ("interference", "key"),
    [(True, "rate_sinr_gbps"), ("other-stations", "rate_other_stations_gbps")],
)
def test_rates_under_interference_match_explicit_sums(interference, key):
    delivered = evaluate(PANELS, CASE["links"], interference)
    assert delivered.rate_gbps[CASE["users"]] == pytest.approx(CASE[key], abs=1e-6)
    assert 0.2 * np.log2(1 + 10 ** (delivered.link_sinr_db / 10)) == pytest.approx(
        delivered.link_rate_gbps
    )


def test_rotating_a_whole_scene_changes_nothing():
    turned = munich_with_panels(turn_deg=73.0)
    assert turned.capacity_gbps == pytest.approx(PANELS.capacity_gbps, abs=1e-8)
    rates = [evaluate(network, CASE["links"]).rate_gbps for network in (turned, PANELS)]
    assert rates[0] == pytest.approx(rates[1], abs=1e-8)


def test_the_search_under_sinr_beats_a_plain_greedy_which_delivers_38():
    assert evaluate(PANELS, solve(PANELS, "interference-aware")).satisfied.sum() >= 42


def one_pair(azimuth_deg, **station):
    stations = pd.DataFrame([{"x_m": 0, "y_m": 0, "azimuth": azimuth_deg, "chains": 1} | station])
    users = pd.DataFrame([{"x_m": 0, "y_m": 100, "azimuth": 180}])
    exact = {"sigma_aoa_deg": 0, "sigma_aod_deg": 0, "los": "always", "shadowing": False}
    network = read_network(
        stations, users, scenario=Scenario(antenna="panel", ue_chains=1, **exact)
    )
    return evaluate(network, network.links).link_sinr_db[0]


def test_a_panel_loses_what_tr_38_901_says_and_a_stations_power_counts():
    ahead_db = one_pair(0)
    assert [ahead_db - one_pair(deg) for deg in (32.5, 295, 180)] == pytest.approx([3, 12, 30])
    assert one_pair(0, tx_power_dbm=37) - ahead_db == pytest.approx(7)


def test_about_ten_default_panels_face_no_user_and_aimed_corner_panels_all_do():
    def faces_nobody(network):
        line_m = network.ue_xyz_m - network.bs_xyz_m[network.bs_of_chain, None]
        azimuth_deg = np.degrees(np.arctan2(line_m[..., 0], line_m[..., 1]))
        off_deg = (azimuth_deg - network.chain_azimuth_deg[:, None] + 180) % 360 - 180
        return (np.abs(off_deg) > 45).all(axis=1)

    scenario = Scenario(antenna="panel")
    drops = [scenario.draw(seed) for seed in range(100)]
    # docs/model.md has the mean of 2,000 drops. That of 100 has a standard error of 0.2.
    assert np.mean([faces_nobody(drop).sum() for drop in drops]) == pytest.approx(10.4, abs=0.6)

    stations = pd.DataFrame(drops[0].bs_xyz_m[:, :2], columns=["x_m", "y_m"])
    stations["azimuth_deg"] = [None, 45, 315, 135, 225]
    users = pd.DataFrame(drops[0].ue_xyz_m[:, :2], columns=["x_m", "y_m"])
    aimed = read_network(stations, users, scenario=scenario)
    assert not faces_nobody(aimed)[5:].any()
    assert aimed.channel.gain_db == pytest.approx(drops[0].channel.gain_db)


def test_rain_costs_its_decibels_per_kilometre():
    dry, wet = (Scenario(extra_loss_db_per_km=loss).draw() for loss in (0, 4.6))
    line_m = dry.ue_xyz_m[dry.links[:, 0]] - dry.bs_xyz_m[dry.bs_of_chain[dry.links[:, 2]]]
    lost_db = dry.channel.gain_db - wet.channel.gain_db
    assert lost_db == pytest.approx(4.6e-3 * np.linalg.norm(line_m, axis=1))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_runs_on_panels_with_a_cap(scheme):
    network = Scenario(antenna="panel", max_bits_per_hz=5, n_ue=12).draw()
    result = solve(network, scheme, effort=20)
    assert result.link_rate_gbps.max() == 1
    delivered = [
        evaluate(network, result, how).rate_gbps for how in (True, "other-stations", False)
    ]
    assert (np.diff(delivered, axis=0) >= 0).all()


def test_paths_and_panels_survive_saving(tmp_path):
    save(tmp_path / "n.npz", PANELS, delivered := evaluate(PANELS, CASE["links"], "other-stations"))
    network, result = load(tmp_path / "n.npz")
    assert np.array_equal(
        evaluate(network, result, result.interference).rate_gbps, delivered.rate_gbps
    )
    assert np.array_equal(network.chain_azimuth_deg, PANELS.chain_azimuth_deg)


def test_the_strongest_of_the_paths_is_the_table_of_links():
    files = [MUNICH / f"{name}.csv" for name in ("stations", "users")]
    one, many = (read_network(*files, MUNICH / name) for name in ("links.csv", "paths.csv"))
    firm = one.channel.gain_db > -130  # Weaker gains depend on the sample of rays.
    assert many.channel.gain_db[firm] == pytest.approx(one.channel.gain_db[firm], abs=0.011)


def test_a_changed_network_keeps_its_indices_and_its_channel_in_step():
    network = Scenario(antenna="panel").draw()
    result = solve(network, "lexicographic")
    weaker = Scenario(antenna="panel", tx_power_dbm=23).draw()
    with warnings.catch_warnings(action="error"):
        after = network.changed(loss_db=np.full(len(network.links), 7), stations_off=["bs0"])
    off = network.bs_of_chain[network.links[:, 2]] == 0
    assert after.capacity_gbps == pytest.approx(weaker.capacity_gbps * ~off)
    left = result.links[network.bs_of_chain[result.links[:, 2]] != 0]
    assert evaluate(after, result).rate_gbps == pytest.approx(evaluate(weaker, left).rate_gbps)


def test_bad_changes_are_refused_and_a_bare_replace_warns():
    network, bare = Scenario().draw(), Network.from_dense(np.ones((1, 1, 1)), [1], [0])
    with pytest.warns(RuntimeWarning, match="changed"):
        replace(network, capacity_gbps=network.capacity_gbps / 2)
    for change, message in (
        (lambda: bare.changed(loss_db=3), "only capacities"),
        (lambda: network.changed(stations_off=[5]), "no station 5"),
        (lambda: network.changed(loss_db=[1, 2]), "loss_db"),
        (lambda: solve(network, "dive", previous=solve(bare)), "shape"),
    ):
        with pytest.raises(InputError, match=message):
            change()
