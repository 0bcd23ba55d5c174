"""The one check of the constraints of (5). It shares no code with the solvers."""

from collections.abc import Iterator, Set
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.lookup import need_gbps, rows_of
from mmassoc.networks.network import Network
from mmassoc.support.arrays import Ints, as_indices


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
