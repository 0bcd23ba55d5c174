"""The largest networks and values that we accept, checked before memory is asked for."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_count
from mmassoc.support.arrays import Floats, Ints, as_floats, as_indices, refuse_where

MIN_DEMAND_GBPS = 1e-6
MAX_RATE_GBPS = 1000.0
MAX_LINKS = 5_000_000
MAX_PATHS = 10_000_000
MAX_NODES = 1_000_000
MAX_UE_CHAINS = 64
MAX_DENSE_CELLS = 50_000_000
MAX_PRIORITY = 1000
MAX_BS_CHAINS = 1024


def check_size(n_ue: int, bs_chains: int, n_links: int) -> None:
    """Refuse an oversized network; call before its arrays exist."""
    check_count("the number of users", n_ue, 0, MAX_NODES)
    check_count("the number of BS chains, over all stations,", bs_chains, 0, MAX_LINKS)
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


def check_rates(name: str, rate_gbps: Floats, low: float) -> None:
    refuse_where(name, rate_gbps, rate_gbps < low, f"must be at least {low:g}")
    rule = f"the limit is {MAX_RATE_GBPS:g} Gbps. Is it in bit/s or Mbps? Give it in Gbps"
    refuse_where(name, rate_gbps, rate_gbps > MAX_RATE_GBPS, rule)


def checked_priority(priority: ArrayLike, n_ue: int | None) -> Ints:
    values = as_floats("priority", priority, (n_ue,))
    wrong = (values < 0) | (values > MAX_PRIORITY) | (values != np.floor(values))
    refuse_where("priority", values, wrong, f"must be a whole number from 0 to {MAX_PRIORITY}")
    return as_indices("priority", values, (n_ue,))
