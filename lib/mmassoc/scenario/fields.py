"""Gaussian fields over the ground, as sums of sinusoids (Jaeckel et al., 2018)."""

from typing import Any

import numpy as np

from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.hashing import Keys

_SINUSOIDS = 32
_PAIRS_AT_ONCE = 4096  # Small enough to stay in the processor's cache.


def field(
    site_keys: Keys, site: Ints, offset_m: Floats, distance_m: float, kind: Any = np.float64
) -> Floats:
    """Each `site`'s own field at an offset (east, north) from it.

    It has mean 0, variance 1 and the autocorrelation exp(-distance / distance_m).
    """
    used = np.bincount(site, minlength=len(site_keys)) > 0
    site = (used.cumsum() - 1)[site]
    keys = hashing.joined(site_keys[used, None], np.arange(_SINUSOIDS))
    # One wave number from each slice of their distribution, so that every site comes close to it.
    u = (np.arange(_SINUSOIDS) + hashing.uniform(keys, "wave number")) / _SINUSOIDS
    wave_number = np.sqrt(1 / u**2 - 1) / distance_m
    heading = hashing.uniform(keys, "heading", 0, 2 * np.pi)
    east, north = (wave_number * [np.cos(heading), np.sin(heading)]).astype(kind)
    start = hashing.uniform(keys, "phase", 0, 2 * np.pi).astype(kind)

    total = np.zeros(len(site))
    for first in range(0, len(site), _PAIRS_AT_ONCE):
        part = slice(first, first + _PAIRS_AT_ONCE)
        sites, offset = site[part], offset_m[part].astype(kind)
        phase = start.take(sites, axis=0)
        phase += east.take(sites, axis=0) * offset[:, :1]
        phase += north.take(sites, axis=0) * offset[:, 1:]
        total[part] = np.einsum("ij->i", np.cos(phase, out=phase))
    return total * np.sqrt(2 / _SINUSOIDS)
