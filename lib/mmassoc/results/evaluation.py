"""What links deliver on a network."""

from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.lookup import need_gbps
from mmassoc.networks.network import Network, check_network, interference_at, require_channel
from mmassoc.results.association import Association
from mmassoc.results.feasibility import as_links, check_feasible
from mmassoc.results.timetable import Schedule
from mmassoc.support.arrays import Floats, Ints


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


def sinr_totals(delivered: Association | Schedule) -> dict[str, Any]:
    """The totals of an evaluated result, named so that they can stand beside the promised ones."""
    totals = delivered.summary()
    return {"satisfied_sinr": totals["satisfied"], "sum_rate_sinr_gbps": totals["sum_rate_gbps"]}
