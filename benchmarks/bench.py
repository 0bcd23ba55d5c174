"""Speed and memory, measured side by side in one run. Linux only, for its memory counter."""

import itertools
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import loky
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from mmassoc.files.importer import read_network
from mmassoc.files.tracks import read_tracks
from mmassoc.networks.network import Network
from mmassoc.results.evaluation import evaluate
from mmassoc.scenario import Scenario
from mmassoc.schemes import solve
from mmassoc.sweeps import sweep

# The networks of tests/cases/reference_networks.npz, by kind.
_REFERENCE_KINDS = {
    "paper": range(20),
    "all LOS": (20, 21),
    "no LOS": (22,),
    "tied": (23, 24),
    "1 UE chain": (25,),
    "3 UE chains": (26,),
    "4 UE chains": (27,),
    "few users": (28,),
    "8 BS chains": (29,),
}


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start_s = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start_s


def reference_networks(path: Path) -> Iterator[tuple[str, Network]]:
    with np.load(path) as data:
        for kind, numbers in _REFERENCE_KINDS.items():
            for k in numbers:
                parts = ("capacity_gbps", "demand_gbps", "bs_of_chain")
                yield kind, Network.from_dense(*(data[f"{k:02}/{part}"] for part in parts))


def exact_times(networks: Iterable[tuple[str, Network]]) -> pd.DataFrame:
    """Seconds for both steps, and Step 1's users, with a row per network."""
    solve(Scenario(n_ue=5).draw(), engine="cvxpy")  # Imports are not part of a solve.
    rows = []
    for kind, network in networks:
        printed, printed_s = timed(solve, network, engine="cvxpy")
        row = {"kind": kind, "printed_s": printed_s}
        for scheme in "optimal", "lexicographic", "dive":
            result, row[f"{scheme}_s"] = timed(solve, network, scheme)
            row[f"{scheme}_users"] = result.summary()["step1_users"]
            if scheme == "optimal" and abs(result.bound - printed.bound) > 1e-6:
                raise RuntimeError(f"the engines disagree: {result.bound} and {printed.bound}")
        rows.append(row)
    return pd.DataFrame(rows)


def scheme_times(scenario: Scenario, schemes: Iterable[str], runs: int, seed: int) -> pd.DataFrame:
    """A sweep on one worker under interference, with each solve's `time_s`."""
    table = sweep(scenario, {}, schemes, runs, seed, 1, interference=True, timed=True)
    return table.rename(columns={"seconds": "time_s"})


def unheard(whole: Network, nearest_bs: int) -> dict[str, float]:
    """What a plan that is deaf to further stations delivers. Release 0.2's notebook calls this."""
    assert whole.ue_xyz_m is not None and whole.bs_xyz_m is not None
    rank = cdist(whole.ue_xyz_m, whole.bs_xyz_m).argsort(axis=1).argsort(axis=1)
    far = rank[whole.links[:, 0], whole.bs_of_chain[whole.links[:, 2]]] >= nearest_bs
    near = whole.changed(loss_db=np.where(far, np.inf, 0))
    result = solve(near, "interference-aware")
    planned, heard = evaluate(near, result), evaluate(whole, result)
    assert planned.link_sinr_db is not None and heard.link_sinr_db is not None
    lost_db = planned.link_sinr_db - heard.link_sinr_db
    return {
        "users planned": planned.satisfied.sum(),
        "users delivered": heard.satisfied.sum(),
        "median dB of SINR lost": float(np.median(lost_db)),
        "% of sum rate lost": 100 * (1 - heard.rate_gbps.sum() / planned.rate_gbps.sum()),
    }


def _peak_mb() -> float:
    # getrusage would report the parent's peak too, which a new process inherits.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1.024e-3


def _in_new_process(function: Callable[..., dict[str, float]], *args: Any) -> dict[str, float]:
    with loky.ProcessPoolExecutor(1) as executor:
        return executor.submit(function, *args).result()


def _city(scenario: Scenario, seed: int, scheme: str) -> dict[str, float]:
    network, draw_s = timed(scenario.draw, seed)
    result, time_s = timed(solve, network, scheme)
    measured = {"time_s": draw_s + time_s, "peak_mb": _peak_mb(), "bound": result.bound}
    users = {"users": result.summary()["step1_users"]}
    return measured | users | {"delivered": evaluate(network, result).satisfied.sum()}


def city(
    scenario: Scenario, n_bs: int, n_ue: int, seed: int, scheme: str = "dive"
) -> dict[str, float]:
    """Drawing and solving, both steps, in a process of its own."""
    sized = replace(scenario, n_bs=n_bs, n_ue=n_ue, nearest_bs=7)
    return _in_new_process(_city, sized, seed, scheme)


