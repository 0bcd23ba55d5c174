"""Gaussian fields over the ground, as sums of N sinusoids (Jaeckel et al., 2018).

    field(r) = sqrt(2 / N) * the sum over n of cos(k_n · r + phase_n)

The phases and the headings of the wave vectors k are uniform. Their lengths are
sqrt(1 / u² - 1) / d for a uniform u, which gives the autocorrelation exp(-distance / d).
"""

import numpy as np
from numpy.typing import DTypeLike

from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Ints, Keys

_SINUSOIDS = 32
_POINTS_AT_ONCE = 4096  # Small enough to stay in the processor's cache.


def field(
    site_keys: Keys,
    site: Ints,
    offset_m: Floats,
    correlation_m: float,
    dtype: DTypeLike = np.float64,
) -> Floats:
    """The field of each `site` at an offset (east, north) from it, with mean 0 and variance 1."""
    used = np.bincount(site, minlength=len(site_keys)) > 0
    place_among_used = (used.cumsum() - 1)[site]
    keys = hashing.joined(site_keys[used, None], np.arange(_SINUSOIDS))
    # One u from each of N equal slices, so that every site comes close to the autocorrelation.
    u = (np.arange(_SINUSOIDS) + hashing.uniform(keys, "wave number")) / _SINUSOIDS
    wave_number = np.sqrt(1 / u**2 - 1) / correlation_m
    heading = hashing.uniform(keys, "heading", 0, 2 * np.pi)
    k_east = (wave_number * np.cos(heading)).astype(dtype)
    k_north = (wave_number * np.sin(heading)).astype(dtype)
    phase_at_site = hashing.uniform(keys, "phase", 0, 2 * np.pi).astype(dtype)

    total = np.zeros(len(site))
    for first in range(0, len(site), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        rows = place_among_used[part]
        offset = offset_m[part].astype(dtype)
        phase = phase_at_site.take(rows, axis=0)
        phase += k_east.take(rows, axis=0) * offset[:, :1]
        phase += k_north.take(rows, axis=0) * offset[:, 1:]
        total[part] = np.einsum("ij->i", np.cos(phase, out=phase))  # Quicker than sum(axis=1).
    return total * np.sqrt(2 / _SINUSOIDS)
