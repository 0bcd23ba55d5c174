"""Networks with fractional bundle LPs, and brute force that shares no code with the solver."""

import numpy as np

from mmassoc import Network


def crowded_network(seed):
    """Enumerable, but with so many users on several chains that the LP is fractional."""
    rng, ue_chains = np.random.default_rng([seed, 11]), 2 + seed % 2
    capacity = rng.uniform(0.3, 1, (6, ue_chains, 7)) * (rng.random((6, 1, 7)) < 0.6)
    return Network.from_dense(capacity, rng.uniform(0.9, 0.7 * ue_chains, 6), rng.integers(0, 3, 7))


def five_chain_network(seed, ue_chains=None, n_ue=8, n_bs=2):
    """Five chains a station, as in the paper. The chains are by turns unlike, alike or twins."""
    rng, ue_chains = np.random.default_rng([seed, 17]), ue_chains or 2 + seed % 2
    bs_of_chain = np.arange(n_bs).repeat(5)
    of_station = rng.uniform(0.3, 1, (n_ue, 1, n_bs))[..., bs_of_chain]
    spread = [0.6, 0.15, 0][seed % 3]
    capacity = of_station * (1 - spread * rng.random((n_ue, ue_chains, 5 * n_bs)))
    return Network.from_dense(capacity, rng.uniform(0.25, 0.6, n_ue) * ue_chains, bs_of_chain)


def all_bundles(network):
    """Every set of one user's rows, on distinct chains at both ends, that meets its demand."""
    capacity, bs_chain = network.capacity_gbps.tolist(), network.links[:, 2].tolist()
    for u, demand in enumerate(network.demand_gbps):
        own = (network.links[:, 0] == u) & (network.capacity_gbps > 0)
        picks = [[]]
        for i in range(network.ue_chains):
            on_chain = np.flatnonzero(own & (network.links[:, 1] == i)).tolist()
            picks += [
                [*rows, new]
                for rows in picks
                for new in on_chain
                if all(bs_chain[row] != bs_chain[new] for row in rows)
            ]
        for rows in picks:
            if sum(capacity[row] for row in rows) >= demand - 1e-9:
                yield u, rows


def best_packing(network, user_value, link_cost):
    """The optimum of Step 1, by dynamic programming over the sets of BS chains."""
    offers = [{} for _ in range(network.n_ue)]
    bit, cost = (1 << network.links[:, 2]).tolist(), link_cost.tolist()
    for u, rows in all_bundles(network):
        chains, value = sum(bit[r] for r in rows), user_value[u] - sum(cost[r] for r in rows)
        offers[u][chains] = max(value, offers[u].get(chains, -np.inf))
    sets = np.arange(1 << network.shape[2])
    best = np.zeros(len(sets))
    for own in offers:
        before = best.copy()
        for chains, value in own.items():
            holding = sets[sets & chains == chains]
            best[holding] = np.maximum(best[holding], before[holding - chains] + value)
    return best[-1]


def cost8(network):
    """The cost of each link in (8)."""
    demand = network.demand_gbps[network.links[:, 0]]
    return 1 / (network.ue_chains + 1 + network.capacity_gbps / demand)


def best_ranked(network):
    """The users, chains and rate of the lexicographic optimum, where no rate is above 1.5."""
    total = best_packing(network, np.full(network.n_ue, 1e4), 100 - network.capacity_gbps)
    users = int(np.ceil(total / 1e4))
    chains = int(np.ceil((1e4 * users - total) / 100))
    return users, chains, total - 1e4 * users + 100 * chains
