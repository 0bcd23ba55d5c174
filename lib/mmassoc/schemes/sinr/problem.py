"""What the planners under SINR maximise, and the exact judge of their plans."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag

from mmassoc.networks.interference import interference_at, leak_factors
from mmassoc.networks.lookup import need_gbps
from mmassoc.networks.network import Network, require_channel
from mmassoc.schemes.replanning import Previous
from mmassoc.support.arrays import Floats, Ints, Mask

Frame = Sequence[Ints]  # The rows of the links that are on, for each slot. A static plan has one.


class SinrProblem:
    """First the sum of satisfied users' priorities, and then the fewest handovers.

    A fraction is a rate over the rate that its user needs. `snr` has the margin taken off, which
    lowers every SINR by as much.
    """

    def __init__(
        self,
        network: Network,
        priority: Ints | None,
        previous: Previous | None,
        margin_db: float,
        allowed: Mask | None = None,
    ) -> None:
        self.network, self.channel, self.previous = network, require_channel(network), previous
        self.priority = np.ones(network.n_ue, np.int64) if priority is None else priority
        self.margin_db = margin_db
        self.snr = self.channel.snr / 10 ** (margin_db / 10)
        self.user, self.bs_chain = network.links[:, 0], network.links[:, 2]
        self.station = network.bs_of_chain[self.bs_chain]
        self.need_gbps = need_gbps(network)
        self.fraction_per_bit = self.channel.bandwidth_mhz / 1e3 / self.need_gbps
        self.most_bits = self.channel.max_bits_per_hz or np.inf
        capacity_gbps = np.minimum(network.capacity_gbps, self.channel.rate_gbps(self.snr))
        if allowed is not None:
            capacity_gbps = np.where(allowed, capacity_gbps, 0.0)
        self.fraction_alone = (
            capacity_gbps / self.need_gbps[self.user] * (self.priority > 0)[self.user]
        )
        self.noise_limited = replace(network, capacity_gbps=capacity_gbps, channel=None)
        self.is_handover, self.was_on = np.zeros((2, len(self.user)), bool)
        if previous:
            self.is_handover = previous.new & previous.had_link[self.user]
            self.was_on[np.concatenate(previous.slots)] = True

    def hearing_only(self, paths: int) -> "SinrProblem":
        """This problem as if each user heard only its strongest `paths` from further stations."""
        other = copy.copy(self)
        if (further := self.channel.further) is not None:
            other.channel = replace(self.channel, further=further.strongest(paths))
            other.network = replace(self.network, channel=other.channel)
        return other

    def usable(self) -> Ints:
        """The links that could be part of satisfying their user."""
        best = np.zeros(self.network.n_ue)
        np.maximum.at(best, self.user, self.fraction_alone)
        with_others = self.fraction_alone + (self.network.ue_chains - 1) * best[self.user]
        return np.flatnonzero((self.fraction_alone > 0) & (with_others >= 1 - 1e-9))

    def fractions(self, frame: Frame) -> Floats:
        """Each user's fraction when these links are on."""
        heard = [interference_at(self.network, on, on) for on in frame]
        return self._fractions(np.concatenate(frame), np.concatenate(heard), len(frame))

    def _fractions(self, rows: Ints, heard: Floats, slots: int) -> Floats:
        rate_gbps = self.channel.rate_gbps(self.snr[rows] / (1 + heard))
        return np.bincount(self.user[rows], rate_gbps, self.network.n_ue) / slots / self.need_gbps

    def survivors(self, frame: Frame) -> list[Ints]:
        """Drop users, the furthest short first, until all who have a link are satisfied."""
        rows, slot = np.concatenate(frame), np.repeat(range(len(frame)), list(map(len, frame)))
        factors = (leak_factors(self.network, on, on) for on in frame)
        leak = block_diag([received @ sent for received, sent in factors], "csr")
        leak.setdiag(0)
        on = self.fraction_alone[rows] > 0
        while True:
            fraction = self._fractions(rows[on], (leak @ (1.0 * on))[on], len(frame))[
                self.user[rows]
            ]
            if not (short := on & (fraction < 1)).any():
                return [rows[on & (slot == k)] for k in range(len(frame))]
            on &= fraction > np.median(fraction[short])

    def score(self, frame: Frame) -> tuple[int, int, int]:
        """For survivors: value, minus handovers, and earlier links less others. More is better."""
        on = np.concatenate(frame)
        value = self.priority[np.unique(self.user[on])].sum()
        handovers = len(np.unique(self.user[on[self.is_handover[on]]]))
        return int(value), -handovers, int(2 * self.was_on[on].sum() - len(on))
