"""Planar panels, precoding and `coupling`, against explicit matrices and outside values."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import mmassoc
from mmassoc import InputError, Scenario, evaluate, read_network, schedule, solve, sweep
from mmassoc.cli import main
from oracles import CASES, MUNICH, munich_with_panels

PANELS, PLANAR = (json.loads((CASES / f"{name}.json").read_text()) for name in ("panels", "planar"))
FILES = [MUNICH / f"{kind}.csv" for kind in ("stations", "users", "paths")]
EXACT = {"sigma_aoa_deg": 0, "sigma_aod_deg": 0}


@pytest.mark.parametrize(
    ("antenna", "interference", "key"),
    [
        ("panel", "precoded", "panel_rate_precoded_gbps"),
        ("planar", True, "planar_rate_sinr_gbps"),
        ("planar", "precoded", "planar_rate_precoded_gbps"),
    ],
)
def test_munich_gives_the_outside_values(antenna, interference, key):
    network = munich_with_panels(antenna=antenna)
    rate_gbps = evaluate(network, PANELS["links"], interference).rate_gbps
    assert rate_gbps[PANELS["users"]] == pytest.approx(PLANAR[key], abs=1e-5)
    if antenna == "planar":
        assert network.capacity_gbps.sum() == pytest.approx(PLANAR["planar_capacity_sum_gbps"])


def steering(count, angle_deg):
    return np.exp(1j * np.pi * np.arange(count) * np.sin(np.radians(angle_deg)))


def amplitudes(network, links):
    """[listener, sender], over noise, with a station's arrays as parts of one long array."""
    c, row = network.channel, {tuple(link): k for k, link in enumerate(network.links.tolist())}
    table = np.zeros((len(links), len(links)), complex)
    for (a, listener), (b, sender) in ((x, y) for x in enumerate(links) for y in enumerate(links)):
        via, n = row[(*listener[:2], sender[2])], sender[2] % 5
        received = steering(8, c.aoa_estimate_deg[row[listener]]).conj() @ steering(
            8, c.aoa_deg[via]
        )
        part = steering(32 * 5, c.aod_deg[via])[32 * n : 32 * (n + 1)]
        sent = steering(32, c.aod_estimate_deg[row[sender]]).conj() @ part
        scale = 10 ** ((c.power_dbm[via] + c.gain_db[via] - c.noise_dbm) / 20)
        table[a, b] = scale * received * sent / np.sqrt(8 * 32)
    return table


@pytest.mark.parametrize("angles", ["independent", "geometric"])
def test_precoding_and_coupling_are_those_of_explicit_matrices(angles):
    network = Scenario(angles=angles, n_ue=16).draw(2)
    links = list(map(tuple, solve(network, "single-link").links.tolist()))
    h, station = amplitudes(network, links), np.array(links)[:, 2] // 5
    assert mmassoc.coupling(network, links) == pytest.approx(np.abs(h) ** 2)
    weights = np.zeros_like(h)
    for k in range(len(links)):
        own = np.flatnonzero(station == station[k])
        r = {m: np.outer(h[m, own].conj(), h[m, own]) for m in own}
        leakage = np.eye(len(own)) + sum(r[m] for m in own if m != k)
        top = scipy.linalg.eigh(r[k], leakage)[1][:, -1]
        weights[own, k] = top / np.linalg.norm(top)
    power = np.abs(h @ weights) ** 2
    sinr = power.diagonal() / (1 + power.sum(axis=1) - power.diagonal())
    assert 10 ** (evaluate(network, links, "precoded").link_sinr_db / 10) == pytest.approx(sinr)


def test_precoding_tends_to_zero_forcing_at_high_snr():
    network = Scenario(n_bs=1, n_ue=4, tx_power_dbm=95, angles="geometric").draw(1)
    links = [(u, 0, u) for u in range(4)]
    forced = 1 / np.linalg.norm(np.linalg.inv(amplitudes(network, links)), axis=0) ** 2
    sinr_db = evaluate(network, links, "precoded").link_sinr_db
    assert sinr_db == pytest.approx(10 * np.log10(forced), abs=1e-3)


