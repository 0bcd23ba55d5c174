"""What an earlier result means for the next one."""

from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.lookup import need_gbps, rows_of
from mmassoc.networks.network import Network
from mmassoc.results.association import Association
from mmassoc.results.feasibility import as_links, check_chains
from mmassoc.results.roster import Roster
from mmassoc.results.timetable import Schedule, links_of
from mmassoc.support.arrays import Floats, Ints, Mask

_TIE_BREAK = 1e-8  # Of the largest worth.


class Previous(NamedTuple):
    """An earlier result, in the numbers of this network."""

    slots: list[Ints]  # The rows of its links that still exist. An association has one slot.
    new: Mask  # Per link: whether its station did not serve its user.
    had_link: Mask  # Per user.

    @classmethod
    def within(cls, network: Network, previous: Any) -> "Previous":
        is_result = isinstance(previous, Association | Schedule)
        links = links_of(previous) if is_result else as_links(previous)
        sizes = list(map(len, previous.slots)) if isinstance(previous, Schedule) else [len(links)]
        slot = np.repeat(np.arange(len(sizes)), sizes)
        try:
            if is_result and (roster := previous.roster) is not None:
                station = roster.stations_in(Roster.of(network))[roster.bs_of_chain[links[:, 2]]]
                links = roster.renumbered(links, Roster.of(network))
            else:
                _check_by_row(network, previous, [links[slot == k] for k in range(len(sizes))])
                station = network.bs_of_chain[links[:, 2]]
        except InputError as error:
            raise InputError(f"previous does not fit a network of this shape: {error}") from None
        user, exists = links[:, 0], (links >= 0).all(axis=1)
        rows = np.full(len(links), -1)
        rows[exists] = rows_of(network, links[exists])
        pairs = (user * network.n_bs + station)[(user >= 0) & (station >= 0)]
        pair = network.links[:, 0] * network.n_bs + network.bs_of_chain[network.links[:, 2]]
        slots = [rows[(slot == k) & (rows >= 0)] for k in range(max(len(sizes), 1))]
        return cls(slots, ~np.isin(pair, pairs), np.isin(np.arange(network.n_ue), user))

    @property
    def rows(self) -> Ints:
        return self.slots[0]

    def still_satisfying(self, network: Network) -> Ints:
        """The earlier links of the users that they still satisfy."""
        user, c = network.links[self.rows, 0], network.capacity_gbps[self.rows]
        return self.rows[(np.bincount(user, c, network.n_ue) >= need_gbps(network))[user] & (c > 0)]

    def favoured(self, worth: Floats) -> Floats:
        """`worth`, with ties broken for the same station, and then for the very same link."""
        bonus = 2.0 * ~self.new
        bonus[self.rows] += 1
        return worth + _TIE_BREAK * worth.max(initial=0) * bonus


def _check_by_row(network: Network, previous: Any, slots: list[Ints]) -> None:
    """For links with no names, which must be in this network's own numbers."""
    if isinstance(previous, Association):
        shape = previous.network_shape or (len(previous.rate_gbps), *network.shape[1:])
        if shape != network.shape:
            raise InputError(f"it has {shape} users, UE chains and BS chains, not {network.shape}")
    for links in slots:
        check_chains(network, links)
