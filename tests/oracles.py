"""Reference networks, and slow answers that share no code with the library."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd

from mmassoc import Network, Scenario, read_network

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
MUNICH = ROOT / "notebooks" / "data" / "munich"
MORE = json.loads((CASES / "more_optima.json").read_text())
SMALL = json.loads((CASES / "small_networks.json").read_text())


def from_case(case):
    return Network.from_dense(case["capacity_gbps"], case["demand_gbps"], case["bs_of_chain"])


def reference(number):
    with np.load(CASES / "reference_networks.npz") as data:
        case = {key[3:]: data[key] for key in data.files if key.startswith(f"{number:02}/")}
    return from_case(case), case


def munich_with_panels(turn_deg=0.0, **settings):
    """The network of panels.json, with the whole scene turned counter-clockwise."""
    stations, users, paths = (
        pd.read_csv(MUNICH / f"{n}.csv") for n in ("stations", "users", "paths")
    )
    for table, step_deg in (stations, 100), (users, 37):
        table["azimuth"] = (step_deg * table.index - turn_deg) % 360
        turned = (table["x_m"] + 1j * table["y_m"]).to_numpy() * np.exp(1j * np.radians(turn_deg))
        table["x_m"], table["y_m"] = turned.real, turned.imag
    paths[["aoa_deg", "aod_deg"]] += turn_deg
    scenario = Scenario(sigma_aoa_deg=0, sigma_aod_deg=0, **{"antenna": "panel"} | settings)
    return read_network(stations, users, paths, scenario=scenario)


def tiny_network(seed):
    """Small enough to enumerate; by turns smooth, full of ties, or with twin chains."""
    rng = np.random.default_rng([seed, 7])
    ue_chains = 1 + seed % 4
    n_ue, n_chains = rng.integers(1, 6), rng.integers(1, 8)
    bs_of_chain = np.sort(rng.integers(0, 3, n_chains))
    capacity = rng.uniform(0.1, 1.5, (n_ue, ue_chains, n_chains))
    capacity *= rng.random(capacity.shape) > rng.choice([0, 0.3, 0.6])
    demand = rng.uniform(0.3, 1.1 * ue_chains, n_ue)
    if seed % 3:
        capacity, demand = np.round(capacity * 2) / 2, np.ceil(demand * 2) / 2
    if seed % 3 == 2:
        first_of_station = bs_of_chain.searchsorted(bs_of_chain)
        capacity = np.repeat(capacity[:, :1, first_of_station], ue_chains, axis=1)
    return Network.from_dense(capacity, demand, bs_of_chain)


def enumerate_best(network, score, must_satisfy=True, with_chains=False):
    """The largest total of score(user, capacities), a tuple, over every feasible set of links."""
    scored = score if with_chains else lambda u, rates, _: score(u, rates)
    dense = network.to_dense()
    n_ue, ue_chains, n_chains = dense.shape
    best = {frozenset(): tuple(0 * x for x in scored(0, [1.0], [0]))} if n_ue else {}
    for u in range(n_ue):
        offers = {}
        for pick in itertools.product(range(-1, n_chains), repeat=ue_chains):
            chains = [j for j in pick if j >= 0]
            rates = [dense[u, i, j] for i, j in enumerate(pick) if j >= 0]
            valid = chains and len(set(chains)) == len(chains) and min(rates) > 0
            if valid and (not must_satisfy or sum(rates) >= network.demand_gbps[u] - 1e-9):
                key, value = frozenset(chains), scored(u, rates, chains)
                offers[key] = max(offers.get(key, value), value)
        for used, total in list(best.items()):
            for chains, value in offers.items():
                if not used & chains:
                    new = tuple(a + b for a, b in zip(total, value, strict=True))
                    best[used | chains] = max(best.get(used | chains, new), new)
    return max(best.values())


def score8(network):
    n, r = network.ue_chains, network.demand_gbps
    return lambda u, rates: (1 - sum(1 / (n + 1 + c / r[u]) for c in rates),)


def objective8(network, result):
    dense, first = network.to_dense(), result.links[result.step == 1]
    rates = {u: [dense[tuple(link)] for link in first[first[:, 0] == u]] for u in first[:, 0]}
    return sum(score8(network)(u, own)[0] for u, own in rates.items())


def step1_totals(result):
    totals = result.summary()
    return totals["step1_users"], totals["step1_chains"], totals["step1_rate_gbps"]
