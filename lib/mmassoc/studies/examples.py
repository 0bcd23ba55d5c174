"""Networks small enough to check by hand, each of which settles one claim."""

import itertools

import numpy as np

from mmassoc.networks.network import Network


def _network(capacity_gbps: list[list[float]], demand_gbps: list[float]) -> Network:
    """One station; both chains of a user have that user's row of capacities."""
    dense = np.repeat(np.array(capacity_gbps)[:, None], 2, axis=1)
    return Network.from_dense(dense, demand_gbps, [0] * dense.shape[2])


def costly_user() -> Network:
    """Serving the third user pushes the other two from one chain onto two each."""
    capacity_gbps = [[1.1, 0, 0.6, 0.6, 0, 0], [0, 1.1, 0, 0, 0.6, 0.6], [0.6, 0.6, 0, 0, 0, 0]]
    return _network(capacity_gbps, [1, 1, 1])


def one_chain_two_users() -> Network:
    """Either user fits on the chain. The slower link is the larger share of its user's demand."""
    return _network([[1.0], [2.0]], [0.3, 1.5])


def weak_and_hungry_users() -> Network:
    """The paper's own example: one weak link is enough for one user, two strong for the other."""
    return _network([[0.4, 0.4], [5, 5]], [0.3, 9])


def uneven_links() -> Network:
    """Two fair links cost less under 1/(1+c) than a strong one and a weak one, but carry less."""
    return Network.from_dense(np.array([[[4, 1]], [[1, 0.1]]]), [1, 1], [0, 0])


def spare_bs_chain() -> Network:
    """Three BS chains are left for two UE chains."""
    return _network([[0.5, 0.4, 0.3]], [9])


def target_sums(seed: int, n: int = 4) -> tuple[Network, bool]:
    """A random case of numerical matching with target sums as a network, and its answer.

    That problem, which is NP-complete, asks to pair each a with a b so that the sums are the
    targets. Here a and b are the capacities of a user's two chains, and the targets are demands,
    so all users can be served exactly if the answer is yes. All rates are close, which makes
    every user worth nearly the same in (8).
    """
    rng = np.random.default_rng([seed, n])
    a, b = rng.integers(0, 30, (2, n))
    targets = a + rng.permutation(b)
    targets[:2] += rng.integers(0, 2) * np.array([1, -1])
    answer = any(sorted(a + other) == sorted(targets) for other in itertools.permutations(b))
    capacity_gbps = np.zeros((n, 2, 2 * n))
    capacity_gbps[:, 0, :n], capacity_gbps[:, 1, n:] = 1 + a / 1000, 1 + b / 1000
    return Network.from_dense(capacity_gbps, 2 + targets / 1000, [0] * 2 * n), answer
