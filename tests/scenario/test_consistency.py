"""The spatially consistent channel, and results that know their users by name."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mmassoc import InputError, Scenario, evaluate, handovers, read_network, schedule, solve
from mmassoc.radio import pathloss
from mmassoc.scenario import nearest

SITES = pd.DataFrame({"name": list("abcd"), "x_m": [0, 200, 0, 200], "y_m": [0, 0, 200, 200]})
USERS = pd.DataFrame(np.random.default_rng(0).uniform(0, 200, (20, 2)), columns=["x_m", "y_m"])
USERS["name"] = [f"u{k}" for k in range(20)]
SMALL = Scenario(spatial_consistency=True, bs_chains=1, ue_chains=1)


@pytest.fixture
def few_further_stations(monkeypatch):
    """The further stations take most of a draw's time, and change no serving link."""
    monkeypatch.setattr(nearest, "FURTHER_DRAWN", 1)


def gains_db(scenario, east_m, north_m):
    """[site, point], for 2,500 sites far apart that each see the same points."""
    sites = pd.DataFrame(np.indices((50, 50)).reshape(2, -1).T * 5000, columns=["x_m", "y_m"])
    users = pd.concat(sites + np.array(point) for point in zip(east_m, north_m, strict=True))
    network = read_network(sites, users, scenario=replace(scenario, nearest_bs=1))
    return network.channel.gain_db.reshape(len(east_m), -1).T


@pytest.mark.parametrize(
    ("model", "los", "sigma_db", "distance_m"),
    [
        ("umi", "always", 4, 10),
        ("umi", "never", 7.82, 13),
        ("uma", "always", 4, 37),
        ("uma", "never", 6, 50),
    ],
)
@pytest.mark.usefixtures("few_further_stations")
def test_shadowing_has_the_standards_spread_and_correlation(model, los, sigma_db, distance_m):
    apart = np.array([0, 0.1, 1, 3])
    gain_db = gains_db(replace(SMALL, path_loss=model, los=los), [100] * 4, distance_m * apart)
    assert gain_db.std(axis=0) == pytest.approx(sigma_db, rel=0.05)
    assert np.corrcoef(gain_db.T)[0] == pytest.approx(np.exp(-apart), abs=0.06)
    within_sigma = np.abs(gain_db - gain_db.mean(axis=0)) < sigma_db
    assert within_sigma.mean() == pytest.approx(0.683, abs=0.025)


@pytest.mark.usefixtures("few_further_stations")
def test_line_of_sight_has_the_standards_probability_and_correlation():
    scenario, points = replace(SMALL, shadowing=False), ([52, 52, 30, 120], [-25, 25, 0, 0])
    los = np.isclose(
        gains_db(scenario, *points), gains_db(replace(scenario, los="always"), *points)
    )
    chance = pathloss.los_probability("umi", np.hypot(*points))
    assert los.mean(axis=0) == pytest.approx(chance, abs=0.03)
    # Near a probability of a half, two signs of a Gaussian field correlate by the arcsine law.
    assert np.corrcoef(los.T)[0, 1] == pytest.approx(2 / np.pi * np.arcsin(np.exp(-1)), abs=0.06)


def by_name(network):
    user, ue_chain, chain = network.links.T
    names = np.array(network.ue_names)[user], np.array(network.bs_names)[network.bs_of_chain[chain]]
    values = {"capacity": network.capacity_gbps, "demand": network.demand_gbps[user]}
    return pd.DataFrame(values, pd.MultiIndex.from_arrays([*names, ue_chain, chain % 5]))


@pytest.mark.parametrize("radio", [{}, {"angles": "geometric"}, {"antenna": "planar"}], ids=str)
def test_two_networks_of_one_seed_agree_on_all_that_they_share(radio):
    scenario = Scenario(spatial_consistency=True, **radio)
    whole = read_network(SITES, USERS, scenario=scenario)
    cut = read_network(SITES, USERS, scenario=replace(scenario, nearest_bs=2))
    fewer = read_network(SITES[:0:-1], USERS[:4:-1], scenario=scenario)
    for other in map(by_name, (cut, fewer)):
        pd.testing.assert_frame_equal(other, by_name(whole).loc[other.index])
    plan = solve(cut, "greedy")
    assert evaluate(whole, plan).rate_gbps == pytest.approx(evaluate(cut, plan).rate_gbps)
    moved = read_network(SITES, USERS.assign(x_m=USERS["x_m"] + 0.1), scenario=scenario)
    assert 0 < np.median(np.abs(moved.channel.gain_db - whole.channel.gain_db)) < 1
    again = read_network(SITES, USERS, scenario=scenario, run=1)
    assert np.median(np.abs(again.channel.gain_db - whole.channel.gain_db)) > 3


def test_a_drawn_network_keeps_its_channel_when_a_user_joins():
    few, more = (by_name(Scenario(n_ue=n, spatial_consistency=True).draw()) for n in (10, 11))
    pd.testing.assert_frame_equal(few, more.loc[few.index])


@pytest.mark.parametrize("scheme", ["lexicographic", "interference-aware"])
def test_results_follow_names_and_not_rows(scheme):
    scenario = Scenario(spatial_consistency=True, angles="geometric")
    first = read_network(SITES, USERS, scenario=scenario)
    turned = read_network(SITES[::-1], USERS[::-1], scenario=scenario)
    before = solve(first, scheme, effort=50)
    for result in before, schedule(first):
        rate_gbps = evaluate(first, result).rate_gbps
        assert evaluate(turned, result).rate_gbps[::-1] == pytest.approx(rate_gbps)
    assert handovers(before, solve(turned, scheme, previous=before, effort=0)) == 0


def test_a_result_edited_to_hold_an_impossible_link_is_refused():
    network = read_network(SITES, USERS[:3])
    edited = replace(evaluate(network, [(0, 0, 0)]), links=np.array([[0, 0, 99]]))
    with pytest.raises(InputError, match="is 99"):
        evaluate(network, edited)


def test_users_who_left_drop_out_and_a_lost_station_means_a_handover():
    first = read_network(SITES, USERS[:3])
    later = read_network(SITES[1:], USERS[1:4])
    before = evaluate(first, [(0, 0, 5), (1, 0, 0), (2, 1, 7)])
    assert evaluate(later, before).links.tolist() == [[1, 1, 2]]
    assert handovers(before, evaluate(later, [(0, 0, 5), (1, 0, 0), (2, 0, 10)])) == 1
    strangers = read_network(SITES, USERS[3:6])
    assert evaluate(strangers, before).links.tolist() == before.links.tolist()
    with pytest.raises(InputError, match="share no name"):
        evaluate(read_network(SITES, USERS[3:9]), before)
