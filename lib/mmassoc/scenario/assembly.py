"""The one place where stations, users and paths become a Network, whether drawn or read."""

import math
from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.limits import check_size
from mmassoc.networks.network import Network
from mmassoc.radio.antennas import Direction, elements_gain_db, wrapped_deg
from mmassoc.radio.channel import PATHS_AT_ONCE, Channel
from mmassoc.radio.further import Further
from mmassoc.scenario.parts import Pairs, Paths, Stations, Users
from mmassoc.scenario.propagation import Propagation
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints, chunks, expand_ranges, rank_in_run
from mmassoc.support.hashing import Keys

MAX_LINK_PATHS = 200_000_000


class _Chains(NamedTuple):
    """An entry per UE chain, or per BS chain. Bearings are counter-clockwise from x."""

    ue_bearing_deg: Floats
    ue_key: Keys
    bs_bearing_deg: Floats
    bs_key: Keys
    tilt_deg: Floats
    power_dbm: Floats


def assemble(
    settings: Settings,
    streams: Streams,
    stations: Stations,
    users: Users,
    paths: Paths | None = None,
) -> Network:
    """The network of these nodes. Without `paths`, each pair in range gets one drawn path."""
    n_ue, n_chains, further = len(users.demand_gbps), int(stations.chains.sum()), None
    if paths is None:
        paths, further = _drawn_paths(settings, streams, stations, users)
    elif settings.nearest_bs is not None:
        paths, further = paths.split(settings.nearest_bs)
    pairs = paths.pairs.take(paths.by_pair()[0])
    check_size(n_ue, n_chains, int(stations.chains[pairs.bs].sum()) * settings.ue_chains)
    links, pair = _chain_links(pairs, settings.ue_chains, stations.chains)
    channel = azimuth_deg = None
    if paths.is_gain:
        chains = _chains(settings, streams, stations, users, paths)
        paths = _with_geometry(settings, stations, users, paths)
        heard = None
        if further is not None and len(further.strength):
            heard = _further(_with_geometry(settings, stations, users, further), chains)
        channel = _channel(settings, streams, paths, links, pair, chains, heard)
        azimuth_deg = (90 - chains.bs_bearing_deg) % 360 if settings.has_panels else None
    return Network(
        links,
        paths.strength[pair] if channel is None else channel.capacity_gbps(),
        users.demand_gbps,
        np.repeat(np.arange(len(stations.chains)), stations.chains),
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


def _drawn_paths(
    settings: Settings, streams: Streams, stations: Stations, users: Users
) -> tuple[Paths, Paths | None]:
    ue_xyz_m, bs_xyz_m = _positions(stations, users, "drawing path gains")
    in_range = min(settings.nearest_bs or len(bs_xyz_m), len(bs_xyz_m))
    least_links = len(ue_xyz_m) * in_range * int(stations.chains.min()) * settings.ue_chains
    check_size(len(ue_xyz_m), int(stations.chains.sum()), least_links)
    sites = streams.site_keys(bs_xyz_m if stations.site_xy is None else stations.site_xy)
    return Propagation(settings, streams, ue_xyz_m, bs_xyz_m, sites).paths()


def _chain_links(pairs: Pairs, ue_chains: int, bs_chains: Ints) -> tuple[Ints, Ints]:
    """The sorted table of every chain-to-chain link of these pairs, and each link's pair."""
    stop = bs_chains.cumsum()
    pair, j = expand_ranges((stop - bs_chains)[pairs.bs], stop[pairs.bs])
    i = np.repeat(np.arange(ue_chains), len(pair))
    pair, j = np.tile(pair, ue_chains), np.tile(j, ue_chains)
    order = np.argsort(pairs.ue[pair], kind="stable")
    return np.column_stack([pairs.ue[pair], i, j])[order], pair[order]


def _chains(
    settings: Settings, streams: Streams, stations: Stations, users: Users, paths: Paths
) -> _Chains:
    user_key = streams.user_keys(users.names or len(users.demand_gbps))
    station_key = streams.station_keys(stations)
    station = np.repeat(np.arange(len(station_key)), stations.chains)
    ue_deg = streams.uniform("ue_broadside", -180, 180, user_key)
    bs_deg = streams.uniform("bs_broadside", -180, 180, station_key)[station]
    turn_deg = np.zeros(settings.ue_chains)
    if settings.has_panels:
        ue_deg = np.where(np.isnan(users.azimuth_deg), ue_deg, 90 - users.azimuth_deg)
        turn_deg = np.arange(settings.ue_chains) * 360 / settings.ue_chains
        sector_deg = rank_in_run(station) % settings.bs_sectors * 360 / settings.bs_sectors
        given_deg = np.broadcast_to(90 - stations.azimuth_deg, station_key.shape)[station]
        bs_deg = np.where(np.isnan(given_deg), bs_deg - sector_deg, given_deg)
    else:  # An angle that is given stands from a broadside along x.
        geometric = settings.angles == "geometric"
        ue_deg = ue_deg * (geometric and paths.aoa_deg is None)
        bs_deg = bs_deg * (geometric and paths.aod_deg is None)
    tilt_deg = settings.downtilt_deg if stations.tilt_deg is None else stations.tilt_deg
    split_db = (20 if settings.power_split == "printed" else 10) * np.log10(stations.chains)
    sent_dbm = settings.tx_power_dbm if stations.tx_power_dbm is None else stations.tx_power_dbm
    return _Chains(
        ue_bearing_deg=(ue_deg[:, None] - turn_deg).ravel(),
        ue_key=hashing.joined(user_key[:, None], np.arange(settings.ue_chains)).ravel(),
        bs_bearing_deg=bs_deg,
        bs_key=hashing.joined(station_key[station], rank_in_run(station)),
        tilt_deg=np.broadcast_to(tilt_deg, station_key.shape)[station],
        power_dbm=(sent_dbm - split_db)[station],
    )


def _with_geometry(settings: Settings, stations: Stations, users: Users, paths: Paths) -> Paths:
    """Add what follows from the straight line: loss by distance, and angles that are lacking."""

    def line_m(what: str) -> Floats:
        ue_xyz_m, bs_xyz_m = _positions(stations, users, what)
        return ue_xyz_m[paths.pairs.ue] - bs_xyz_m[paths.pairs.bs]

    strength, (aoa_deg, aod_deg, zoa_deg, zod_deg) = paths.strength, paths.angles_deg
    if settings.extra_loss_db_per_km:
        distance_km = np.linalg.norm(line_m("extra_loss_db_per_km"), axis=1) / 1e3
        strength = strength - settings.extra_loss_db_per_km * distance_km
    why = f"antenna={settings.antenna}, for links without aoa and aod,"
    if settings.antenna != "planar":
        zoa_deg = zod_deg = None
    elif zoa_deg is None or zod_deg is None:
        if any(angle is not None for angle in paths.angles_deg):
            raise InputError(
                "antenna=planar needs the zenith angles of the traced paths: zoa_deg and zod_deg "
                "in a table, theta_r and theta_t from Sionna, or aoa_el and aod_el from DeepMIMO. "
                "Add them, or use antenna=panel"
            )
        east_m, north_m, up_m = line_m(why).T
        zod_deg = np.degrees(np.arctan2(np.hypot(east_m, north_m), up_m))
        zoa_deg = 180 - zod_deg
    from_line = settings.has_panels or settings.angles == "geometric"
    if from_line and (aoa_deg is None or aod_deg is None):
        east_m, north_m, _ = line_m(why if settings.has_panels else "angles=geometric").T
        out_deg = np.degrees(np.arctan2(north_m, east_m))
        aoa_deg = out_deg + 180 if aoa_deg is None else aoa_deg
        aod_deg = out_deg if aod_deg is None else aod_deg
    return Paths(paths.pairs, strength, True, aoa_deg, aod_deg, zoa_deg, zod_deg)


def _further(paths: Paths, chains: _Chains) -> Further:
    return Further(
        user=paths.pairs.ue,
        station=paths.pairs.bs,
        gain_db=paths.strength,
        aoa_deg=paths.aoa_deg,
        aod_deg=paths.aod_deg,
        zoa_deg=paths.zoa_deg,
        zod_deg=paths.zod_deg,
        **chains._asdict(),
    )


def _main_paths(antenna: str, table: Floats, start: Ints, stop: Ints, links: _Chains) -> Ints:
    """For each link, the row of `table` with the most power through its two panels."""
    if (total := int((stop - start).sum())) > MAX_LINK_PATHS:
        raise InputError(
            f"the links would have {total:,} paths in all, above the limit of "
            f"{MAX_LINK_PATHS:,}: keep each pair's strongest paths, or set nearest_bs"
        )
    main = np.zeros(len(start), np.int64)
    for part in chunks(stop - start, PATHS_AT_ONCE):
        k, path = expand_ranges(start[part], stop[part])
        link = k + part.start
        gain_db, aoa_deg, aod_deg, *zeniths_deg = table[path].T
        zoa_deg, zod_deg = zeniths_deg or (None, None)
        arrival = Direction.of(aoa_deg - links.ue_bearing_deg[link], zoa_deg)
        out = Direction.of(aod_deg - links.bs_bearing_deg[link], zod_deg, links.tilt_deg[link])
        gain_db += elements_gain_db(antenna, arrival, out)
        # Rounded, so that turning the scene cannot tip a tie.
        order = np.lexsort((-gain_db.round(9), k))
        main[part] = path[order[rank_in_run(k) == 0]]
    return main


def _channel(
    settings: Settings,
    streams: Streams,
    paths: Paths,
    links: Ints,
    pair: Ints,
    chains: _Chains,
    further: Further | None,
) -> Channel:
    """Spread the paths over the links, each of which belongs to a `pair`."""
    ue_chain, bs_chain = links[:, 0] * settings.ue_chains + links[:, 1], links[:, 2]
    own = _Chains(*(x[ue_chain] for x in chains[:2]), *(x[bs_chain] for x in chains[2:]))
    keys = hashing.joined(own.ue_key, own.bs_key)
    first, pair_of_path = paths.by_pair()
    main = first[pair]
    fields: dict[str, Any] = {}
    if len(first) < len(pair_of_path):
        table = np.column_stack([paths.strength, *(a for a in paths.angles_deg if a is not None)])
        stop = np.append(first[1:], len(table))[pair]
        main = _main_paths(settings.antenna, table, main, stop, own)
        fields = {"paths": table, "pair_of_path": pair_of_path, "main_path": main}

    def azimuth_deg(name: str, of_path_deg: Floats | None, bearing_deg: Floats) -> Floats:
        if of_path_deg is None:
            return streams.uniform(name, -90, 90, keys)
        off_deg = of_path_deg[main] - bearing_deg
        return wrapped_deg(off_deg) if settings.has_panels else off_deg

    angles_deg = {
        "aoa": azimuth_deg("aoa", paths.aoa_deg, own.ue_bearing_deg),
        "aod": azimuth_deg("aod", paths.aod_deg, own.bs_bearing_deg),
    }
    if paths.zoa_deg is not None and paths.zod_deg is not None:
        angles_deg |= {"zoa": paths.zoa_deg[main], "zod": paths.zod_deg[main]}
        fields |= {"ue_rows": settings.ue_rows, "bs_rows": settings.bs_rows}
        fields["tilt_deg"] = own.tilt_deg
    for name, angle_deg in angles_deg.items():
        sigma_deg = settings.sigma_aoa_deg if name in ("aoa", "zoa") else settings.sigma_aod_deg
        fields[f"{name}_deg"] = angle_deg
        fields[f"{name}_estimate_deg"] = angle_deg + streams.normal(
            f"{name}_error", sigma_deg, keys
        )
    band_db = 10 * math.log10(settings.bandwidth_mhz * 1e6)
    return Channel(
        gain_db=paths.strength[main],
        power_dbm=own.power_dbm,
        noise_dbm=settings.noise_dbm_per_hz + band_db + settings.noise_figure_db,
        bandwidth_mhz=settings.bandwidth_mhz,
        ue_antennas=settings.ue_antennas,
        bs_antennas=settings.bs_antennas,
        antenna=settings.antenna,
        max_bits_per_hz=settings.max_bits_per_hz,
        further=further,
        **fields,
    )
