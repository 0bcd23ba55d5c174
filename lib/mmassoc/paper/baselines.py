"""The max-SNR baseline. (Max-sum-rate is Step 2 on the whole network.)"""

import numpy as np

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints


def max_snr(network: Network) -> Ints:
    """Stations in index order; each takes its best free link until it is full."""
    ue_chain = ue_chain_of_link(network).tolist()
    bs_chain = network.links[:, 2].tolist()
    station = network.bs_of_chain[network.links[:, 2]]
    in_turn = np.lexsort((-network.capacity_gbps, station))
    busy_ue_chains: set[int] = set()
    busy_bs_chains: set[int] = set()
    chosen = []
    for row in in_turn[network.capacity_gbps[in_turn] > 0].tolist():
        if bs_chain[row] not in busy_bs_chains and ue_chain[row] not in busy_ue_chains:
            busy_ue_chains.add(ue_chain[row])
            busy_bs_chains.add(bs_chain[row])
            chosen.append(row)
    return np.array(chosen, np.int64)
