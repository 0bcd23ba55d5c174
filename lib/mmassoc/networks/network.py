"""Network: who can reach whom, and at what rate."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_choice, check_count
from mmassoc.networks.limits import (
    MAX_BS_CHAINS,
    MAX_NODES,
    MAX_UE_CHAINS,
    MIN_DEMAND_GBPS,
    check_dense_shape,
    check_rates,
    check_size,
    checked_priority,
)
from mmassoc.radio.channel import Channel
from mmassoc.support.arrays import (
    Floats,
    Ints,
    Keys,
    as_floats,
    as_indices,
    rank_among_equals,
    refuse_where,
)

_GONE_DB = 1000.0  # A loss that leaves a capacity of exactly zero.
_MOST_GAIN_DB = 100.0


class Identities(tuple[str, ...]):
    """Names that are known to follow their nodes, as in tracks, so rows are never matched."""


def _each(name: str, values: Any, count: int, for_infinity: float) -> Floats:
    """`count` numbers, from as many or from one."""
    if np.asarray(values, object).ndim == 0:
        values = [values] * count
    with suppress(TypeError, ValueError):  # `as_floats` says what is wrong.
        values = np.where(np.isposinf(values), for_infinity, values) if count else values
    return as_floats(name, values, (count,))


def _check_agreement(channel: Channel, capacity_gbps: Floats) -> None:
    if len(channel.gain_db) != len(capacity_gbps):
        raise InputError("channel must have one entry per link")
    if np.abs(channel.capacity_gbps() - capacity_gbps).max(initial=0) > 1e-6:
        message = (
            "this network's capacity_gbps does not follow from its channel, so solve and evaluate "
            "see different radios: use network.changed(...), or set channel=None"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=5)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Who can reach whom, at what rate. Its arrays are read-only.

    Make one with `Scenario.draw`, `read_network` or `Network.from_dense`.

    Attributes:
        links: Shape (n, 3). Each row is a user, one of its UE chains and a BS chain, and rows
            ascend. BS chains are numbered across the network.
        capacity_gbps: Shape (n,). The rate of each link with noise alone.
        demand_gbps: The rate that each user needs.
        bs_of_chain: The station of each BS chain.
        ue_chains: The number of RF chains of every user.
        channel: The gains and angles behind the capacities, or None if they are not known.
        ue_names, bs_names: A distinct name for each user and station.
        ue_xyz_m, bs_xyz_m: Shapes (users, 3) and (stations, 3), or None.
        notes: What was drawn, chosen or left out when the network was read.
        chain_azimuth_deg: The way each BS chain's panel faces, clockwise from north, or None.
        priority: A whole number per user, for the schemes that honour it, or None.
        crs: The PROJ string of the positions, if they were read from a place on Earth.

    Example:
        >>> network = mmassoc.Scenario().draw()
        >>> network.shape  # Users, chains per user, BS chains.
        (30, 2, 25)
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
    chain_azimuth_deg: Floats | None = None
    priority: Ints | None = None
    crs: str | None = None
    _anchors: Keys | None = None  # Of drawn users; see scenario/consistency.py.

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        put("ue_chains", check_count("ue_chains", self.ue_chains, 1, MAX_UE_CHAINS))
        check_size(
            np.size(self.demand_gbps), np.size(self.bs_of_chain), np.size(self.capacity_gbps)
        )
        put("links", as_indices("links", self.links, (None, 3)))
        put("capacity_gbps", as_floats("capacity_gbps", self.capacity_gbps, (len(self.links),)))
        put("demand_gbps", as_floats("demand_gbps", self.demand_gbps, (None,)))
        put("bs_of_chain", as_indices("bs_of_chain", self.bs_of_chain, (None,)))
        put("notes", tuple(self.notes))
        check_rates("capacity_gbps", self.capacity_gbps, 0)
        check_rates("demand_gbps", self.demand_gbps, MIN_DEMAND_GBPS)
        n_bs = check_count("bs_of_chain", int(self.bs_of_chain.max(initial=-1)) + 1, 0, MAX_NODES)
        most_chains = int(np.bincount(self.bs_of_chain).max(initial=0))
        check_count("the number of chains of one station", most_chains, 0, MAX_BS_CHAINS)
        for end, count in ("ue", self.n_ue), ("bs", max(n_bs, len(self.bs_names))):
            names = getattr(self, f"{end}_names")
            names = names if isinstance(names, Identities) else tuple(map(str, names))
            names = names or tuple(f"{end}{k}" for k in range(count))
            if len(names) != count or len(set(names)) != count:
                raise InputError(f"{end}_names must hold {count} different names")
            put(f"{end}_names", names)
            if (xyz_m := getattr(self, f"{end}_xyz_m")) is not None:
                put(f"{end}_xyz_m", as_floats(f"{end}_xyz_m", xyz_m, (count, 3)))
        refuse_where("links", self.links, self.links >= self.shape, f"the sizes are {self.shape}")
        if (np.diff(self._keys) <= 0).any():
            raise InputError("links must be in ascending order, with no row repeated")
        if (azimuth_deg := self.chain_azimuth_deg) is not None:
            put("chain_azimuth_deg", as_floats("chain_azimuth_deg", azimuth_deg, self.shape[2:]))
        if self.priority is not None:
            put("priority", checked_priority(self.priority, self.n_ue))
        if self.channel is not None:
            _check_agreement(self.channel, self.capacity_gbps)
            if self.channel.further is not None:
                self.channel.further.check_fits(
                    self.n_ue * self.ue_chains, self.shape[2], self.n_bs
                )

    def changed(
        self,
        demand_gbps: ArrayLike | None = None,
        loss_db: ArrayLike | None = None,
        stations_off: Iterable[int | str] = (),
    ) -> "Network":
        """The same network after a change. Users, chains and rows of `links` keep their numbers.

        Args:
            demand_gbps: New demands, one per user or one for all.
            loss_db: Further loss on all paths of a link, one per row of `links` or one for all.
                It may be negative, as in fading. It changes the interference along that link
                too, and needs a channel. One value for all also reaches the stations that
                `nearest_bs` cut.
            stations_off: The numbers or names of stations, whose links then have capacity 0.

        Example:
            >>> network = mmassoc.Scenario().draw()
            >>> int((network.changed(stations_off=["bs0"]).capacity_gbps == 0).sum())
            300
        """
        stations = self._stations(stations_off)
        off = np.isin(self.bs_of_chain, stations)[self.links[:, 2]]
        capacity_gbps, channel = np.where(off, 0.0, self.capacity_gbps), self.channel
        if loss_db is not None:
            require_channel(self, "loss_db")
        if channel is not None and (loss_db is not None or stations):
            loss = _each("loss_db", 0.0 if loss_db is None else loss_db, len(off), _GONE_DB)
            refuse_where("loss_db", loss, loss < -_MOST_GAIN_DB, f"the least is -{_MOST_GAIN_DB:g}")
            if (further := channel.further) is not None:
                common_db = loss[0] if len(loss) and np.ptp(loss) == 0 else 0.0
                lost_db = np.where(np.isin(further.station, stations), _GONE_DB, common_db)
                further = replace(further, gain_db=further.gain_db - lost_db)
            gain_db = channel.gain_db - np.where(off, _GONE_DB, loss)
            channel = replace(channel, gain_db=gain_db, further=further)
            capacity_gbps = np.where(loss != 0, channel.capacity_gbps(), capacity_gbps)
        demand = self.demand_gbps if demand_gbps is None else demand_gbps
        demand = _each("demand_gbps", demand, self.n_ue, math.inf)
        return replace(self, capacity_gbps=capacity_gbps, demand_gbps=demand, channel=channel)

    def _stations(self, given: Any) -> list[int]:
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        numbers = []
        for station in () if given is None else listed:
            if isinstance(station, str):
                station = self.bs_names.index(check_choice("station", station, self.bs_names))
            if (number := check_count("a station in stations_off", station)) >= self.n_bs:
                raise InputError(f"stations_off: there is no station {number}, only {self.n_bs}")
            numbers.append(number)
        return numbers

    @classmethod
    def from_dense(
        cls, capacity_gbps: ArrayLike, demand_gbps: ArrayLike, bs_of_chain: ArrayLike
    ) -> "Network":
        """A network of given capacities, with no channel.

        Args:
            capacity_gbps: Shape (users, UE chains, BS chains). Zero means no link.
            demand_gbps: Shape (users,).
            bs_of_chain: Shape (BS chains,). The station of each chain, counted from 0.

        Example:
            >>> mmassoc.Network.from_dense([[[1.0, 0.0]], [[0.5, 2.0]]], [0.8, 1.5], [0, 1])
            Network(2 users, 2 stations, 3 links)
        """
        check_dense_shape(getattr(capacity_gbps, "shape", ()))
        dense = as_floats("capacity_gbps", capacity_gbps, (None, None, None))
        check_rates("capacity_gbps", dense, 0)
        check_count("the UE chain axis of capacity_gbps", dense.shape[1], 1, MAX_UE_CHAINS)
        check_size(len(dense), dense.shape[2], int(np.count_nonzero(dense)))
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
    def station_chain(self) -> Ints:
        """Each BS chain's number within its own station."""
        return rank_among_equals(self.bs_of_chain)

    @cached_property
    def _keys(self) -> Ints:
        return np.ravel_multi_index(tuple(self.links.T), self.shape)

    def __repr__(self) -> str:
        return f"Network({self.n_ue} users, {self.n_bs} stations, {len(self.links)} links)"


def check_network(network: Any) -> None:
    if not isinstance(network, Network):
        raise InputError(f"network must be a Network, got {type(network).__name__}")


def require_channel(network: Network, what: str = "interference") -> Channel:
    if network.channel is None:
        raise InputError(
            f"{what} needs the channel (gains and angles), but this network has only "
            "capacities: draw it from a Scenario, or give its links as path gain or path loss"
        )
    return network.channel
