"""Beams, the capacity of equation (1), and the same links under interference."""

from dataclasses import dataclass

import numpy as np

from mmassoc.arrays import Floats, Ints, as_floats, expand_ranges
from mmassoc.checks import check_count, check_number

_PER_LINK = ("gain_db", "aoa_deg", "aod_deg", "aoa_estimate_deg", "aod_estimate_deg")


def beam_gain(antennas: int, steered_deg: Floats, actual_deg: Floats) -> Floats:
    """|a(steered)^H a(actual)|² for the unit-norm array responses (2) and (3), in closed form."""
    offset = (np.sin(np.radians(steered_deg)) - np.sin(np.radians(actual_deg))) / 2
    offset -= np.round(offset)  # The pattern has period 1; this keeps the divisor away from 0.
    return (np.sinc(antennas * offset) / np.sinc(offset)) ** 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """The single path behind each link. Arrays have one entry per row of `Network.links`.

    H = sqrt(ue_antennas * bs_antennas * gain) a_UE(aoa) a_BS(aod)^H, and beams point along
    the estimates. `power_dbm` feeds the link's BS chain; `noise_dbm` is over the whole band.
    """

    gain_db: Floats
    aoa_deg: Floats
    aod_deg: Floats
    aoa_estimate_deg: Floats
    aod_estimate_deg: Floats
    power_dbm: Floats
    noise_dbm: float
    bandwidth_mhz: float
    ue_antennas: int
    bs_antennas: int

    def __post_init__(self) -> None:
        for name in (*_PER_LINK, "power_dbm"):
            values = as_floats(name, getattr(self, name), (np.size(self.gain_db),))
            object.__setattr__(self, name, values)
        check_number("noise_dbm", self.noise_dbm, -400, 400)
        check_number("bandwidth_mhz", self.bandwidth_mhz, 1e-3)
        check_count("ue_antennas", self.ue_antennas, 1)
        check_count("bs_antennas", self.bs_antennas, 1)

    def received(self, listener: Ints, path: Ints) -> Floats:
        """Power over noise in link `listener`'s UE beam, if a BS beam points along `path`."""
        peak_db = self.power_dbm[path] + self.gain_db[path] - self.noise_dbm
        beam = beam_gain(self.ue_antennas, self.aoa_estimate_deg[listener], self.aoa_deg[path])
        return 10 ** (peak_db / 10) * self.ue_antennas * self.bs_antennas * beam

    def radiated(self, sender: Ints, path: Ints) -> Floats:
        """The share of its peak gain that link `sender`'s BS beam puts along `path`."""
        return beam_gain(self.bs_antennas, self.aod_estimate_deg[sender], self.aod_deg[path])

    def snr(self, rows: Ints) -> Floats:
        return self.received(rows, rows) * self.radiated(rows, rows)

    def rate_gbps(self, sinr: Floats) -> Floats:
        return self.bandwidth_mhz / 1e3 * np.log2(1 + sinr)

    def capacity_gbps(self) -> Floats:
        """Equation (1) for every link."""
        return self.rate_gbps(self.snr(np.arange(len(self.gain_db))))

    def sinr(self, ue_chain: Ints, bs_chain: Ints, active: Ints) -> Floats:
        """SINR of the `active` rows of a link table that is sorted by network-wide `ue_chain`.

        A UE chain hears each active BS chain that it has a path to, so the work follows the
        number of links in range.
        """
        sender_on = np.full(bs_chain.max(initial=0) + 1, -1)
        sender_on[bs_chain[active]] = active
        victim, path = expand_ranges(
            ue_chain.searchsorted(ue_chain[active]),
            ue_chain.searchsorted(ue_chain[active], "right"),
        )
        sender = sender_on[bs_chain[path]]
        heard = (sender >= 0) & (sender != active[victim])
        victim, path, sender = victim[heard], path[heard], sender[heard]
        power = self.received(active[victim], path) * self.radiated(sender, path)
        return self.snr(active) / (1 + np.bincount(victim, power, len(active)))
