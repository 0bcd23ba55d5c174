"""Networks small enough to check by hand, each of which settles one claim."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.networks.network import Network


def _one_station(capacity_gbps: ArrayLike, demand_gbps: ArrayLike) -> Network:
    """`capacity_gbps` has the axes user, UE chain and BS chain."""
    bs_chains = np.shape(capacity_gbps)[2]
    return Network.from_dense(capacity_gbps, demand_gbps, bs_of_chain=[0] * bs_chains)


def _two_equal_ue_chains(capacity_gbps: list[list[float]], demand_gbps: list[float]) -> Network:
    """`capacity_gbps` has a row for each user, which holds for both of the user's chains."""
    return _one_station([[row, row] for row in capacity_gbps], demand_gbps)


def costly_user() -> Network:
    """Serving the third user pushes the other two from one chain onto two each."""
    capacity_gbps = [
        [1.1, 0.0, 0.6, 0.6, 0.0, 0.0],
        [0.0, 1.1, 0.0, 0.0, 0.6, 0.6],
        [0.6, 0.6, 0.0, 0.0, 0.0, 0.0],
    ]
    return _two_equal_ue_chains(capacity_gbps, demand_gbps=[1, 1, 1])


def one_chain_two_users() -> Network:
    """Either user fits on the chain. The slower link is the larger fraction of its demand."""
    return _two_equal_ue_chains(capacity_gbps=[[1.0], [2.0]], demand_gbps=[0.3, 1.5])


def weak_and_hungry_users() -> Network:
    """The paper's own example: one user needs one weak link, and the other two strong links."""
    return _two_equal_ue_chains(capacity_gbps=[[0.4, 0.4], [5, 5]], demand_gbps=[0.3, 9])


def uneven_links() -> Network:
    """Two fair links cost less under 1/(1+c) than a strong one and a weak one, but carry less."""
    return _one_station(capacity_gbps=np.array([[[4, 1]], [[1, 0.1]]]), demand_gbps=[1, 1])


def spare_bs_chain() -> Network:
    """Three BS chains are left for two UE chains."""
    return _two_equal_ue_chains(capacity_gbps=[[0.5, 0.4, 0.3]], demand_gbps=[9])


def target_sums(seed: int, n: int = 4) -> tuple[Network, bool]:
    """A random case of numerical matching with target sums as a network, and the case's answer.

    That problem, which is NP-complete, asks to pair each a with a b so that the sums are the
    targets. Here a and b are the capacities of a user's two chains, and the targets are demands,
    so all users can be served exactly if the answer is yes. All rates are close, which makes
    every user worth nearly the same in (8).
    """
    rng = np.random.default_rng([seed, n])
    a, b = rng.integers(0, 30, size=(2, n))
    targets = a + rng.permutation(b)
    if rng.integers(0, 2):  # Half the cases are nudged, which usually spoils the matching.
        targets[0] += 1
        targets[1] -= 1
    has_a_matching = any(
        sorted(a + reordered) == sorted(targets) for reordered in itertools.permutations(b)
    )
    capacity_gbps = np.zeros((n, 2, 2 * n))
    capacity_gbps[:, 0, :n] = 1 + a / 1000
    capacity_gbps[:, 1, n:] = 1 + b / 1000
    return _one_station(capacity_gbps, demand_gbps=2 + targets / 1000), has_a_matching
