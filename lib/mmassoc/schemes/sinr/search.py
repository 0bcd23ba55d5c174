"""The search for the most users under SINR: tables for one region, and the cooling over them."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mmassoc.networks.interference import interference_at
from mmassoc.schemes.sinr import regions
from mmassoc.schemes.sinr.annealing import NONE, State, Tables, anneal
from mmassoc.schemes.sinr.leaks import leak_table
from mmassoc.schemes.sinr.problem import Frame, SinrProblem
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline, OutOfTime

_MOVES_PER_EFFORT = 8  # For each BS chain.
_MOVES_AT_ONCE = 50_000  # Between two looks at the clock and at Ctrl-C.
_COOLING_STEPS = 20
_SAFETY = 1e-6  # The tables are in single precision, so a user must be satisfied by this much.
_LINK_COST = 0.08  # Like the temperatures, this is in satisfied users.
_HANDOVER_COSTS = (0.1, 0.45)  # First to find users, and then to undo needless handovers.


class Cooling(NamedTuple):
    hot: float
    cold: float
    part_worth: float
    part_power: int


def _cooling(slots: int) -> Cooling:
    """In a frame, one link is a smaller part of a user's rate, and so a move changes less."""
    if slots == 1:
        return Cooling(hot=0.1, cold=0.035, part_worth=0.8, part_power=4)
    hot = min(0.15, 0.48 / slots)
    return Cooling(hot, cold=hot / 5, part_worth=0.97, part_power=2)


class Region:
    """The tables of the candidate links `rows`, while the links `outside` stay on.

    `exposed` are those of `outside` whose users hear this region.
    """

    def __init__(
        self, problem: SinrProblem, rows: Ints, outside: Ints, exposed: Ints, slots: int
    ) -> None:
        self.rows, self._slots = rows, slots
        self._cooling = _cooling(slots)
        network, n = problem.network, len(rows)
        victims = np.concatenate([rows, exposed])
        leak = leak_table(network, rows, victims, np.float32)
        noise = np.ones(len(victims))
        if len(outside):
            noise += interference_at(network, victims, outside)
        self._leak_out, self._noise_out, self._exposed = leak[n:], noise[n:], exposed
        users, user = np.unique(problem.user[rows], return_inverse=True)
        alone = (
            problem.channel.rate_gbps(problem.snr[rows] / noise[:n])
            / problem.need_gbps[users][user]
        )
        tickets = np.ceil(4 * np.minimum(alone, 1) ** 2).astype(np.int64).clip(1)
        priority = problem.priority[users].astype(float)
        ue_chain = user * network.ue_chains + network.links[rows, 1]
        chains, bs_chain = np.unique(problem.bs_chain[rows], return_inverse=True)
        link_at = np.full((len(users) * network.ue_chains, len(chains)), NONE)
        link_at[ue_chain, bs_chain] = np.arange(n)
        self._problem = problem
        self._tables = Tables(
            user=user,
            ue_chain=ue_chain,
            bs_chain=bs_chain,
            link_at=link_at,
            snr=problem.snr[rows],
            noise=noise[:n],
            alone=alone / slots,
            cost=_LINK_COST * priority[user] / slots,
            is_handover=problem.is_handover[rows].astype(np.int64),
            preference=2 * problem.was_on[rows].astype(np.int64) - 1,
            leak=leak[:n],
            outward=np.zeros((n, 0), np.float32),
            outsider_priority=problem.priority[problem.user[exposed]].astype(float),
            priority=priority,
            fraction_per_bit=problem.fraction_per_bit[users] / slots * (1 - _SAFETY),
            lottery=np.arange(n).repeat(tickets),
            ue_chains=network.ue_chains,
            most_bits=problem.most_bits / (1 - _SAFETY),  # A capped rate may meet a demand exactly.
            part_worth=self._cooling.part_worth,
            part_power=self._cooling.part_power,
        )

    def _bearable(self, on: Ints) -> Floats:
        """How much each exposed link can take from this region, with its user still satisfied."""
        problem, exposed = self._problem, self._exposed
        heard = self._leak_out[:, on].sum(axis=1, dtype=float)
        rate_gbps = problem.channel.rate_gbps(problem.snr[exposed] / (self._noise_out + heard))
        users, user = np.unique(problem.user[exposed], return_inverse=True)
        share = (np.bincount(user, rate_gbps) / problem.need_gbps[users])[user]
        least_bits = rate_gbps / share / (problem.channel.bandwidth_mhz / 1e3)
        with np.errstate(divide="ignore", invalid="ignore"):
            bearable = problem.snr[exposed] / (2**least_bits - 1) - self._noise_out
        return np.where(share >= 1, np.fmax(bearable * (1 - _SAFETY), 1e-9), np.inf)

    def _state(self, start: Frame, rng: np.random.Generator) -> State:
        t, users = self._tables, len(self._tables.priority)
        on = np.full((self._slots, t.bs_chain.max() + 1), NONE)
        for slot, rows in enumerate(start):
            links = self.rows.searchsorted(rows)
            on[slot, t.bs_chain[links]] = links
        return State(
            on=on,
            heard=np.zeros(on.shape),
            share=np.zeros(on.shape),
            holder=np.full((self._slots, users * t.ue_chains), NONE),
            total=np.zeros(users),
            load=np.zeros(len(self._exposed)),
            best_on=np.full(on.shape, NONE),
            best_score=np.full(3, -np.inf),
            random=rng.integers(1, 2**63, 1, np.uint64),
            leaving=np.zeros(t.ue_chains + 1, np.int64),
            queue=np.zeros(3, np.int64),
            new_heard=np.zeros(on.shape[1]),
            new_share=np.zeros(on.shape[1]),
            change=np.zeros(users),
        )

    def improve(
        self, start: Frame, effort: float, most: float, rng: np.random.Generator, deadline: Deadline
    ) -> list[Ints]:
        """The best frame met from `start` on. The search stops at the value `most`."""
        tables, state, cooling = self._tables, self._state(start, rng), self._cooling
        if len(self._exposed):
            outward = self._leak_out.T / self._bearable(self.rows.searchsorted(start[0]))
            tables = tables._replace(outward=np.ascontiguousarray(outward, np.float32))
        lowest, highest = tables.priority.min(), tables.priority.max()
        moves = effort * _MOVES_PER_EFFORT * state.on.size * (1 + math.log10(highest / lowest))
        costs = _HANDOVER_COSTS if tables.is_handover.any() else (0.0,)
        anneal(tables, state, 0, 0.0)
        with suppress(OutOfTime):
            for k, cost in enumerate(costs):
                handovers = cost * lowest / self._slots * tables.is_handover
                temperatures = cooling.hot * (lowest if k else highest), cooling.cold * lowest
                own_time = deadline.portion(1 / (len(costs) - k))
                priced = tables._replace(cost=tables.cost + handovers)
                _cool(priced, state, moves / len(costs), temperatures, most, own_time)
                state.on[:] = state.best_on
        return [self.rows[links[links != NONE]] for links in state.best_on]


