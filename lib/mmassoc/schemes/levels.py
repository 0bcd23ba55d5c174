"""Objectives in order of rank: a later one only breaks the ties of those before it."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.paper.objectives import Objective
from mmassoc.support.arrays import Ints, Mask

Levels = Sequence[Objective]


def users(network: Network, priority: Ints | None = None) -> Objective:
    """The number of satisfied users, or the sum of their priorities."""
    value = np.ones(network.n_ue) if priority is None else priority.astype(float)
    return Objective(value, np.zeros(len(network.links)))


def fewest(network: Network, counted: Mask | bool = True) -> Objective:
    """Minus the number of links in use, of those that are `counted`."""
    return Objective(np.zeros(network.n_ue), np.ones(len(network.links)) * counted)


def lexicographic(
    network: Network, priority: Ints | None = None, new: Mask | None = None
) -> Levels:
    """Most users; fewest `new` links; fewest chains; highest rate. All but the last are whole."""
    # Solvers' tolerances are absolute, so a network of small rates gets a small unit.
    unit_gbps = min(1.0, network.capacity_gbps.max(initial=0)) or 1.0
    rate = Objective(np.zeros(network.n_ue), -network.capacity_gbps / unit_gbps)
    handovers = [] if new is None else [fewest(network, new)]
    return [users(network, priority), *handovers, fewest(network), rate]


def score(network: Network, levels: Levels, rows: Ints) -> tuple[float, ...]:
    """Rounded, so that the order in which rates were added cannot break a tie."""
    return tuple(round(level.value(network, rows), 11) for level in levels)


def weighted(levels: Levels, weights: Sequence[float]) -> Objective:
    scaled = [(w * o.user_value, w * o.link_cost) for w, o in zip(weights, levels, strict=True)]
    return Objective(*(reduce(np.add, part) for part in zip(*scaled, strict=True)))


def exact_weights(network: Network, levels: Levels) -> list[float]:
    """Weights so large that one unit of a level outweighs all later levels together."""
    most_links = min(network.shape[2], network.n_ue * network.ue_chains)
    weights, span = [1.0], 0.0
    for level in levels[:0:-1]:
        largest = np.zeros(network.shape[2])
        np.maximum.at(largest, network.links[:, 2], np.abs(level.link_cost))
        span += weights[0] * np.sort(largest)[::-1][:most_links].sum()
        weights.insert(0, 1.0 + math.ceil(span))
    return weights
