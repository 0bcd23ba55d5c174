"""The named schemes. Each maps a Network to the rows of its Step 1 and of its Step 2."""

import warnings
from collections.abc import Callable
from functools import cached_property
from time import monotonic

import numpy as np

from mmassoc.networks.limits import checked_priority
from mmassoc.networks.network import Network, require_channel
from mmassoc.paper import assignment, baselines, objectives, rounding
from mmassoc.paper.objectives import Step1
from mmassoc.schemes import levels
from mmassoc.schemes.bundles import dive, exact
from mmassoc.schemes.options import Options
from mmassoc.schemes.replanning import Previous
from mmassoc.schemes.single_link import single_link
from mmassoc.schemes.sinr.by_region import Regions
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline, OutOfTime

Answer = tuple[Step1, Ints]
_NO_ROWS = np.zeros(0, np.int64)
_STEP2_LEAST_S = 0.3


class Problem:
    """A network, with options that have been checked against it, and the time to solve it in."""

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.options = network, options
        self.deadline = Deadline(options.time_limit_s)
        self.priority, self.previous = network.priority, None
        if options.priority is not None:
            self.priority = checked_priority(options.priority, network.n_ue)
        if options.previous is not None:
            self.previous = Previous.within(network, options.previous)

    @cached_property
    def levels(self) -> levels.Levels:
        new = self.previous.new if self.previous else None
        return levels.lexicographic(self.network, self.priority, new)

    @property
    def kept(self) -> Ints | None:
        return self.previous.still_satisfying(self.network) if self.previous else None

    def then_step2(self, first: Step1, previous: Previous | None = None) -> Answer:
        worth = assignment.link_worth(self.network, self.options.step2_goal)
        worth = previous.favoured(worth) if previous else worth
        return first, assignment.fill(self.network, first.rows, worth, self.options.step2_solver)


def _optimal(p: Problem) -> Answer:
    goal = objectives.problem8(p.network)
    return p.then_step2(exact.solve(p.network, [goal], p.deadline, p.options.engine))


def _proposed(p: Problem) -> Answer:
    from mmassoc.paper import models  # CVXPY takes a second to import.

    try:
        x = models.relax_step1(p.network, p.deadline.left_s() if p.deadline.is_set else None)
    except OutOfTime:
        message = "time_limit_s ended before the LP (10) did, so Algorithm 1 ran on all links"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        return _greedy(p)
    return p.then_step2(Step1(rounding.round_support(p.network, x > rounding.SUPPORT_TOLERANCE)))


def _max_sum_rate(p: Problem) -> Answer:
    rows = assignment.fill(p.network, _NO_ROWS, solver=p.options.step2_solver)
    return Step1(_NO_ROWS, proven=True), rows


def _max_snr(p: Problem) -> Answer:
    return Step1(_NO_ROWS), baselines.max_snr(p.network)


def _greedy(p: Problem) -> Answer:
    return p.then_step2(Step1(rounding.greedy(p.network)))


def _lexicographic(p: Problem) -> Answer:
    first = exact.solve(p.network, p.levels, p.deadline, p.options.engine, kept=p.kept)
    return p.then_step2(first, p.previous)


def _dive(p: Problem) -> Answer:
    return p.then_step2(dive.solve(p.network, p.levels, p.deadline, p.kept), p.previous)


def _interference_aware(p: Problem) -> Answer:
    require_channel(p.network)
    # Interference can only lower rates, so the dive's bound holds under it too.
    start = dive.solve(p.network, levels.lexicographic(p.network), p.deadline.share(0.4))
    search = Regions(p.network, p.options.search_seed)
    first = search.step1(start, p.options.effort, p.deadline.share(0.85))
    left_s = max(p.deadline.end_s - monotonic(), _STEP2_LEAST_S) if p.deadline.is_set else None
    second = search.step2(assignment.user_weight(p.network, p.options.step2_goal), Deadline(left_s))
    return Step1(first, start.bound), second


def _single_link(p: Problem) -> Answer:
    return Step1(_NO_ROWS, proven=True), single_link(p.network)


TABLE: dict[str, Callable[[Problem], Answer]] = {
    "optimal": _optimal,
    "proposed": _proposed,
    "max-sum-rate": _max_sum_rate,
    "max-snr": _max_snr,
    "greedy": _greedy,
    "lexicographic": _lexicographic,
    "dive": _dive,
    "interference-aware": _interference_aware,
    "single-link": _single_link,
}
