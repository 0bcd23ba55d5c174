"""Equation (1): the capacity of a link.

    c = B log2(1 + p |a_UE(θ̂)^H H a_BS(φ̂)|² / (B N0))
    H = sqrt(N_UE N_BS g) a_UE(θ) a_BS(φ)^H

B is the band, p the power of the BS chain, N0 the noise density and g the path gain. The path
arrives at θ and departs at φ, and the two beams point along the estimates θ̂ and φ̂. H has rank
one, so the SNR is a product of three factors:

    p g N_UE N_BS / (B N0),    |a_UE(θ̂)^H a_UE(θ)|²,    |a_BS(φ)^H a_BS(φ̂)|²
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmassoc.radio.antennas import beam_gain
from mmassoc.radio.channel_fields import ChannelFields
from mmassoc.support.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel(ChannelFields):
    """The gains and angles of every link, and the rates that follow."""

    def capacity_gbps(self) -> Floats:
        """Equation (1) for every link."""
        return self.rate_gbps(self.snr)

    def rate_gbps(self, sinr: Floats) -> Floats:
        """B log2(1 + SINR), up to `max_bits_per_hz`."""
        bits_per_hz = np.log2(1 + sinr)
        if self.max_bits_per_hz is not None:
            bits_per_hz = np.minimum(bits_per_hz, self.max_bits_per_hz)
        return self.bandwidth_mhz / 1e3 * bits_per_hz

    @cached_property
    def snr(self) -> Floats:
        """Signal over noise of every link, as a ratio."""
        if self.antenna != "isotropic" or self.paths is not None:
            from mmassoc.radio import rays

            return rays.snr(self)
        path_snr = 10 ** ((self.power_dbm + self.gain_db - self.noise_dbm) / 10)
        ue_gain = beam_gain(self.ue_antennas, self.aoa_estimate_deg, self.aoa_deg)
        bs_gain = beam_gain(self.bs_antennas, self.aod_estimate_deg, self.aod_deg)
        return path_snr * self.ue_antennas * self.bs_antennas * ue_gain * bs_gain
