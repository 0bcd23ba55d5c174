"""Inputs that could give a believable wrong number, and the right one for each."""

import resource
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mmassoc
from mmassoc import InputError, Network, Scenario, evaluate, paper, read_network, schedule, solve
from mmassoc.support import highs, matching
from oracles import CASES

INPUTS = CASES / "inputs"


def notes_of(*files, **options):
    return " ".join(read_network(*files, **options).notes)


def traced(name):
    return [INPUTS / name / file for file in ("stations.csv", "users.csv", "paths.npz")]


def test_step_2_obeys_ones_own_constraints_or_warns():
    network = Scenario(n_ue=12).draw(1)
    model, awake = paper.step1_model(network), cp.Variable(5, boolean=True)
    at = np.arange(5)[:, None] == network.bs_of_chain[network.links[:, 2]]

    def loads_gbps(constraints, **how):
        result = model.solve(constraints, **how)
        return np.bincount(network.bs_of_chain[result.links[:, 2]], result.link_rate_gbps, 5)

    cap = [(at * network.capacity_gbps) @ model.x <= 2]
    with pytest.warns(RuntimeWarning, match='step2="constrained"'):
        assert loads_gbps(cap).max() > 6
    with warnings.catch_warnings(action="error"):
        assert loads_gbps(cap, step2="constrained").max() <= 2
        assert (model.solve(cap, step2="none").step == 1).all()
        sleep = [at @ model.x <= 5 * awake, awake.sum() <= 3]
        assert np.count_nonzero(loads_gbps(sleep, step2="constrained")) == 3
        free = loads_gbps([model.z[0] == 0])
        assert loads_gbps([model.z[0] == 0], step2="constrained") == pytest.approx(free)
    model.constraints += cap
    assert loads_gbps([], step2="constrained").max() <= 2


@pytest.mark.parametrize("scheme", ["optimal", "time-shared"])
def test_old_rates_are_never_shown_as_a_changed_networks(scheme):
    network = Scenario().draw()
    result, after = solve(network, scheme), network.changed(stations_off=[0, 1])
    left = evaluate(after, result, False).satisfied.sum()
    assert left < result.satisfied.sum()
    assert mmassoc.per_user(after, result)["satisfied"].sum() == left
    assert not mmassoc.per_link(after, result).query("station == 'bs0'")["rate_gbps"].any()
    assert mmassoc.plots.comparison(after, [result])["satisfied"].tolist() == [left]
    assert f": {left} of 30" in mmassoc.plots.association_map(after, result).get_title()
    plt.close("all")


def test_a_setting_with_no_effect_says_so(capsys):
    with pytest.warns(RuntimeWarning, match="bs_sectors has no effect"):
        Scenario(bs_sectors=4).draw()
    assert "bs_sectors has no effect" in notes_of(scenario=Scenario(bs_sectors=4))
    assert "overrule these settings: carrier_ghz" in notes_of(
        *traced("sionna_ports"), scenario=Scenario(carrier_ghz=39)
    )
    with pytest.warns(RuntimeWarning, match="priority of 0 .* priority 1"):
        solve(Scenario(n_ue=2).draw(), "dive", priority=[0, 1])
    metrics = {"worst": lambda network, result: result.link_sinr_db.min()}
    with pytest.warns(RuntimeWarning) as heard:
        mmassoc.sweep(read_network(), {"effort": [1, 2]}, "greedy", 3, metrics=metrics)
    assert "effort has no effect" in str(heard[0].message)
    assert "mmassoc.evaluate(network, result)" in str(heard[1].message)
    assert capsys.readouterr().err.count("all is drawn") == 1


def test_a_negative_loss_is_a_gain():
    network = Scenario(n_ue=3).draw()
    assert network.changed(loss_db=-3).channel.snr == pytest.approx(10**0.3 * network.channel.snr)


def test_ray_tracers_settings_are_noticed():
    assert "18.1 dB above free space" in (notes := notes_of(*traced("sionna_carrier")))
    assert "3.5 GHz" in notes
    assert "antenna pattern" in notes_of(*traced("sionna_pattern"))
    ports = read_network(*traced("sionna_ports"))
    assert ports.channel.gain_db.max() == pytest.approx(-91.69, abs=0.01)
    assert "strongest antenna ports" in " ".join(ports.notes)
    assert "free space" not in " ".join(ports.notes)
    array = read_network(links=INPUTS / "deepmimo_array")
    assert (array.n_bs, array.shape[2]) == (1, 5)
    assert "num_ant" in " ".join(array.notes)


