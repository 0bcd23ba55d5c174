"""`solve` and its table of schemes. Each scheme maps a Network to rows of its link table."""

import math
import warnings
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.arrays import Ints, as_indices
from mmassoc.checks import InputError, check_choice, check_count, check_number
from mmassoc.network import Association, Network, associate
from mmassoc.schemes import baselines, dive, exact, goals, interference, rounding, step2
from mmassoc.schemes.goals import Deadline, OutOfTime, Step1

Scheme = str | Callable[[Network], ArrayLike | Association]
_NO_ROWS = np.zeros(0, np.int64)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `solve`; docs/interface.md describes them."""

    time_limit_s: float | None = None
    engine: str = "bundles"
    step2_goal: str = "rate"
    step2_solver: str = "assignment"
    effort: int = 600
    search_seed: int = 0

    def __post_init__(self) -> None:
        # Numbers are stored in one plain type each, so that a sweep's store knows them again.
        if self.time_limit_s is not None:
            vars(self)["time_limit_s"] = check_number("time_limit_s", self.time_limit_s, 0)
        for name in "effort", "search_seed":
            vars(self)[name] = check_count(name, getattr(self, name))
        check_choice("engine", self.engine, ("bundles", "cvxpy"))
        check_choice("step2_goal", self.step2_goal, step2.GOALS)
        check_choice("step2_solver", self.step2_solver, step2.SOLVERS)


OPTIONS = tuple(field.name for field in fields(Options))


def checked_options(values: dict[str, Any]) -> Options:
    for name in values:
        check_choice("option", name, OPTIONS)
    return Options(**values)


class _Answer(NamedTuple):
    first: Step1
    second: Ints


def _then_step2(network: Network, first: Step1, options: Options) -> _Answer:
    return _Answer(first, step2.fill(network, first.rows, options.step2_goal, options.step2_solver))


def _optimal(network: Network, options: Options, deadline: Deadline) -> _Answer:
    first = exact.solve(network, goals.problem8(network), deadline, options.engine)
    return _then_step2(network, first, options)


def _proposed(network: Network, options: Options, deadline: Deadline) -> _Answer:
    from mmassoc.schemes import models  # CVXPY takes a second to import.

    try:
        support = models.relax_step1(network, deadline) > models.SUPPORT_TOLERANCE
    except OutOfTime:
        message = "time_limit_s ended before the LP (10) did, so Algorithm 1 ran on all links"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        return _greedy(network, options, deadline)
    return _then_step2(network, Step1(rounding.round_support(network, support)), options)


def _max_sum_rate(network: Network, options: Options, _: Deadline) -> _Answer:
    rows = step2.fill(network, _NO_ROWS, "rate", options.step2_solver)
    return _Answer(Step1(_NO_ROWS, proven=True), rows)


def _max_snr(network: Network, _options: Options, _: Deadline) -> _Answer:
    return _Answer(Step1(_NO_ROWS), baselines.max_snr(network))


def _greedy(network: Network, options: Options, _: Deadline) -> _Answer:
    return _then_step2(network, Step1(rounding.greedy(network)), options)


def _lexicographic(network: Network, options: Options, deadline: Deadline) -> _Answer:
    goal = goals.lexicographic(network)
    first = exact.solve(network, goal, deadline, options.engine)
    # All links together cost less than one user is worth, so the bound rounds up to a count.
    users = math.ceil(first.bound / goal.user_value - 1e-12)
    return _then_step2(network, first._replace(bound=users), options)


def _dive(network: Network, options: Options, deadline: Deadline) -> _Answer:
    return _then_step2(network, dive.solve(network, deadline), options)


def _interference_aware(network: Network, options: Options, deadline: Deadline) -> _Answer:
    search = interference.Search(network, options.search_seed)
    most_users = dive.solve(network, deadline).bound  # Interference can only lower rates.
    first = search.step1(options.effort, most_users, deadline)
    second = search.step2(first, step2.user_weight(network, options.step2_goal))
    return _Answer(Step1(search.coupling.rows[first.on], most_users), search.coupling.rows[second])


_TABLE = {
    "optimal": _optimal,
    "proposed": _proposed,
    "max-sum-rate": _max_sum_rate,
    "max-snr": _max_snr,
    "greedy": _greedy,
    "lexicographic": _lexicographic,
    "dive": _dive,
    "interference-aware": _interference_aware,
}
SCHEMES = tuple(_TABLE)
PAPER_SCHEMES = SCHEMES[:4]


def scheme_name(scheme: Scheme) -> str:
    """The name under which a scheme appears in results, tables and plots."""
    if callable(scheme):
        function = getattr(scheme, "func", scheme)  # Looks through functools.partial.
        return getattr(function, "__name__", type(function).__name__)
    return check_choice("scheme", scheme, SCHEMES)


def solve(
    network: Network, scheme: Scheme = "optimal", time_limit_s: float | None = None, **options: Any
) -> Association:
    """Associate users with BS chains, and check the answer against the constraints.

    `scheme` is one of SCHEMES, or a function from the network to rows of (user, UE chain,
    BS chain). Rates are noise-limited; `evaluate` gives them under interference. The options
    are engine, step2_goal, step2_solver, effort and search_seed: see docs/interface.md.
    """
    if not isinstance(network, Network):
        raise InputError(f"network must be a Network, got {type(network).__name__}")
    name, checked = scheme_name(scheme), checked_options({"time_limit_s": time_limit_s, **options})
    if callable(scheme):
        return _own_scheme(network, name, scheme(network))
    first, second = _TABLE[name](network, checked, Deadline(time_limit_s))
    links = network.links[np.concatenate([first.rows, second])]
    step = np.repeat([1, 2], [len(first.rows), len(second)])
    status = "optimal" if first.proven else "feasible"
    bound = float(first.bound) if first.bound < math.inf else None
    return associate(network, links, step, name, status, bound)


def _own_scheme(network: Network, name: str, answer: Any) -> Association:
    try:
        if isinstance(answer, Association):
            links, step = answer.links, answer.step
        else:
            listed = list(answer) if isinstance(answer, Iterator | Set) else answer
            links = as_indices("links", listed, (None, 3))
            step = np.full(len(links), 2)
        return associate(network, links, step, name, "feasible", None)
    except InputError as error:
        raise InputError(f"the answer of scheme {name!r} is refused: {error}") from None
