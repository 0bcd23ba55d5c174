"""The paper's optimisation problems in CVXPY, on HiGHS: the readable reference.

x has one entry per link that exists; `member @ x` adds it up over a chain, station or user.
"""

import math
import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from mmassoc.arrays import Floats, Ints
from mmassoc.network import Network, need_gbps, ue_chain_of_link
from mmassoc.schemes.goals import Deadline, Goal, OutOfTime, Step1, problem8

SUPPORT_TOLERANCE = 1e-9
_HAS_SOLUTION = 2  # HiGHS's kSolutionStatusFeasible


class Sums(NamedTuple):
    """Matrices that add link values per BS chain j, UE chain i, station b and user u."""

    j: csr_array
    i: csr_array
    b: csr_array
    u: csr_array


def _sums(network: Network, rows: Ints) -> Sums:
    def member(owner: Ints, count: int) -> csr_array:
        entries = np.ones(len(rows)), (owner[rows], np.arange(len(rows)))
        return csr_array(entries, shape=(count, len(rows)))

    u, _, j = network.links.T
    return Sums(
        j=member(j, network.shape[2]),
        i=member(ue_chain_of_link(network), network.n_ue * network.ue_chains),
        b=member(network.bs_of_chain[j], network.n_bs),
        u=member(u, network.n_ue),
    )


def _variable(size: int, relaxed: bool) -> cp.Variable:
    return cp.Variable(size, bounds=[0, 1]) if relaxed else cp.Variable(size, boolean=True)


def step1_model(network: Network, goal: Goal, relaxed: bool) -> tuple[cp.Problem, cp.Variable]:
    """(5) with `goals.weighted`, (8) with `goals.problem8`, and (10) when that is relaxed."""
    per = _sums(network, np.arange(len(network.links)))
    c, r = network.capacity_gbps, need_gbps(network)
    n_rf_bs = np.bincount(network.bs_of_chain, minlength=network.n_bs)
    n_rf_ue = network.ue_chains
    x = _variable(len(c), relaxed)
    z = _variable(len(r), relaxed)

    objective = goal.user_value * cp.sum(z) - goal.link_cost @ x
    constraints = [
        per.j @ x <= 1,  # (5b)
        per.i @ x <= 1,  # (5c)
        per.b @ x <= n_rf_bs,  # (5d)
        per.u @ x <= n_rf_ue * z,  # (5e)
        per.u @ cp.multiply(c, x) >= cp.multiply(r, z),  # (5f)
    ]
    return cp.Problem(cp.Maximize(objective), constraints), x


def step2_model(
    network: Network, rows: Ints, c: Floats, relaxed: bool
) -> tuple[cp.Problem, cp.Variable]:
    """(9) over the links `rows` that Step 1 left free, or its relaxation."""
    per = _sums(network, rows)
    chains_left = np.unique(network.links[rows, 2])
    n_rf_left = np.bincount(network.bs_of_chain[chains_left], minlength=network.n_bs)
    x = _variable(len(rows), relaxed)

    constraints = [
        per.j @ x <= 1,  # (9b)
        per.i @ x <= 1,  # (9c)
        per.b @ x <= n_rf_left,  # (9d)
        per.u @ x <= network.ue_chains,  # (9e)
    ]
    return cp.Problem(cp.Maximize(c @ x), constraints), x


def _solve(problem: cp.Problem, deadline: Deadline) -> bool:
    """Run HiGHS. True if it proved optimality, False if it stopped early with a solution."""
    data, chain, inverse = problem.get_problem_data(cp.HIGHS)
    options = {"threads": 1, "mip_rel_gap": 0.0, "time_limit": deadline.left_s()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # Told by the status.
        raw = chain.solve_via_data(problem, data, warm_start=False, solver_opts=options)
        problem.unpack_results(raw, chain, inverse)
    if problem.status == cp.OPTIMAL:
        return True
    if problem.status != cp.USER_LIMIT:
        raise RuntimeError(f"HiGHS ended with status {problem.status}")
    solution_status = problem.solver_stats.extra_stats.primal_solution_status
    if not problem.is_mixed_integer() or solution_status != _HAS_SOLUTION:
        raise OutOfTime
    return False


def solve_step1(
    network: Network, goal: Goal, deadline: Deadline, max_chains: float = math.inf
) -> Step1:
    """The best Step 1 that HiGHS finds in time; no links if it finds none."""
    rows, bound = np.zeros(0, np.int64), goal.ceiling(network)
    if not len(network.links):
        return Step1(rows, 0.0, proven=True)
    problem, x = step1_model(network, goal, relaxed=False)
    if max_chains < math.inf:
        problem = cp.Problem(problem.objective, [*problem.constraints, cp.sum(x) <= max_chains])
    user = network.links[:, 0]
    while True:
        try:
            proven = _solve(problem, deadline)
        except OutOfTime:
            return Step1(rows, bound)
        info = problem.solver_stats.extra_stats
        bound = min(bound, problem.value + info.objective_function_value - info.mip_dual_bound)
        on = x.value > 0.5
        rate_gbps = np.bincount(user, network.capacity_gbps * on, network.n_ue)
        short = on & (rate_gbps < need_gbps(network))[user]
        rows = np.flatnonzero(on & ~short)
        if not short.any():
            return Step1(rows, goal.value(network, rows) if proven else bound, proven)
        # HiGHS accepts a rate 1e-6 short. Rule out exactly those sets of links and go again.
        cuts = [
            (np.where(on, 1, -1) * (user == u)) @ x <= (on & (user == u)).sum() - 1
            for u in np.unique(user[short])
        ]
        problem = cp.Problem(problem.objective, problem.constraints + cuts)


def relax_step1(network: Network, deadline: Deadline) -> Floats:
    """x* of (10), at a vertex."""
    if not len(network.links):
        return np.zeros(0)
    problem, x = step1_model(network, problem8(network), relaxed=True)
    _solve(problem, deadline)
    return x.value


def solve_step2(network: Network, rows: Ints, weight: Floats, relaxed: bool) -> Floats:
    """x* of (9), or of its relaxation, for the links `rows`."""
    if not len(rows):
        return np.zeros(0)
    problem, x = step2_model(network, rows, weight, relaxed)
    _solve(problem, Deadline())
    return x.value
