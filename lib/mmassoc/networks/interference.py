"""How much of one link's power reaches another. `evaluate` and the planners ask nothing else."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.networks.network import Network, require_channel
from mmassoc.radio import precoding
from mmassoc.radio.channel import PATHS_AT_ONCE, Rays
from mmassoc.support.arrays import Floats, Ints, chunks, expand_ranges, rank_in_run


class _Heard(NamedTuple):
    """Rays, with the places of their two ends in the lists that were asked about.

    `path` tells apart the paths of one pair of user and station.
    """

    ue: Ints
    bs: Ints
    path: Ints
    rays: Rays


def _heard(network: Network, ue_chains: Ints, bs_chains: Ints) -> Iterator[_Heard]:
    """Batches of all rays from these BS chains to these UE chains. There is at least one."""
    channel, n_chains = require_channel(network), network.shape[2]
    place = np.full(n_chains, -1)
    place[bs_chains] = np.arange(len(bs_chains))
    start, stop = network._keys.searchsorted([ue_chains * n_chains, (ue_chains + 1) * n_chains])
    paths_each = 1 if channel.paths is None else 20
    for part in chunks((stop - start) * paths_each, PATHS_AT_ONCE):
        ue, link = expand_ranges(start[part], stop[part])
        bs = place[network.links[link, 2]]
        ue, link, bs = ue[bs >= 0] + part.start, link[bs >= 0], bs[bs >= 0]
        k, rays = channel.rays_of(link)
        yield _Heard(ue[k], bs[k], rank_in_run(k), rays)

    if (further := channel.further) is None:
        return
    by_station = np.argsort(network.bs_of_chain[bs_chains], kind="stable")
    edges = network.bs_of_chain[bs_chains[by_station]].searchsorted(np.arange(network.n_bs + 1))
    user = ue_chains // network.ue_chains
    start, stop = further.user.searchsorted([user, user + 1])
    for part in chunks((stop - start) * np.diff(edges).max(), PATHS_AT_ONCE):
        ue, path = expand_ranges(start[part], stop[part])
        station = further.station[path]
        rank = rank_in_run(ue * network.n_bs + station)
        k, at = expand_ranges(edges[station], edges[station + 1])
        ue, bs, path = ue[k] + part.start, by_station[at], path[k]
        ends = further.directions(path, ue_chains[ue], bs_chains[bs])
        rays = channel.rays(further.power_dbm[bs_chains[bs]], further.gain_db[path], *ends)
        yield _Heard(ue, bs, rank[k], rays)


def interference_at(
    network: Network, listeners: Ints, active: Ints, own_station: bool = True
) -> Floats:
    """Power over noise that the links `active` put into each of `listeners`; all are rows.

    No link hears its own BS chain, nor its own station unless `own_station`.
    """
    channel, bs_chain = require_channel(network), network.links[:, 2]
    source = np.arange(network.shape[2]) if own_station else network.bs_of_chain
    ue_chains, owner = np.unique(ue_chain_of_link(network, listeners), return_inverse=True)
    ue_beam, bs_beam = channel.ue_beam(listeners), channel.bs_beam(active)
    total = np.zeros(len(listeners))
    for ue, bs, _, rays in _heard(network, ue_chains, bs_chain[active]):
        sent = rays.snr * channel.bs_array.gain(bs_beam.take(bs), rays.departure)
        listener, ray = expand_ranges(ue.searchsorted(owner), ue.searchsorted(owner, "right"))
        power = sent[ray] * channel.ue_array.gain(ue_beam.take(listener), rays.arrival.take(ray))
        foreign = source[bs_chain[active]][bs[ray]] != source[bs_chain[listeners]][listener]
        total += np.bincount(listener, power * foreign, len(listeners))
    return total


def leak_factors(network: Network, senders: Ints, victims: Ints) -> tuple[csr_array, csr_array]:
    """Two tables whose product [v, s] is the power over noise from sender s into victim v.

    The first has a row per victim and a column per ray; the second a row per ray and a column per
    sender. Many candidate links share a chain, so the factors are far smaller than the product.
    """
    channel = require_channel(network)
    ue_chains, ue_of = np.unique(ue_chain_of_link(network, victims), return_inverse=True)
    bs_chains, bs_of = np.unique(network.links[senders, 2], return_inverse=True)
    by_chain = np.argsort(bs_of, kind="stable")
    edges = bs_of[by_chain].searchsorted(np.arange(len(bs_chains) + 1))
    ue_beam, bs_beam = channel.ue_beam(victims), channel.bs_beam(senders)
    received, sent = [], []
    for ue, bs, _, rays in _heard(network, ue_chains, bs_chains):
        victim, ray = expand_ranges(ue.searchsorted(ue_of), ue.searchsorted(ue_of, "right"))
        gain = channel.ue_array.gain(ue_beam.take(victim), rays.arrival.take(ray))
        received.append(_by_row(gain * rays.snr[ray], victim, ray, (len(victims), len(ue))))
        ray, at = expand_ranges(edges[bs], edges[bs + 1])
        gain = channel.bs_array.gain(bs_beam.take(by_chain[at]), rays.departure.take(ray))
        sent.append(_by_row(gain, ray, by_chain[at], (len(ue), len(senders))))
    return hstack(received, "csr"), vstack(sent, "csr")


def _by_row(values: Floats, row: Ints, column: Ints, shape: tuple[int, int]) -> csr_array:
    """A sparse table of entries that are already sorted by row."""
    return csr_array((values, column, row.searchsorted(np.arange(shape[0] + 1))), shape)


def precoded_sinr(network: Network, active: Ints) -> Floats:
    """The SINR of the links `active`, when each station precodes over its active chains."""
    if not len(active):
        return np.zeros(0)
    channel, bs_chain = require_channel(network), network.links[active, 2]
    station, position = network.bs_of_chain[bs_chain], network.station_chain[bs_chain]
    ue_beam, bs_beam = channel.ue_beam(active), channel.bs_beam(active)
    batches = []
    for ue, bs, path, rays in _heard(network, ue_chain_of_link(network, active), bs_chain):
        # A station's arrays stand side by side, which shifts each one's phase.
        shift = np.pi * channel.bs_array.columns * position[bs] * rays.departure.across
        amplitude = np.sqrt(rays.snr) * np.exp(1j * shift)
        amplitude *= channel.ue_array.response(ue_beam.take(ue), rays.arrival)
        amplitude *= channel.bs_array.response(bs_beam.take(bs), rays.departure)
        batches.append((ue, bs, path, amplitude))
    return precoding.sinr(station, *map(np.concatenate, zip(*batches, strict=True)))
