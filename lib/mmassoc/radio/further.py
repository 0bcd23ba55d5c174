"""The stations that `nearest_bs` cut. A user hears them, but they cannot serve the user."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.radio.panels import Direction, at
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints, Keys, as_indices, check_float_fields, rank_in_run

_PER_PATH = ("user", "station", "gain_db", "aoa_deg", "aod_deg", "zoa_deg", "zod_deg")


@dataclass(frozen=True, eq=False, kw_only=True)
class Further:
    """The paths from further stations, sorted by user and station.

    A path is stored once for all chains of its two nodes, so memory does not grow with the
    chains. The names of the fields are those in a saved file, so they must stay.

    Attributes:
        user, station: The two ends of each path.
        gain_db: The gain of each path, without the antennas.
        aoa_deg, aod_deg: The azimuths of each path, counter-clockwise from x. If they are None,
            each pair of chains has an angle of its own, which follows from the two chains' keys.
        zoa_deg, zod_deg: The zenith angles of each path for planar panels, and else None.
        ue_bearing_deg, ue_key: An entry per UE chain.
        bs_bearing_deg, bs_key, tilt_deg, power_dbm: An entry per BS chain.
    """

    user: Ints
    station: Ints
    gain_db: Floats
    aoa_deg: Floats | None
    aod_deg: Floats | None
    zoa_deg: Floats | None
    zod_deg: Floats | None
    ue_bearing_deg: Floats
    ue_key: Keys
    bs_bearing_deg: Floats
    bs_key: Keys
    tilt_deg: Floats
    power_dbm: Floats

    def __post_init__(self) -> None:
        per_path, per_bs_chain = (np.size(self.user),), (np.size(self.bs_key),)
        check_float_fields(self, per_path, "gain_db", "aoa_deg", "aod_deg", "zoa_deg", "zod_deg")
        check_float_fields(self, per_bs_chain, "bs_bearing_deg", "tilt_deg", "power_dbm")
        check_float_fields(self, (np.size(self.ue_key),), "ue_bearing_deg")
        vars(self)["user"] = as_indices("user", self.user, per_path)
        vars(self)["station"] = as_indices("station", self.station, per_path)
        if (np.diff(self.user) < 0).any():
            raise InputError("the paths to further stations must be sorted by user")

    def check_fits(self, shape: tuple[int, int, int], n_bs: int) -> None:
        """Refuse a network whose `shape` has other totals of chains, or that has fewer stations."""
        n_ue, ue_chains, n_bs_chains = shape
        same_chains = len(self.ue_key) == n_ue * ue_chains and len(self.bs_key) == n_bs_chains
        if not same_chains or (self.station >= n_bs).any():
            raise InputError("channel.further belongs to a network with other users or stations")

    def strongest(self, count: int) -> "Further":
        """Each user's `count` strongest paths."""
        order = np.lexsort((-self.gain_db.round(9), self.user))
        rows = np.sort(order[rank_in_run(self.user) < count])
        kept: dict[str, Any] = {name: at(getattr(self, name), rows) for name in _PER_PATH}
        return replace(self, **kept)

    def arrival(self, path: Ints, ue_chain: Ints, bs_chain: Ints) -> Direction:
        """Where these paths between these chains come from, in the frame of the UE chain."""
        if self.aoa_deg is None:
            azimuth_deg = self._independent_deg("aoa", ue_chain, bs_chain)
        else:
            azimuth_deg = self.aoa_deg[path] - self.ue_bearing_deg[ue_chain]
        return Direction.of(azimuth_deg, at(self.zoa_deg, path))

    def departure(self, path: Ints, ue_chain: Ints, bs_chain: Ints) -> Direction:
        """Where these paths between these chains head, in the frame of the BS chain."""
        if self.aod_deg is None:
            azimuth_deg = self._independent_deg("aod", ue_chain, bs_chain)
        else:
            azimuth_deg = self.aod_deg[path] - self.bs_bearing_deg[bs_chain]
        return Direction.of(azimuth_deg, at(self.zod_deg, path), self.tilt_deg[bs_chain])

    def _independent_deg(self, part: str, ue_chain: Ints, bs_chain: Ints) -> Floats:
        link_keys = hashing.joined(self.ue_key[ue_chain], self.bs_key[bs_chain])
        return hashing.uniform(link_keys, part, -90, 90)
