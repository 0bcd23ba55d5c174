"""The schemes `interference-aware` and `most-delivered`."""

from contextlib import suppress

import numpy as np

from mmassoc.paper.objectives import Step1
from mmassoc.schemes import levels
from mmassoc.schemes.bundles import dive
from mmassoc.schemes.sinr import regions, search, spare
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.schemes.sinr.proof import tree
from mmassoc.schemes.sinr.proof.work import OutOfReach
from mmassoc.schemes.step2 import (
    user_weight,
)
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline, OutOfTime

_CITY_EFFORT = 0.15  # In a city, each visit to a region gets this share of `effort`.
_WARM_EFFORT = 0.6  # The share for a first search from a previous plan, which has less to find.
_CITY_PATHS = 16  # Per user, from further stations. The check at the end hears them all.
# Searches between bounds get this many times `effort` on so many BS chains, and less on more.
_LONG_SEARCH, _USUAL_CHAINS = 10, 25
_WORK_PER_EFFORT = 9e5  # For the proof. A unit of work is about 10 ns.
_STEP2_LEAST_S = 0.3


def interference_aware(
    problem: SinrProblem, *, effort: int, seed: int, step2_goal: str, deadline: Deadline
) -> tuple[Step1, Ints]:
    """Step 1 by the search alone, and the rows of Step 2."""
    first = Planner(problem, effort, seed, deadline).interference_aware()
    return first, _step2(problem, first.rows, step2_goal, deadline)


def most_delivered(
    problem: SinrProblem, *, effort: int, seed: int, step2_goal: str, deadline: Deadline
) -> tuple[Step1, Ints]:
    """Step 1 by the search and the proof, and the rows of Step 2."""
    first = Planner(problem, effort, seed, deadline).most_delivered()
    return first, _step2(problem, first.rows, step2_goal, deadline)


def _step2(problem: SinrProblem, first: Ints, step2_goal: str, deadline: Deadline) -> Ints:
    if problem.margin_db:  # A spare link could satisfy a user who has no margin.
        return first[:0]
    weight = user_weight(problem.network, step2_goal)
    return spare.spare_links(problem, first, weight, deadline.at_least(_STEP2_LEAST_S))


class Planner:
    """The best links so far and a proven bound on their value, which hold whenever it stops."""

    def __init__(self, problem: SinrProblem, effort: int, seed: int, deadline: Deadline) -> None:
        self.problem, self._effort, self._deadline = problem, effort, deadline
        self._rng = np.random.default_rng(seed)
        # Interference can only lower rates, so a bound with noise alone holds under it too.
        ranks = levels.lexicographic(problem.noise_limited, problem.priority)
        start = dive.solve(
            problem.noise_limited, ranks, deadline.portion(0.4), rough=regions.is_city(problem)
        )
        self.bound, self.on, self.score = start.bound, start.rows[:0], (0, 0, 0)
        self._start = start.rows
        if problem.previous:
            self._start = problem.previous.rows[problem.fraction_alone[problem.previous.rows] > 0]
            self.offer(self._start)
        self.offer(start.rows)
        self._region = search.whole(problem, [self.on]) if regions.is_small(problem) else None

    def offer(self, links: Ints) -> None:
        """Keep what interference leaves of these links, if that is the best so far."""
        survivors = self.problem.survivors([links])
        if (score := self.problem.score(survivors)) > self.score:
            self.on, self.score = survivors[0], score
        self._deadline.report(self.score[0], self.bound, "users under SINR")

    def search(self, effort: float, deadline: Deadline) -> None:
        if self._region is not None:
            chains = np.clip(self.problem.network.shape[2] / _USUAL_CHAINS, 1, 3)
            known = self.on[np.isin(self.on, self._region.rows)]
            if self.problem.previous and effort <= self._effort:
                known, effort = self._start, effort * _WARM_EFFORT
            effort *= chains  # In one large region, each chain has more to fit in with.
            self.offer(self._region.improve([known], effort, self.bound, self._rng, deadline)[0])
        elif not regions.is_small(self.problem):
            with suppress(OutOfTime):
                deadline.require(regions.set_up_s(self.problem))
                self._search_by_regions(effort, deadline)

    def _search_by_regions(self, effort: float, deadline: Deadline) -> None:
        problem, on = self.problem, self.on
        if problem.previous and effort <= self._effort:
            on = problem.survivors([self._start])[0]
        if regions.is_city(problem):
            problem, effort = problem.hearing_only(_CITY_PATHS), effort * _CITY_EFFORT
        self.offer(search.by_regions(problem, on, effort, self.bound, self._rng, deadline))

    def interference_aware(self) -> Step1:
        self.search(self._effort, self._deadline.portion(0.85))
        return Step1(self.on, self.bound)

    def most_delivered(self) -> Step1:
        """The search, then the bound, a longer search, and branching until the two meet."""
        deadline, proven = self._deadline, False
        provable = tree.within_reach(self.problem)
        self.search(self._effort, deadline.portion(0.3 if provable else 0.85))
        work = np.inf if deadline.is_set else self._effort * _WORK_PER_EFFORT
        with suppress(OutOfTime, OutOfReach):
            if provable and self.score[:2] < (self.bound, 0):
                proven = self._prove(tree.Prover(self.problem, deadline.portion(0.97), work))
        proven = proven or self.score[:2] == (self.bound, 0)
        return Step1(self.on, self.bound, proven)

    def _prove(self, prover: tree.Prover) -> bool:
        next_search = 0.0
        longer = np.clip(
            _LONG_SEARCH * _USUAL_CHAINS / self.problem.network.shape[2], 2, _LONG_SEARCH
        )
        for bound, links in prover.bounds(lambda: self.score):
            self.bound = min(self.bound, bound)
            if links is not None:
                self.offer(links)
            if self.score[:2] == (self.bound, 0):
                break
            if prover.work.done >= next_search:
                self.search(longer * self._effort, self._deadline.portion(0.25))
                next_search = 2 * prover.work.done + self._effort * _WORK_PER_EFFORT / 4
        return True
