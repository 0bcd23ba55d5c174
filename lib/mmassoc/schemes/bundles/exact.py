"""Step 1 with a proof, for one objective or several in order of rank. See docs/method.md."""

import math
from contextlib import suppress

import numpy as np

from mmassoc.networks.network import Network
from mmassoc.paper.objectives import Objective, Step1
from mmassoc.schemes import levels as ranked
from mmassoc.schemes.bundles import dive
from mmassoc.schemes.bundles.branching import OutOfNodes
from mmassoc.schemes.bundles.master import USUAL_SIZE, Master
from mmassoc.schemes.bundles.pricing import TooManyBundles
from mmassoc.schemes.bundles.tree import Tree
from mmassoc.schemes.levels import Levels
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline, OutOfTime

# Weights blur the last level once the objective can grow past these, by engine.
_MOST_WEIGHTED = {"bundles": 1e8, "cvxpy": 1e6}
_LARGEST_SIZE = 8  # Of a bundle. Beyond it, the paper's model is the quicker way.


def solve(
    network: Network,
    levels: Levels,
    deadline: Deadline,
    engine: str = "bundles",
    max_chains: float = math.inf,
    kept: Ints | None = None,
) -> Step1:
    """The best Step 1 on at most `max_chains` links, with a bound on the first level.

    `kept` is a feasible Step 1 to fall back on.
    """
    if not network.capacity_gbps.any():
        return Step1(np.zeros(0, np.int64), 0.0, proven=True)
    search = _Search(network, levels, deadline, max_chains, kept)
    with suppress(OutOfTime):
        if deadline.is_set:
            search.dive()
        try:
            search.run(engine)
        except TooManyBundles:
            search.run("cvxpy")
        return Step1(search.rows, search.score[0], proven=True)
    return Step1(search.rows, max(search.bound, search.score[0]))


class _Search:
    """The best links so far and a bound on the first level, valid whenever the search stops."""

    def __init__(
        self,
        network: Network,
        levels: Levels,
        deadline: Deadline,
        max_chains: float,
        kept: Ints | None,
    ) -> None:
        self.network, self.levels, self.deadline = network, levels, deadline
        self._max_chains, self._kept = max_chains, kept
        self.rows, self.score = np.zeros(0, np.int64), (0.0,) * len(levels)
        self.bound, self._settled, self._dived = levels[0].ceiling(network), 0, False
        if kept is not None:
            self.improve(kept)

    def improve(self, rows: Ints) -> None:
        score = ranked.score(self.network, self.levels, rows)
        if score > self.score and len(rows) <= self._max_chains:
            self.rows, self.score = rows, score
        of = "users" if len(self.levels) > 1 else "objective"
        self.deadline.report(self.score[0], max(self.bound, self.score[0]), of)

    def dive(self) -> None:
        if not self._dived:
            several = len(self.levels) > 1
            levels = self.levels if several else ranked.lexicographic(self.network)
            found = dive.solve(self.network, levels, self.deadline, self._kept)
            self.bound, self._dived = min(self.bound, found.bound), True
            self.improve(found.rows)

    def run(self, engine: str) -> None:
        """Try the open levels as one weighted sum. If that is hard, settle the first alone."""
        while True:
            rest = self.levels[self._settled :]
            weights = ranked.exact_weights(self.network, rest)
            together = ranked.weighted(rest, weights)
            span = max(together.ceiling(self.network), weights[0] * self.network.shape[2])
            if precise := len(rest) == 1 or span <= _MOST_WEIGHTED[engine]:
                with suppress(OutOfNodes):
                    return self._maximise(together, weights[0], engine, hand_over=len(rest) == 1)
            self.dive()
            try:
                self._maximise(rest[0], 1, engine, hand_over=True)
            except TooManyBundles:
                if not precise:
                    raise
                return self._maximise(together, weights[0], engine, hand_over=True)
            self._settled += 1

    def _maximise(self, goal: Objective, weight: float, engine: str, hand_over: bool) -> None:
        """Maximise `goal`, in which the first open level has this weight, and keep the others."""
        network, settled = self.network, self._settled
        counts = list(self.levels[:-1]) or [ranked.users(network), ranked.fewest(network)]
        floors = np.append(self.score[:settled], np.full(len(counts) - settled, -np.inf))
        floors[-1] = max(floors[-1], -self._max_chains)

        def tighten(bound: float) -> None:
            if len(self.levels) > 1:  # Later levels take off less than one unit of the first.
                bound = math.floor((bound + weight - 0.5) / weight) if weight > 1 else bound
            self.bound = self.score[0] if settled else min(self.bound, bound)

        if engine == "cvxpy":
            self.deadline.left_s()
            from mmassoc.paper import models  # CVXPY takes a second to import.

            kept = [pair for pair in zip(counts, floors, strict=True) if pair[1] > -np.inf]
            answer = models.solve_step1(network, goal, self.deadline, kept)
            self.improve(answer.rows)
            tighten(answer.bound)
            if not answer.proven:
                raise OutOfTime
            return
        most = goal.ceiling(network) - goal.link_cost.min(initial=0) * network.shape[2]
        most = min(most, self.bound) if weight == 1 and not settled else most
        for max_size in range(USUAL_SIZE, _LARGEST_SIZE + 1):
            if (value := goal.value(network, self.rows)) >= most:
                return
            master = Master(network, goal, self.deadline, counts, max_size)
            tree = Tree(master, floors, value, most)
            try:
                for rows in tree.solutions(hand_over):
                    tighten(tree.bound)
                    self.improve(rows)
                    tree.value = goal.value(network, self.rows)
            finally:
                tighten(most := tree.bound)
            if most <= tree.value + master.tolerance:
                return
        raise TooManyBundles
