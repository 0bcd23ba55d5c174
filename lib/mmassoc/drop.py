"""The random parts of a network: positions, demands, path gains and angles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mmassoc import pathloss
from mmassoc.arrays import Floats, Ints, expand_ranges
from mmassoc.channel import Channel
from mmassoc.checks import check_count
from mmassoc.network import Network, check_link_count

if TYPE_CHECKING:
    from mmassoc.scenario import Scenario

# A stream's key is its place here: append, never reorder.
_STREAMS = (
    "positions", "demands", "los", "shadowing", "aoa", "aod", "aoa_error", "aod_error",
    "ue_broadside", "bs_broadside",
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
    """The user-station pairs that have a path, sorted by user and then station."""

    ue: Ints
    bs: Ints


def check_size(scenario: Scenario) -> None:
    in_range = min(scenario.nearest_bs or scenario.n_bs, scenario.n_bs)
    users = max(scenario.n_ue * in_range * scenario.ue_chains, scenario.n_bs)
    check_link_count(users * scenario.bs_chains)


def draw(scenario: Scenario, streams: Streams) -> Network:
    check_size(scenario)
    bs_xy_m = station_xy_m(scenario)
    place = users_among if scenario.bs_xy_m is None else users_near
    ue_xy_m = place(scenario, bs_xy_m, scenario.n_ue, streams)
    bs_xyz_m = np.insert(bs_xy_m, 2, station_height_m(scenario), axis=1)
    ue_xyz_m = np.insert(ue_xy_m, 2, scenario.ue_height_m, axis=1)
    chains = np.full(scenario.n_bs, scenario.bs_chains)

    pairs = pairs_in_range(ue_xyz_m, bs_xyz_m, scenario.nearest_bs)
    gain_db = path_gain_db(scenario, pairs, ue_xyz_m, bs_xyz_m, streams)
    aoa_deg, aod_deg = None, None
    if scenario.angles == "geometric":
        aoa_deg, aod_deg = geometric_angles_deg(pairs, ue_xyz_m, bs_xyz_m, streams)
    links, pair = chain_links(pairs, scenario.ue_chains, chains)
    channel = link_channel(scenario, pair, chains[pairs.bs], gain_db, aoa_deg, aod_deg, streams)
    return Network(
        links,
        channel.capacity_gbps(),
        demands_gbps(scenario, scenario.n_ue, streams),
        np.repeat(np.arange(scenario.n_bs), chains),
        scenario.ue_chains,
        channel=channel,
        ue_xyz_m=ue_xyz_m,
        bs_xyz_m=bs_xyz_m,
    )


def station_height_m(scenario: Scenario) -> float:
    return scenario.bs_height_m or pathloss.ENVIRONMENTS[scenario.path_loss].bs_height_m


def station_xy_m(scenario: Scenario) -> Floats:
    """Given positions; or five as a centre and four corners; or a square grid, row by row."""
    if scenario.bs_xy_m is not None:
        return np.array(scenario.bs_xy_m)
    if scenario.n_bs == 5:
        corners = np.array([[0, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]])
        return corners * scenario.spacing_m / math.sqrt(2)
    row, column = np.divmod(np.arange(scenario.n_bs), math.isqrt(scenario.n_bs - 1) + 1)
    grid = np.column_stack([column, row])
    return (grid - grid.max(axis=0) / 2) * scenario.spacing_m


def users_among(scenario: Scenario, bs_xy_m: Floats, n_ue: int, streams: Streams) -> Floats:
    """Uniform in the rectangle of a centred layout, which is at least one spacing wide."""
    half_m = np.maximum(bs_xy_m.max(axis=0), scenario.spacing_m / 2)
    return streams["positions"].uniform(-half_m, half_m, (n_ue, 2))


def users_near(scenario: Scenario, bs_xy_m: Floats, n_ue: int, streams: Streams) -> Floats:
    """Uniform within half a spacing of a random site: real sites do not fill a rectangle."""
    site, area, turn = streams["positions"].random((n_ue, 3)).T
    offset_m = scenario.spacing_m / 2 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    around_m = bs_xy_m[(site * len(bs_xy_m)).astype(int)]
    return around_m + np.column_stack([offset_m.real, offset_m.imag])


def demands_gbps(scenario: Scenario, n_ue: int, streams: Streams) -> Floats:
    return streams["demands"].uniform(scenario.r_min_gbps, scenario.r_max_gbps, n_ue)


def pairs_in_range(ue_xyz_m: Floats, bs_xyz_m: Floats, nearest_bs: int | None) -> Pairs:
    n_ue, n_bs = len(ue_xyz_m), len(bs_xyz_m)
    if nearest_bs is None or nearest_bs >= n_bs:
        return Pairs(*np.divmod(np.arange(n_ue * n_bs), n_bs))
    _, bs = KDTree(bs_xyz_m[:, :2]).query(ue_xyz_m[:, :2], k=range(1, nearest_bs + 1))
    return Pairs(np.repeat(np.arange(n_ue), nearest_bs), np.sort(bs, axis=1).ravel())


def path_gain_db(
    scenario: Scenario, pairs: Pairs, ue_xyz_m: Floats, bs_xyz_m: Floats, streams: Streams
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


def geometric_angles_deg(
    pairs: Pairs, ue_xyz_m: Floats, bs_xyz_m: Floats, streams: Streams
) -> tuple[Floats, Floats]:
    """Arrival and departure along the straight line, from one random broadside per node."""
    east_m, north_m, _ = (ue_xyz_m[pairs.ue] - bs_xyz_m[pairs.bs]).T
    bearing_deg = np.degrees(np.arctan2(north_m, east_m))
    ue_broadside_deg = streams["ue_broadside"].uniform(-180, 180, len(ue_xyz_m))
    bs_broadside_deg = streams["bs_broadside"].uniform(-180, 180, len(bs_xyz_m))
    return bearing_deg + 180 - ue_broadside_deg[pairs.ue], bearing_deg - bs_broadside_deg[pairs.bs]


def chain_links(pairs: Pairs, ue_chains: int, bs_chains: Ints) -> tuple[Ints, Ints]:
    """The sorted table of every chain-to-chain link of these pairs, and each link's pair."""
    check_link_count(int(bs_chains[pairs.bs].sum()) * ue_chains)
    stop = bs_chains.cumsum()
    pair, j = expand_ranges((stop - bs_chains)[pairs.bs], stop[pairs.bs])
    i = np.repeat(np.arange(ue_chains), len(pair))
    pair, j = np.tile(pair, ue_chains), np.tile(j, ue_chains)
    order = np.argsort(pairs.ue[pair], kind="stable")
    return np.column_stack([pairs.ue[pair], i, j])[order], pair[order]


