"""Network and Association: plain data, and the one feasibility check."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.arrays import Floats, Ints, Mask, as_floats, as_indices, refuse_where
from mmassoc.channel import Channel
from mmassoc.checks import InputError, check_count

TOLERANCE_GBPS = 1e-9
MIN_DEMAND_GBPS = 1e-6
MAX_RATE_GBPS = 1000.0
MAX_LINKS = 5_000_000
MAX_NODES = 1_000_000
MAX_UE_CHAINS = 64
MAX_DENSE_CELLS = 50_000_000


def check_link_count(n_links: int) -> None:
    """Refuse an oversized network; call before its arrays exist."""
    if n_links > MAX_LINKS:
        raise InputError(
            f"the network would have {n_links:,} links, above the limit of {MAX_LINKS:,}: "
            "set nearest_bs, or lower n_ue, n_bs or the chain counts"
        )


def check_dense_shape(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_DENSE_CELLS:
        raise InputError(
            f"a dense capacity_gbps of shape {shape} is above the limit of "
            f"{MAX_DENSE_CELLS:,} entries: work with the table of links instead"
        )


def _check_rates(name: str, rate_gbps: Floats, low: float) -> None:
    refuse_where(name, rate_gbps, rate_gbps < low, f"must be at least {low:g}")
    rule = f"the limit is {MAX_RATE_GBPS:g} Gbps. Is it in bit/s or Mbps? Give it in Gbps"
    refuse_where(name, rate_gbps, rate_gbps > MAX_RATE_GBPS, rule)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Who can reach whom, at what rate. Arrays are read-only.

    links: (n, 3) rows of user, UE chain and BS chain, in ascending order. BS chains are
        numbered across the network; `bs_of_chain` gives each one's station.
    capacity_gbps: (n,), one per link.  demand_gbps: one per user.
    ue_xyz_m, bs_xyz_m: (users, 3) and (stations, 3), where known.
    notes: what was drawn, chosen or left out when the network was read.
    """

    links: Ints
    capacity_gbps: Floats
    demand_gbps: Floats
    bs_of_chain: Ints
    ue_chains: int
    _: KW_ONLY
    channel: Channel | None = None
    ue_names: tuple[str, ...] = ()
    bs_names: tuple[str, ...] = ()
    ue_xyz_m: Floats | None = None
    bs_xyz_m: Floats | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        put("ue_chains", check_count("ue_chains", self.ue_chains, 1, MAX_UE_CHAINS))
        put("links", as_indices("links", self.links, (None, 3)))
        check_link_count(len(self.links))
        put("capacity_gbps", as_floats("capacity_gbps", self.capacity_gbps, (len(self.links),)))
        put("demand_gbps", as_floats("demand_gbps", self.demand_gbps, (None,)))
        put("bs_of_chain", as_indices("bs_of_chain", self.bs_of_chain, (None,)))
        put("notes", tuple(self.notes))
        _check_rates("capacity_gbps", self.capacity_gbps, 0)
        _check_rates("demand_gbps", self.demand_gbps, MIN_DEMAND_GBPS)
        n_bs = check_count("bs_of_chain", int(self.bs_of_chain.max(initial=-1)) + 1, 0, MAX_NODES)
        for end, count in ("ue", self.n_ue), ("bs", max(n_bs, len(self.bs_names))):
            names = tuple(map(str, getattr(self, f"{end}_names")))
            names = names or tuple(f"{end}{k}" for k in range(count))
            if len(names) != count or len(set(names)) != count:
                raise InputError(f"{end}_names must hold {count} different names")
            put(f"{end}_names", names)
            if (xyz_m := getattr(self, f"{end}_xyz_m")) is not None:
                put(f"{end}_xyz_m", as_floats(f"{end}_xyz_m", xyz_m, (count, 3)))
        refuse_where("links", self.links, self.links >= self.shape, f"the sizes are {self.shape}")
        if (np.diff(self._keys) <= 0).any():
            raise InputError("links must be in ascending order, with no row repeated")
        if self.channel is not None and len(self.channel.gain_db) != len(self.links):
            raise InputError("channel must have one entry per link")

    @classmethod
    def from_dense(
        cls, capacity_gbps: ArrayLike, demand_gbps: ArrayLike, bs_of_chain: ArrayLike
    ) -> "Network":
        """From capacities of shape (user, UE chain, BS chain). Zero means no link."""
        check_dense_shape(getattr(capacity_gbps, "shape", ()))
        dense = as_floats("capacity_gbps", capacity_gbps, (None, None, None))
        _check_rates("capacity_gbps", dense, 0)
        check_count("the UE chain axis of capacity_gbps", dense.shape[1], 1, MAX_UE_CHAINS)
        check_link_count(int(np.count_nonzero(dense)))
        return cls(
            np.argwhere(dense),
            dense[dense > 0],
            as_floats("demand_gbps", demand_gbps, dense.shape[:1]),
            as_indices("bs_of_chain", bs_of_chain, dense.shape[2:]),
            dense.shape[1],
        )

    def to_dense(self) -> Floats:
        """Capacity in Gbps, shape (user, UE chain, BS chain)."""
        check_dense_shape(self.shape)
        dense = np.zeros(self.shape)
        dense[tuple(self.links.T)] = self.capacity_gbps
        return dense

    @property
    def n_ue(self) -> int:
        return len(self.demand_gbps)

    @property
    def n_bs(self) -> int:
        return len(self.bs_names)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Users, chains per user, and BS chains in all."""
        return self.n_ue, self.ue_chains, len(self.bs_of_chain)

    @cached_property
    def _keys(self) -> Ints:
        return _key(self, self.links)

    def __repr__(self) -> str:
        return f"Network({self.n_ue} users, {self.n_bs} stations, {len(self.links)} links)"


def _key(network: Network, links: Ints) -> Ints:
    return (links[:, 0] * network.ue_chains + links[:, 1]) * network.shape[2] + links[:, 2]


def rows_of(network: Network, links: Ints) -> Ints:
    """Where these links stand in `network.links`; -1 for one that does not exist."""
    keys = _key(network, links)
    rows = network._keys.searchsorted(keys)
    return np.where(rows < network._keys.searchsorted(keys, "right"), rows, -1)


def ue_chain_of_link(network: Network) -> Ints:
    """Each link's UE chain, numbered across the network: the paper's index i."""
    return network.links[:, 0] * network.ue_chains + network.links[:, 1]


def free_links(network: Network, taken: Ints) -> Mask:
    """The useful links between users and BS chains that the rows `taken` do not touch."""
    user, _, bs_chain = network.links.T
    busy = np.isin(user, user[taken]) | np.isin(bs_chain, bs_chain[taken])
    return ~busy & (network.capacity_gbps > 0)


def need_gbps(network: Network) -> Floats:
    """The least rate at which each user counts as satisfied."""
    return network.demand_gbps - TOLERANCE_GBPS


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Association:
    """A scheme's answer. docs/interface.md describes each field."""

    links: Ints
    step: Ints
    link_rate_gbps: Floats
    rate_gbps: Floats
    satisfied: Mask
    scheme: str
    status: str
    bound: float | None
    interference: bool

    def summary(self) -> dict[str, Any]:
        """The totals, as plain Python values."""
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


