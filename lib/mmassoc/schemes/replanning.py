"""What an earlier association means for the next one."""

from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.lookup import need_gbps, rows_of
from mmassoc.networks.network import Network
from mmassoc.results.association import Association
from mmassoc.results.feasibility import as_links, check_chains
from mmassoc.support.arrays import Floats, Ints, Mask

_TIE_BREAK = 1e-8  # Of the largest worth.


class Previous(NamedTuple):
    """The rows of the earlier links that still exist, and which of all links are a handover."""

    rows: Ints
    new: Mask

    @classmethod
    def within(cls, network: Network, previous: Any) -> "Previous":
        if isinstance(previous, Association):
            shape = previous.network_shape or (len(previous.rate_gbps), *network.shape[1:])
            if shape != network.shape:
                raise InputError(
                    f"previous comes from a network of shape {shape} (users, UE chains, BS "
                    f"chains), but this one has {network.shape}: use network.changed(...)"
                )
            previous = previous.links
        links = as_links(previous)
        try:
            check_chains(network, links)
        except InputError as error:
            raise InputError(f"previous does not fit a network of this shape: {error}") from None

        def pair(links: Ints) -> Ints:
            return links[:, 0] * network.n_bs + network.bs_of_chain[links[:, 2]]

        rows = rows_of(network, links)
        return cls(rows[rows >= 0], ~np.isin(pair(network.links), pair(links)))

    def still_satisfying(self, network: Network) -> Ints:
        """The earlier links of the users that they still satisfy."""
        user, c = network.links[self.rows, 0], network.capacity_gbps[self.rows]
        return self.rows[(np.bincount(user, c, network.n_ue) >= need_gbps(network))[user] & (c > 0)]

    def favoured(self, worth: Floats) -> Floats:
        """`worth`, with ties broken for the same station, and then for the very same link."""
        bonus = 2.0 * ~self.new
        bonus[self.rows] += 1
        return worth + _TIE_BREAK * worth.max(initial=0) * bonus