def _cool(
    tables: Tables,
    state: State,
    moves: float,
    temperatures: tuple[float, float],
    most: float,
    deadline: Deadline,
) -> None:
    """If time runs out sooner than the moves, the temperature follows the clock."""
    (hot, cold), done, allowed_s = temperatures, 0, deadline.left_s()
    at_once = min(_MOVES_AT_ONCE, math.ceil(moves / _COOLING_STEPS))
    with suppress(OutOfTime):
        while done < moves and tuple(state.best_score[:2]) < (most, 0):
            late = 1 - deadline.left_s() / allowed_s if deadline.is_set else 0.0
            anneal(tables, state, at_once, hot * (cold / hot) ** max(done / moves, late))
            done += at_once


def whole(problem: SinrProblem, start: Frame) -> Region | None:
    """The whole network as one region, or None if no link is of any use."""
    rows = np.union1d(
        regions.shortlist(problem, problem.usable(), problem.fraction_alone), np.concatenate(start)
    )
    rows = np.union1d(rows, np.flatnonzero(problem.was_on & (problem.fraction_alone > 0)))
    return Region(problem, rows, rows[:0], rows[:0], len(start)) if len(rows) else None


def by_regions(
    problem: SinrProblem,
    on: Ints,
    effort: float,
    bound: float,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Ints:
    """Improve the links `on` one region after another. A city gets one pass, and others two."""
    rows = np.union1d(
        problem.usable(), np.flatnonzero(problem.was_on & (problem.fraction_alone > 0))
    )
    sizes = regions.REGION_CHAINS[: 1 if regions.is_city(problem) else 2]
    parts = [part for size in sizes for part in regions.regions(problem, rows, size)]
    with suppress(OutOfTime):
        for k, (stations, here, hears) in enumerate(regions.visits(problem, rows, parts)):
            deadline.left_s()
            # A user with a link in another region stays as it is, and keeps its chains here.
            held = np.zeros(problem.network.n_ue, bool)
            held[problem.user[on[~np.isin(problem.station[on], stations)]]] = True
            outside, inside = on[held[problem.user[on]]], on[~held[problem.user[on]]]
            free = ~held[problem.user[here]] & ~np.isin(
                problem.bs_chain[here], problem.bs_chain[outside]
            )
            listed = np.union1d(
                regions.shortlist(problem, here[free], problem.fraction_alone), inside
            )
            if len(listed):
                region = Region(problem, listed, outside, outside[hears[problem.user[outside]]], 1)
                own_time = deadline.portion(1 / (len(parts) - k))
                on = np.append(outside, region.improve([inside], effort, np.inf, rng, own_time))
                deadline.report(problem.score([on])[0], bound, "users under SINR")
    return on
