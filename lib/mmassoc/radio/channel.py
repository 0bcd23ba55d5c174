"""The capacity of equation (1), and the same links under interference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmassoc.checks import check_choice, check_count, check_number
from mmassoc.radio.antennas import ANTENNAS, beam_gain, elements_gain_db, sine
from mmassoc.support.arrays import (
    Floats,
    Ints,
    as_floats,
    as_indices,
    chunks,
    expand_ranges,
    refuse_where,
)

_PER_LINK = ("gain_db", "aoa_deg", "aod_deg", "aoa_estimate_deg", "aod_estimate_deg", "power_dbm")
PATHS_AT_ONCE = 200_000  # Bounds the scratch memory.


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """The paths behind each link. The first six arrays have an entry per row of `Network.links`.

    gain_db, aoa_deg, aod_deg: the link's main path, without antenna gain. Angles stand from the
        broadside of the link's own two arrays, and beams point along the two estimates.
    power_dbm: what feeds the link's BS chain.  noise_dbm: over the whole band.
    paths: None, or rows of (gain in dB, arrival, departure in degrees) for every path of every
        pair of user and station. `pair_of_path` is ascending, and `main_path` has a row number
        per link. A link sees each path of its pair at the same offsets from its main path, so
        a change to `gain_db` reaches them all.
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
    antenna: str = "isotropic"
    max_bits_per_hz: float | None = None
    paths: Floats | None = None
    pair_of_path: Ints | None = None
    main_path: Ints | None = None

    def __post_init__(self) -> None:
        per_link = (np.size(self.gain_db),)
        vars(self).update({n: as_floats(n, getattr(self, n), per_link) for n in _PER_LINK})
        check_number("noise_dbm", self.noise_dbm, -400, 400)
        check_number("bandwidth_mhz", self.bandwidth_mhz, 1e-3)
        check_count("ue_antennas", self.ue_antennas, 1)
        check_count("bs_antennas", self.bs_antennas, 1)
        check_choice("antenna", self.antenna, ANTENNAS)
        if self.max_bits_per_hz is not None:
            check_number("max_bits_per_hz", self.max_bits_per_hz, 0)
        if self.paths is not None:
            paths = as_floats("paths", self.paths, (None, 3))
            pair = as_indices("pair_of_path", np.asarray(self.pair_of_path), (len(paths),))
            main = as_indices("main_path", np.asarray(self.main_path), per_link)
            refuse_where("pair_of_path", pair, np.diff(pair, prepend=0) < 0, "must be ascending")
            refuse_where("main_path", main, main >= len(paths), "must be a row of paths")
            vars(self).update(paths=paths, pair_of_path=pair, main_path=main)

    def power(self, listener: Ints, sender: Ints, via: Ints) -> Floats:
        """Power over noise from link `sender`'s BS beam into link `listener`'s UE beam.

        `via` is the link that joins those two chains. The powers of its paths add up.
        """
        steered = sine(self.aoa_estimate_deg[listener]), sine(self.aod_estimate_deg[sender])
        if self.paths is None or self.main_path is None:
            return self._through_beams(*steered, *self._path(via, np.zeros(3)))
        start, stop = self._path_range
        total = np.zeros(len(via))
        for part in chunks(stop[via] - start[via], PATHS_AT_ONCE):
            # Many pairs of beams share a link, whose paths are worked out once.
            links, which = np.unique(via[part], return_inverse=True)
            owner, row = expand_ranges(start[links], stop[links])
            offsets = self.paths[row] - self.paths[self.main_path[links]][owner]
            terms = self._path(links[owner], offsets.T)
            k, path = expand_ranges(owner.searchsorted(which), owner.searchsorted(which, "right"))
            each = [beam[part][k] for beam in steered] + [term[path] for term in terms]
            total[part] = np.bincount(k, self._through_beams(*each), len(which))
        return total

    def _path(self, via: Ints, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """Power over noise before the arrays, and the sines of arrival and departure, for one
        path of each link, at these offsets from its main path."""
        aoa_deg, aod_deg = self.aoa_deg[via] + offsets[1], self.aod_deg[via] + offsets[2]
        gain_db = self.gain_db[via] + offsets[0] + elements_gain_db(self.antenna, aoa_deg, aod_deg)
        snr = 10 ** ((self.power_dbm[via] + gain_db - self.noise_dbm) / 10)
        return snr, sine(aoa_deg), sine(aod_deg)

    def _through_beams(
        self,
        ue_steered: Floats,
        bs_steered: Floats,
        snr: Floats,
        arrival: Floats,
        departure: Floats,
    ) -> Floats:
        """p |a_UE^H H a_BS|² / (B N0) of (1), for one path. Angles are given as their sines."""
        ue_beam = beam_gain(self.ue_antennas, ue_steered, arrival)
        bs_beam = beam_gain(self.bs_antennas, bs_steered, departure)
        return snr * self.ue_antennas * self.bs_antennas * ue_beam * bs_beam

    @cached_property
    def _path_range(self) -> tuple[Ints, Ints]:
        """Each link's first path, and the one after its last."""
        assert self.pair_of_path is not None
        pair = self.pair_of_path[self.main_path]
        return self.pair_of_path.searchsorted(pair), self.pair_of_path.searchsorted(pair, "right")

    @cached_property
    def snr(self) -> Floats:
        """Signal over noise of every link, as a ratio."""
        rows = np.arange(len(self.gain_db))
        return self.power(rows, rows, rows)

    def rate_gbps(self, sinr: Floats) -> Floats:
        """Shannon's rate at these ratios, up to `max_bits_per_hz`."""
        bits_per_hz = np.log2(1 + sinr)
        if self.max_bits_per_hz is not None:
            bits_per_hz = np.minimum(bits_per_hz, self.max_bits_per_hz)
        return self.bandwidth_mhz / 1e3 * bits_per_hz

    def capacity_gbps(self) -> Floats:
        """Equation (1) for every link."""
        return self.rate_gbps(self.snr)
