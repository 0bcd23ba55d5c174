"""Path loss of 3GPP TR 38.901, Tables 7.4.1-1 and 7.4.2-1: UMi street canyon and UMa."""

from typing import NamedTuple

import numpy as np

from mmassoc.support.arrays import Floats, Mask


class Environment(NamedTuple):
    """The constants of one scenario of the standard. A pair is (in line of sight, out of it)."""

    bs_height_m: float
    los_decay_m: float
    sigma_db: tuple[float, float]  # Of shadowing.
    correlation_m: tuple[float, float]  # Of shadowing, from Table 7.5-6.


ENVIRONMENTS = {
    "umi": Environment(
        bs_height_m=10.0, los_decay_m=36, sigma_db=(4, 7.82), correlation_m=(10, 13)
    ),
    "uma": Environment(bs_height_m=25.0, los_decay_m=63, sigma_db=(4, 6.0), correlation_m=(37, 50)),
}
LOS_CORRELATION_M = 50.0  # Table 7.6.3.1-2.


def los_probability(model: str, distance_m: Floats) -> Floats:
    """Probability of line of sight at a 2D distance (for UMa, users below 13 m)."""
    near = 18 / np.maximum(distance_m, 18)
    return near + np.exp(-distance_m / ENVIRONMENTS[model].los_decay_m) * (1 - near)


def shadow_sigma_db(model: str, los: Mask) -> Floats:
    """Standard deviation of the log-normal shadowing."""
    return np.where(los, *ENVIRONMENTS[model].sigma_db)


def path_loss_db(
    model: str,
    distance_m: Floats,
    los: Mask,
    carrier_ghz: float,
    bs_height_m: Floats | float,
    ue_height_m: Floats | float,
) -> Floats:
    """Path loss at a 2D distance, without shadowing. Heights must exceed 1 m."""
    rise_m = bs_height_m - ue_height_m
    breakpoint_m = 4 * (bs_height_m - 1) * (ue_height_m - 1) * carrier_ghz * 1e9 / 3e8
    # The tables' logarithms: of the 3D distance, the carrier, and the breakpoint's 3D distance².
    lg_d = np.log10(np.hypot(distance_m, rise_m))
    lg_f = np.log10(carrier_ghz)
    lg_q = np.log10(breakpoint_m**2 + rise_m**2)
    if model == "umi":
        near = 32.4 + 21 * lg_d + 20 * lg_f
        far = 32.4 + 40 * lg_d + 20 * lg_f - 9.5 * lg_q
        blocked = 22.4 + 35.3 * lg_d + 21.3 * lg_f - 0.3 * (ue_height_m - 1.5)
    else:
        near = 28 + 22 * lg_d + 20 * lg_f
        far = 28 + 40 * lg_d + 20 * lg_f - 9 * lg_q
        blocked = 13.54 + 39.08 * lg_d + 20 * lg_f - 0.6 * (ue_height_m - 1.5)
    clear = np.where(distance_m <= breakpoint_m, near, far)
    return np.where(los, clear, np.maximum(clear, blocked))
