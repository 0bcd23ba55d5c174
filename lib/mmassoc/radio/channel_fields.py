"""The checked fields of a `Channel`. Their names are those in a saved file, so they must stay.

They stand apart so that rays.py can read them without importing channel.py, which calls rays.py.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mmassoc.checks import check_choice, check_count, check_number
from mmassoc.radio.antennas import ANTENNAS, check_rows
from mmassoc.support.arrays import Floats, Ints, as_floats, as_indices, refuse_where

if TYPE_CHECKING:
    from mmassoc.radio.further import Further

_PER_LINK = ("gain_db", "aoa_deg", "aod_deg", "aoa_estimate_deg", "aod_estimate_deg", "power_dbm")
_PLANAR = ("zoa_deg", "zod_deg", "zoa_estimate_deg", "zod_estimate_deg", "tilt_deg")


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelFields:
    """The paths behind each link. An array has an entry per row of `Network.links`, unless said.

    Attributes:
        gain_db: The gain g of the link's main path, without the antennas.
        aoa_deg, aod_deg: The main path's angles of arrival θ and departure φ, from the
            broadsides of the link's own two arrays.
        aoa_estimate_deg, aod_estimate_deg: The estimates θ̂ and φ̂, along which the beams point.
        power_dbm: The power p of the link's BS chain.
        noise_dbm: The noise B N0 over the whole band.
        paths: None if each pair of user and station has one path. Otherwise a row for every
            path of every pair: gain in dB, arrival and departure in degrees, and for planar
            panels the two zenith angles. A link sees the paths of its pair at their offsets
            from its main path, so a change to `gain_db` reaches them all.
        pair_of_path: The pair of each row of `paths`, ascending.
        main_path: The link's row of `paths`.
        zoa_deg, zod_deg, zoa_estimate_deg, zod_estimate_deg: The zenith angles of the main path
            and of the beams. They are None unless the antenna is "planar".
        tilt_deg: The downtilt of the station's planar panel, or None.
        further: The paths from the stations that `nearest_bs` cut, or None. They only interfere.

    The other fields are the settings of the same names in `Scenario`.
    """

    gain_db: Floats
    aoa_deg: Floats
    aod_deg: Floats
    aoa_estimate_deg: Floats
    aod_estimate_deg: Floats
    power_dbm: Floats
    noise_dbm: float
    bandwidth_mhz: float
    ue_antennas: int
    bs_antennas: int
    # The paper's radio leaves the rest at their defaults.
    antenna: str = "isotropic"
    max_bits_per_hz: float | None = None
    paths: Floats | None = None
    pair_of_path: Ints | None = None
    main_path: Ints | None = None
    ue_rows: int = 1
    bs_rows: int = 1
    zoa_deg: Floats | None = None
    zod_deg: Floats | None = None
    zoa_estimate_deg: Floats | None = None
    zod_estimate_deg: Floats | None = None
    tilt_deg: Floats | None = None
    further: "Further | None" = None

    def __post_init__(self) -> None:
        planar = check_choice("antenna", self.antenna, ANTENNAS) == "planar"
        per_link = _PER_LINK + _PLANAR if planar else _PER_LINK
        for name in per_link:  # `vars` can write to a frozen dataclass.
            vars(self)[name] = as_floats(name, getattr(self, name), (np.size(self.gain_db),))
        check_number("noise_dbm", self.noise_dbm, -400, 400)
        check_number("bandwidth_mhz", self.bandwidth_mhz, 1e-3)
        _check_array("ue", self.ue_antennas, self.ue_rows, planar)
        _check_array("bs", self.bs_antennas, self.bs_rows, planar)
        if self.max_bits_per_hz is not None:
            check_number("max_bits_per_hz", self.max_bits_per_hz, 0)
        if self.paths is not None:
            paths = as_floats("paths", self.paths, (None, 5 if planar else 3))
            pair = as_indices("pair_of_path", np.asarray(self.pair_of_path), (len(paths),))
            main = as_indices("main_path", np.asarray(self.main_path), self.gain_db.shape)
            refuse_where("pair_of_path", pair, np.diff(pair, prepend=0) < 0, "must be ascending")
            refuse_where("main_path", main, main >= len(paths), "must be a row of paths")
            vars(self).update(paths=paths, pair_of_path=pair, main_path=main)


def _check_array(end: str, antennas: int, rows: int, planar: bool) -> None:
    check_count(f"{end}_antennas", antennas, 1)
    check_count(f"{end}_rows", rows, 1, antennas if planar else 1)
    check_rows(end, rows, antennas)
