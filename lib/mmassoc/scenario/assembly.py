"""The one place where stations, users and paths become a Network, whether drawn or read."""

import math
from typing import NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.limits import check_link_count
from mmassoc.networks.network import Network
from mmassoc.radio.antennas import elements_gain_db, wrapped_deg
from mmassoc.radio.channel import PATHS_AT_ONCE, Channel
from mmassoc.scenario import drop
from mmassoc.scenario.drop import Pairs, Streams
from mmassoc.scenario.settings import Settings
from mmassoc.support.arrays import Floats, Ints, chunks, expand_ranges, rank_in_run

MAX_LINK_PATHS = 200_000_000


class Stations(NamedTuple):
    """An entry per station. An azimuth, clockwise from north, is drawn where it is NaN."""

    xyz_m: Floats | None
    chains: Ints
    names: tuple[str, ...] = ()
    azimuth_deg: Floats | float = math.nan
    tx_power_dbm: Floats | None = None


class Users(NamedTuple):
    xyz_m: Floats | None
    demand_gbps: Floats
    names: tuple[str, ...] = ()
    azimuth_deg: Floats | float = math.nan
    priority: Ints | None = None


class Paths(NamedTuple):
    """An entry per path; a pair may have several if both angles are given.

    `strength` is a path gain in dB, or else a capacity in Gbps. Angles are counter-clockwise
    from the x axis, and arrival points from the user to where the wave comes from.
    """

    pairs: Pairs
    strength: Floats
    is_gain: bool = True
    aoa_deg: Floats | None = None
    aod_deg: Floats | None = None

    def take(self, rows: Ints) -> "Paths":
        aoa, aod = (None if a is None else a[rows] for a in (self.aoa_deg, self.aod_deg))
        pairs = Pairs(self.pairs.ue[rows], self.pairs.bs[rows])
        return Paths(pairs, self.strength[rows], self.is_gain, aoa, aod)

    def in_order(self) -> "Paths":
        return self.take(np.lexsort((self.pairs.bs, self.pairs.ue)))

    def by_pair(self) -> tuple[Ints, Ints]:
        """Each pair's first path, and each path's pair."""
        new = (np.diff(np.array(self.pairs), prepend=-1) != 0).any(axis=0)
        return np.flatnonzero(new), new.cumsum() - 1

    def strongest(self, count: int) -> "Paths":
        """The paths to each user's `count` strongest stations."""
        first, pair = self.by_pair()
        total = np.bincount(pair, 10 ** (self.strength / 10) if self.is_gain else self.strength)
        order = np.lexsort((-total, self.pairs.ue[first]))
        kept = order[rank_in_run(self.pairs.ue[first][order]) < count]
        return self.take(np.flatnonzero(np.isin(pair, kept)))


def assemble(
    settings: Settings,
    streams: Streams,
    stations: Stations,
    users: Users,
    paths: Paths | None = None,
) -> Network:
    """The network of these nodes. Without `paths`, each pair in range gets one drawn path."""
    if paths is None:
        paths = _drawn_paths(settings, streams, stations, users)
    first, _ = paths.by_pair()
    pairs = Pairs(paths.pairs.ue[first], paths.pairs.bs[first])
    links, pair = _chain_links(pairs, settings.ue_chains, stations.chains)
    bs_of_chain = np.repeat(np.arange(len(stations.chains)), stations.chains)
    channel = azimuth_deg = None
    if paths.is_gain:
        ue_bearing_deg, bs_bearing_deg = _bearings_deg(settings, streams, stations, users, paths)
        bearings_deg = ue_bearing_deg[links[:, 0], links[:, 1]], bs_bearing_deg[links[:, 2]]
        paths = _with_geometry(settings, stations, users, paths)
        channel = _channel(settings, streams, stations, paths, pair, *bearings_deg)
        azimuth_deg = (90 - bs_bearing_deg) % 360 if settings.antenna == "panel" else None
    return Network(
        links,
        paths.strength[pair] if channel is None else channel.capacity_gbps(),
        users.demand_gbps,
        bs_of_chain,
        settings.ue_chains,
        channel=channel,
        ue_names=users.names,
        bs_names=stations.names,
        ue_xyz_m=users.xyz_m,
        bs_xyz_m=stations.xyz_m,
        chain_azimuth_deg=azimuth_deg,
        priority=users.priority,
    )


