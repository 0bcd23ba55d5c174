"""`solve` and `schedule`: a scheme by name or as a function, and the check of its answer."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.checks import InputError, check_choice
from mmassoc.networks.network import Network, check_network
from mmassoc.results.association import Association
from mmassoc.results.evaluation import associate, evaluate
from mmassoc.results.feasibility import as_links
from mmassoc.results.timetable import Schedule
from mmassoc.schemes.options import Options, SolveOptions, checked_options
from mmassoc.schemes.step2 import both_steps
from mmassoc.schemes.table import TABLE, Problem
from mmassoc.support.progress import showing_progress

Scheme = str | Callable[..., ArrayLike | Association | Schedule]
SCHEMES = tuple(TABLE)
PAPER_SCHEMES = SCHEMES[:4]
FRAME = "most-delivered-frame"
GOAL_OF_SCHEDULE = {
    "time-shared": "users",
    "proportional-fair": "proportional-fair",
    FRAME: "most-delivered",
}
UNDER_SINR = ("interference-aware", "most-delivered", FRAME)
RANKING = ("lexicographic", "dive", *UNDER_SINR)
_WITH_STEP2 = ("optimal", "proposed", "greedy", "lexicographic", "dive")
# The schemes on which each option has an effect.
TAKERS = {
    "time_limit_s": tuple(name for name in (*SCHEMES, *GOAL_OF_SCHEDULE) if name != "max-snr"),
    "priority": RANKING,
    "previous": RANKING,
    "margin_db": UNDER_SINR,
    "effort": UNDER_SINR,
    "search_seed": UNDER_SINR,
    "slots": (FRAME,),
    "engine": ("optimal", "lexicographic"),
    "step2_goal": (*_WITH_STEP2, "interference-aware", "most-delivered"),
    "step2_solver": (*_WITH_STEP2, "max-sum-rate"),
}
_FAR_BEYOND = 10  # Times the best rate in the network.


def _unwrapped(function: Any) -> Any:
    return getattr(function, "func", function)  # Looks through functools.partial.


def scheme_name(scheme: Scheme) -> str:
    """The name under which a scheme appears in results, tables and plots."""
    if callable(scheme):
        return getattr(_unwrapped(scheme), "__name__", type(_unwrapped(scheme)).__name__)
    return check_choice("scheme", scheme, [*SCHEMES, *GOAL_OF_SCHEDULE])


@overload
def solve(  # type: ignore[overload-overlap]
    network: Network,
    scheme: Literal["time-shared", "proportional-fair", "most-delivered-frame"],
    time_limit_s: float | None = None,
    **options: Unpack[SolveOptions],
) -> Schedule: ...
@overload
def solve(
    network: Network,
    scheme: str | Callable[..., ArrayLike | Association] = "optimal",
    time_limit_s: float | None = None,
    **options: Unpack[SolveOptions],
) -> Association: ...
@overload
def solve(
    network: Network,
    scheme: Scheme,
    time_limit_s: float | None = None,
    **options: Unpack[SolveOptions],
) -> Association | Schedule: ...
def solve(
    network: Network,
    scheme: Scheme = "optimal",
    time_limit_s: float | None = None,
    **options: Unpack[SolveOptions],
) -> Association | Schedule:
    """Choose which BS chain serves which UE chain, and check the answer.

    Args:
        network: The network.
        scheme: One of `SCHEMES`, or your own function from a network to rows of (user, UE chain,
            BS chain). "time-shared", "proportional-fair" and "most-delivered-frame" stand for
            the goals of `schedule`.
        time_limit_s: Stop then, and return the best answer so far as "feasible".

    Keyword Args:
        priority: A whole number from 0 to 1000 for each user. "lexicographic", "dive" and the
            schemes under SINR then maximise, and bound, its sum over the satisfied users. They
            never try to satisfy a user of priority 0. The default is `network.priority`.
        previous: An earlier result, matched by name, or its links. Among the plans that satisfy
            the most users, those schemes then take the one with the fewest handovers.
        margin_db: The schemes under SINR plan as if every SINR were this much lower (0).
        effort: How long those schemes search and branch (600). Their time grows in proportion.
        search_seed: The seed of their search (0).
        slots: The number of slots of "most-delivered-frame" (16).
        engine: "bundles", or "cvxpy" for the paper's model, in "optimal" and "lexicographic".
        step2_goal: What Step 2 maximises: "rate", "demand-weighted" (rate × demand) or
            "demand-share" (rate / demand).
        step2_solver: "assignment", "flow" or "cvxpy". All reach the same optimum.

    Returns:
        An Association, or a Schedule for the goals of `schedule`. The rates of "most-delivered"
        and its frame are under SINR. All others count noise alone, and `evaluate` gives them
        under interference.

    Example:
        >>> network = mmassoc.Scenario(n_ue=8, antenna="panel").draw()
        >>> result = mmassoc.solve(network, "most-delivered")
        >>> result.status, result.interference
        ('optimal', True)
    """
    check_network(network)
    return solve_checked(
        network, scheme, checked_options({"time_limit_s": time_limit_s, **options})
    )


def solve_checked(network: Network, scheme: Scheme, options: Options) -> Association | Schedule:
    name = scheme_name(scheme)
    if isinstance(options.previous, Schedule) and scheme != FRAME:
        raise InputError("previous must be an Association or links, such as one of plan.slots")
    problem = Problem(network, options)
    _warn_of_ignored(problem, scheme)
    if callable(scheme):
        return _own_scheme(network, name, scheme)
    _warn_of_units(network)
    with showing_progress(name, problem.deadline):
        if name in TABLE:
            result = both_steps(network, *TABLE[name](problem), name)
            return evaluate(network, result) if name == "most-delivered" else result
        if name == FRAME:
            goal, search = problem.under_sinr, (options.effort, options.search_seed)
            from mmassoc.schemes.sinr import frames  # numba takes a while to import.

            return frames.solve(goal, options.slots, *search, problem.deadline)
        from mmassoc.schemes import sharing  # So does CVXPY.

        return sharing.solve(network, name, problem.deadline)


def schedule(
    network: Network,
    goal: str = "users",
    time_limit_s: float | None = None,
    **options: Unpack[SolveOptions],
) -> Schedule:
    """Make a timetable in which links share their chains. Switching beams costs nothing.

    Args:
        network: The network.
        goal: "most-delivered" plans a frame of equal slots for the most satisfied users under
            SINR. The other two count noise alone, and cut time freely. "users" is (5) with x
            continuous: the most satisfied users, and then the highest sum rate.
            "proportional-fair" maximises the sum of ln(rate in Gbps) over the users who have a
            link (Ye et al., IEEE TWC 12(6), 2013).
        time_limit_s: Stop then, and return the best timetable so far as "feasible".
        **options: For "most-delivered": `slots`, `priority`, `previous`, `margin_db`, `effort`
            and `search_seed`, as in `solve`.

    Returns:
        The checked Schedule.

    Example:
        >>> network = mmassoc.Scenario(n_ue=6).draw()
        >>> mmassoc.schedule(network, "most-delivered", slots=4, effort=50).shares.tolist()
        [0.25, 0.25, 0.25, 0.25]
    """
    names = {goal: name for name, goal in GOAL_OF_SCHEDULE.items()}
    plan = solve(network, names[check_choice("goal", goal, names)], time_limit_s, **options)
    assert isinstance(plan, Schedule)
    return plan


def idle_options(options: Iterable[str], schemes: Iterable[Scheme]) -> list[str]:
    """A sentence for each of these options that none of these schemes takes."""
    names = [scheme for scheme in schemes if not callable(scheme)]
    return [
        f"{option} has no effect, because only these schemes take it: {', '.join(TAKERS[option])}"
        for option in options
        if not set(names) & set(TAKERS[option])
    ]


def _warn_of_ignored(problem: Problem, scheme: Scheme) -> None:
    options = problem.options
    given = {
        "priority": (options.priority if callable(scheme) else problem.priority) is not None,
        "previous": problem.previous is not None,
        "margin_db": options.margin_db > 0,
        "slots": options.slots != Options.slots and scheme in GOAL_OF_SCHEDULE,
    }
    for option in given:
        if given[option] and scheme not in TAKERS[option]:
            message = (
                f"scheme {scheme_name(scheme)!r} cannot honour {option} and ignores it; "
                f"{', '.join(TAKERS[option])} can"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
    if scheme in RANKING and problem.priority is not None and not problem.priority.all():
        message = (
            "a priority of 0 means that the scheme never tries to satisfy that user. To put some "
            "users first, give the others priority 1 and those a higher one, such as 1000"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _warn_of_units(network: Network) -> None:
    most_gbps = network.ue_chains * network.capacity_gbps.max(initial=0)
    far = np.count_nonzero(network.demand_gbps > _FAR_BEYOND * most_gbps)
    if most_gbps and (network.demand_gbps.min() > most_gbps or 2 * far > network.n_ue):
        message = (
            "most or all demands are beyond any rate that a user of this network can get: "
            "check their unit, which is Gbps and not Mbps, and that stations are in reach"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _own_scheme(network: Network, name: str, scheme: Any) -> Association | Schedule:
    answer = scheme(network)
    try:
        if isinstance(answer, Schedule):
            claims: dict[str, Any] = {"status": "feasible", "bound": None}
            if _unwrapped(scheme) is schedule:
                return replace(answer, scheme=name)
            return replace(evaluate(network, answer, False), scheme=name, **claims)
        if isinstance(answer, Association):
            answer = evaluate(network, answer, False)
            return associate(network, answer.links, answer.step, name, "feasible", None)
        links = as_links(answer)
        return associate(network, links, np.full(len(links), 2), name, "feasible", None)
    except InputError as error:
        raise InputError(f"the answer of scheme {name!r} is refused: {error}") from None
