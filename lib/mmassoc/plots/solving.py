"""Plots draw results. The two that also take a scheme get its result here."""

from mmassoc.networks.network import Network
from mmassoc.results.evaluation import on_network
from mmassoc.results.timetable import Result
from mmassoc.schemes import Scheme, solve


def result_on(network: Network, result_or_scheme: Result | Scheme) -> Result:
    """What the result's links carry on this network. A scheme is solved first."""
    if isinstance(result_or_scheme, Result):
        return on_network(network, result_or_scheme)
    return solve(network, result_or_scheme)
