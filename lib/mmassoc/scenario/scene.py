"""What the steps of assembly.py hand to each other. Its inputs are in parts.py."""

from typing import Any, NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.scenario.parts import Pairs, Stations, Users
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support.arrays import Floats, Ints, Keys


class Scene(NamedTuple):
    """The nodes of one drop, with its radio and its random numbers."""

    settings: Settings
    streams: Streams
    stations: Stations
    users: Users

    def positions_m(self, needed_by: str = "drawing path gains") -> tuple[Floats, Floats]:
        """The positions of the users, and those of the stations."""
        if self.users.xyz_m is None or self.stations.xyz_m is None:
            raise InputError(f"{needed_by} needs the positions of stations and users")
        return self.users.xyz_m, self.stations.xyz_m

    def line_m(self, pairs: Pairs, needed_by: str = "drawing path gains") -> Floats:
        """The vector from each pair's station to its user."""
        ue_xyz_m, bs_xyz_m = self.positions_m(needed_by)
        return ue_xyz_m.take(pairs.ue, axis=0) - bs_xyz_m.take(pairs.bs, axis=0)

    def chain_power_dbm(self) -> Floats:
        """The power p of each BS chain. Equation (1) prints P/N² for a station with N chains."""
        given_dbm = self.stations.tx_power_dbm
        station_dbm = self.settings.tx_power_dbm if given_dbm is None else given_dbm
        exponent = 2 if self.settings.power_split == "printed" else 1
        split_db = 10 * exponent * np.log10(self.stations.chains)
        return np.repeat(station_dbm - split_db, self.stations.chains)


class Links(NamedTuple):
    """An entry per link."""

    table: Ints  # The rows of `Network.links`.
    first_path: Ints  # The first path between the link's user and station.
    keys: Keys  # For `Streams`.


class MainPaths(NamedTuple):
    """The path that each link's beams aim at. An azimuth that is None is still to be drawn."""

    gain_db: Floats
    beyond_paper: dict[str, Any]  # The Channel's fields for zeniths, several paths and `further`.
    aoa_deg: Floats | None = None
    aod_deg: Floats | None = None
    chain_azimuth_deg: Floats | None = None  # As in the Network.
