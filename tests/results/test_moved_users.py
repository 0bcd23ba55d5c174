"""Drawn users follow the list of sites, so a plan that is carried to other sites must warn."""

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mmassoc
from mmassoc import Scenario, evaluate, load, read_network, save, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*only row numbers", "error:.*have moved")

XY_M = [(0, 0), (150, 0), (0, 150), (150, 150), (75, 75)]
SITES = pd.DataFrame(XY_M, columns=["x_m", "y_m"]).assign(name=list("ABCDE"))
ON_EARTH = pd.DataFrame(
    {"name": SITES["name"], "lon": 11.5 + SITES["x_m"] / 74e3, "lat": 48 + SITES["y_m"] / 111e3}
)
PANELS = Scenario(antenna="panel", spatial_consistency=True)


def drawn(sites, seed=0, scenario=PANELS):
    return read_network(sites, scenario=scenario, seed=seed)


def users_of(network):
    users = pd.DataFrame(network.ue_xyz_m[:, :2], columns=["x_m", "y_m"])
    return users.assign(name=network.ue_names)


def warns_of(count=r"\d+"):
    return pytest.warns(RuntimeWarning, match=rf"^{count} of the 30 users have moved.*stations_off")


def test_dropping_a_site_warns_and_stations_off_gives_the_right_count():
    misleading, right = [], []
    for seed in range(10):
        five, four = drawn(SITES, seed), drawn(SITES[:4], seed)
        plan = solve(five, "lexicographic")
        with warns_of((five.ue_xyz_m != four.ue_xyz_m).any(axis=1).sum()):
            misleading.append(evaluate(four, plan, False).satisfied.sum())
        switched_off = evaluate(five.changed(stations_off=[4]), plan, False)
        right.append(switched_off.satisfied.sum())

        # A network that never had the fifth site, with the users held in place, agrees.
        held = read_network(SITES[:4], users_of(five), scenario=PANELS, seed=seed)
        assert evaluate(held, plan, False).rate_gbps == pytest.approx(switched_off.rate_gbps)
    assert (np.mean(misleading), np.mean(right)) == pytest.approx((15.6, 19.1))


@pytest.mark.parametrize(
    "carry",
    [
        evaluate,
        lambda network, plan: solve(network, "lexicographic", previous=plan),
        lambda network, plan: mmassoc.handovers(plan, solve(network, "greedy")),
        mmassoc.coupling,
        mmassoc.per_user,
        mmassoc.per_link,
        lambda network, plan: mmassoc.plots.association_map(network, plan),
        lambda network, plan: mmassoc.plots.comparison(network, [plan]),
    ],
    ids=[
        "evaluate",
        "previous",
        "handovers",
        "coupling",
        "per_user",
        "per_link",
        "map",
        "comparison",
    ],
)
def test_every_way_to_carry_a_plan_warns(carry):
    plan = solve(drawn(SITES), "greedy")
    with warns_of():
        carry(drawn(SITES[:4]), plan)
    plt.close("all")


@pytest.mark.parametrize(
    "networks",
    [
        lambda: (drawn(SITES[:4]), drawn(SITES)),
        lambda: (replace(PANELS, bs_xy_m=XY_M).draw(), replace(PANELS, bs_xy_m=XY_M[:4]).draw()),
        lambda: (drawn(ON_EARTH), drawn(ON_EARTH[1:])),
        lambda: (replace(PANELS, n_bs=9).draw(), replace(PANELS, n_bs=10).draw()),
        lambda: (drawn(SITES).changed(demand_gbps=1), drawn(SITES[:4]).changed(loss_db=3)),
    ],
    ids=["added", "bs_xy_m", "on Earth", "a larger grid", "changed"],
)
def test_other_changes_of_the_sites_warn_too(networks):
    before, after = networks()
    with warns_of():
        evaluate(after, solve(before, lambda network: [[(0, 0, 0)], [(1, 0, 0)]]))


def test_the_warning_outlasts_saving_and_loading(tmp_path):
    five, four = drawn(SITES), drawn(SITES[:4])
    save(tmp_path / "five.npz", five, solve(five, "greedy"))
    save(tmp_path / "four.npz", four)
    plan = load(tmp_path / "five.npz").result
    evaluate(five, plan)
    for network in four, load(tmp_path / "four.npz")[0], read_network(links=tmp_path / "four.npz"):
        with warns_of():
            evaluate(network, plan)


def test_nothing_warns_where_the_sites_have_moved_nobody():
    five = drawn(SITES)
    walked = users_of(five).assign(x_m=lambda users: users["x_m"] + 75)
    second_sector = pd.concat([SITES, SITES[:1].assign(name="A2")])
    plan = solve(five, "greedy")
    for network in (
        five.changed(stations_off=["E"]),
        drawn(SITES[::-1]),
        drawn(second_sector),
        drawn(SITES[:4], seed=1),
        drawn(SITES, scenario=replace(PANELS, n_ue=35, nearest_bs=2, spacing_m=100)),
        read_network(SITES[:4], walked, scenario=PANELS),
    ):
        assert len(evaluate(network, plan).links)

    grid = solve(replace(PANELS, n_bs=9).draw(), "greedy")
    assert len(evaluate(replace(PANELS, n_bs=8, spacing_m=170).draw(), grid).links)


def test_a_projection_that_shifts_with_the_sites_moves_nobody():
    one_user = replace(PANELS, n_ue=1)
    whole = drawn(ON_EARTH, scenario=one_user)
    farthest = np.linalg.norm(whole.bs_xyz_m - whole.ue_xyz_m, axis=1).argmax()
    fewer = drawn(ON_EARTH.drop(index=farthest), scenario=one_user)
    assert np.abs(fewer.ue_xyz_m - whole.ue_xyz_m).max() > 1
    evaluate(fewer, solve(whole, "greedy"))


def test_tracks_never_warn():
    start = users_of(drawn(SITES))[:5]
    tracks = pd.concat([start.assign(time_s=0), start.assign(time_s=1, y_m=start["y_m"] + 2)])
    (_, first), _ = mmassoc.read_tracks(tracks, stations=SITES, scenario=PANELS)
    _, (_, last) = mmassoc.read_tracks(tracks, stations=SITES[:4], scenario=PANELS)
    assert len(evaluate(last, solve(first, "greedy")).links)


def test_unnamed_stations_in_another_order_warn_and_those_in_the_same_order_do_not():
    xy_m = [(0, 0), (150, 0), (0, 150)]
    plan = solve(Scenario(bs_xy_m=xy_m, spatial_consistency=True).draw(), "greedy")
    with warnings.catch_warnings(action="error"):
        evaluate(Scenario(bs_xy_m=xy_m, spatial_consistency=True).draw(), plan)
    with pytest.warns(RuntimeWarning, match="different orders of stations"):
        evaluate(Scenario(bs_xy_m=xy_m[::-1], spatial_consistency=True).draw(), plan)
