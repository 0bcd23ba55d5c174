"""`solve` and `schedule`: a scheme by name or as a function, and the check of its answer."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.network import Network, check_network
from mmassoc.paper.assignment import both_steps
from mmassoc.results.association import Association
from mmassoc.results.evaluation import associate, evaluate
from mmassoc.results.feasibility import as_links
from mmassoc.results.timetable import Schedule
from mmassoc.schemes.options import checked_options
from mmassoc.schemes.table import TABLE, Problem
from mmassoc.support.deadline import showing_news

Scheme = str | Callable[..., ArrayLike | Association | Schedule]
SCHEMES = tuple(TABLE)
PAPER_SCHEMES = SCHEMES[:4]
GOAL_OF_SCHEDULE = {"time-shared": "users", "proportional-fair": "proportional-fair"}
_RANKING = ("lexicographic", "dive")  # The schemes that honour `priority` and `previous`.
_FAR_BEYOND = 10  # Times the best rate in the network.


def _unwrapped(function: Any) -> Any:
    return getattr(function, "func", function)  # Looks through functools.partial.


def scheme_name(scheme: Scheme) -> str:
    """The name under which a scheme appears in results, tables and plots."""
    if callable(scheme):
        return getattr(_unwrapped(scheme), "__name__", type(_unwrapped(scheme)).__name__)
    return check_choice("scheme", scheme, [*SCHEMES, *GOAL_OF_SCHEDULE])


def solve(
    network: Network, scheme: Scheme = "optimal", time_limit_s: float | None = None, **options: Any
) -> Any:
    """Associate users with BS chains, and return the checked Association.

    Rates are in Gbps and noise-limited; `evaluate` gives them under interference.

    scheme: one of SCHEMES, or a function from the network to rows of (user, UE chain, BS chain).
        "time-shared" and "proportional-fair" stand for `schedule`, and return a Schedule.
    time_limit_s: stop searching then, and return the best answer so far as "feasible".
    priority: a whole number per user. "lexicographic" and "dive" then maximise, and bound, the
        sum over satisfied users first. The default is `network.priority`.
    previous: an earlier Association, or its links. Next after the users, those two schemes then
        take the fewest Step 1 links to a station that did not serve that user before.
    engine: "bundles", or "cvxpy" for the paper's model, in "optimal" and "lexicographic".
    step2_goal: "rate", "demand-weighted" (rate × demand) or "demand-share" (rate / demand).
    step2_solver: "assignment", "flow" or "cvxpy", which reach the same optimum.
    effort, search_seed: rounds (600) and seed (0) of "interference-aware".
    """
    check_network(network)
    name = scheme_name(scheme)
    problem = Problem(network, checked_options({"time_limit_s": time_limit_s, **options}))
    _warn_of_ignored(problem, scheme)
    if callable(scheme):
        return _own_scheme(network, name, scheme)
    _warn_of_units(network)
    with showing_news(name, problem.deadline):
        if name in TABLE:
            return both_steps(network, *TABLE[name](problem), name)
        from mmassoc.schemes import sharing  # CVXPY takes a second to import.

        return sharing.solve(network, name, problem.deadline)


def schedule(network: Network, goal: str = "users", time_limit_s: float | None = None) -> Schedule:
    """A timetable in which links share their chains over time. Switching beams costs nothing.

    goal: "users" is (5) with x continuous: the most satisfied users, and the time left spent on
        sum rate. "proportional-fair" maximises the sum of ln(rate in Gbps) over the users who
        have a link (Ye et al., IEEE TWC 12(6), 2013).
    time_limit_s: stop searching then, and return the best timetable so far as "feasible".
    The Schedule has `slots`, `shares`, `rate_gbps`, `satisfied`, `status` and `bound`.
    """
    names = {goal: name for name, goal in GOAL_OF_SCHEDULE.items()}
    return solve(network, names[check_choice("goal", goal, names)], time_limit_s)


def _warn_of_ignored(problem: Problem, scheme: Scheme) -> None:
    priority = problem.options.priority if callable(scheme) else problem.priority
    for option, given in ("priority", priority), ("previous", problem.previous):
        if given is not None and scheme not in _RANKING:
            message = (
                f"scheme {scheme_name(scheme)!r} cannot honour {option} and ignores it; "
                f"{' and '.join(_RANKING)} can"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)


def _warn_of_units(network: Network) -> None:
    most_gbps = network.ue_chains * network.capacity_gbps.max(initial=0)
    far = np.count_nonzero(network.demand_gbps > _FAR_BEYOND * most_gbps)
    if most_gbps and (network.demand_gbps.min() > most_gbps or 2 * far > network.n_ue):
        message = (
            "most or all demands are beyond any rate that a user of this network can get: "
            "check their unit, which is Gbps and not Mbps, and that stations are in reach"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _own_scheme(network: Network, name: str, scheme: Any) -> Association | Schedule:
    answer = scheme(network)
    try:
        if isinstance(answer, Schedule):
            claims: dict[str, Any] = {"status": "feasible", "bound": None}
            claims = {} if _unwrapped(scheme) is schedule else claims
            return replace(evaluate(network, answer, False), scheme=name, **claims)
        if isinstance(answer, Association):
            return associate(network, answer.links, answer.step, name, "feasible", None)
        links = as_links(answer)
        return associate(network, links, np.full(len(links), 2), name, "feasible", None)
    except InputError as error:
        raise InputError(f"the answer of scheme {name!r} is refused: {error}") from None
