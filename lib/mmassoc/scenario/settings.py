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
    "bs_rows": (1, 65536),
    "ue_rows": (1, 65536),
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
    "downtilt_deg": (-90, 90),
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
    n_bs: int = 5  # Stations.
    n_ue: int = 30  # Users.
    bs_chains: int = 5  # RF chains of a station.
    ue_chains: int = 2  # RF chains of a user.
    bs_antennas: int = 32  # Antennas of each BS chain.
    ue_antennas: int = 8  # Antennas of each UE chain.
    r_min_gbps: float = 0.3  # Demands are uniform from here...
    r_max_gbps: float = 2.0  # ...to here.
    sigma_aoa_deg: float = 3.0  # Standard deviation of the error of a user's beam.
    sigma_aod_deg: float = 1.0  # The same for a station's beam.
    tx_power_dbm: float = 30.0  # Of a whole station.
    noise_dbm_per_hz: float = -174.0
    bandwidth_mhz: float = 200.0
    spacing_m: float = 200.0  # Between neighbouring stations.
    # Left open by the paper.
    carrier_ghz: float = 28.0
    path_loss: str = "umi"  # Or "uma"; both from TR 38.901.
    bs_height_m: float | None = None  # None is 10 m in UMi and 25 m in UMa.
    ue_height_m: float = 1.5
    min_distance_m: float = 10.0  # Path loss is never less than at this distance.
    los: str = "drawn"  # Line of sight; or "always" or "never".
    shadowing: bool = True
    power_split: str = "printed"  # P/N² for each of N chains, as (1) has it; "equal" is P/N.
    noise_figure_db: float = 0.0
    angles: str = "independent"  # For each pair of chains, as in the paper; or "geometric".
    bs_xy_m: tuple[tuple[float, float], ...] | None = None  # Positions in place of the layout.
    nearest_bs: int | None = None  # Only so many stations may serve a user.
    # A practical radio; the defaults switch it off.
    antenna: str = "isotropic"  # Or "panel" (linear) or "planar".
    bs_sectors: int = 3  # The ways that a station's panels face.
    max_bits_per_hz: float | None = None  # A cap on every rate.
    extra_loss_db_per_km: float = 0.0  # Rain or gas.
    bs_rows: int = 4  # Of a station's planar panel.
    ue_rows: int = 2  # Of a user's planar panel.
    downtilt_deg: float = 6.0  # Of a station's planar panel.
    spatial_consistency: bool = False  # Draw by position and name, and not by row.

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

        for end in ("bs", "ue") if self.antenna == "planar" else ():
            rows, antennas = getattr(self, f"{end}_rows"), getattr(self, f"{end}_antennas")
            if antennas % rows:
                raise InputError(f"{end}_rows ({rows}) must divide {end}_antennas ({antennas})")

    @property
    def has_panels(self) -> bool:
        return self.antenna != "isotropic"

    def idle_notes(self) -> list[str]:
        """A sentence for each changed setting that another one leaves without effect."""
        needs = {"bs_sectors": (self.has_panels, "antenna=panel or antenna=planar")}
        for name in "bs_rows", "ue_rows", "downtilt_deg":
            needs[name] = self.antenna == "planar", "antenna=planar"
        return [
            f"{name} has no effect without {other}"
            for name, (has_effect, other) in needs.items()
            if not has_effect and getattr(self, name) != getattr(Settings, name)
        ]

    def _checked(self, name: str, value: Any) -> Any:
        if name in _COUNTS:
            return check_count(name, value, *_COUNTS[name])
        if name in _CHOICES:
            return check_choice(name, str(value).lower(), _CHOICES[name])
        if name == "ue_height_m":
            return check_number(name, value, MIN_HEIGHT_M, MAX_UE_HEIGHT_M[self.path_loss])
        if name == "bs_xy_m":
            return tuple(map(tuple, as_floats(name, value, (None, 2)).tolist()))
        if name in ("shadowing", "spatial_consistency"):
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be True or False, got {value!r}")
            return bool(value)
        if name.endswith("_gbps") and check_number(name, value, 0) > MAX_RATE_GBPS:
            raise InputError(f"{name} is {value:g}. Is it in bit/s or Mbps? Give it in Gbps")
        return check_number(name, value, *_NUMBERS[name])


FIELDS = tuple(field.name for field in fields(Settings))
