"""Measurements of the planners under SINR, and of the radio that they plan for."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import asdict, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import mmassoc
from mmassoc import Association, InputError, Network, Scenario, evaluate, read_tracks, solve
from mmassoc.networks.limits import MAX_LINKS
from mmassoc.scenario import nearest

_WALKING_M_PER_S = 1.4
# This program uses released names only, so that any release can run it.
_PLANNING = """
import json, re, sys, time
import mmassoc

settings, seed, runs = json.loads(sys.argv[1])
mmassoc.solve(mmassoc.Scenario().draw(), "interference-aware", effort=1)  # Compiles.
plans, total_s = [], 0
for run in range(runs):
    network = mmassoc.Scenario(**settings).draw(seed, run)
    start_s = time.perf_counter()
    plans.append(mmassoc.solve(network, "interference-aware").links.tolist())
    total_s += time.perf_counter() - start_s
(peak_kib,) = re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())
print(json.dumps([plans, total_s / runs, int(peak_kib) * 1024 / 1e6]))
"""


def precoding_cost(network: Network) -> float:
    """The time of `evaluate` with precoding, over its time without."""
    result = solve(network, "greedy")
    plain_s = timeit.repeat(lambda: evaluate(network, result), number=1, repeat=3)
    precoded_s = timeit.repeat(lambda: evaluate(network, result, "precoded"), number=1, repeat=3)
    return min(precoded_s) / min(plain_s)


def with_all_heard(
    scenario: Scenario, nearest_bs: int, seed: int, run: int
) -> tuple[Association, Association]:
    """A plan under SINR on a drop with `nearest_bs`, and on the same drop with all stations."""
    near = replace(scenario, nearest_bs=nearest_bs, spatial_consistency=True)
    network = near.draw(seed, run)
    planned = evaluate(network, solve(network, "interference-aware"))
    n_links = near.n_ue * near.ue_chains * near.n_bs * near.bs_chains
    if n_links <= MAX_LINKS:
        whole = replace(near, nearest_bs=None).draw(seed, run)
    else:  # Every station still interferes, but only the nearest have links.
        with patch.multiple(nearest, FURTHER_DRAWN=near.n_bs, FURTHER_KEPT=near.n_bs):
            whole = near.draw(seed, run)
    return planned, evaluate(whole, planned)


def lost_to_unheard(scenario: Scenario, nearest_bs: int, seed: int, run: int) -> float:
    """The % of a plan's users who are lost once every station of the network is heard."""
    planned, delivered = with_all_heard(scenario, nearest_bs, seed, run)
    return float(100 * (1 - delivered.satisfied.sum() / planned.satisfied.sum()))


def straight_walks(n_ue: int, duration_s: int, seed: int) -> pd.DataFrame:
    """The tracks of pedestrians who start among the paper's stations, each on its own heading."""
    rng = np.random.default_rng(seed)
    start = pd.DataFrame(rng.uniform(-140, 140, (n_ue, 2)), columns=["x_m", "y_m"])
    start = start.assign(user=range(n_ue), time_s=0)
    heading_rad = 2 * np.pi * rng.random(n_ue)
    distance_m = _WALKING_M_PER_S * duration_s
    end = start.assign(
        x_m=start["x_m"] + distance_m * np.cos(heading_rad),
        y_m=start["y_m"] + distance_m * np.sin(heading_rad),
        time_s=duration_s,
    )
    return pd.concat([start, end], ignore_index=True)


def replanning_s(steps: int, seed: int) -> float:
    """The median time of one step of 30 pedestrians on panels, planned with `previous`."""
    scenario = Scenario(antenna="panel")
    tracks = straight_walks(scenario.n_ue, duration_s=steps, seed=seed)
    plan = None
    times_s = []
    for _, network in read_tracks(tracks, None, scenario=scenario, seed=seed):
        start_s = time.perf_counter()
        plan = solve(network, "interference-aware", previous=plan)
        times_s.append(time.perf_counter() - start_s)
    return float(np.median(times_s[1:]))  # The first step has no previous plan.


def beside_release(
    scenario: Scenario, seed: int, runs: int, commit: str | None
) -> dict[str, dict[str, float]]:
    """`interference-aware` of today and of an earlier commit. With no commit, both are today's."""
    todays_library = Path(mmassoc.__file__).parents[1]
    if commit is None:
        ours = _plan_with(todays_library, scenario, seed, runs)
        return {"baseline": ours, "ours": ours}
    with tempfile.TemporaryDirectory() as scratch:
        _extract_library(commit, scratch)
        return {
            "baseline": _plan_with(Path(scratch, "lib"), scenario, seed, runs),
            "ours": _plan_with(todays_library, scenario, seed, runs),
        }


def _extract_library(commit: str, folder: str) -> None:
    clone = Path(__file__).parents[1]
    archive = subprocess.run(["git", "-C", clone, "archive", commit, "lib"], capture_output=True)
    if archive.returncode:
        reason = archive.stderr.decode().strip()
        raise InputError(f"baseline_commit needs a clone that holds {commit!r}. Git says: {reason}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def _plan_with(library: Path, scenario: Scenario, seed: int, runs: int) -> dict[str, float]:
    """Plan with that copy of mmassoc in a new process, and judge the plans with today's."""
    # An earlier release may not know all of today's fields.
    defaults = asdict(Scenario())
    changed = {name: value for name, value in asdict(scenario).items() if value != defaults[name]}
    command = [sys.executable, "-c", _PLANNING, json.dumps([changed, seed, runs])]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(library)})
    plans, time_s, peak_mb = json.loads(printed)
    results = [evaluate(scenario.draw(seed, run), links) for run, links in enumerate(plans)]
    users = float(np.mean([result.satisfied.sum() for result in results]))
    return {"users": users, "time_s": time_s, "peak_mb": peak_mb}
