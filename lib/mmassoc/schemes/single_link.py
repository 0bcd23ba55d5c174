"""The baseline of networks without multi-connectivity."""

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.paper.assignment import matching
from mmassoc.support.arrays import Ints


def single_link(network: Network) -> Ints:
    """The rows of the highest sum rate with one link a user: users are matched to BS chains."""
    user, _, bs_chain = network.links.T
    rows = np.argsort(-network.capacity_gbps, kind="stable")
    rows = rows[network.capacity_gbps[rows] > 0]
    rows = rows[np.unique((user * network.shape[2] + bs_chain)[rows], return_index=True)[1]]
    if not len(rows):
        return rows
    return rows[matching(bs_chain[rows], user[rows], network.capacity_gbps[rows])]