def _read(given: dict[str, Any]) -> dict[str, float]:
    network, time_s = timed(read_network, **given)
    return {"time_s": time_s, "peak_mb": _peak_mb(), "stations": network.n_bs}


def cell_list(rows: int, seed: int) -> dict[str, float]:
    """Cutting about 100 sites from an invented list with OpenCelliD's columns."""
    rng, side_deg = np.random.default_rng(seed), 0.002 * rows**0.5
    counts = {name: rng.integers(1, 60_000, rows) for name in ("area", "cell", "range", "samples")}
    lon, lat = (start + side_deg * rng.random(rows) for start in (11, 48))
    table = pd.DataFrame({"radio": "LTE", "mcc": 262, "net": 1, "unit": 0} | counts)
    table = table.assign(lon=lon.round(6), lat=lat.round(6), changeable=1, created=1459692000)
    with tempfile.TemporaryDirectory() as scratch:
        table.assign(updated=1700000000, averageSignal=0).to_csv(
            path := Path(scratch, "c.csv"), index=False
        )
        return _in_new_process(_read, {"stations": path, "bbox": (11, 48, 11.02, 48.02)})


def receiver_grid(receivers: int, seed: int) -> dict[str, float]:
    """Reading 300 users from an invented DeepMIMO folder of 3 stations and 25 paths a pair."""
    rng, stations = np.random.default_rng(seed), 3
    sets = {
        "txrx_set_0": {"id": 0, "is_tx": True, "is_rx": False, "num_points": stations},
        "txrx_set_1": {"id": 1, "is_tx": False, "is_rx": True, "num_points": receivers},
    }
    with tempfile.TemporaryDirectory() as scratch:
        params = {"rt_params": {"frequency": 28e9}, "txrx_sets": sets}
        Path(scratch, "params.json").write_text(json.dumps(params))
        rx_pos_m = rng.uniform([0, 0, 1.5], [500, 500, 1.5], (receivers, 3))
        for k in range(stations):
            arrays = {"rx_pos": rx_pos_m, "tx_pos": np.array([[200.0 * k, 250, 10]])}
            absent = np.arange(25) >= rng.integers(-10, 26, (receivers, 1))
            for key, low, high in (
                ("power", -160, -80),
                ("aod_az", -180, 180),
                ("aoa_az", -180, 180),
            ):
                arrays[key] = np.where(absent, np.nan, rng.uniform(low, high, absent.shape))
            for key, array in arrays.items():
                named: dict[str, Any] = {key: array}
                np.savez(Path(scratch, f"{key}_t000_tx{k:03}_r001.npz"), **named)
        return _in_new_process(_read, {"links": scratch, "scenario": Scenario(n_ue=300)})


def _follow(path: Path) -> dict[str, float]:
    steps, time_s = timed(sum, (1 for _ in read_tracks(path, None)))
    return {"time_s": time_s, "peak_mb": _peak_mb(), "steps": steps}


def fcd_file(size_mb: float) -> dict[str, float]:
    """Reading every step of an invented FCD file, with 200 vehicles on the road at a time."""
    vehicle = '<vehicle id="v{}" x="{}" y="{}" angle="90.00" type="car" speed="3.00" lane="e_0"/>\n'
    with tempfile.TemporaryDirectory() as scratch:
        with (path := Path(scratch, "fcd.xml")).open("w") as file:
            file.write("<fcd-export>\n")
            for second in itertools.count():
                ids = range(2 * second, 2 * second + 200)
                rows = (vehicle.format(k, 3 * (second - k // 2) + 150, k % 200 - 100) for k in ids)
                file.write(f'<timestep time="{second}">\n{"".join(rows)}</timestep>\n')
                if file.tell() > size_mb * 1e6:
                    break
            file.write("</fcd-export>\n")
        return _in_new_process(_follow, path)


def _sweep(scenario: Scenario, schemes: list[str], runs: int, workers: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "runs.sqlite")
        table, time_s = timed(sweep, scenario, {}, schemes, runs, 0, workers, store, progress=False)
    peak_mb = _peak_mb()
    pool = loky.get_reusable_executor(reuse=True)
    worker_mb = pool.submit(_peak_mb).result()
    pool.shutdown()
    table_mb = table.memory_usage(deep=True).sum() / 1e6
    return {"time_s": time_s, "peak_mb": peak_mb, "worker_mb": worker_mb, "table_mb": table_mb}


def stored_sweep(
    scenario: Scenario, schemes: list[str], runs: int, workers: int
) -> dict[str, float]:
    """A sweep with a store from a cold start, workers' start-up included."""
    return _in_new_process(_sweep, scenario, schemes, runs, workers)


def command_s(*words: str) -> float:
    """Seconds for one `mmassoc` command, run in an empty directory."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "mmassoc", *words]
        return timed(subprocess.run, command, cwd=scratch, check=True, capture_output=True)[1]
