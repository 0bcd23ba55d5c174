"""Schedule: associations that take turns in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.support.arrays import Floats, Ints, Mask, as_floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Schedule:
    """A timetable, as `schedule` returns it.

    slots: arrays of (user, UE chain, BS chain), each a feasible association.
    shares: each slot's share of time; they add up to at most 1.
    rate_gbps, satisfied: per user, averaged over time.
    status: "optimal" with a proof, else "feasible".
    bound: a proven upper bound on satisfied users, or on the sum of ln(rate in Gbps); or None.
    interference: what the rates count: False, True or "other-stations".
    """

    slots: tuple[Ints, ...]
    shares: Floats
    rate_gbps: Floats
    satisfied: Mask
    scheme: str
    status: str
    bound: float | None
    interference: bool | str = False

    def __post_init__(self) -> None:
        shares = vars(self)["shares"] = as_floats("shares", self.shares, (len(self.slots),))
        if (shares < 0).any() or shares.sum() > 1 + 1e-12:
            raise InputError("shares must be zero or more, and add up to at most 1")

    def summary(self) -> dict[str, Any]:
        """The totals: satisfied, sum_rate_gbps, associated, slots, status and bound."""
        return {
            "satisfied": int(self.satisfied.sum()),
            "sum_rate_gbps": float(self.rate_gbps.sum()),
            "associated": int(np.count_nonzero(self.rate_gbps)),
            "slots": len(self.slots),
            "status": self.status,
            "bound": self.bound,
        }

    def __repr__(self) -> str:
        return (
            f"Schedule({self.scheme}: {self.satisfied.sum()} of {len(self.satisfied)} users "
            f"satisfied, {self.rate_gbps.sum():.2f} Gbps, {len(self.slots)} slots, {self.status})"
        )