def test_a_level_planar_panel_of_one_row_is_a_linear_one():
    level = {"bs_height_m": 1.5, **EXACT}
    linear = Scenario(antenna="panel", **level).draw()
    planar = Scenario(antenna="planar", bs_rows=1, ue_rows=1, downtilt_deg=0, **level).draw()
    assert planar.capacity_gbps == pytest.approx(linear.capacity_gbps)


def test_a_stations_table_gives_each_tilt():
    stations = pd.read_csv(FILES[0]).assign(downtilt=[12, None] * 6)
    network = read_network(stations, *FILES[1:], scenario=Scenario(antenna="planar"))
    station = network.bs_of_chain[network.links[:, 2]]
    assert network.channel.tilt_deg.tolist() == np.where(station % 2, 6, 12).tolist()


def test_sionna_and_deepmimo_give_the_same_zeniths():
    scenario, folder = Scenario(antenna="planar"), CASES / "sionna"
    tables = folder / "stations.csv", folder / "users.csv"
    sionna = read_network(*tables, folder / "cir.npz", scenario=scenario).channel
    deepmimo = read_network(links=CASES / "deepmimo", scenario=scenario).channel
    strongest = [c.paths[c.paths[:, 0].argmax(), [0, 3, 4]] for c in (sionna, deepmimo)]
    assert strongest[0] == pytest.approx(strongest[1], abs=0.05)
    assert strongest[0][1] < 90 < strongest[0][2]


def test_planar_panels_refuse_what_they_cannot_use():
    with pytest.raises(InputError, match="zoa_deg and zod_deg"):
        read_network(*FILES[:2], MUNICH / "links.csv", scenario=Scenario(antenna="planar"))
    with pytest.raises(InputError, match=r"bs_rows \(5\) must divide"):
        Scenario(antenna="planar", bs_rows=5)
    with pytest.raises(InputError, match=r"no link \(0, 0, 99\)"):
        mmassoc.coupling(Scenario().draw(), [(0, 0, 99)])


def test_sweeps_timetables_and_the_command_report_precoding(capsys):
    scenario = Scenario(antenna="planar", n_ue=12)
    network = scenario.draw()
    expected = evaluate(network, solve(network, "greedy"), "precoded").rate_gbps.sum()
    table = sweep(scenario, {}, ["greedy"], 1, interference="precoded")
    words = "solve --scheme greedy --set antenna=planar n_ue=12 --interference precoded --json"
    assert main(words.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert table["sum_rate_sinr_gbps"][0] == printed["sum_rate_sinr_gbps"] == expected
    plan = schedule(network)
    slots = [evaluate(network, links, "precoded").rate_gbps for links in plan.slots]
    assert evaluate(network, plan, "precoded").rate_gbps == pytest.approx(plan.shares @ slots)


@pytest.mark.parametrize("antenna", ["isotropic", "panel", "planar"])
@pytest.mark.parametrize("interference", [True, "precoded", "other-stations"])
def test_nearest_bs_hides_no_interferer_of_a_read_network(antenna, interference, tmp_path):
    scenario = Scenario(antenna=antenna, **EXACT)
    whole, cut = (read_network(*FILES, scenario=replace(scenario, nearest_bs=k)) for k in (None, 1))
    links = solve(cut, "greedy").links
    mmassoc.save(tmp_path / "cut.npz", cut)
    for change in {}, {"stations_off": [3], "loss_db": 2}:
        networks = whole, cut, mmassoc.load(tmp_path / "cut.npz").network
        a, b, c = (evaluate(n.changed(**change), links, interference).rate_gbps for n in networks)
        assert b == pytest.approx(a)
        assert c.tolist() == b.tolist()
