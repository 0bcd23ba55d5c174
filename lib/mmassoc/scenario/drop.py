"""The random parts of a network: positions, demands and path gains."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mmassoc.checks import check_count
from mmassoc.networks.limits import check_link_count
from mmassoc.radio import pathloss
from mmassoc.scenario.settings import Settings
from mmassoc.support.arrays import Floats, Ints

# A stream's key is its place here: append, never reorder.
_STREAMS = (
    "positions", "demands", "los", "shadowing", "aoa", "aod", "aoa_error", "aod_error",
    "ue_broadside", "bs_broadside", "receivers",
)  # fmt: skip


@dataclass(frozen=True)
class Streams:
    """An independent random stream for each part of one drop."""

    seed: int
    run: int = 0

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0, 2**63 - 1)
        check_count("run", self.run, 0, 2**32 - 1)

    def __getitem__(self, part: str) -> np.random.Generator:
        key = (int(self.run), _STREAMS.index(part))
        return np.random.default_rng(np.random.SeedSequence(int(self.seed), spawn_key=key))


class Pairs(NamedTuple):
    """Users and stations that a path joins, sorted by user and then station."""

    ue: Ints
    bs: Ints


def check_size(scenario: Settings) -> None:
    in_range = min(scenario.nearest_bs or scenario.n_bs, scenario.n_bs)
    users = max(scenario.n_ue * in_range * scenario.ue_chains, scenario.n_bs)
    check_link_count(users * scenario.bs_chains)


def station_height_m(scenario: Settings) -> float:
    return scenario.bs_height_m or pathloss.ENVIRONMENTS[scenario.path_loss].bs_height_m


def station_xy_m(scenario: Settings) -> Floats:
    """Given positions; or five as a centre and four corners; or a square grid, row by row."""
    if scenario.bs_xy_m is not None:
        return np.array(scenario.bs_xy_m)
    if scenario.n_bs == 5:
        corners = np.array([[0, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]])
        return corners * scenario.spacing_m / math.sqrt(2)
    row, column = np.divmod(np.arange(scenario.n_bs), math.isqrt(scenario.n_bs - 1) + 1)
    grid = np.column_stack([column, row])
    return (grid - grid.max(axis=0) / 2) * scenario.spacing_m


def users_among(scenario: Settings, bs_xy_m: Floats, n_ue: int, streams: Streams) -> Floats:
    """Uniform in the rectangle of a centred layout, which is at least one spacing wide."""
    half_m = np.maximum(bs_xy_m.max(axis=0), scenario.spacing_m / 2)
    return streams["positions"].uniform(-half_m, half_m, (n_ue, 2))


def users_near(scenario: Settings, bs_xy_m: Floats, n_ue: int, streams: Streams) -> Floats:
    """Uniform within half a spacing of a random site: real sites do not fill a rectangle."""
    site, area, turn = streams["positions"].random((n_ue, 3)).T
    offset_m = scenario.spacing_m / 2 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    around_m = bs_xy_m[(site * len(bs_xy_m)).astype(int)]
    return around_m + np.column_stack([offset_m.real, offset_m.imag])


def demands_gbps(scenario: Settings, n_ue: int, streams: Streams) -> Floats:
    return streams["demands"].uniform(scenario.r_min_gbps, scenario.r_max_gbps, n_ue)


def pairs_in_range(ue_xyz_m: Floats, bs_xyz_m: Floats, nearest_bs: int | None) -> Pairs:
    n_ue, n_bs = len(ue_xyz_m), len(bs_xyz_m)
    if nearest_bs is None or nearest_bs >= n_bs:
        return Pairs(*np.divmod(np.arange(n_ue * n_bs), n_bs))
    _, bs = KDTree(bs_xyz_m[:, :2]).query(ue_xyz_m[:, :2], k=range(1, nearest_bs + 1))
    return Pairs(np.repeat(np.arange(n_ue), nearest_bs), np.sort(bs, axis=1).ravel())


def path_gain_db(
    scenario: Settings, pairs: Pairs, ue_xyz_m: Floats, bs_xyz_m: Floats, streams: Streams
) -> Floats:
    """One gain per pair: all chains of a pair share line of sight and shadowing."""
    model, ue, bs = scenario.path_loss, ue_xyz_m[pairs.ue], bs_xyz_m[pairs.bs]
    distance_m = np.maximum(np.hypot(*(ue - bs)[:, :2].T), scenario.min_distance_m)
    if scenario.los == "drawn":
        los = streams["los"].random(len(ue)) < pathloss.los_probability(model, distance_m)
    else:
        los = np.full(len(ue), scenario.los == "always")
    carrier_ghz = scenario.carrier_ghz
    loss_db = pathloss.path_loss_db(model, distance_m, los, carrier_ghz, bs[:, 2], ue[:, 2])
    if scenario.shadowing:
        loss_db += streams["shadowing"].normal(0, pathloss.shadow_sigma_db(model, los))
    return -loss_db
