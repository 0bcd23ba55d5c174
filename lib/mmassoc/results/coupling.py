"""The powers that links receive from each other."""

from numpy.typing import ArrayLike

from mmassoc.checks import InputError
from mmassoc.networks.interference import leak_factors
from mmassoc.networks.limits import MAX_DENSE_CELLS
from mmassoc.networks.lookup import rows_of
from mmassoc.networks.network import Network, check_network, require_channel
from mmassoc.results.association import Association
from mmassoc.results.evaluation import evaluate
from mmassoc.results.feasibility import as_links
from mmassoc.results.timetable import Schedule
from mmassoc.support.arrays import Floats

_MOST_LINKS = int(MAX_DENSE_CELLS**0.5)


def coupling(network: Network, links: Association | ArrayLike) -> Floats:
    """Give the matrix of received powers among some links, as ratios to the noise.

    With all links on, link a has the SINR `power[a, a] / (1 + power[a].sum() - power[a, a])`.

    Args:
        network: A network with a channel.
        links: An Association, or rows of (user, UE chain, BS chain), shape (n, 3). They need
            not fit together: candidates that share a chain are allowed. For a Schedule, give
            one of its `slots`.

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
    if isinstance(links, Schedule):
        raise InputError(
            "the slots of a Schedule are never on together, so coupling takes one at a time: "
            "give coupling(network, schedule.slots[k])"
        )
    if isinstance(links, Association):
        links = evaluate(network, links, interference=False).links
    links = as_links(links)
    if len(links) > _MOST_LINKS:
        raise InputError(f"coupling takes at most {_MOST_LINKS:,} links, and got {len(links):,}")
    rows = rows_of(network, links)
    missing = links[rows < 0]
    if len(missing):
        raise InputError(f"the network has no link {tuple(missing[0].tolist())}")
    received, sent = leak_factors(network, senders=rows, listeners=rows)
    return (received @ sent).toarray()