def _positions(stations: Stations, users: Users, what: str) -> tuple[Floats, Floats]:
    if users.xyz_m is None or stations.xyz_m is None:
        raise InputError(f"{what} needs the positions of stations and users")
    return users.xyz_m, stations.xyz_m


def _drawn_paths(settings: Settings, streams: Streams, stations: Stations, users: Users) -> Paths:
    ue_xyz_m, bs_xyz_m = _positions(stations, users, "drawing path gains")
    in_range = min(settings.nearest_bs or len(bs_xyz_m), len(bs_xyz_m))
    check_link_count(len(ue_xyz_m) * in_range * int(stations.chains.min()) * settings.ue_chains)
    pairs = drop.pairs_in_range(ue_xyz_m, bs_xyz_m, settings.nearest_bs)
    return Paths(pairs, drop.path_gain_db(settings, pairs, ue_xyz_m, bs_xyz_m, streams))


def _chain_links(pairs: Pairs, ue_chains: int, bs_chains: Ints) -> tuple[Ints, Ints]:
    """The sorted table of every chain-to-chain link of these pairs, and each link's pair."""
    check_link_count(int(bs_chains[pairs.bs].sum()) * ue_chains)
    stop = bs_chains.cumsum()
    pair, j = expand_ranges((stop - bs_chains)[pairs.bs], stop[pairs.bs])
    i = np.repeat(np.arange(ue_chains), len(pair))
    pair, j = np.tile(pair, ue_chains), np.tile(j, ue_chains)
    order = np.argsort(pairs.ue[pair], kind="stable")
    return np.column_stack([pairs.ue[pair], i, j])[order], pair[order]


def _bearings_deg(
    settings: Settings, streams: Streams, stations: Stations, users: Users, paths: Paths
) -> tuple[Floats, Floats]:
    """Each array's broadside, counter-clockwise from x: per (user, UE chain), and per BS chain."""
    if settings.antenna == "isotropic" and settings.angles == "independent":  # None is needed.
        return np.zeros((len(users.demand_gbps), settings.ue_chains)), np.zeros(
            stations.chains.sum()
        )
    ue_deg = streams["ue_broadside"].uniform(-180, 180, len(users.demand_gbps))
    bs_deg = streams["bs_broadside"].uniform(-180, 180, len(stations.chains))
    station = np.repeat(np.arange(len(bs_deg)), stations.chains)
    if settings.antenna == "isotropic":
        # An angle that is given stands from a broadside along x.
        ue_deg, bs_deg = ue_deg * (paths.aoa_deg is None), bs_deg * (paths.aod_deg is None)
        return ue_deg[:, None] + np.zeros(settings.ue_chains), bs_deg[station]
    ue_deg = np.where(np.isnan(users.azimuth_deg), ue_deg, 90 - users.azimuth_deg)
    turn_deg = np.arange(settings.ue_chains) * 360 / settings.ue_chains
    sector_deg = rank_in_run(station) % settings.bs_sectors * 360 / settings.bs_sectors
    given_deg = np.broadcast_to(90 - stations.azimuth_deg, bs_deg.shape)[station]
    bs_deg = np.where(np.isnan(given_deg), bs_deg[station] - sector_deg, given_deg)
    return ue_deg[:, None] - turn_deg, bs_deg


