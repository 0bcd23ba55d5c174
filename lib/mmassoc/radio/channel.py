"""The paths behind each link, and the capacity of equation (1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmassoc.checks import InputError, check_choice, check_count, check_number
from mmassoc.radio.antennas import ANTENNAS, Array, Direction, elements_gain_db
from mmassoc.radio.further import Further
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
_PLANAR = ("zoa_deg", "zod_deg", "zoa_estimate_deg", "zod_estimate_deg", "tilt_deg")
PATHS_AT_ONCE = 200_000  # Bounds the scratch memory.


class Rays(NamedTuple):
    """Paths, each from one BS chain to one UE chain.

    `snr` is the power over noise if both beams pointed along the path.
    """

    snr: Floats
    arrival: Direction
    departure: Direction


def _pick(values: Floats | None, rows: Ints) -> Floats | None:
    return None if values is None else values[rows]


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """The paths behind each link. The first six arrays have an entry per row of `Network.links`.

    gain_db, aoa_deg, aod_deg: the link's main path, without antenna gain. Angles stand from the
        broadside of the link's own two arrays, and beams point along the two estimates.
    power_dbm: what feeds the link's BS chain.  noise_dbm: over the whole band.
    zoa_deg, zod_deg, their estimates, tilt_deg: the zenith angles of each link and the downtilt
        of its station's panel. They are None unless the antenna is "planar".
    paths: None, or rows of (gain in dB, arrival, departure in degrees) for every path of every
        pair of user and station; planar panels add the two zenith angles. `pair_of_path` is
        ascending, and `main_path` has a row number per link. A link sees each path of its pair
        at the same offsets from its main path, so a change to `gain_db` reaches them all.
    further: None, or the paths from the stations that `nearest_bs` cut. They only interfere.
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
    ue_rows: int = 1
    bs_rows: int = 1
    zoa_deg: Floats | None = None
    zod_deg: Floats | None = None
    zoa_estimate_deg: Floats | None = None
    zod_estimate_deg: Floats | None = None
    tilt_deg: Floats | None = None
    further: Further | None = None

    def __post_init__(self) -> None:
        planar = check_choice("antenna", self.antenna, ANTENNAS) == "planar"
        per_link = (np.size(self.gain_db),)
        for name in _PER_LINK + _PLANAR * planar:
            vars(self)[name] = as_floats(name, getattr(self, name), per_link)
        check_number("noise_dbm", self.noise_dbm, -400, 400)
        check_number("bandwidth_mhz", self.bandwidth_mhz, 1e-3)
        for end, array in ("ue", self.ue_array), ("bs", self.bs_array):
            check_count(f"{end}_antennas", array.antennas, 1)
            check_count(f"{end}_rows", array.rows, 1, array.antennas if planar else 1)
            if array.antennas % array.rows:
                raise InputError(f"{end}_rows must divide {end}_antennas")
        if self.max_bits_per_hz is not None:
            check_number("max_bits_per_hz", self.max_bits_per_hz, 0)
        if self.paths is not None:
            paths = as_floats("paths", self.paths, (None, 5 if planar else 3))
            pair = as_indices("pair_of_path", np.asarray(self.pair_of_path), (len(paths),))
            main = as_indices("main_path", np.asarray(self.main_path), per_link)
            refuse_where("pair_of_path", pair, np.diff(pair, prepend=0) < 0, "must be ascending")
            refuse_where("main_path", main, main >= len(paths), "must be a row of paths")
            vars(self).update(paths=paths, pair_of_path=pair, main_path=main)

    @property
    def ue_array(self) -> Array:
        return Array(self.ue_antennas, self.ue_rows)

    @property
    def bs_array(self) -> Array:
        return Array(self.bs_antennas, self.bs_rows)

    def ue_beam(self, links: Ints) -> Direction:
        return Direction.of(self.aoa_estimate_deg[links], _pick(self.zoa_estimate_deg, links))

    def bs_beam(self, links: Ints) -> Direction:
        zenith_deg, tilt_deg = _pick(self.zod_estimate_deg, links), _pick(self.tilt_deg, links)
        return Direction.of(self.aod_estimate_deg[links], zenith_deg, tilt_deg)

    def rays(self, sent_dbm: Floats, gain_db: Floats, arrival: Direction, out: Direction) -> Rays:
        """The rays of these path gains, with what elements and arrays add at best."""
        gain_db = gain_db + elements_gain_db(self.antenna, arrival, out)
        snr = 10 ** ((sent_dbm + gain_db - self.noise_dbm) / 10)
        return Rays(snr * self.ue_antennas * self.bs_antennas, arrival, out)

    def rays_of(self, links: Ints) -> tuple[Ints, Rays]:
        """Every path of these links, in their order. Also each one's place in `links`."""
        owner, path = expand_ranges(*self.path_range(links))
        link = links[owner]
        gain_db, aoa_deg, aod_deg = self.gain_db[link], self.aoa_deg[link], self.aod_deg[link]
        zoa_deg, zod_deg = _pick(self.zoa_deg, link), _pick(self.zod_deg, link)
        if self.paths is not None and self.main_path is not None:
            offsets = self.paths[path] - self.paths[self.main_path[link]]
            columns = gain_db, aoa_deg, aod_deg, zoa_deg, zod_deg
            for column, offset in zip(columns, offsets.T, strict=False):
                column += offset
        departure = Direction.of(aod_deg, zod_deg, _pick(self.tilt_deg, link))
        arrival = Direction.of(aoa_deg, zoa_deg)
        return owner, self.rays(self.power_dbm[link], gain_db, arrival, departure)

    def path_range(self, links: Ints) -> tuple[Ints, Ints]:
        """Each link's first path, and the one after its last."""
        if self.pair_of_path is None or self.main_path is None:
            return links, links + 1
        pair = self.pair_of_path[self.main_path[links]]
        return self.pair_of_path.searchsorted(pair), self.pair_of_path.searchsorted(pair, "right")

    def power(self, listener: Ints, sender: Ints, via: Ints) -> Floats:
        """p |a_UE^H H a_BS|² / (B N0), from link `sender`'s BS beam into `listener`'s UE beam.

        `via` is the link that joins those two chains. The powers of its paths add up.
        """
        start, stop = self.path_range(via)
        total = np.zeros(len(via))
        for part in chunks(stop - start, PATHS_AT_ONCE):
            k, rays = self.rays_of(via[part])
            received = self.ue_array.gain(self.ue_beam(listener[part]).take(k), rays.arrival)
            sent = self.bs_array.gain(self.bs_beam(sender[part]).take(k), rays.departure)
            total[part] = np.bincount(k, rays.snr * received * sent)
        return total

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
