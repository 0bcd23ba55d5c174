"""A large network is planned a few stations at a time, while all other links stay on."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.schemes.partition import split_stations
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.support.arrays import Floats, Ints, Mask, rank_in_run

WHOLE_CHAINS = 100  # A network with no more BS chains is one region.
_CITY_CHAINS = 500
_SET_UP_S_PER_LINK = 1e-6
REGION_CHAINS = (60, 45)  # For each pass. Different sizes put the borders in different places.
_LINKS_PER_UE_CHAIN, _LINKS_PER_BS_CHAIN, _FEWEST = 25, 70, 6
_MOST_LINKS, _MOST_REGION_LINKS = 4500, 1300  # The table of leaks has the square of these.


def shortlist(problem: SinrProblem, rows: Ints, worth: Floats, few: bool = False) -> Ints:
    """Of these links, each UE chain's best by `worth`; and of those, each BS chain's best."""
    chains = max(len(np.unique(problem.bs_chain[rows])), 1)
    most = _MOST_REGION_LINKS if is_city(problem) else _MOST_LINKS
    per_bs_chain = _FEWEST if few else max(min(_LINKS_PER_BS_CHAIN, most // chains), _FEWEST)
    ue_chain = ue_chain_of_link(problem.network, rows)
    order = np.lexsort((-worth[rows].round(9), ue_chain))
    rows = rows[order[rank_in_run(ue_chain[order]) < _LINKS_PER_UE_CHAIN]]
    rows = rows[np.lexsort((-worth[rows].round(9), problem.bs_chain[rows]))]
    return np.sort(rows[rank_in_run(problem.bs_chain[rows]) < per_bs_chain])


def is_small(problem: SinrProblem) -> bool:
    return problem.network.shape[2] <= WHOLE_CHAINS or problem.network.n_bs == 1


def is_city(problem: SinrProblem) -> bool:
    """Whether time per region matters more than the last user."""
    return problem.network.shape[2] > _CITY_CHAINS and not is_small(problem)


def set_up_s(problem: SinrProblem) -> float:
    """About how long it takes to cut a network into regions, which nothing can stop."""
    return len(problem.user) * _SET_UP_S_PER_LINK


def regions(problem: SinrProblem, rows: Ints, chains_each: int) -> list[Ints]:
    """Compact sets of stations. Two are neighbours if both are among one user's best `rows`."""
    network = problem.network
    if is_small(problem) or not len(rows):
        return [np.arange(network.n_bs)]
    rows = rows[np.lexsort((-problem.fraction_alone[rows].round(9), problem.user[rows]))]
    rows = rows[rank_in_run(problem.user[rows]) < 2 * _LINKS_PER_UE_CHAIN]
    users_each = len(np.unique(problem.user[rows])) * chains_each / network.shape[2]
    parts = split_stations(network, problem.user[rows], problem.station[rows], users_each)
    return [stations for stations in parts if len(stations)]


def visits(
    problem: SinrProblem, rows: Ints, parts: list[Ints]
) -> Iterator[tuple[Ints, Ints, Mask]]:
    """For each region: its stations, its links among `rows`, and the users who hear it."""
    network, user, station = problem.network, problem.user, problem.station
    if (further := problem.channel.further) is not None:
        user, station = np.append(user, further.user), np.append(station, further.station)
    heard_by = csr_array((np.ones(len(user), bool), (station, user)), (network.n_bs, network.n_ue))
    entries = np.ones(len(rows), bool), (problem.station[rows], rows)
    links_at = csr_array(entries, (network.n_bs, len(problem.user)))
    for stations in parts:
        hears = np.zeros(network.n_ue, bool)
        hears[heard_by[stations].indices] = True
        yield stations, np.sort(links_at[stations].indices).astype(np.int64), hears
