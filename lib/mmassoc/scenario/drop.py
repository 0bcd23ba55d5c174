"""Where the stations and users of a drawn network stand, and what the users demand."""

import math

import numpy as np

from mmassoc.networks.limits import check_size as check_network_size
from mmassoc.radio import pathloss
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats
from mmassoc.support.hashing import Keys

_MARKS_PER_SITE = 256  # On the ring that deals users to sites. More marks deal more evenly.


def check_size(scenario: Settings) -> None:
    in_range = min(scenario.nearest_bs or scenario.n_bs, scenario.n_bs)
    links = scenario.n_ue * in_range * scenario.ue_chains * scenario.bs_chains
    check_network_size(scenario.n_ue, scenario.n_bs * scenario.bs_chains, links)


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


def _shares(streams: Streams, users: Keys, count: int) -> Floats:
    """So many numbers between 0 and 1 for each user."""
    return streams.uniform("positions", 0, 1, hashing.joined(users[:, None], np.arange(count)))


def users_among(scenario: Settings, bs_xy_m: Floats, users: Keys, streams: Streams) -> Floats:
    """Uniform in the rectangle of a centred layout, which is at least one spacing wide."""
    half_m = np.maximum(bs_xy_m.max(axis=0), scenario.spacing_m / 2)
    return -half_m + 2 * half_m * _shares(streams, users, 2)


def users_near(
    scenario: Settings, bs_xy_m: Floats, users: Keys, streams: Streams, sites: Keys
) -> Floats:
    """Uniform within half a spacing of a random site: real sites do not fill a rectangle."""
    lot, area, turn = _shares(streams, users, 3).T
    site = (lot * len(bs_xy_m)).astype(int)
    if streams.consistent:  # Consistent hashing: dropping a site moves only its own users.
        marks = hashing.uniform(hashing.joined(sites[:, None], np.arange(_MARKS_PER_SITE)), "mark")
        order = np.argsort(marks, axis=None, kind="stable")
        site = order[marks.ravel()[order].searchsorted(lot) % marks.size] // _MARKS_PER_SITE
    offset_m = scenario.spacing_m / 2 * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return bs_xy_m[site] + np.column_stack([offset_m.real, offset_m.imag])


def demands_gbps(scenario: Settings, users: Keys, streams: Streams) -> Floats:
    return streams.uniform("demands", scenario.r_min_gbps, scenario.r_max_gbps, users)