def check_feasible(network: Network, links: Ints, step: Ints) -> Ints:
    """Hold `links` to the constraints of (5) and return their rows in `network.links`.

    (5d) and (5e), the chain totals per station and user, follow from (5b) and (5c).
    """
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

    rows = rows_of(network, links)
    for u, i, j in links[rows < 0].tolist():
        raise InputError(f"UE chain {i} of user {u} has no link to BS chain {j}")

    promised = links[step == 1, 0]
    rate_gbps = np.bincount(promised, network.capacity_gbps[rows[step == 1]], network.n_ue)
    for u in promised[rate_gbps[promised] < need_gbps(network)[promised]]:
        raise InputError(
            f"user {u} gets {rate_gbps[u]:.9g} Gbps in Step 1 but needs "
            f"{network.demand_gbps[u]:.9g}: constraint (5f)"
        )
    return rows


def _rates(network: Network, links: Ints, step: Ints, interference: bool) -> dict[str, Any]:
    rows = check_feasible(network, links, step)
    link_rate_gbps = network.capacity_gbps[rows]
    if interference:
        channel = require_channel(network)
        sinr = channel.sinr(ue_chain_of_link(network), network.links[:, 2], rows)
        link_rate_gbps = channel.rate_gbps(sinr)
    rate_gbps = np.bincount(links[:, 0], link_rate_gbps, network.n_ue).astype(float)
    return {
        "link_rate_gbps": link_rate_gbps,
        "rate_gbps": rate_gbps,
        "satisfied": rate_gbps >= need_gbps(network),
        "interference": interference,
    }


def step_of_user(result: Association) -> Ints:
    """The step that serves each user; 0 for one with no link."""
    step = np.zeros(len(result.rate_gbps), np.int64)
    step[result.links[:, 0]] = result.step
    return step


def sinr_totals(delivered: Association) -> dict[str, Any]:
    """The totals of an evaluated result, named so that they can stand beside the promised ones."""
    totals = delivered.summary()
    return {"satisfied_sinr": totals["satisfied"], "sum_rate_sinr_gbps": totals["sum_rate_gbps"]}


def require_channel(network: Network) -> Channel:
    if network.channel is None:
        raise InputError(
            "interference needs the channel (gains and angles), but this network has only "
            "capacities: draw it from a Scenario, or give its links as path gain or path loss"
        )
    return network.channel


def associate(
    network: Network, links: Ints, step: Ints, scheme: str, status: str, bound: float | None
) -> Association:
    """The checked Association of these links, with noise-limited rates."""
    order = np.lexsort(links.T[::-1])
    links, step = links[order], step[order]
    rates = _rates(network, links, step, interference=False)
    return Association(links=links, step=step, scheme=scheme, status=status, bound=bound, **rates)


def evaluate(network: Network, result: Association, interference: bool = True) -> Association:
    """The same links, with rates under SINR (or noise-limited, with `interference=False`).

    `status` and `bound` still describe the problem that the scheme solved.
    """
    if len(result.rate_gbps) != network.n_ue:
        raise InputError(
            f"the result has {len(result.rate_gbps)} users and the network {network.n_ue}"
        )
    return replace(result, **_rates(network, result.links, result.step, interference))
