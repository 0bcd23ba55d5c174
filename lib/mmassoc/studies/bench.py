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

from mmassoc.network import Network, evaluate, sinr_totals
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
    """A sweep's totals under interference, with the seconds that each run took."""
    rows = []
    for scheme in schemes:
        for run in range(runs):
            network = scenario.draw(seed, run)
            result, time_s = timed(solve, network, scheme)
            totals = result.summary() | sinr_totals(evaluate(network, result))
            rows.append({"scheme": scheme, "run": run, "time_s": time_s} | totals)
    return pd.DataFrame(rows)


def _peak_mb() -> float:
    # getrusage would report the parent's peak too, which a new process inherits.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1.024e-3


def _in_new_process(function: Callable[..., dict[str, float]], *args: Any) -> dict[str, float]:
    with loky.ProcessPoolExecutor(1) as executor:
        return executor.submit(function, *args).result()


def _city(scenario: Scenario, seed: int) -> dict[str, float]:
    result, time_s = timed(lambda: solve(scenario.draw(seed), "dive"))
    users = result.summary()["step1_users"]
    return {"time_s": time_s, "peak_mb": _peak_mb(), "users": users, "bound": result.bound}


def city(scenario: Scenario, n_bs: int, n_ue: int, seed: int) -> dict[str, float]:
    """Drawing and diving, both steps, in a process of its own."""
    return _in_new_process(_city, replace(scenario, n_bs=n_bs, n_ue=n_ue, nearest_bs=7), seed)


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
