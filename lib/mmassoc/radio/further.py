"""The stations that a user hears but cannot be served by, because `nearest_bs` cut them."""

from dataclasses import dataclass, replace

import numpy as np

from mmassoc.checks import InputError
from mmassoc.radio.antennas import Direction
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints, as_floats, as_indices, rank_in_run
from mmassoc.support.hashing import Keys

_PER_PATH = ("gain_db", "aoa_deg", "aod_deg", "zoa_deg", "zod_deg")


@dataclass(frozen=True, eq=False, kw_only=True)
class Further:
    """An entry per path, sorted by user and station, so memory does not grow with the chains.

    user, station, gain_db: the two ends of each path, and its gain without the antennas.
    aoa_deg, aod_deg: its azimuths, counter-clockwise from x. Where they are None, each pair of
        chains has an angle of its own, which follows from `ue_key` and `bs_key`.
    zoa_deg, zod_deg: its zenith angles, for planar panels.
    ue_bearing_deg, ue_key: per UE chain.
    bs_bearing_deg, bs_key, tilt_deg, power_dbm: per BS chain.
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
        shapes = dict.fromkeys(_PER_PATH, per_path)
        shapes |= dict.fromkeys(("bs_bearing_deg", "tilt_deg", "power_dbm"), per_bs_chain)
        shapes["ue_bearing_deg"] = (np.size(self.ue_key),)
        for name, shape in shapes.items():
            if (values := getattr(self, name)) is not None:
                vars(self)[name] = as_floats(name, values, shape)
        for name in "user", "station":
            vars(self)[name] = as_indices(name, getattr(self, name), per_path)
        if (np.diff(self.user) < 0).any():
            raise InputError("the paths to further stations must be sorted by user")

    def strongest(self, count: int) -> "Further":
        """Each user's `count` strongest paths."""
        order = np.lexsort((-self.gain_db.round(9), self.user))
        rows = np.sort(order[rank_in_run(self.user) < count])
        parts = {name: getattr(self, name) for name in ("user", "station", *_PER_PATH)}
        return replace(self, **{name: v[rows] for name, v in parts.items() if v is not None})

    def directions(self, path: Ints, ue_chain: Ints, bs_chain: Ints) -> tuple[Direction, Direction]:
        """The arrival and departure of these paths, in the frames of these chains."""

        def azimuth_deg(name: str, of_path_deg: Floats | None, bearing_deg: Floats) -> Floats:
            if of_path_deg is not None:
                return of_path_deg[path] - bearing_deg
            link_key = hashing.joined(self.ue_key[ue_chain], self.bs_key[bs_chain])
            return hashing.uniform(link_key, name, -90, 90)

        aoa_deg = azimuth_deg("aoa", self.aoa_deg, self.ue_bearing_deg[ue_chain])
        aod_deg = azimuth_deg("aod", self.aod_deg, self.bs_bearing_deg[bs_chain])
        zoa_deg, zod_deg = (None if z is None else z[path] for z in (self.zoa_deg, self.zod_deg))
        arrival = Direction.of(aoa_deg, zoa_deg)
        return arrival, Direction.of(aod_deg, zod_deg, self.tilt_deg[bs_chain])
