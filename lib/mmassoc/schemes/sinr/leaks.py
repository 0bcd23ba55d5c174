"""The table of who disturbs whom, which is all that the planners see of the radio."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmassoc.networks.interference import leak_factors
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.compiled import kernel

Sparse = tuple[Ints, Ints, Floats]  # The row starts, columns and values of a sparse table.


@kernel
def add_product(left: Sparse, right: Sparse, out: NDArray[Any]) -> None:
    """out += left @ right. SciPy would build a sparse result first, at several times the cost."""
    for row in range(len(out)):
        for at in range(left[0][row], left[0][row + 1]):
            middle, factor = left[1][at], left[2][at]
            for k in range(right[0][middle], right[0][middle + 1]):
                out[row, right[1][k]] += factor * right[2][k]


def leak_table(network: Network, senders: Ints, victims: Ints, dtype: Any) -> NDArray[Any]:
    """Power over noise, as [victim, sender]. It is 0 where the two share a BS chain."""
    table = np.zeros((len(victims), len(senders)), dtype)
    left, right = (
        (factor.indptr.astype(np.int64), factor.indices.astype(np.int64), factor.data)
        for factor in leak_factors(network, senders, victims)
    )
    add_product(left, right, table)
    sending, hearing = network.links[senders, 2], network.links[victims, 2]
    for chain in np.unique(sending):
        table[np.ix_(hearing == chain, sending == chain)] = 0
    return table