def test_other_tracers_are_refused_by_name(tmp_path):
    (tmp_path / "qdOutput.json").write_text('{"TX":0,"RX":1,"Delay":[[3e-8]]}\n')
    (tmp_path / "old").mkdir()
    (tmp_path / "old/O1_28.1.CIR.mat").touch()
    for path, message in (
        (INPUTS / "insite.paths.t001_01.r002.p2m", "Wireless InSite.*deepmimo.convert"),
        (INPUTS / "qd/Tx0Rx1.txt", "Q-D format.*table of paths"),
        (tmp_path / "qdOutput.json", "Q-D format"),
        (tmp_path / "old", "DeepMIMO 3 or older"),
    ):
        with pytest.raises(InputError, match=message):
            read_network(links=path)


def test_traced_angles_turn_north_with_the_positions():
    site = pd.DataFrame({"name": ["s"], "x": [5_145_000], "y": [4_206_000], "azimuth": [0]})
    user = pd.DataFrame({"name": ["u"], "x": [5_145_100], "y": [4_206_000]})
    path = pd.DataFrame(
        [["s", "u", -105, 0, 180]], columns=["bs", "ue", "gain_db", "aod_deg", "aoa_deg"]
    )
    network = read_network(site, user, path, crs="EPSG:3035", scenario=Scenario(antenna="panel"))
    east_m, north_m, _ = network.ue_xyz_m[0] - network.bs_xyz_m[0]
    line_deg = np.degrees(np.arctan2(north_m, east_m))
    assert 11 < abs(line_deg) < 14
    assert network.channel.aod_deg + 90 == pytest.approx(line_deg, abs=0.01)


@pytest.mark.parametrize(
    ("file", "columns", "heights_m", "note"),
    [
        ("height_zero.csv", {}, [22, 10, 14], "1 m or less"),
        (
            "height_header.csv",
            {"latitude": "Sitelat", "longitude": "Sitelng"},
            [10] * 3,
            "stations.height_m=Antennaht",
        ),
        ("height_feet.csv", {}, [25, 28, 140], "stations.height_ft=Height"),
        ("height_feet.csv", {"height_ft": "Height"}, [7.62, 8.53, 42.67], ""),
        ("null_island.csv", {}, [10] * 3, "row 3: 1 rows stand at 0, 0"),
        ("dict_cell.csv", {}, [10] * 3, "latitude 46.2009, longitude 3.5"),
        ("empty_rows.xlsx", {}, [10] * 2, ""),
    ],
)
def test_real_registers(file, columns, heights_m, note):
    network = read_network(INPUTS / file, columns={f"stations.{k}": v for k, v in columns.items()})
    assert network.bs_xyz_m[:, 2] == pytest.approx(heights_m, abs=0.01)
    assert note in " ".join(network.notes)


@pytest.mark.filterwarnings("error:HiGHS")
def test_awkward_numbers_are_solved():
    network = Scenario(n_ue=15, n_bs=3, bs_chains=3, r_max_gbps=5, antenna="panel").draw(56)
    options = {"previous": solve(network, "greedy")}
    options["priority"] = np.random.default_rng(56).integers(0, 1001, 15)
    ours, theirs = (
        solve(network.changed(stations_off=[0]), "lexicographic", engine=engine, **options)
        for engine in ("bundles", "cvxpy")
    )
    assert (ours.status, ours.bound) == ("optimal", theirs.bound)
    twins = Scenario(n_ue=12, angles="geometric", sigma_aoa_deg=0.01, sigma_aod_deg=0.01).draw(61)
    assert schedule(twins, "proportional-fair").status == "optimal"
    plan = schedule(Network.from_dense([[[0.5]], [[1.0]]], [0.5000000009, 5], [0]))
    assert (plan.satisfied.sum(), plan.bound, plan.status) == (1, 1, "optimal")


@pytest.mark.parametrize("scheme", ["optimal", "dive", "time-shared", "most-delivered"])
def test_if_highs_never_decides_the_best_answer_so_far_stands(scheme, monkeypatch):
    monkeypatch.setattr(highs, "_run_once", lambda *_: highs.STATUS.kSolveError)
    with pytest.warns(RuntimeWarning, match="could not decide"):
        result = solve(Scenario().draw(), scheme, effort=5)
    assert result.status == "feasible"
    assert result.satisfied.sum() > 12


