"""What Step 1 maximises, what it returns, and how long it may take."""

import math
from time import monotonic
from typing import NamedTuple

import numpy as np

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network


class Goal(NamedTuple):
    """Maximise `user_value` per satisfied user, less `link_cost` for each link in use."""

    user_value: float
    link_cost: Floats

    def value(self, network: Network, rows: Ints) -> float:
        users = len(set(network.links[rows, 0].tolist()))
        return users * self.user_value - float(self.link_cost[rows].sum())

    def better(self, network: Network, first: Ints, second: Ints) -> Ints:
        return max(first, second, key=lambda rows: self.value(network, rows))

    def ceiling(self, network: Network) -> float:
        """A bound that needs no solver: every satisfied user takes a BS chain."""
        return self.user_value * min(network.n_ue, network.shape[2])


class Step1(NamedTuple):
    """Rows of `Network.links`, a proven bound (infinite if none), and whether they are optimal."""

    rows: Ints
    bound: float = math.inf
    proven: bool = False


def weighted(network: Network, lambda_2: float) -> Goal:
    """The objective of (5), with λ1 = 1."""
    return Goal(1.0, np.full(len(network.links), lambda_2))


def problem8(network: Network) -> Goal:
    """The objective of (8)."""
    relative = network.capacity_gbps / network.demand_gbps[network.links[:, 0]]
    return Goal(1.0, 1 / (network.ue_chains + 1 + relative))


def lexicographic(network: Network) -> Goal:
    """Most users, then fewest chains, then highest rate, as one objective in Gbps.

    A chain outweighs any sum rate, and a user outweighs all chains, so no trade is possible.
    """
    best_gbps = np.zeros(network.shape[2])
    np.maximum.at(best_gbps, network.links[:, 2], network.capacity_gbps)
    most_links = min(network.shape[2], network.n_ue * network.ue_chains)
    chain_cost = 1.0 + math.ceil(np.sort(best_gbps)[::-1][:most_links].sum())
    return Goal(chain_cost * (most_links + 1), chain_cost - network.capacity_gbps)


class OutOfTime(Exception):
    """The deadline has passed."""


class Deadline:
    def __init__(self, limit_s: float | None = None) -> None:
        self.is_set = limit_s is not None
        self._end_s = math.inf if limit_s is None else monotonic() + limit_s

    def left_s(self) -> float:
        """The time left; raises OutOfTime if there is none."""
        left_s = self._end_s - monotonic()
        if left_s <= 0:
            raise OutOfTime
        return left_s
