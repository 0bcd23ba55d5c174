"""The trade-off between satisfied users and BS chains, behind the paper's Figure 1."""

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.schemes import exact, levels
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline


def most_users(network: Network) -> Ints:
    """The proven maximum of satisfied users on at most 0, 1, 2, ... BS chains."""
    goal, budget = levels.lexicographic(network), network.shape[2]
    users = np.zeros(budget + 1, np.int64)
    while True:
        rows = exact.solve(network, goal, Deadline(), max_chains=budget).rows
        served = len(np.unique(network.links[rows, 0]))
        users[len(rows) : budget + 1] = served
        if served == len(rows):  # One chain each: below this, each chain less is a user less.
            users[:served] = np.arange(served)
            return users
        budget = len(rows) - 1


def best_budgets(users: Ints, lambda_2: float) -> Ints:
    """The chain counts at which users - λ2 × chains, the objective of (5), is largest."""
    value = users - lambda_2 * np.arange(len(users))
    return np.flatnonzero(value >= value.max() - 1e-9)