def link_channel(
    scenario: Scenario,
    pair: Ints,
    bs_chains: Ints,
    gain_db: Floats,
    aoa_deg: Floats | None,
    aod_deg: Floats | None,
    streams: Streams,
) -> Channel:
    """Spread per-pair values over links. Angles that are None are drawn for each link."""
    n = len(pair)
    aoa = streams["aoa"].uniform(-90, 90, n) if aoa_deg is None else aoa_deg[pair]
    aod = streams["aod"].uniform(-90, 90, n) if aod_deg is None else aod_deg[pair]
    split_db = (20 if scenario.power_split == "printed" else 10) * np.log10(bs_chains[pair])
    band_db = 10 * math.log10(scenario.bandwidth_mhz * 1e6)
    return Channel(
        gain_db=gain_db[pair],
        aoa_deg=aoa,
        aod_deg=aod,
        aoa_estimate_deg=aoa + streams["aoa_error"].normal(0, scenario.sigma_aoa_deg, n),
        aod_estimate_deg=aod + streams["aod_error"].normal(0, scenario.sigma_aod_deg, n),
        power_dbm=scenario.tx_power_dbm - split_db,
        noise_dbm=scenario.noise_dbm_per_hz + band_db + scenario.noise_figure_db,
        bandwidth_mhz=scenario.bandwidth_mhz,
        ue_antennas=scenario.ue_antennas,
        bs_antennas=scenario.bs_antennas,
    )
