"""The sums in the constraints of (5) and (9), as sparse matrices."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints


class Sums(NamedTuple):
    """Matrices that add link values per BS chain j, UE chain i, station b and user u."""

    j: csr_array
    i: csr_array
    b: csr_array
    u: csr_array


def sums(network: Network, rows: Ints) -> Sums:
    def member(owner: Ints, count: int) -> csr_array:
        entries = np.ones(len(rows)), (owner[rows], np.arange(len(rows)))
        return csr_array(entries, shape=(count, len(rows)))

    u, _, j = network.links.T
    return Sums(
        j=member(j, network.shape[2]),
        i=member(ue_chain_of_link(network), network.n_ue * network.ue_chains),
        b=member(network.bs_of_chain[j], network.n_bs),
        u=member(u, network.n_ue),
    )
