"""The settings of a random network. docs/model.md explains each one."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mmassoc.checks import InputError, check_choice, check_count, check_number
from mmassoc.networks.limits import (
    MAX_BS_CHAINS,
    MAX_NODES,
    MAX_RATE_GBPS,
    MAX_UE_CHAINS,
    MIN_DEMAND_GBPS,
)
from mmassoc.radio.antennas import ANTENNAS
from mmassoc.radio.pathloss import ENVIRONMENTS
from mmassoc.support.arrays import as_floats

MIN_HEIGHT_M = 1.01  # TR 38.901 measures the breakpoint from 1 m above the ground.
MAX_UE_HEIGHT_M = {"umi": 22.5, "uma": 13.0}

_COUNTS = {
    "n_bs": (1, MAX_NODES),
    "n_ue": (0, MAX_NODES),
    "bs_chains": (1, MAX_BS_CHAINS),
    "ue_chains": (1, MAX_UE_CHAINS),
    "nearest_bs": (1, MAX_NODES),
    "bs_sectors": (1, MAX_BS_CHAINS),
    "bs_antennas": (1, 65536),
    "ue_antennas": (1, 65536),
}
_NUMBERS = {
    "r_min_gbps": (MIN_DEMAND_GBPS, MAX_RATE_GBPS),
    "r_max_gbps": (MIN_DEMAND_GBPS, MAX_RATE_GBPS),
    "sigma_aoa_deg": (0, 180),
    "sigma_aod_deg": (0, 180),
    "tx_power_dbm": (-100, 100),
    "noise_dbm_per_hz": (-250, -50),
    "noise_figure_db": (0, 100),
    "bandwidth_mhz": (1e-3, 20_000),
    "carrier_ghz": (0.5, 100),
    "spacing_m": (1, 100_000),
    "min_distance_m": (1, 5000),
    "max_bits_per_hz": (0.01, 100),
    "extra_loss_db_per_km": (0, 1000),
    "bs_height_m": (MIN_HEIGHT_M, 1000),
}
_CHOICES = {
    "path_loss": tuple(ENVIRONMENTS),
    "antenna": ANTENNAS,
    "los": ("drawn", "always", "never"),
    "power_split": ("printed", "equal"),
    "angles": ("independent", "geometric"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The checked fields of `Scenario`, which the functions that draw a network read."""

    # Stated in the paper.
    n_bs: int = 5
    n_ue: int = 30
    bs_chains: int = 5
    ue_chains: int = 2
    bs_antennas: int = 32
    ue_antennas: int = 8
    r_min_gbps: float = 0.3
    r_max_gbps: float = 2.0
    sigma_aoa_deg: float = 3.0
    sigma_aod_deg: float = 1.0
    tx_power_dbm: float = 30.0
    noise_dbm_per_hz: float = -174.0
    bandwidth_mhz: float = 200.0
    spacing_m: float = 200.0
    # Left open by the paper.
    carrier_ghz: float = 28.0
    path_loss: str = "umi"
    bs_height_m: float | None = None
    ue_height_m: float = 1.5
    min_distance_m: float = 10.0
    los: str = "drawn"
    shadowing: bool = True
    power_split: str = "printed"
    noise_figure_db: float = 0.0
    angles: str = "independent"
    bs_xy_m: tuple[tuple[float, float], ...] | None = None
    nearest_bs: int | None = None
    # A real radio; the defaults switch it off.
    antenna: str = "isotropic"
    bs_sectors: int = 3
    max_bits_per_hz: float | None = None
    extra_loss_db_per_km: float = 0.0

    def __post_init__(self) -> None:
        # Values are stored in one plain type each, so that equal settings compare equal.
        for field in fields(Settings):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, self._checked(field.name, value))
        if self.r_min_gbps > self.r_max_gbps:
            raise InputError(
                f"r_min_gbps ({self.r_min_gbps:g}) is above r_max_gbps ({self.r_max_gbps:g})"
            )
        if self.bs_xy_m is not None:
            object.__setattr__(self, "n_bs", check_count("len(bs_xy_m)", len(self.bs_xy_m), 1))

    def _checked(self, name: str, value: Any) -> Any:
        if name in _COUNTS:
            return check_count(name, value, *_COUNTS[name])
        if name in _CHOICES:
            return check_choice(name, str(value).lower(), _CHOICES[name])
        if name == "ue_height_m":
            return check_number(name, value, MIN_HEIGHT_M, MAX_UE_HEIGHT_M[self.path_loss])
        if name == "bs_xy_m":
            return tuple(map(tuple, as_floats(name, value, (None, 2)).tolist()))
        if name == "shadowing":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"shadowing must be True or False, got {value!r}")
            return bool(value)
        if name.endswith("_gbps") and check_number(name, value, 0) > MAX_RATE_GBPS:
            raise InputError(f"{name} is {value:g}. Is it in bit/s or Mbps? Give it in Gbps")
        return check_number(name, value, *_NUMBERS[name])


FIELDS = tuple(field.name for field in fields(Settings))
