"""What links deliver on a network."""

from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.interference import interference_at, leak_factors, precoded_sinr
from mmassoc.networks.limits import MAX_DENSE_CELLS
from mmassoc.networks.lookup import need_gbps, rows_of
from mmassoc.networks.network import Network, check_network, require_channel
from mmassoc.results.association import Association
from mmassoc.results.feasibility import as_links, check_feasible
from mmassoc.results.roster import Roster
from mmassoc.results.timetable import Schedule
from mmassoc.support.arrays import Floats, Ints, Mask

Result = Association | Schedule
# What the rates count, in words, for each value of `interference`.
COUNTED: dict[bool | str, str] = {
    False: "",
    True: "under SINR",
    "precoded": "with precoding",
    "other-stations": "under other stations' interference",
}


def checked_interference(interference: Any) -> bool | str:
    if isinstance(interference, str):
        name = "interference (besides True and False)"
        return check_choice(name, interference, ["precoded", "other-stations"])
    return bool(interference)


def _totals(network: Network, links: Ints, link_rate_gbps: Floats) -> dict[str, Any]:
    rate_gbps = np.bincount(links[:, 0], link_rate_gbps, network.n_ue).astype(float)
    return {
        "link_rate_gbps": link_rate_gbps,
        "rate_gbps": rate_gbps,
        "satisfied": rate_gbps >= need_gbps(network),
        "network_shape": network.shape,
        "roster": Roster.of(network),
    }


def associate(
    network: Network,
    links: Ints,
    step: Ints,
    scheme: str,
    status: str = "feasible",
    bound: float | None = None,
) -> Association:
    """The checked Association of these links, with noise-limited rates."""
    order = np.lexsort(links.T[::-1])
    links, step = links[order], step[order]
    rows = check_feasible(network, links, step)
    totals = _totals(network, links, network.capacity_gbps[rows])
    return Association(
        links=links,
        step=step,
        scheme=scheme,
        status=status,
        bound=bound,
        interference=False,
        **totals,
    )


def timetable(
    network: Network, slots: list[Ints], shares: Floats, scheme: str, bound: float | None
) -> Schedule:
    """The checked Schedule of these slots, each given as rows, with noise-limited rates."""
    unrated = Schedule(
        slots=tuple(network.links[rows] for rows in slots),
        shares=shares,
        rate_gbps=np.zeros(network.n_ue),
        satisfied=np.zeros(network.n_ue, bool),
        scheme=scheme,
        status="feasible",
        bound=bound,
    )
    return evaluate(network, unrated, interference=False)


def _sinr(network: Network, rows: Ints, interference: bool | str) -> Floats:
    snr = require_channel(network).snr[rows]
    if interference == "precoded":
        return precoded_sinr(network, rows)
    if interference:
        return snr / (1 + interference_at(network, rows, rows, own_station=interference is True))
    return snr


def _delivered(network: Network, links: Ints, interference: bool | str) -> dict[str, Any]:
    rows = check_feasible(network, links)
    link_rate_gbps, sinr_db = network.capacity_gbps[rows], None
    if interference or network.channel is not None:
        sinr = _sinr(network, rows, interference)
        if interference:
            link_rate_gbps = require_channel(network).rate_gbps(sinr)
        with np.errstate(divide="ignore"):
            sinr_db = 10 * np.log10(sinr)
    return _totals(network, links, link_rate_gbps) | {"link_sinr_db": sinr_db}


def _carried(network: Network, result: Result, links: Ints) -> tuple[Ints, Mask]:
    """A result's links in this network's numbers, and which of them still exist."""
    if result.roster is None:
        if len(result.rate_gbps) != network.n_ue:
            users = len(result.rate_gbps)
            raise InputError(f"the result has {users} users and the network {network.n_ue}")
        return links, np.ones(len(links), bool)
    links = result.roster.renumbered(links, Roster.of(network))
    exists = links.min(axis=1) >= 0
    exists[exists] = rows_of(network, links[exists]) >= 0
    return links, exists


