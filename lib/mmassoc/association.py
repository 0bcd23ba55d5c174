"""Association: a scheme's answer, the one feasibility check, and rates under interference."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.arrays import Floats, Ints, Mask, as_indices
from mmassoc.checks import InputError, check_choice
from mmassoc.network import (
    Network,
    check_network,
    interference_at,
    need_gbps,
    require_channel,
    rows_of,
)
from mmassoc.timetable import Schedule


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


def as_links(links: Any, name: str = "links") -> Ints:
    """Rows of (user, UE chain, BS chain), from an array or any collection of them."""
    return as_indices(name, list(links) if isinstance(links, Iterator | Set) else links, (None, 3))


def check_chains(network: Network, links: Ints) -> None:
    """Hold `links` to (5b) and (5c). (5d) and (5e), the totals per station and user, follow."""
    ue_chain_user: dict[tuple[int, int], int] = {}
    bs_chain_user: dict[int, int] = {}
    for u, i, j in links.tolist():
        for what, index, count in zip(
            ("user", "UE chain", "BS chain"), (u, i, j), network.shape, strict=True
        ):
            if index >= count:
                raise InputError(f"link {u, i, j}: there is no {what} {index}, only {count}")
        if j in bs_chain_user:
            raise InputError(
                f"BS chain {j} of station {network.bs_names[network.bs_of_chain[j]]!r} is used "
                f"twice, by users {bs_chain_user[j]} and {u}: constraint (5b) allows one link "
                "per BS chain"
            )
        if (u, i) in ue_chain_user:
            raise InputError(
                f"UE chain {i} of user {u} is used twice, with BS chains {ue_chain_user[u, i]} "
                f"and {j}: constraint (5c) allows one link per UE chain"
            )
        bs_chain_user[j], ue_chain_user[u, i] = u, j


def check_feasible(network: Network, links: Ints, step: Ints | None = None) -> Ints:
    """Hold `links` to the constraints of (5) and return their rows in `network.links`.

    (5f), the demand, binds the users whose links are marked as `step` 1.
    """
    check_chains(network, links)
    rows = rows_of(network, links)
    for u, i, j in links[rows < 0].tolist():
        raise InputError(f"UE chain {i} of user {u} has no link to BS chain {j}")

    if step is None:
        return rows
    promised = links[step == 1, 0]
    rate_gbps = np.bincount(promised, network.capacity_gbps[rows[step == 1]], network.n_ue)
    for u in promised[rate_gbps[promised] < need_gbps(network)[promised]]:
        raise InputError(
            f"user {u} gets {rate_gbps[u]:.9g} Gbps in Step 1 but needs "
            f"{network.demand_gbps[u]:.9g}: constraint (5f)"
        )
    return rows


def checked_interference(interference: Any) -> bool | str:
    if isinstance(interference, str):
        return check_choice(
            "interference (besides True and False)", interference, ["other-stations"]
        )
    return bool(interference)


def _totals(network: Network, links: Ints, link_rate_gbps: Floats) -> dict[str, Any]:
    rate_gbps = np.bincount(links[:, 0], link_rate_gbps, network.n_ue).astype(float)
    satisfied = rate_gbps >= need_gbps(network)
    return {"link_rate_gbps": link_rate_gbps, "rate_gbps": rate_gbps, "satisfied": satisfied}


def associate(
    network: Network, links: Ints, step: Ints, scheme: str, status: str, bound: float | None
) -> Association:
    """The checked Association of these links, with noise-limited rates."""
    order = np.lexsort(links.T[::-1])
    links, step = links[order], step[order]
    totals = _totals(network, links, network.capacity_gbps[check_feasible(network, links, step)])
    said: dict[str, Any] = {"scheme": scheme, "status": status, "bound": bound}
    said |= {"interference": False, "network_shape": network.shape}
    return Association(links=links, step=step, **said, **totals)


def _delivered(network: Network, links: Ints, interference: bool | str) -> dict[str, Any]:
    rows = check_feasible(network, links)
    link_rate_gbps, sinr_db = network.capacity_gbps[rows], None
    if interference or network.channel is not None:
        channel = require_channel(network)
        sinr = channel.snr[rows]
        if interference:
            sinr = sinr / (1 + interference_at(network, rows, rows, interference is True))
            link_rate_gbps = channel.rate_gbps(sinr)
        with np.errstate(divide="ignore"):
            sinr_db = 10 * np.log10(sinr)
    return _totals(network, links, link_rate_gbps) | {"link_sinr_db": sinr_db}


@overload
def evaluate(network: Network, result: Schedule, interference: bool | str = True) -> Schedule: ...
@overload
def evaluate(
    network: Network, result: Association | ArrayLike, interference: bool | str = True
) -> Association: ...
def evaluate(
    network: Network, result: Any, interference: bool | str = True
) -> Association | Schedule:
    """What these links deliver on this network, which may have `changed` since they were chosen.

    result: an Association, rows of (user, UE chain, BS chain), or a Schedule, which is
        evaluated slot by slot. Links keep their order.
    interference: True counts every other active link; False counts noise alone;
        "other-stations" leaves out a station's own beams, the most that precoding could win back.
    `status` and `bound` still describe the problem that the scheme solved.
    """
    check_network(network)
    interference = checked_interference(interference)
    if not isinstance(result, Association | Schedule):
        links = as_links(result)
        said: dict[str, Any] = {"scheme": "links", "status": "feasible", "bound": None}
        said |= _delivered(network, links, interference) | {"network_shape": network.shape}
        return Association(
            links=links, step=np.full(len(links), 2), interference=interference, **said
        )
    if len(result.rate_gbps) != network.n_ue:
        raise InputError(
            f"the result has {len(result.rate_gbps)} users and the network {network.n_ue}"
        )
    if isinstance(result, Association):
        rates = _delivered(network, result.links, interference)
        return replace(result, interference=interference, **rates)
    rate_gbps = np.zeros(network.n_ue)
    for links, share in zip(result.slots, result.shares, strict=True):
        rate_gbps += share * _delivered(network, as_links(links), interference)["rate_gbps"]
    satisfied = rate_gbps >= need_gbps(network)
    return replace(result, rate_gbps=rate_gbps, satisfied=satisfied, interference=interference)


def step_of_user(result: Association) -> Ints:
    """The step that serves each user; 0 for one with no link."""
    step = np.zeros(len(result.rate_gbps), np.int64)
    step[result.links[:, 0]] = result.step
    return step


def sinr_totals(delivered: Association | Schedule) -> dict[str, Any]:
    """The totals of an evaluated result, named so that they can stand beside the promised ones."""
    totals = delivered.summary()
    return {"satisfied_sinr": totals["satisfied"], "sum_rate_sinr_gbps": totals["sum_rate_gbps"]}
