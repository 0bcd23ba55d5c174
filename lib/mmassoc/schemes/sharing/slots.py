"""Birkhoff and von Neumann: any shares that fit their chains are a mix of associations."""

import numpy as np

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.matching import matching

_TICKS = 2**48  # Time is counted in whole ticks, so that every subtraction is exact.


def fitted(network: Network, x: Floats) -> Floats:
    """x, less whatever a solver's tolerance has added to a chain's time."""
    x, ends = x.clip(0), (network.links[:, 2], ue_chain_of_link(network))
    return x / np.maximum.reduce([np.bincount(end, x)[end].clip(1) for end in ends])


def split_into_slots(network: Network, x: Floats) -> tuple[list[Ints], Floats]:
    """Rows of links for each slot, and the slots' shares of time, longest first."""
    ticks = np.floor(fitted(network, x) * _TICKS) if x.any() else x
    rows = np.flatnonzero(ticks)
    ticks, bs_chain = ticks[rows], network.links[rows, 2]
    ends = np.stack([bs_chain, network.shape[2] + ue_chain_of_link(network)[rows]])
    lengths: dict[tuple[int, ...], float] = {}
    while len(rows):
        busy = np.bincount(ends.ravel(), np.tile(ticks, 2))
        left = busy.max()
        # A chain with work for all the time left cannot wait, and one matching serves them all.
        urgent = (busy == left)[ends].sum(axis=0)
        on = matching(ends[0], ends[1], urgent * 2.0 * len(rows) + 1 + ticks / left)
        busy[ends[:, on]] = 0
        # The slot ends when one of its links is done, or another chain can wait no longer.
        length = min(ticks[on].min(), left - busy.max())
        assert length > 0
        slot = tuple(rows[on].tolist())
        lengths[slot] = lengths.get(slot, 0) + length
        ticks[on] -= length
        rows, ends, ticks = rows[ticks > 0], ends[:, ticks > 0], ticks[ticks > 0]
    slots = sorted(lengths, key=lambda slot: -lengths[slot])
    return list(map(np.array, slots)), np.array([lengths[slot] for slot in slots]) / _TICKS
