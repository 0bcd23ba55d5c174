"""The baseline of networks without multi-connectivity."""

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline, OutOfTime
from mmassoc.support.matching import greedy_matching, matching


def single_link(network: Network, deadline: Deadline) -> tuple[Ints, bool]:
    """The rows of the highest sum rate with one link a user, and whether time sufficed."""
    user, _, bs_chain = network.links.T
    rows = np.argsort(-network.capacity_gbps, kind="stable")
    rows = rows[network.capacity_gbps[rows] > 0]
    rows = rows[np.unique((user * network.shape[2] + bs_chain)[rows], return_index=True)[1]]
    if not len(rows):
        return rows, True
    edges = bs_chain[rows], user[rows], network.capacity_gbps[rows]
    try:
        return rows[matching(*edges, deadline)], True
    except OutOfTime:
        return rows[greedy_matching(*edges)], False
