"""The parts of a network before they are assembled: stations, users, and paths between them."""

import math
from typing import NamedTuple

import numpy as np

from mmassoc.support.arrays import Floats, Ints, rank_in_run


class Stations(NamedTuple):
    """An entry per station. An azimuth, clockwise from north, is drawn where it is NaN.

    `site_xy` holds the positions as a table gave them, which no projection has moved.
    """

    xyz_m: Floats | None
    chains: Ints
    names: tuple[str, ...] = ()
    azimuth_deg: Floats | float = math.nan
    tx_power_dbm: Floats | None = None
    tilt_deg: Floats | None = None
    site_xy: Floats | None = None


class Users(NamedTuple):
    xyz_m: Floats | None
    demand_gbps: Floats
    names: tuple[str, ...] = ()
    azimuth_deg: Floats | float = math.nan
    priority: Ints | None = None


class Pairs(NamedTuple):
    """Users and stations that a path joins, sorted by user and then station."""

    ue: Ints
    bs: Ints

    def take(self, rows: Ints) -> "Pairs":
        return Pairs(self.ue[rows], self.bs[rows])


class Paths(NamedTuple):
    """An entry per path; a pair may have several if both azimuths are given.

    `strength` is a path gain in dB, or else a capacity in Gbps. Azimuths are counter-clockwise
    from the x axis, a zenith of 90° is level, and arrival points to where the wave comes from.
    """

    pairs: Pairs
    strength: Floats
    is_gain: bool = True
    aoa_deg: Floats | None = None
    aod_deg: Floats | None = None
    zoa_deg: Floats | None = None
    zod_deg: Floats | None = None

    @property
    def angles_deg(self) -> tuple[Floats | None, ...]:
        return self.aoa_deg, self.aod_deg, self.zoa_deg, self.zod_deg

    def take(self, rows: Ints) -> "Paths":
        angles_deg = (None if angle is None else angle[rows] for angle in self.angles_deg)
        return Paths(self.pairs.take(rows), self.strength[rows], self.is_gain, *angles_deg)

    def in_order(self) -> "Paths":
        return self.take(np.lexsort((self.pairs.bs, self.pairs.ue)))

    def by_pair(self) -> tuple[Ints, Ints]:
        """Each pair's first path, and each path's pair."""
        new = (np.diff(np.array(self.pairs), prepend=-1) != 0).any(axis=0)
        return np.flatnonzero(new), new.cumsum() - 1

    def split(self, count: int) -> tuple["Paths", "Paths"]:
        """The paths to each user's `count` strongest stations, and the others."""
        first, pair = self.by_pair()
        total = np.bincount(pair, 10 ** (self.strength / 10) if self.is_gain else self.strength)
        order = np.lexsort((-total, self.pairs.ue[first]))
        kept = np.isin(pair, order[rank_in_run(self.pairs.ue[first][order]) < count])
        return self.take(np.flatnonzero(kept)), self.take(np.flatnonzero(~kept))
