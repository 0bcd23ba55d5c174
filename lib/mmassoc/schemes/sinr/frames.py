"""The scheme `most-delivered-frame`: equal slots, which do not hear each other."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, diags_array

from mmassoc.checks import InputError
from mmassoc.paper.sums import sums
from mmassoc.results.evaluation import evaluate, timetable
from mmassoc.results.timetable import Schedule
from mmassoc.schemes.sinr import search
from mmassoc.schemes.sinr.planner import Planner
from mmassoc.schemes.sinr.problem import SinrProblem
from mmassoc.support import highs
from mmassoc.support.deadline import Deadline, OutOfTime

MAX_CHAINS = 500
_EFFORT = 8  # Times that of a static search, for each slot.
_BOUND_NODES = 20
_MOST_WHOLE_LINKS = 6000  # With more, the bound is that of the relaxation.


def solve(problem: SinrProblem, slots: int, effort: int, seed: int, deadline: Deadline) -> Schedule:
    network = problem.network
    if network.shape[2] > MAX_CHAINS:
        raise InputError(
            f"a frame takes at most {MAX_CHAINS} BS chains, and this network has "
            f"{network.shape[2]:,}: cut it, or use the scheme most-delivered"
        )
    static_deadline = deadline.portion(0.15)
    static = Planner(problem, effort=effort, seed=seed, deadline=static_deadline)
    static.first_search(static_deadline)
    best = [static.on] * slots
    if problem.previous and len(problem.previous.slots) == slots:
        best = max(problem.survivors(problem.previous.slots), best, key=problem.score)
    bound = _shared_time_bound(problem, deadline.portion(0.25))
    if whole_search := search.of_whole_network(problem, best):
        found = whole_search.improve(
            best,
            effort=_EFFORT * effort,
            bound=bound,
            rng=np.random.default_rng(seed),
            deadline=deadline.portion(0.9),
        )
        best = max(best, problem.survivors(found), key=problem.score)
    if not problem.score(best).reaches(static.bound):  # Only then could a static plan be better.
        static.prove(deadline)
        static.step2("rate", deadline)
        best = max(best, [static.on] * slots, key=problem.score)
    best = [np.sort(rows) for rows in best]
    plan = timetable(network, best, np.full(slots, 1 / slots), "most-delivered-frame", bound)
    proven = problem.score(best).reaches(bound)
    return replace(evaluate(network, plan), status="optimal" if proven else "feasible")


def _shared_time_bound(problem: SinrProblem, deadline: Deadline) -> float:
    """A bound with noise alone and any shares of time: (5) with x continuous."""
    network, rows = problem.network, np.flatnonzero(problem.fraction_alone > 0)
    reachable = np.isin(np.arange(network.n_ue), problem.user[problem.usable()])
    bound = float(problem.priority @ reachable)
    if not bound:
        return bound
    per = sums(network, rows)
    demands = [-per.u * problem.fraction_alone[rows].clip(1e-6), diags_array(np.ones(network.n_ue))]
    matrix = block_array([[per.j, None], [per.i, None], demands], format="csc")
    upper = np.append(np.ones(matrix.shape[0] - network.n_ue), np.zeros(network.n_ue))
    cost = np.append(np.zeros(len(rows)), -1.0 * problem.priority)
    columns = np.zeros(len(cost)), np.append(np.ones(len(rows)), 1.0 * reachable)
    is_mip = len(rows) <= _MOST_WHOLE_LINKS
    whole = (np.arange(len(cost)) >= len(rows)) & is_mip
    options = highs.LEAN | {"mip_max_nodes": _BOUND_NODES}
    solver = highs.loaded(cost, matrix, (upper - np.inf, upper), columns, whole, **options)
    with suppress(OutOfTime):
        status, info = highs.run(solver, deadline), solver.getInfo()
        if status == highs.STATUS.kOptimal or (is_mip and info.valid and info.mip_node_count > 0):
            least = info.mip_dual_bound if is_mip else info.objective_function_value
            bound = min(bound, float(np.floor(1e-4 - least)))
    return bound
