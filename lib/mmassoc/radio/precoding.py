"""Digital precoding over a station's active chains, for the most signal over leakage and noise.

docs/model.md has the formula. Active links are numbered, and link k sends on chain k.
"""

import numpy as np
from scipy.sparse import csr_array

from mmassoc.radio.antennas import Complex
from mmassoc.support.arrays import Floats, Ints, rank_among_equals


def weights(amplitude: Complex) -> Complex:
    """The unit vectors w[station, link, chain], from amplitude[station, link, path, chain].

    w is the top generalised eigenvector of a link's R against I + the other links' R. Adding
    its own R to the latter changes no eigenvector, so one whitening serves a whole station.
    """
    stations, _, _, chains = amplitude.shape
    rows = amplitude.reshape(stations, -1, chains)
    identity = np.broadcast_to(np.eye(chains), (stations, chains, chains))
    # This triangle T has T^H T = I + ΣR. Forming that sum would square the condition number.
    whitening = np.linalg.inv(np.linalg.qr(np.concatenate([identity, rows], axis=1), mode="r"))
    whitened = amplitude @ whitening[:, None]
    strongest = np.linalg.svd(whitened, full_matrices=False).Vh[:, :, 0].conj()
    w = strongest @ whitening.transpose(0, 2, 1)
    return w / np.linalg.norm(w, axis=2, keepdims=True)


def _precoder(
    station: Ints, listener: Ints, chain: Ints, path: Ints, amplitude: Complex
) -> csr_array:
    """The table [chain, link] of all stations' weights, from the rays to their own links."""
    order = np.argsort(station, kind="stable")
    place = rank_among_equals(station)
    size = np.bincount(station)[station]
    entries = []
    for n in np.unique(size):  # Stations with as many active chains are solved together.
        links = order[size[order] == n].reshape(-1, n)
        own = size[listener] == n
        group = station[links[:, 0]].searchsorted(station[listener[own]])
        dense = np.zeros((len(links), n, path[own].max() + 1, n), complex)
        dense[group, place[listener[own]], path[own], place[chain[own]]] = amplitude[own]
        rows, columns = np.tile(links, n).ravel(), links.repeat(n)
        entries.append((weights(dense).ravel(), rows, columns))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((values, (rows, columns)), (len(station), len(station)))


def sinr(station: Ints, listener: Ints, chain: Ints, path: Ints, amplitude: Complex) -> Floats:
    """Each link's SINR. `station` has an entry per link, and the others one per ray."""
    n, own = len(station), station[listener] == station[chain]
    precoder = _precoder(station, listener[own], chain[own], path[own], amplitude[own])
    # A row for each listener and path. The precoder mixes only the chains of one station.
    paths = path.max() + 1
    channel = csr_array((amplitude, (listener * paths + path, chain)), (n * paths, n))
    streams = channel @ precoder
    hearer = np.repeat(np.arange(n * paths) // paths, np.diff(streams.indptr))
    power, wanted = np.abs(streams.data) ** 2, hearer == streams.indices
    return np.bincount(hearer, power * wanted, n) / (1 + np.bincount(hearer, power * ~wanted, n))
