"""Speed and memory, measured side by side in one run. Linux only, for its memory counter."""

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
from scipy.sparse import csc_array

from mmassoc import highs
from mmassoc.association import evaluate
from mmassoc.deadline import Deadline
from mmassoc.files.importer import read_network
from mmassoc.network import Network
from mmassoc.scenario import Scenario
from mmassoc.schemes import levels, solve
from mmassoc.schemes.bundles.master import Master
from mmassoc.schemes.bundles.tree import MAX_LISTED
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


def most_users_by_highs(network: Network) -> int:
    """The districts' baseline: all minimal bundles, and pairs per station, in HiGHS's own MIP."""
    master = Master(network, levels.users(network), Deadline())
    bundles = master.within(np.zeros(len(master.upper)), 1.0, MAX_LISTED)
    row, entry = master.entries(bundles)
    used, ones = entry != 0, np.ones(len(bundles))
    matrix = csc_array(
        (entry[used], (row[used], used.nonzero()[0])), (len(master.upper), len(ones))
    )
    solver = highs.loaded(-ones, matrix, (master.lower, master.upper), (0 * ones, ones), ones > 0)
    highs.outcome(solver, highs.run(solver, Deadline()), is_mip=True)
    return round(-solver.getInfo().objective_function_value)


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


def _bbox(path: Path, bbox: tuple[float, ...]) -> dict[str, float]:
    network, time_s = timed(read_network, path, bbox=bbox)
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
        return _in_new_process(_bbox, path, (11, 48, 11.02, 48.02))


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