def _with_geometry(settings: Settings, stations: Stations, users: Users, paths: Paths) -> Paths:
    """Add what follows from the straight line: loss by distance, and angles that are lacking."""

    def line_m(what: str) -> Floats:
        ue_xyz_m, bs_xyz_m = _positions(stations, users, what)
        return ue_xyz_m[paths.pairs.ue] - bs_xyz_m[paths.pairs.bs]

    if settings.extra_loss_db_per_km:
        distance_km = np.linalg.norm(line_m("extra_loss_db_per_km"), axis=1) / 1e3
        paths = paths._replace(
            strength=paths.strength - settings.extra_loss_db_per_km * distance_km
        )
    panels = settings.antenna == "panel"
    if (panels or settings.angles == "geometric") and (
        paths.aoa_deg is None or paths.aod_deg is None
    ):
        what = "antenna=panel, for links without aoa and aod," if panels else "angles=geometric"
        east_m, north_m, _ = line_m(what).T
        out_deg = np.degrees(np.arctan2(north_m, east_m))
        paths = paths._replace(
            aoa_deg=out_deg + 180 if paths.aoa_deg is None else paths.aoa_deg,
            aod_deg=out_deg if paths.aod_deg is None else paths.aod_deg,
        )
    return paths


def _main_paths(
    antenna: str, table: Floats, start: Ints, stop: Ints, ue_deg: Floats, bs_deg: Floats
) -> Ints:
    """For each link, the row of `table` with the most power through its two panels."""
    if (total := int((stop - start).sum())) > MAX_LINK_PATHS:
        raise InputError(
            f"the links would have {total:,} paths in all, above the limit of "
            f"{MAX_LINK_PATHS:,}: keep each pair's strongest paths, or set nearest_bs"
        )
    main = np.zeros(len(start), np.int64)
    for part in chunks(stop - start, PATHS_AT_ONCE):
        k, path = expand_ranges(start[part], stop[part])
        gain_db, aoa_deg, aod_deg = table[path].T
        gain_db += elements_gain_db(antenna, aoa_deg - ue_deg[part][k], aod_deg - bs_deg[part][k])
        # Rounded, so that turning the scene cannot tip a tie.
        order = np.lexsort((-gain_db.round(9), k))
        main[part] = path[order[rank_in_run(k) == 0]]
    return main


def _channel(
    settings: Settings,
    streams: Streams,
    stations: Stations,
    paths: Paths,
    pair: Ints,
    ue_bearing_deg: Floats,
    bs_bearing_deg: Floats,
) -> Channel:
    """Spread the paths over links, of which `pair` and the bearings have one entry each."""
    n, (first, pair_of_path) = len(pair), paths.by_pair()
    main, table = first[pair], None
    if several := len(first) < len(pair_of_path):
        table = np.column_stack([paths.strength, *map(np.asarray, paths[-2:])])
        stop = np.append(first[1:], len(table))[pair]
        main = _main_paths(settings.antenna, table, main, stop, ue_bearing_deg, bs_bearing_deg)

    def angle_deg(name: str, of_path_deg: Floats | None, bearing_deg: Floats) -> Floats:
        if of_path_deg is None:
            return streams[name].uniform(-90, 90, n)
        off_deg = of_path_deg[main] - bearing_deg
        return wrapped_deg(off_deg) if settings.antenna == "panel" else off_deg

    aoa_deg = angle_deg("aoa", paths.aoa_deg, ue_bearing_deg)
    aod_deg = angle_deg("aod", paths.aod_deg, bs_bearing_deg)
    split_db = (20 if settings.power_split == "printed" else 10) * np.log10(stations.chains)
    sent_dbm = settings.tx_power_dbm if stations.tx_power_dbm is None else stations.tx_power_dbm
    band_db = 10 * math.log10(settings.bandwidth_mhz * 1e6)
    return Channel(
        gain_db=paths.strength[main],
        aoa_deg=aoa_deg,
        aod_deg=aod_deg,
        aoa_estimate_deg=aoa_deg + streams["aoa_error"].normal(0, settings.sigma_aoa_deg, n),
        aod_estimate_deg=aod_deg + streams["aod_error"].normal(0, settings.sigma_aod_deg, n),
        power_dbm=(sent_dbm - split_db)[paths.pairs.bs[main]],
        noise_dbm=settings.noise_dbm_per_hz + band_db + settings.noise_figure_db,
        bandwidth_mhz=settings.bandwidth_mhz,
        ue_antennas=settings.ue_antennas,
        bs_antennas=settings.bs_antennas,
        antenna=settings.antenna,
        max_bits_per_hz=settings.max_bits_per_hz,
        paths=table,
        pair_of_path=pair_of_path if several else None,
        main_path=main if several else None,
    )