@overload
def evaluate(network: Network, result: Schedule, interference: bool | str = True) -> Schedule: ...
@overload
def evaluate(
    network: Network, result: Association | ArrayLike, interference: bool | str = True
) -> Association: ...
def evaluate(network: Network, result: Any, interference: bool | str = True) -> Result:
    """Work out what a result's links deliver on a network.

    The network may differ from the one that the links were chosen for. Users and stations are
    matched by name, or by row if no name is shared. A link that no longer exists drops out, and
    a new user has no link.

    Args:
        network: The network. It needs a channel unless `interference` is False.
        result: An Association; a Schedule, which is evaluated slot by slot; or rows of
            (user, UE chain, BS chain), shape (n, 3).
        interference: True counts every other active link, and False counts noise alone.
            "precoded" lets each station precode over its active chains. "other-stations" leaves
            out a station's own beams, to show where the interference comes from.

    Returns:
        The result with this network's rates in Gbps. Links keep their order. `status` and
        `bound` still describe the problem that the scheme solved.

    Example:
        >>> network = mmassoc.Scenario(antenna="panel").draw()
        >>> promised = mmassoc.solve(network, "greedy")
        >>> delivered = mmassoc.evaluate(network, promised)
        >>> bool((delivered.rate_gbps <= promised.rate_gbps).all())
        True
    """
    check_network(network)
    interference = checked_interference(interference)
    if isinstance(result, Schedule):
        return _over_slots(network, result, interference)
    if isinstance(result, Association):
        links, exists = _carried(network, result, as_links(result.links))
        rates = _delivered(network, links[exists], interference)
        step = np.asarray(result.step)[exists]
        return replace(result, links=links[exists], step=step, interference=interference, **rates)
    links = as_links(result)
    return Association(
        links=links,
        step=np.full(len(links), 2),
        scheme="links",
        status="feasible",
        bound=None,
        interference=interference,
        **_delivered(network, links, interference),
    )


def _over_slots(network: Network, plan: Schedule, interference: bool | str) -> Schedule:
    slots, rate_gbps = [], np.zeros(network.n_ue)
    for slot, share in zip(plan.slots, plan.shares, strict=True):
        links, exists = _carried(network, plan, as_links(slot))
        slots.append(links[exists])
        rate_gbps += share * _delivered(network, links[exists], interference)["rate_gbps"]
    return replace(
        plan,
        slots=tuple(slots),
        rate_gbps=rate_gbps,
        satisfied=rate_gbps >= need_gbps(network),
        interference=interference,
        roster=Roster.of(network),
    )


def on_network(network: Network, result: Any) -> Result:
    """The result with this network's rates. All that shows a result beside a network calls it."""
    if not isinstance(result, Result):
        kind = type(result).__name__
        raise InputError(f"result must be an Association or a Schedule, got {kind}")
    return evaluate(network, result, result.interference)


def coupling(network: Network, links: Association | ArrayLike) -> Floats:
    """Give the matrix of received powers among some links, as ratios to the noise.

    With all links on, link a has the SINR `power[a, a] / (1 + power[a].sum() - power[a, a])`.

    Args:
        network: A network with a channel.
        links: An Association, or rows of (user, UE chain, BS chain), shape (n, 3). They need
            not fit together: candidates that share a chain are allowed.

    Returns:
        Shape (n, n). `power[a, b]` is what link b's station beam puts into link a's user beam,
        so the diagonal holds the signals.

    Example:
        >>> network = mmassoc.Scenario().draw()
        >>> mmassoc.coupling(network, [(0, 0, 0), (1, 0, 5)]).shape
        (2, 2)
    """
    check_network(network)
    require_channel(network, "coupling")
    if isinstance(links, Association):
        links = evaluate(network, links, False).links
    given = as_links(links)
    if len(given) ** 2 > MAX_DENSE_CELLS:
        most = int(MAX_DENSE_CELLS**0.5)
        raise InputError(f"coupling takes at most {most:,} links, and got {len(given):,}")
    inside = (given - network.shape).max(axis=1) < 0
    rows = np.where(inside, rows_of(network, given * inside[:, None]), -1)
    for link in given[rows < 0].tolist():
        raise InputError(f"the network has no link {tuple(link)}")
    received, sent = leak_factors(network, rows, rows)
    return (received @ sent).toarray()


def sinr_totals(delivered: Result) -> dict[str, Any]:
    """The totals of an evaluated result, named so that they can stand beside the promised ones."""
    totals = delivered.summary()
    return {"satisfied_sinr": totals["satisfied"], "sum_rate_sinr_gbps": totals["sum_rate_gbps"]}
