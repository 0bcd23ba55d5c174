import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from mmassoc import InputError, Network, Scenario, evaluate, solve
from mmassoc.radio import pathloss, rays
from mmassoc.radio.channel import Channel
from oracles import CASES

CASE = json.loads((CASES / "channel.json").read_text())
with open(CASES / "tr38901_vectors.csv") as vectors:
    VECTORS = list(csv.DictReader(vectors))


@pytest.mark.parametrize("row", VECTORS)
def test_path_loss_matches_ns3(row):
    loss_db = pathloss.path_loss_db(
        row["scenario"].lower(),
        np.array([float(row["distance_2d_m"])]),
        np.array([row["los"] == "1"]),
        float(row["frequency_hz"]) / 1e9,
        float(row["h_bs_m"]),
        float(row["h_ut_m"]),
    )
    assert loss_db[0] == pytest.approx(float(row["path_loss_db"]), abs=float(row["tolerance_db"]))


def case_network():
    drawn = Scenario(n_bs=2, n_ue=3, bs_chains=2).draw()
    angles = {name: np.ravel(CASE[name]) for name in CASE if name.endswith("_deg")}
    u, _, j = drawn.links.T
    channel = replace(drawn.channel, gain_db=-np.array(CASE["path_loss_db"])[u, j // 2], **angles)
    return replace(drawn, channel=channel, capacity_gbps=channel.capacity_gbps())


def test_capacity_matches_matrix_products():
    assert case_network().to_dense() == pytest.approx(np.array(CASE["expected"]["capacity_gbps"]))


def test_sinr_matches_matrix_products():
    network = case_network()
    result = evaluate(network, solve(network, lambda _: CASE["links"]), interference=True)
    assert result.rate_gbps == pytest.approx(CASE["expected"]["rate_with_interference_gbps"])


def response(antennas, angle_deg):
    return np.exp(-1j * np.pi * np.arange(antennas) * np.sin(np.radians(angle_deg))) / antennas**0.5


@pytest.mark.parametrize("angles", ["independent", "geometric"])
def test_sinr_with_missing_links_matches_matrix_products(angles):
    network = Scenario(n_bs=9, n_ue=12, bs_chains=2, nearest_bs=3, angles=angles).draw(1)
    network = replace(network, channel=replace(network.channel, further=None))
    result = evaluate(network, solve(network, "max-snr"))
    c: Channel = network.channel
    row = {tuple(link): k for k, link in enumerate(network.links.tolist())}

    def power_mw(victim, sender):
        if (path := row.get((*victim[:2], sender[2]))) is None:
            return 0
        h = np.outer(response(8, c.aoa_deg[path]), response(32, c.aod_deg[path]).conj())
        h *= (8 * 32 * 10 ** (c.gain_db[path] / 10)) ** 0.5
        w = response(8, c.aoa_estimate_deg[row[victim]])
        f = response(32, c.aod_estimate_deg[row[sender]])
        return 1000 / 2**2 * abs(w.conj() @ h @ f) ** 2

    on = list(map(tuple, result.links.tolist()))
    noise_mw = 10**-17.4 * 200e6
    sinr = [power_mw(a, a) / (noise_mw + sum(power_mw(a, b) for b in on if b != a)) for a in on]
    assert result.link_rate_gbps == pytest.approx(0.2 * np.log2(1 + np.array(sinr)))


def test_interference_needs_a_channel():
    network = Network.from_dense([[[1.0]]], [0.5], [0])
    with pytest.raises(InputError, match="only capacities"):
        evaluate(network, solve(network), interference=True)
    with pytest.raises(InputError, match="only capacities"):
        solve(network, "interference-aware")


def gains_and_distances(**settings):
    network = Scenario(n_bs=1, n_ue=20_000, bs_chains=1, ue_chains=1, **settings).draw()
    return network.channel.gain_db, np.hypot(*network.ue_xyz_m[:, :2].T)


@pytest.mark.parametrize(("model", "decay_m"), [("umi", 36), ("uma", 63)])
def test_line_of_sight_is_drawn_with_the_standards_probability(model, decay_m):
    drawn, d = gains_and_distances(path_loss=model, shadowing=False)
    clear, _ = gains_and_distances(path_loss=model, shadowing=False, los="always")
    far = d > 50
    expected = 18 / d + np.exp(-d / decay_m) * (1 - 18 / d)
    assert (drawn == clear)[far].mean() == pytest.approx(expected[far].mean(), abs=0.015)
    assert (drawn == clear)[d < 18].all()


@pytest.mark.parametrize(
    ("model", "los", "sigma_db"),
    [("umi", "always", 4), ("umi", "never", 7.82), ("uma", "always", 4), ("uma", "never", 6)],
)
def test_shadowing_has_the_standards_spread(model, los, sigma_db):
    shadowed, _ = gains_and_distances(path_loss=model, los=los)
    plain, _ = gains_and_distances(path_loss=model, los=los, shadowing=False)
    assert (shadowed - plain).std() == pytest.approx(sigma_db, rel=0.02)


def test_angle_errors_have_the_given_spread():
    channel = Scenario(n_ue=400).draw().channel
    assert (channel.aoa_estimate_deg - channel.aoa_deg).std() == pytest.approx(3, rel=0.02)
    assert (channel.aod_estimate_deg - channel.aod_deg).std() == pytest.approx(1, rel=0.02)


def test_equal_power_split_is_seven_db_more():
    printed, equal = (Scenario(power_split=s).draw().channel for s in ("printed", "equal"))
    assert equal.power_dbm - printed.power_dbm == pytest.approx(6.9897, abs=1e-4)


def test_the_sum_over_rays_is_equation_one_on_the_papers_radio():
    channel = Scenario().draw().channel
    assert np.array_equal(rays.snr(channel), channel.snr)
