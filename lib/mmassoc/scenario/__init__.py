"""From settings to a Network."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.network import Network
from mmassoc.scenario import drop
from mmassoc.scenario.assembly import Stations, Users, assemble
from mmassoc.scenario.settings import FIELDS, Settings


class _UnknownField(InputError, TypeError):
    """Also a TypeError, which is what Python raises for an unknown argument."""


@dataclass(frozen=True, kw_only=True)
class Scenario(Settings):
    """Settings from which networks are drawn. The defaults are the paper's scenario.

    n_bs, n_ue; bs_chains, ue_chains; bs_antennas, ue_antennas: stations and users, the RF chains
        of each, and the antennas of each chain.
    r_min_gbps, r_max_gbps: demands are uniform between these.
    sigma_aoa_deg, sigma_aod_deg: Gaussian errors of the beams.
    tx_power_dbm (a station), noise_dbm_per_hz, noise_figure_db, bandwidth_mhz, carrier_ghz.
    power_split: "printed" gives each of N chains P/N², as (1) has it; "equal" gives P/N.
    spacing_m: between neighbouring stations, so more stations cover more area.
    bs_xy_m: positions in place of the layout.  nearest_bs: links to the k nearest stations only.
    path_loss: "umi" or "uma" of TR 38.901, Tables 7.4.1-1 and 7.4.2-1, with bs_height_m,
        ue_height_m, min_distance_m, shadowing, and los ("drawn", "always" or "never").
    angles: "independent" for each pair of chains, as in the paper, or "geometric".
    antenna: "isotropic", or "panel" (TR 38.901, Table 7.3-1), facing bs_sectors ways at each
        station. Panels always have geometric angles.
    max_bits_per_hz: a cap on every rate; 256-QAM is 7.4063.
    extra_loss_db_per_km: rain or gas; 25 mm/h at 28 GHz is 4.6.
    """

    def __new__(cls, *_: Any, **values: Any) -> Self:
        if not values.keys() <= set(FIELDS):
            known = inspect.signature(cls.__init__).parameters  # A subclass may take more.
            if not any(each.kind is each.VAR_KEYWORD for each in known.values()):
                try:
                    for name in values:
                        check_choice("setting", name, list(known)[1:])
                except InputError as error:
                    raise _UnknownField(str(error)) from None
        return super().__new__(cls)

    @classmethod
    def pick(cls, values: Mapping[str, Any], /, **changes: Any) -> Self:
        """The scenario of those entries of `values` that are fields, e.g. a notebook's globals."""
        return cls(**{name: values[name] for name in FIELDS if name in values} | changes)

    def draw(self, seed: int = 0, run: int = 0) -> Network:
        """One drop. `run` is the run number in a sweep with this seed.

        Positions, channel and demands have a random stream each, so scenarios that differ
        only in their demands share everything else.
        """
        streams = drop.Streams(seed, run)
        drop.check_size(self)
        bs_xy_m = drop.station_xy_m(self)
        place = drop.users_among if self.bs_xy_m is None else drop.users_near
        ue_xy_m = place(self, bs_xy_m, self.n_ue, streams)
        bs_xyz_m = np.insert(bs_xy_m, 2, drop.station_height_m(self), axis=1)
        ue_xyz_m = np.insert(ue_xy_m, 2, self.ue_height_m, axis=1)
        stations = Stations(bs_xyz_m, np.full(self.n_bs, self.bs_chains))
        users = Users(ue_xyz_m, drop.demands_gbps(self, self.n_ue, streams))
        return assemble(self, streams, stations, users)


# `help` and editors should show the fields, not the arguments of `__new__`.
Scenario.__new__.__wrapped__ = Scenario.__init__  # type: ignore[attr-defined]
