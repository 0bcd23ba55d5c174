"""The named schemes. Each maps a Network to the rows of its Step 1 and of its Step 2."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from mmassoc.networks.limits import checked_priority
from mmassoc.networks.network import Network
from mmassoc.paper import baselines, objectives, rounding
from mmassoc.paper.objectives import Step1
from mmassoc.schemes import exact, levels
from mmassoc.schemes.options import Options
from mmassoc.schemes.replanning import Previous
from mmassoc.schemes.single_link import single_link
from mmassoc.schemes.step2 import (
    greedy_step2_rows,
    link_worth,
    step2_rows,
    user_weight,
)
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline, OutOfTime

if TYPE_CHECKING:
    from mmassoc.schemes.sinr.problem import SinrProblem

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

    @cached_property
    def under_sinr(self) -> "SinrProblem":
        from mmassoc.schemes.sinr.problem import SinrProblem

        return SinrProblem(self.network, self.priority, self.previous, self.options.margin_db)

    def then_step2(self, first: Step1, previous: Previous | None = None) -> Answer:
        worth = link_worth(self.network, self.options.step2_goal)
        worth = previous.favoured(worth) if previous else worth
        return first, self.fill(first.rows, worth)[0]

    def fill(self, taken: Ints, worth: Floats) -> tuple[Ints, bool]:
        """Step 2, and whether it was solved in time."""
        deadline = self.deadline.at_least(_STEP2_LEAST_S)
        try:
            return step2_rows(self.network, taken, worth, self.options.step2_solver, deadline), True
        except OutOfTime:
            message = "time_limit_s ended before Step 2 did, so its links were chosen greedily"
            warnings.warn(message, RuntimeWarning, stacklevel=5)
            return greedy_step2_rows(self.network, taken, worth), False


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
    rows, solved = p.fill(_NO_ROWS, p.network.capacity_gbps)
    return Step1(_NO_ROWS, proven=solved), rows


def _max_snr(p: Problem) -> Answer:
    return Step1(_NO_ROWS), baselines.max_snr(p.network)


def _greedy(p: Problem) -> Answer:
    return p.then_step2(Step1(rounding.greedy(p.network)))


def _lexicographic(p: Problem) -> Answer:
    first = exact.solve(p.network, p.levels, p.deadline, p.options.engine, kept=p.kept)
    return p.then_step2(first, p.previous)


def _dive(p: Problem) -> Answer:
    from mmassoc.schemes.bundles import dive

    return p.then_step2(dive.solve(p.network, p.levels, p.deadline, p.kept), p.previous)


def _under_sinr(p: Problem, prove: bool) -> Answer:
    goal, options = p.under_sinr, p.options
    from mmassoc.schemes.sinr import planner, spare  # numba takes a while to import.

    search = planner.Planner(goal, options.effort, options.search_seed, p.deadline)
    first = search.most_delivered() if prove else search.interference_aware()
    if options.margin_db:  # A spare link could satisfy a user who has no margin.
        return first, _NO_ROWS
    weight = user_weight(p.network, options.step2_goal)
    return first, spare.spare_links(goal, first.rows, weight, p.deadline.at_least(_STEP2_LEAST_S))


def _single_link(p: Problem) -> Answer:
    rows, solved = single_link(p.network, p.deadline.at_least(_STEP2_LEAST_S))
    return Step1(_NO_ROWS, proven=solved), rows


TABLE: dict[str, Callable[[Problem], Answer]] = {
    "optimal": _optimal,
    "proposed": _proposed,
    "max-sum-rate": _max_sum_rate,
    "max-snr": _max_snr,
    "greedy": _greedy,
    "lexicographic": _lexicographic,
    "dive": _dive,
    "interference-aware": partial(_under_sinr, prove=False),
    "single-link": _single_link,
    "most-delivered": partial(_under_sinr, prove=True),
}
