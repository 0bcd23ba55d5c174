"""Whom a result serves, by name, so that it can be carried to another network."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.network import Identities, Network
from mmassoc.support.arrays import Ints, refuse_where


class Roster(NamedTuple):
    """The users, stations and chains of the network that a result's numbers refer to."""

    ue_names: tuple[str, ...]
    bs_names: tuple[str, ...]
    bs_of_chain: Ints
    station_chain: Ints
    ue_chains: int

    @classmethod
    def of(cls, network: Network) -> "Roster":
        chains = network.bs_of_chain, network.station_chain, network.ue_chains
        return cls(network.ue_names, network.bs_names, *chains)

    def renumbered(self, links: Ints, other: "Roster") -> Ints:
        """These links in the numbers of `other`, with -1 for a user or BS chain that is gone."""
        if self.ue_chains != other.ue_chains:
            raise InputError(
                f"the result comes from a network of another shape: its users have "
                f"{self.ue_chains} chains, and these have {other.ue_chains}"
            )
        shape = len(self.ue_names), self.ue_chains, len(self.bs_of_chain)
        refuse_where("links", links, links >= shape, f"the result's own network has shape {shape}")
        user = self.users_in(other)[links[:, 0]]
        station = self.stations_in(other)[self.bs_of_chain[links[:, 2]]]
        theirs = zip(other.bs_of_chain.tolist(), other.station_chain.tolist(), strict=True)
        chain_at = {place: chain for chain, place in enumerate(theirs)}
        ours = zip(station.tolist(), self.station_chain[links[:, 2]].tolist(), strict=True)
        chain = np.array([chain_at.get(place, -1) for place in ours], np.int64)
        return np.column_stack([user, links[:, 1], chain])

    def users_in(self, other: "Roster") -> Ints:
        return _places("users", self.ue_names, other.ue_names)

    def stations_in(self, other: "Roster") -> Ints:
        both = self.bs_names, other.bs_names
        numbered = (names == tuple(f"bs{k}" for k in range(len(names))) for names in both)
        if len(self.bs_names) != len(other.bs_names) and all(numbered):
            message = (
                "the two networks have different numbers of stations, whose names are only row "
                "numbers, so bs0 is taken for bs0 and so on. Name them if their order has changed"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return _places("stations", *both)


def _places(kind: str, names: Sequence[str], others: Sequence[str]) -> Ints:
    """Where each of `names` stands among `others`, or -1. If none does, rows are matched."""
    if names == others:
        return np.arange(len(names))
    place_of = {name: place for place, name in enumerate(others)}
    places = np.array([place_of.get(name, -1) for name in names], np.int64)
    by_name = isinstance(names, Identities) or isinstance(others, Identities)
    if by_name or (places >= 0).any() or not len(names) or not len(others):
        return places
    if len(names) != len(others):
        raise InputError(
            f"the result has {len(names)} {kind} and the network {len(others)}: they share no "
            "name, and only networks of one shape can be matched by row"
        )
    return np.arange(len(names))
