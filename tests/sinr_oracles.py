"""Tiny drops of every radio, and their optima under SINR by enumeration."""

import numpy as np

import mmassoc
from mmassoc import Scenario

RADIOS = [
    {},
    {"angles": "geometric"},
    {"antenna": "panel"},
    {"antenna": "planar", "bs_rows": 2, "ue_rows": 1},
    {"angles": "geometric", "max_bits_per_hz": 3.0},
    {"antenna": "panel", "nearest_bs": 2},
]


def tiny_drop(seed):
    """Wide beams and close stations, so that interference between stations matters too."""
    rng = np.random.default_rng([seed, 3])
    n_bs, bs_chains = [(2, 2), (3, 1), (1, 4), (4, 1), (2, 2)][seed % 5]
    ue_chains = int(rng.choice([1, 2, 2, 3, 4]))
    sizes = {"n_bs": n_bs, "bs_chains": bs_chains, "ue_chains": ue_chains}
    sizes |= {"n_ue": min(4, 9 // ue_chains), "bs_antennas": 8, "ue_antennas": 2}
    demands = {"r_min_gbps": 0.1, "r_max_gbps": rng.choice([0.6, 1.2, 2.0])}
    return Scenario(**sizes, **demands, spacing_m=60, **RADIOS[seed % len(RADIOS)]).draw(seed)


def five_chain_drop(seed, n_bs=1):
    """Five chains a station, as in the paper, and demands so low that all five are often needed."""
    ue_chains = 1 + seed % 2
    sizes = {"n_bs": n_bs, "bs_chains": 5, "ue_chains": ue_chains, "n_ue": (7 - ue_chains) * n_bs}
    demands = {"r_min_gbps": 0.05, "r_max_gbps": [0.3, 0.6, 1.2][seed % 3]}
    radio = RADIOS[seed // 2 % 4] | {"bs_antennas": 16, "ue_antennas": 2}
    return Scenario(**sizes, **demands, spacing_m=60, **radio).draw(seed)


def every_plan(network, allowed=True):
    """Shape (plans, BS chains): the row of each chain's link, or -1."""
    ue_chain = network.links[:, 0] * network.ue_chains + network.links[:, 1]
    plans = np.zeros((1, 0), int)
    for chain in range(network.shape[2]):
        choices = np.array([-1, *np.flatnonzero((network.links[:, 2] == chain) & allowed)])
        link = np.tile(choices, len(plans))
        plans = plans.repeat(len(choices), axis=0)
        clashes = ((ue_chain[plans] == ue_chain[link, None]) & (plans >= 0)).any(axis=1)
        plans = np.column_stack([plans, link])[(link < 0) | ~clashes]
    return plans


def rates_of(network, plans, margin_db=0.0):
    """Each user's rate in each plan, from the textbook's SINR."""
    power, on = mmassoc.coupling(network, network.links), plans >= 0
    received = power[plans[:, :, None], plans[:, None]] * on[:, None]
    signal = np.einsum("pjj->pj", received)
    sinr = signal / (1 + received.sum(axis=2) - signal) / 10 ** (margin_db / 10)
    bits = np.minimum(np.log2(1 + sinr), network.channel.max_bits_per_hz or np.inf)
    of_user = network.links[plans, 0][..., None] == np.arange(network.n_ue)
    return np.einsum("pj,pju->pu", bits * network.channel.bandwidth_mhz / 1e3, of_user)


def enumerated(network, priority, previous, margin_db, allowed=True):
    """The highest sum of satisfied users' priorities, and the fewest handovers that reach it."""
    plans = every_plan(network, allowed)
    value = (rates_of(network, plans, margin_db) >= network.demand_gbps - 1e-9) @ priority
    before = [(u, network.bs_of_chain[j]) for u, _, j in previous]
    had_link = {u for u, _ in before}
    pairs = [(u, network.bs_of_chain[j]) for u, _, j in network.links]
    is_handover = np.array([u in had_link and (u, b) not in before for u, b in pairs] + [False])
    best = plans[value == value.max()]
    of_user = network.links[best, 0][..., None] == np.arange(network.n_ue)
    is_moved = (of_user & is_handover[best][..., None]).any(axis=1)
    return value.max(), is_moved.sum(axis=1).min()
