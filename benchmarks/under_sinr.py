"""Measurements of the planners under SINR, and of the radio that they plan for."""

import json
import os
import subprocess
import sys
import tempfile
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from mmassoc import Network, Scenario, evaluate, read_tracks, solve
from mmassoc.scenario import nearest
from mmassoc.support.folders import PACKAGE, ROOT

# It uses released names only, so that any release can run it.
_PLANNING = """
import json, re, sys, time, mmassoc
settings, seed, runs = json.loads(sys.argv[1])
mmassoc.solve(mmassoc.Scenario().draw(), "interference-aware", effort=1)
plans, time_s = [], 0
for run in range(runs):
    network = mmassoc.Scenario(**settings).draw(seed, run)
    start_s = time.perf_counter()
    plans.append(mmassoc.solve(network, "interference-aware").links.tolist())
    time_s += time.perf_counter() - start_s
peak_kib = re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[0]
print(json.dumps([plans, time_s / runs, int(peak_kib) * 1.024e-3]))
"""


def _planned(library: Path, scenario: Scenario, seed: int, runs: int) -> dict[str, Any]:
    usual = vars(Scenario())
    settings = {name: value for name, value in vars(scenario).items() if value != usual[name]}
    command = [sys.executable, "-c", _PLANNING, json.dumps([settings, seed, runs])]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(library)})
    plans, time_s, peak_mb = json.loads(printed)
    results = [evaluate(scenario.draw(seed, run), links) for run, links in enumerate(plans)]
    users = np.mean([result.satisfied.sum() for result in results])
    return {"users": users, "time_s": time_s, "peak_mb": peak_mb}


def beside_release(
    scenario: Scenario, seed: int, runs: int, commit: str | None
) -> dict[str, dict[str, Any]]:
    """`interference-aware` of today and of an earlier commit. With no commit, both are today's."""
    ours = _planned(PACKAGE.parent, scenario, seed, runs)
    if commit is None:
        return {"baseline": ours, "ours": ours}
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "lib"])
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        return {"baseline": _planned(Path(scratch, "lib"), scenario, seed, runs), "ours": ours}


def precoding_cost(network: Network) -> float:
    """The time of `evaluate` with precoding, over its time without."""
    result = solve(network, "greedy")
    kinds: list[bool | str] = [True, "precoded"]
    calls = (partial(evaluate, network, result, kind) for kind in kinds)
    plain_s, precoded_s = (min(timeit.repeat(call, number=1, repeat=3)) for call in calls)
    return precoded_s / plain_s


def lost_to_unheard(scenario: Scenario, nearest_bs: int, seed: int, run: int) -> float:
    """The % of a plan's users who are lost once every station of the network is heard."""
    consistent = replace(scenario, spatial_consistency=True)
    cut = replace(consistent, nearest_bs=nearest_bs).draw(seed, run)
    planned = evaluate(cut, solve(cut, "interference-aware"))
    with patch.multiple(nearest, FURTHER_DRAWN=scenario.n_bs, FURTHER_KEPT=scenario.n_bs):
        with_all = replace(consistent, nearest_bs=nearest_bs).draw(seed, run)
    return float(100 * (1 - evaluate(with_all, planned).satisfied.sum() / planned.satisfied.sum()))


def replanning_s(steps: int, seed: int) -> float:
    """The median time of one step of 30 pedestrians on panels, planned with `previous`."""
    scenario, rng = Scenario(antenna="panel"), np.random.default_rng(seed)
    start_m = rng.uniform(-140, 140, (scenario.n_ue, 2)) @ [1, 1j]
    end_m = start_m + 1.4 * steps * np.exp(2j * np.pi * rng.random(scenario.n_ue))
    place_m, users = np.append(start_m, end_m), list(range(scenario.n_ue)) * 2
    columns = {"time_s": np.repeat([0, steps], scenario.n_ue), "user": users}
    tracks = pd.DataFrame(columns | {"x_m": place_m.real, "y_m": place_m.imag})
    plan, times_s = None, []
    for _, network in read_tracks(tracks, None, scenario, seed):
        start_s = timeit.default_timer()
        plan = solve(network, "interference-aware", previous=plan)
        times_s.append(timeit.default_timer() - start_s)
    return float(np.median(times_s[1:]))
