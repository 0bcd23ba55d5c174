"""A panel: directional elements in rows and columns, half a wavelength apart.

A path with zenith z and azimuth a from the panel's bearing has these parts in the frame of a
panel that tilts down by t:

    ahead  = sin z cos a cos t - cos z sin t
    across = sin z sin a
    up     = sin z cos a sin t + cos z cos t

The panel's response is that of a linear array along `across`, times that of one along `up`.
A linear array is thus a panel of one row whose paths are all horizontal. Its zeniths are None.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.radio.antennas import array_factor, phase_step
from mmassoc.support.arrays import Floats, Ints

Complex = NDArray[np.complex128]


class Element(NamedTuple):
    """The pattern of TR 38.901, Table 7.3-1."""

    peak_dbi: float
    beamwidth_deg: float
    floor_db: float  # The most that the gain falls below the peak.


BS_ELEMENT = Element(peak_dbi=8.0, beamwidth_deg=65.0, floor_db=30.0)  # TR 38.901, Table 7.3-1.
UE_ELEMENT = Element(peak_dbi=5.0, beamwidth_deg=90.0, floor_db=25.0)  # TR 38.802, Table A.2.1-8.


def wrapped_deg(angle_deg: Floats) -> Floats:
    """The same direction, within ±180°."""
    return angle_deg - 360 * np.round(angle_deg / 360)


def at(values: Floats | None, rows: Ints) -> Floats | None:
    """`values[rows]`, for an array that may be None, such as the zeniths of a linear array."""
    return None if values is None else values[rows]


class Direction(NamedTuple):
    """Directions in a panel's own frame."""

    azimuth_deg: Floats  # From the broadside.
    across: Floats
    up: Floats | None  # None where all paths are horizontal.

    @classmethod
    def of(
        cls, azimuth_deg: Floats, zenith_deg: Floats | None, tilt_deg: Floats | None = None
    ) -> "Direction":
        """From the azimuth off the panel's bearing, the zenith, and the panel's downtilt."""
        azimuth = np.radians(azimuth_deg)
        if zenith_deg is None:
            return cls(azimuth_deg, across=np.sin(azimuth), up=None)
        zenith = np.radians(zenith_deg)
        tilt = 0.0 if tilt_deg is None else np.radians(tilt_deg)
        forward = np.sin(zenith) * np.cos(azimuth)
        vertical = np.cos(zenith)
        ahead = forward * np.cos(tilt) - vertical * np.sin(tilt)
        across = np.sin(zenith) * np.sin(azimuth)
        up = forward * np.sin(tilt) + vertical * np.cos(tilt)
        return cls(np.degrees(np.arctan2(across, ahead)), across, up)

    def take(self, rows: Ints) -> "Direction":
        return Direction(self.azimuth_deg[rows], self.across[rows], at(self.up, rows))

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
    return arrival.gain_dbi(UE_ELEMENT) + departure.gain_dbi(BS_ELEMENT)


class Beams(NamedTuple):
    """The beams of some links at one end, each formed by an array of `rows` by `columns`."""

    rows: int
    columns: int
    aim: Direction  # An entry per beam.

    def gain(self, beams: Ints, path: Direction) -> Floats:
        """|a(aim)^H a(path)|², from 0 to 1, for each of these beams and the path beside it."""
        aim = self.aim.take(beams)
        factor = array_factor(self.columns, phase_step(aim.across, path.across))
        if aim.up is not None and path.up is not None:
            factor *= array_factor(self.rows, phase_step(aim.up, path.up))
        return factor**2

    def response(self, beams: Ints, path: Direction) -> Complex:
        """a(aim)^H a(path): the amplitude behind `gain`, with its phase."""
        aim = self.aim.take(beams)
        response = _linear_response(self.columns, phase_step(aim.across, path.across))
        if aim.up is not None and path.up is not None:
            response *= _linear_response(self.rows, phase_step(aim.up, path.up))
        return response


def _linear_response(elements: int, step: Floats) -> Complex:
    return array_factor(elements, step) * np.exp(1j * np.pi * (elements - 1) * step)
