"""The paper's antennas: a linear array of N isotropic elements, half a wavelength apart.

Its unit-norm response to a path at the angle θ from broadside is equations (2) and (3):

    a(θ) = [1, exp(-jπ sin θ), ..., exp(-jπ (N - 1) sin θ)] / √N

The product a(beam)^H a(path) is a geometric series, so no vector is ever formed.
"""

import numpy as np

from mmassoc.checks import InputError
from mmassoc.support.arrays import Floats

# panels.py has the last two. A new name acts as "panel" until `panels.elements_gain_db` gives it a
# pattern of its own. If it steers in elevation, it also belongs in every test for "planar".
ANTENNAS = ("isotropic", "panel", "planar")


def check_rows(end: str, rows: int, antennas: int) -> None:
    """`end` is "bs" or "ue"."""
    if antennas % rows:
        raise InputError(f"{end}_rows ({rows}) must divide {end}_antennas ({antennas})")


def beam_gain(antennas: int, beam_deg: Floats, path_deg: Floats) -> Floats:
    """|a(beam)^H a(path)|², which is 1 where the beam points along the path."""
    step = phase_step(np.sin(np.radians(beam_deg)), np.sin(np.radians(path_deg)))
    return array_factor(antennas, step) ** 2


def phase_step(beam_sine: Floats, path_sine: Floats) -> Floats:
    """How far the phase advances from one element to the next, in turns from -1/2 to 1/2."""
    turns = (path_sine - beam_sine) / 2
    return turns - np.round(turns)


def array_factor(elements: int, step: Floats) -> Floats:
    """The mean of unit phasors that advance by `step` turns each, less their common phase."""
    half_step_rad = np.pi * step + 1e-100  # The tiny term keeps 0 / 0 away.
    return np.sin(elements * half_step_rad) / (elements * np.sin(half_step_rad))
