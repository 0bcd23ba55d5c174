"""Pairs with several paths. A link aims at the path with the most power through its panels."""

import numpy as np

from mmassoc.checks import InputError
from mmassoc.radio.panels import Direction, elements_gain_db
from mmassoc.radio.rays import RAYS_AT_ONCE
from mmassoc.scenario.bearings import Bearings
from mmassoc.support.arrays import Floats, Ints, chunks, expand_ranges, rank_in_run

MAX_LINK_PATHS = 200_000_000


def strongest(
    antenna: str, table: Floats, pair_of_path: Ints, first_path: Ints, facing: Bearings
) -> Ints:
    """Each link's main row of `table`, which is laid out as `Channel.paths` is.

    `first_path` and `facing` have an entry per link.
    """
    stop = first_path + np.bincount(pair_of_path)[pair_of_path[first_path]]
    n_rays = int((stop - first_path).sum())
    if n_rays > MAX_LINK_PATHS:
        raise InputError(
            f"the links would have {n_rays:,} paths in all, above the limit of "
            f"{MAX_LINK_PATHS:,}: keep each pair's strongest paths, or set nearest_bs"
        )
    main = np.zeros(len(first_path), np.int64)
    for part in chunks(stop - first_path, RAYS_AT_ONCE):
        link, path = expand_ranges(first_path[part], stop[part])
        link += part.start
        gain_db, aoa_deg, aod_deg, *zeniths_deg = table[path].T
        zoa_deg, zod_deg = zeniths_deg or (None, None)
        arrival = Direction.of(aoa_deg - facing.ue_deg[link], zoa_deg)
        departure = Direction.of(aod_deg - facing.bs_deg[link], zod_deg, facing.tilt_deg[link])
        gain_db += elements_gain_db(antenna, arrival, departure)
        # Rounded, so that turning the scene cannot tip a tie.
        strongest_first = np.lexsort((-gain_db.round(9), link))
        main[part] = path[strongest_first[rank_in_run(link) == 0]]
    return main
