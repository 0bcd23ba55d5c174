"""The max-SNR baseline. (Max-sum-rate is Step 2 on the whole network.)"""

import numpy as np

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints


def max_snr(network: Network) -> Ints:
    """Stations in index order; each takes its best free link until it is full."""
    bs_chain = network.links[:, 2]
    order = np.lexsort((-network.capacity_gbps, network.bs_of_chain[bs_chain]))
    order = order[network.capacity_gbps[order] > 0]
    ue_busy, bs_busy, chosen = set(), set(), []
    for row, i, j in zip(
        order.tolist(),
        ue_chain_of_link(network)[order].tolist(),
        bs_chain[order].tolist(),
        strict=True,
    ):
        if j not in bs_busy and i not in ue_busy:
            ue_busy.add(i)
            bs_busy.add(j)
            chosen.append(row)
    return np.array(chosen, np.int64)
