"""A researcher's own function as a scheme. Its answer is checked, and claims no proof."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.checks import InputError
from mmassoc.networks.network import Network
from mmassoc.results.association import Association
from mmassoc.results.evaluation import associate, evaluate
from mmassoc.results.feasibility import as_links
from mmassoc.results.timetable import Schedule


def solve_own(network: Network, scheme: Callable[..., Any], name: str) -> Association | Schedule:
    """The function's answer with noise-limited rates."""
    answer = scheme(network)
    try:
        return _checked(network, answer, name)
    except InputError as error:
        raise InputError(f"the answer of scheme {name!r} is refused: {error}") from None


def _checked(network: Network, answer: Any, name: str) -> Association | Schedule:
    if isinstance(answer, Schedule):
        timetable = evaluate(network, answer, interference=False)
        return replace(timetable, scheme=name, status="feasible", bound=None)
    if isinstance(answer, Association):
        answer = evaluate(network, answer, interference=False)
        return associate(network, answer.links, answer.step, name)
    links = as_links(answer)
    return associate(network, links, step=np.full(len(links), 2), scheme=name)
