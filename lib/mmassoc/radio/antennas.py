"""One antenna model: a panel of elements in rows and columns, half a wavelength apart.

A linear array is a panel of one row whose paths are all level. Its zenith angles are None.
"""

from functools import reduce
from itertools import starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.support.arrays import Floats, Ints

ANTENNAS = ("isotropic", "panel", "planar")
Complex = NDArray[np.complex128]


class Element(NamedTuple):
    """The pattern of TR 38.901, Table 7.3-1."""

    peak_dbi: float
    beamwidth_deg: float
    floor_db: float  # The most that it falls below its peak.


BS_PANEL = Element(8.0, 65.0, 30.0)  # TR 38.901, Table 7.3-1.
UE_PANEL = Element(5.0, 90.0, 25.0)  # TR 38.802, Table A.2.1-8.


def wrapped_deg(angle_deg: Floats) -> Floats:
    """The same direction, within ±180°."""
    return angle_deg - 360 * np.round(angle_deg / 360)


class Direction(NamedTuple):
    """Directions in a panel's own frame.

    `across` and `up` are the parts of a unit vector along the panel's rows and columns, and
    `azimuth_deg` stands from its broadside. `up` is None where all paths are level.
    """

    azimuth_deg: Floats
    across: Floats
    up: Floats | None

    @classmethod
    def of(
        cls, azimuth_deg: Floats, zenith_deg: Floats | None, tilt_deg: Floats | None = None
    ) -> "Direction":
        """From the azimuth off the panel's bearing, the zenith, and the panel's downtilt."""
        azimuth = np.radians(azimuth_deg)
        if zenith_deg is None:
            return cls(azimuth_deg, np.sin(azimuth), None)
        zenith = np.radians(zenith_deg)
        tilt = 0.0 if tilt_deg is None else np.radians(tilt_deg)
        level, vertical = np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
        ahead = level * np.cos(tilt) - vertical * np.sin(tilt)
        across = np.sin(zenith) * np.sin(azimuth)
        up = level * np.sin(tilt) + vertical * np.cos(tilt)
        return cls(np.degrees(np.arctan2(across, ahead)), across, up)

    def take(self, rows: Ints) -> "Direction":
        up = None if self.up is None else self.up[rows]
        return Direction(self.azimuth_deg[rows], self.across[rows], up)

    def gain_dbi(self, element: Element) -> Floats:
        off_squared = (wrapped_deg(self.azimuth_deg) / element.beamwidth_deg) ** 2
        if self.up is not None:
            elevation_deg = np.degrees(np.arcsin(self.up.clip(-1, 1)))
            off_squared += (elevation_deg / element.beamwidth_deg) ** 2
        return element.peak_dbi - np.minimum(12 * off_squared, element.floor_db)


def elements_gain_db(antenna: str, arrival: Direction, departure: Direction) -> Floats | float:
    """What the elements at both ends add to a path."""
    if antenna == "isotropic":
        return 0.0
    return arrival.gain_dbi(UE_PANEL) + departure.gain_dbi(BS_PANEL)


def _array_factor(count: int, step: Floats) -> Floats:
    """The mean of `count` unit phasors that turn by `step` each, less their common phase."""
    half_turn = np.pi * step + 1e-100  # The tiny term keeps 0 / 0 away.
    return np.sin(count * half_turn) / (count * np.sin(half_turn))


class Array(NamedTuple):
    """The antennas of one RF chain."""

    antennas: int
    rows: int

    @property
    def columns(self) -> int:
        return self.antennas // self.rows

    def _offsets(self, beam: Direction, path: Direction) -> list[tuple[int, Floats]]:
        """For each axis, its elements and the path's phase step along them, in turns."""
        axes = [(self.columns, (path.across - beam.across) / 2)]
        if beam.up is not None and path.up is not None:
            axes.append((self.rows, (path.up - beam.up) / 2))
        # The pattern has period 1, and this keeps its divisor away from 0.
        return [(count, step - np.round(step)) for count, step in axes]

    def gain(self, beam: Direction, path: Direction) -> Floats:
        """|a(beam)^H a(path)|² for the unit-norm responses (2) and (3), in closed form."""
        return reduce(np.multiply, starmap(_array_factor, self._offsets(beam, path))) ** 2

    def response(self, beam: Direction, path: Direction) -> Complex:
        """a(beam)^H a(path), with its phase."""
        axes = [
            _array_factor(n, step) * np.exp(1j * np.pi * (n - 1) * step)
            for n, step in self._offsets(beam, path)
        ]
        return np.prod(axes, axis=0)