@pytest.mark.filterwarnings("ignore:a priority of 0", "error:HiGHS")
@pytest.mark.parametrize("seed", range(25))
def test_options_taken_together(seed):
    rng = np.random.default_rng(seed)

    def any_of(*values):
        return values[rng.integers(len(values))]

    sigma = any_of(0, 0.01, 2)
    scenario = Scenario(
        n_ue=any_of(1, 8, 15), n_bs=3, bs_chains=any_of(1, 3), ue_chains=any_of(1, 2, 3),
        r_max_gbps=any_of(0.5, 2, 5), antenna=any_of("isotropic", "panel", "planar"),
        angles=any_of("independent", "geometric"), sigma_aoa_deg=sigma, sigma_aod_deg=sigma,
        nearest_bs=any_of(None, 2), max_bits_per_hz=any_of(None, 4.0),
        spatial_consistency=any_of(False, True),
    )  # fmt: skip
    first = scenario.draw(seed)
    network = first.changed(None, rng.normal(0, any_of(0, 3), len(first.links)), any_of([], [0]))
    priority = rng.integers(0, any_of(3, 1001), network.n_ue)
    options = {"priority": priority, "previous": solve(first, "greedy"), "effort": 10}
    exact = solve(network, "lexicographic", **options)
    assert (exact.status, exact.bound) == ("optimal", exact.satisfied @ priority)
    for scheme in "dive", "interference-aware", "most-delivered":
        margin = {} if scheme == "dive" else {"margin_db": any_of(0, 2)}
        result = solve(network, scheme, **options, **margin)
        assert evaluate(network, result).satisfied @ priority <= min(exact.bound, result.bound)
    frame = schedule(network, "most-delivered", slots=3, **options)
    assert frame.satisfied @ priority <= frame.bound
    shared = schedule(network)
    assert shared.satisfied.sum() == shared.bound >= exact.satisfied.sum()
    assert np.isfinite(schedule(network, "proportional-fair").rate_gbps).all()


def test_a_matching_that_is_out_of_time_is_greedy_and_says_so(monkeypatch):
    monkeypatch.setattr(matching, "_DENSE_CELLS", 0)
    monkeypatch.setattr(matching, "_BRIEF_CELLS", 0)
    monkeypatch.setattr("mmassoc.schemes.table._STEP2_LEAST_S", 0.001)
    network = Scenario().draw()
    with pytest.warns(RuntimeWarning, match="greedily"):
        hurried = solve(network, "max-sum-rate", 0)
    best = solve(network, "max-sum-rate")
    assert (hurried.status, best.status) == ("feasible", "optimal")
    assert 0.9 * best.rate_gbps.sum() < hurried.rate_gbps.sum() <= best.rate_gbps.sum()


@pytest.mark.parametrize("scheme", ["proportional-fair", "most-delivered"])
def test_after_ctrl_c_the_command_exits_with_130(scheme):
    size = "n_ue=1500 n_bs=49 nearest_bs=12 time_limit_s=600"
    command = [sys.executable, "-m", "mmassoc", "solve", "--scheme", scheme, "--set", *size.split()]

    def hear_ctrl_c():  # A background job ignores it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, preexec_fn=hear_ctrl_c) as process:
        time.sleep(5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


def test_limits_hold_before_memory_is_asked_for(tmp_path):
    np.savez_compressed(tmp_path / "dense.npz", capacity_gbps=np.ones((1_500_000, 1, 5)))
    a, phi = np.full((900_000, 1, 2, 1, 1, 1), 1e-6, np.complex64), np.zeros((900_000, 2, 1))
    np.savez_compressed(tmp_path / "sionna.npz", a=a, phi_t=phi, phi_r=phi)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    for words in "--links dense.npz", "--links sionna.npz", "--set n_bs=1000000 bs_chains=1024":
        command = [sys.executable, "-m", "mmassoc", "solve", *words.split()]
        done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True)
        assert (done.returncode, "above the limit" in done.stderr) == (2, True), done.stderr
    with pytest.raises(InputError, match="chains of one station is 2,000"):
        Network.from_dense(np.ones((1, 1, 2000)), [1], np.zeros(2000))
    with pytest.raises(InputError, match="above the limit"):
        replace(Scenario(), n_bs=1_000_000, bs_chains=1024, nearest_bs=1).draw()
