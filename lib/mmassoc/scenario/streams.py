"""Where random numbers come from: a stream for each part of a drop, or each node's identity."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mmassoc.checks import check_count
from mmassoc.scenario.parts import Stations
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, rank_among_equals
from mmassoc.support.hashing import Keys

# A stream's key is its place here: append, never reorder.
_STREAMS = (
    "positions", "demands", "los", "shadowing", "aoa", "aod", "aoa_error", "aod_error",
    "ue_broadside", "bs_broadside", "receivers", "zoa_error", "zod_error", "further_los",
    "further_shadowing",
)  # fmt: skip


@dataclass(frozen=True)
class Streams:
    """The random numbers of one drop.

    They are drawn row by row from a stream for each part. If `consistent`, each follows the key
    of the node or link that it is for, so it stays the same whichever others there are.
    """

    seed: int
    run: int = 0
    consistent: bool = False

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0, 2**63 - 1)
        check_count("run", self.run, 0, 2**32 - 1)

    def __getitem__(self, part: str) -> np.random.Generator:
        key = (int(self.run), _STREAMS.index(part))
        return np.random.default_rng(np.random.SeedSequence(int(self.seed), spawn_key=key))

    def uniform(self, part: str, low: float, high: float, keys: Keys) -> Floats:
        if self.consistent:
            return hashing.uniform(keys, part, low, high)
        return self[part].uniform(low, high, keys.shape)

    def normal(self, part: str, sigma: float, keys: Keys) -> Floats:
        if self.consistent:
            return sigma * ndtri(hashing.uniform(keys, part))
        return self[part].normal(0, sigma, keys.shape)

    def _of_this_drop(self, keys: Keys) -> Keys:
        return hashing.joined(keys, f"{int(self.seed)} {int(self.run)}")

    def user_keys(self, names: Sequence[str] | int) -> Keys:
        """A key for each name. A count stands for the names ue0, ue1 and so on."""
        names = [f"ue{k}" for k in range(names)] if isinstance(names, int) else names
        return self._of_this_drop(hashing.keys_of(names))

    def site_keys(self, xy: Floats) -> Keys:
        """A key for each position, so that sectors on one mast share it."""
        east, north = np.rint(xy[:, :2] * 1e6).astype(np.int64).T
        return hashing.joined(self._of_this_drop(east.astype(np.uint64)), north)

    def station_keys(self, stations: Stations) -> Keys:
        """A station is known by its name. If that is only a row number, it is by its position."""
        names = stations.names or [f"bs{k}" for k in range(len(stations.chains))]
        xy = stations.xyz_m if stations.site_xy is None else stations.site_xy
        if xy is None or not all(re.fullmatch(r"bs\d+", name) for name in names):
            return self._of_this_drop(hashing.keys_of(names))
        site = self.site_keys(xy)
        return hashing.joined(site, rank_among_equals(site))
