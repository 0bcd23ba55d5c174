"""Best-first branching over the relaxation, until its bound meets the best plan."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mmassoc.networks.interference import interference_at
from mmassoc.networks.lookup import ue_chain_of_link
from mmassoc.schemes.sinr.leaks import leak_table
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.schemes.sinr.proof import covers
from mmassoc.schemes.sinr.proof.covers import WHOLE
from mmassoc.schemes.sinr.proof.pricing import NONE
from mmassoc.schemes.sinr.proof.relaxation import (
    Aims,
    Columns,
    Covers,
    Limits,
    Relaxation,
    Work,
    columns_of,
    joined,
)
from mmassoc.schemes.sinr.proof.stations import OutOfReach, Station, kinds_after
from mmassoc.support.arrays import Ints
from mmassoc.support.deadline import Deadline

_MOST_CHAINS, _MOST_USERS, _MOST_TABLE_CELLS = 300, 2000, 60_000_000
_MOST_NODES = 3000  # That wait at one time. Each holds its parent's columns.
_WORK_PER_NODE = 200_000
Score = Callable[[], tuple[int, ...]]


class Node(NamedTuple):
    """The decisions so far. A claim is (user, station, lowest level, highest level)."""

    inherited: tuple[Columns, Covers]
    served: tuple[int, ...] = ()
    unserved: tuple[int, ...] = ()
    claims: tuple[tuple[int, int, int, int], ...] = ()
    fixed: tuple[int, ...] = ()  # Rows of links.
    banned: tuple[int, ...] = ()


def within_reach(problem: SinrProblem) -> bool:
    small = problem.network.shape[2] <= _MOST_CHAINS and problem.network.n_ue <= _MOST_USERS
    return (
        small and (np.bincount(problem.station[problem.usable()]) ** 2).sum() <= _MOST_TABLE_CELLS
    )


class Prover:
    """It considers only plans in which every link is needed to satisfy its user."""

    def __init__(self, problem: SinrProblem, deadline: Deadline, work: float) -> None:
        self._problem, self.work, self._rows = problem, Work(work, deadline), problem.usable()
        self._numbers = np.unique(problem.station[self._rows])
        self._stations = []
        for number in self._numbers:
            self.work.spend(0)
            self._stations.append(
                Station(problem, self._rows[problem.station[self._rows] == number])
            )
        self._after = kinds_after(problem.network.ue_chains)
        self._shape = problem.network.n_ue, len(self._stations), self._after.shape[1]
        self._width = max(station.radio.chains for station in self._stations)

    def bounds(self, score: Score) -> Iterator[tuple[float, Ints | None]]:
        """Ever lower bounds on the value, some with links to try. It ends when all is proven."""
        problem, users = self._problem, np.unique(self._problem.user[self._rows])
        anywhere = np.ones((len(users), len(self._stations)), bool)
        aims = Aims(users, problem.priority[users].astype(float), anywhere)
        yield from self._search(aims, lambda: score()[0])
        # Then handovers: a unit of value outweighs them all, and staying put wins one back.
        stays = np.zeros(self._shape[:2], bool)
        rows = self._rows[~problem.is_handover[self._rows]]
        stays[problem.user[rows], self._numbers.searchsorted(problem.station[rows])] = True
        movable, unit = np.isin(users, problem.user[problem.is_handover]), 1 - score()[1]
        value = np.append(unit * aims.value - movable, np.ones(movable.sum()))
        stations = np.vstack([anywhere, stays[users[movable]]])
        aims = Aims(np.append(users, users[movable]), value, stations)
        for _, links in self._search(aims, lambda: unit * score()[0] + score()[1]):
            yield score()[0], links

    def _search(self, aims: Aims, best: Callable[[], int]) -> Iterator[tuple[float, Ints | None]]:
        no_links = np.zeros((0, 1), np.int64)
        columns = columns_of(0, self._stations[0], no_links, self._shape[0], self._width)
        no_covers = Covers(np.zeros(0, np.int64), np.zeros((0, *self._shape[1:]), np.int64))
        newest_first = itertools.count(-1, -1)
        heap = [(-aims.value.sum(), 0, Node((columns, no_covers)))]
        while heap and -heap[0][0] >= best() + 1 - 1e-4:
            negated, _, node = heapq.heappop(heap)
            others, links = max(-heap[0][0] if heap else 0, best()), None
            # A user who must be served gets a bonus, so that the LP is never infeasible.
            bonus = np.zeros(len(aims.user))
            bonus[np.unique(aims.user, return_index=True)[1]] = 2 * aims.value.max() + 2
            bonus *= np.isin(aims.user, node.served)
            known = [bonus.sum() - negated]
            try:
                lp, limits = self._relaxed(node, aims._replace(value=aims.value + bonus))
                lp.solve(known, bonus.sum() + best() + 1 - 1e-4)
            except (OutOfReach, TimeoutError):  # What was proven until then still holds.
                yield math.floor(max(others, known[0] - bonus.sum()) + 1e-4), None
                raise
            if (bound := known[0] - bonus.sum()) >= best() + 1 - 1e-4:
                node = node._replace(inherited=lp.inheritance())
                children = self._by_user(node, aims, lp) or self._by_level(node, lp, limits)
                if not children:
                    children, links = self._by_link(node, aims, lp, limits)
                for child in children:
                    heapq.heappush(heap, (-round(bound, 6), next(newest_first), child))
            yield math.floor(max(others, bound) + 1e-4), links
            if len(heap) > _MOST_NODES:
                raise OutOfReach
        yield best(), None

    def _restricted(self, node: Node) -> tuple[list[Station], Columns]:
        """The stations and the inherited columns, after the decisions on single links."""
        problem, columns = self._problem, node.inherited[0]
        if not node.fixed and not node.banned:
            return self._stations, columns
        fixed, on = np.zeros(len(problem.user), bool), np.array(node.fixed, np.int64)
        fixed[on] = True
        ue_chain = ue_chain_of_link(problem.network)
        banned = np.isin(problem.bs_chain, problem.bs_chain[on]) | np.isin(ue_chain, ue_chain[on])
        banned[on], banned[list(node.banned)] = False, True
        noise = np.ones(len(fixed))
        noise[self._rows] += interference_at(problem.network, self._rows, on)
        stations, parts = [each.restricted(banned, fixed, noise) for each in self._stations], []
        for k, station in enumerate(stations):
            links = columns.links[columns.station == k]
            links = np.where(np.append(banned[station.rows], True)[links], NONE, links)
            parts.append(columns_of(k, station, links, self._shape[0], self._width))
        self.work.spend(2 * _WORK_PER_NODE)
        return stations, joined(parts)

    def _relaxed(self, node: Node, aims: Aims) -> tuple[Relaxation, Limits]:
        self.work.spend(_WORK_PER_NODE)
        stations, columns = self._restricted(node)
        least, most = np.ones(self._shape, np.int64), np.zeros(self._shape, np.int64)
        must = np.zeros(self._shape[:2], np.int64)
        for k, station in enumerate(stations):
            np.maximum.at(most[:, k], (station.bundle_user, station.kind), station.level)
        most[list(node.unserved)] = 0
        for user, station_number, lowest, highest in node.claims:
            at = user, station_number
            least[at], most[at] = least[at].clip(lowest), most[at].clip(0, highest)
            if lowest:  # Its other stations give it no whole share, and none if this one does.
                must[at], others = 1, np.arange(len(stations)) != station_number
                most[user, others] = most[user, others].clip(0, (WHOLE - 1) * (lowest < WHOLE))
        limits = Limits(least, most, must, self._after)
        for user in np.unique(aims.user).tolist():
            covers.completing_levels(limits.rules(user), np.zeros(self._shape[1:], np.int64))
        return Relaxation(stations, aims, limits, (columns, node.inherited[1]), self.work), limits

    def _by_user(self, node: Node, aims: Aims, lp: Relaxation) -> list[Node]:
        users, first = np.unique(aims.user, return_index=True)
        doubt = np.minimum(lp.reached, 1 - lp.reached)[first] * ~np.isin(users, node.served)
        if doubt.max() < 1e-4:
            return []
        user = int(users[(doubt * aims.value[first]).round(6).argmax()])
        without = node._replace(unserved=(*node.unserved, user))
        return [without, node._replace(served=(*node.served, user))]

    def _by_level(self, node: Node, lp: Relaxation, limits: Limits) -> list[Node]:
        """Either a user gets at least some level from some station, or it gets less."""
        offers, mass = lp.offers_in_use()
        user, station, kind, level = offers.T
        level = np.minimum(level, limits.most[user, station, kind])
        useful = level >= limits.least[user, station, kind]
        same = (user[:, None] == user) & (station[:, None] == station)
        at_least = (same & (level[:, None] <= level)) @ (mass * useful)
        claimed = np.zeros(self._shape[:2], np.int64)
        for claim in node.claims:
            claimed[claim[:2]] = max(claimed[claim[:2]], claim[2])
        doubt = np.minimum(at_least, 1 - at_least) * useful * (level > claimed[user, station])
        if doubt.max(initial=0) < 1e-4:
            return []
        k = (doubt * (0.05 + lp.user_prices()[user])).round(7).argmax()
        u, b, threshold = int(user[k]), int(station[k]), int(level[k])
        if threshold < WHOLE:  # Halve the levels that lie between this offer and the next lower.
            lower = level[same[k] & useful & (level < threshold)].max(initial=0)
            lowest = max(lower + 1, claimed[u, b] + 1, limits.least[u, b, kind[k]])
            threshold = int(lowest + threshold) // 2
        less = node._replace(claims=(*node.claims, (u, b, 0, threshold - 1)))
        claims = (*node.claims, (u, b, threshold, WHOLE))
        return [less, node._replace(claims=claims, served=(*node.served, u))]

    def _by_link(
        self, node: Node, aims: Aims, lp: Relaxation, limits: Limits
    ) -> tuple[list[Node], Ints]:
        """The plan holds station by station. Branch on the link that harms other stations most."""
        problem, network = self._problem, self._problem.network
        on = self._plan(lp, aims.user[lp.reached > 0.5], limits)
        short = problem.fractions([on])[problem.user[on]] < 1
        leak = leak_table(network, on, on, np.float64)
        leak *= (problem.station[on, None] != problem.station[on]) / (1 + leak.sum(axis=1))[:, None]
        decided = np.isin(on, node.fixed)
        if not decided.all():
            harm = short @ leak + 1e-3 * short
            row = on[np.where(decided, -1, harm.round(9)).argmax()]
        else:  # Rounding has hidden the shortfall, or a link is missing. Try any that is left.
            fixed, ue_chain = np.array(node.fixed, np.int64), ue_chain_of_link(network)
            left = np.setdiff1d(self._rows, node.banned)
            left = left[~np.isin(problem.bs_chain[left], problem.bs_chain[fixed])]
            left = left[~np.isin(ue_chain[left], ue_chain[fixed])]
            failing = np.intersect1d(
                problem.user[fixed], np.flatnonzero(problem.fractions([fixed]) < 1)
            )
            left = left[problem.user[left] == failing[0]] if len(failing) else left
            if not len(left):
                return [], fixed
            row = left[problem.fraction_alone[left].argmax()]
        user, station = (
            int(problem.user[row]),
            int(self._numbers.searchsorted(problem.station[row])),
        )
        with_link = node._replace(
            fixed=(*node.fixed, int(row)),
            served=(*node.served, user),
            claims=(*node.claims, (user, station, 1, WHOLE)),
        )
        return [node._replace(banned=(*node.banned, int(row))), with_link], on

    def _plan(self, lp: Relaxation, served: Ints, limits: Limits) -> Ints:
        """The links of each station's heaviest column, less those that their users do not need."""
        problem, columns = self._problem, lp.columns
        order = np.argsort(-lp.weight.round(7), kind="stable")
        rows, levels = [np.zeros(0, np.int64)], np.zeros(self._shape[:2], np.int64)
        for k in order[np.unique(columns.station[order], return_index=True)[1]]:
            b, links, at = columns.station[k], columns.links[k], np.arange(self._shape[0])
            level = np.minimum(columns.level[k], limits.most[at, b, columns.kind[k]])
            levels[:, b] = level * (level >= limits.least[at, b, columns.kind[k]])
            rows.append(self._stations[b].rows[links[links != NONE]])
        on = np.concatenate(rows)
        user, station = problem.user[on], self._numbers.searchsorted(problem.station[on])
        rank = 2 * levels
        rank[user, station] -= problem.is_handover[on]
        needed = (levels.max(axis=1) < WHOLE)[user] | (rank.argmax(axis=1)[user] == station)
        on = on[needed & (levels[user, station] > 0) & np.isin(user, served)]
        return on[np.unique(ue_chain_of_link(problem.network, on), return_index=True)[1]]
