"""Association: a scheme's answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmassoc.support.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Association:
    """A scheme's answer.

    links: (n, 3) rows of user, UE chain and BS chain.
    step, link_rate_gbps: per link, the step that chose it (1 or 2) and its rate.
    rate_gbps, satisfied: per user.
    status: "optimal" with a proof, else "feasible".
    bound: a proven upper bound on what the scheme maximises, or None.
    interference: what the rates count: False, True or "other-stations".
    link_sinr_db: per link, once `evaluate` has seen a channel; else None.
    network_shape: the `shape` of the network that it was made for, where known.
    """

    links: Ints
    step: Ints
    link_rate_gbps: Floats
    rate_gbps: Floats
    satisfied: Mask
    scheme: str
    status: str
    bound: float | None
    interference: bool | str
    link_sinr_db: Floats | None = None
    network_shape: tuple[int, ...] | None = None

    def summary(self) -> dict[str, Any]:
        """The totals, as plain Python values.

        The keys are satisfied, sum_rate_gbps, associated (users with a link), step1_users,
        step1_chains, step1_rate_gbps, status and bound.
        """
        first = self.step == 1
        return {
            "satisfied": int(self.satisfied.sum()),
            "sum_rate_gbps": float(self.rate_gbps.sum()),
            "associated": len(set(self.links[:, 0].tolist())),
            "step1_users": len(set(self.links[first, 0].tolist())),
            "step1_chains": int(first.sum()),
            "step1_rate_gbps": float(self.link_rate_gbps[first].sum()),
            "status": self.status,
            "bound": self.bound,
        }

    def __repr__(self) -> str:
        return (
            f"Association({self.scheme}: {self.satisfied.sum()} of {len(self.satisfied)} users "
            f"satisfied, {self.rate_gbps.sum():.2f} Gbps, {self.status})"
        )


def step_of_user(result: Association) -> Ints:
    """The step that serves each user; 0 for one with no link."""
    step = np.zeros(len(result.rate_gbps), np.int64)
    step[result.links[:, 0]] = result.step
    return step
