"""The gain of an antenna element, and of a steered array of them. Azimuth only."""

from typing import NamedTuple

import numpy as np

from mmassoc.support.arrays import Floats


class Element(NamedTuple):
    """The horizontal pattern of TR 38.901, Table 7.3-1."""

    peak_dbi: float
    beamwidth_deg: float
    floor_db: float  # The most that it falls below its peak.

    def gain_dbi(self, off_bearing_deg: Floats) -> Floats:
        fall_db = 12 * (wrapped_deg(off_bearing_deg) / self.beamwidth_deg) ** 2
        return self.peak_dbi - np.minimum(fall_db, self.floor_db)


BS_PANEL = Element(8.0, 65.0, 30.0)  # TR 38.901, Table 7.3-1.
UE_PANEL = Element(5.0, 90.0, 25.0)  # TR 38.802, Table A.2.1-8.
ANTENNAS = ("isotropic", "panel")


def wrapped_deg(angle_deg: Floats) -> Floats:
    """The same direction, within ±180°."""
    return angle_deg - 360 * np.round(angle_deg / 360)


def elements_gain_db(antenna: str, aoa_deg: Floats, aod_deg: Floats) -> Floats | float:
    """What the elements at both ends add to a path, whose angles stand from their bearings."""
    if antenna == "isotropic":
        return 0.0
    return UE_PANEL.gain_dbi(aoa_deg) + BS_PANEL.gain_dbi(aod_deg)


def sine(angle_deg: Floats) -> Floats:
    return np.sin(np.radians(angle_deg))


def beam_gain(antennas: int, steered_sine: Floats, actual_sine: Floats) -> Floats:
    """|a(steered)^H a(actual)|² for the unit-norm array responses (2) and (3), in closed form."""
    offset = (steered_sine - actual_sine) / 2
    offset -= np.round(offset)  # The pattern has period 1; this keeps the divisor away from 0.
    return (np.sinc(antennas * offset) / np.sinc(offset)) ** 2
