"""Step 1 in CVXPY, on HiGHS: (5), (8) and the relaxation (10).

x has one entry per link that exists; `per.j @ x` adds it up over each BS chain, and so on.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import cvxpy as cp
import numpy as np

from mmassoc.checks import InputError, check_choice, check_number
from mmassoc.networks.lookup import need_gbps
from mmassoc.networks.network import Network, check_network
from mmassoc.paper import assignment, constrained, objectives
from mmassoc.paper.objectives import Objective, Step1
from mmassoc.paper.sums import sums
from mmassoc.results.association import Association
from mmassoc.support import highs
from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.deadline import Deadline, OutOfTime


@dataclass(eq=False)
class Step1Model:
    """Step 1 as CVXPY objects: `x` per row of `network.links`, `z` per user, and the rest.

    `objective` and the list `constraints` may be replaced or extended before `solve`.
    """

    network: Network
    x: cp.Variable
    z: cp.Variable
    objective: cp.Maximize
    constraints: list[cp.Constraint]

    def __post_init__(self) -> None:
        self._paper_ids = {each.id for each in self.constraints}

    def solve(
        self,
        constraints: Iterable[cp.Constraint] = (),
        time_limit_s: float | None = None,
        step2: Literal["free", "constrained", "none"] = "free",
    ) -> Association:
        """Solve on HiGHS with further constraints, run Step 2, and check the answer.

        Args:
            constraints: Linear CVXPY constraints. The model itself is left as it was.
            time_limit_s: Stop then, and return the best answer so far as "feasible".
            step2: "free" is the paper's Step 2, which knows nothing of your constraints and
                warns if it breaks one. "constrained" makes it obey them, with every variable
                but x held at its value from Step 1. "none" leaves Step 2 out.

        Returns:
            The Association. Its `bound` is on the objective of Step 1.

        Raises:
            InputError: No association meets the constraints.

        Example:
            >>> model = mmassoc.paper.step1_model(mmassoc.Scenario(n_ue=12).draw())
            >>> len(model.solve([model.x.sum() <= 4], step2="constrained").links)
            4
        """
        more = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        if not all(isinstance(each, cp.Constraint) for each in more):
            raise InputError("solve takes a list of CVXPY constraints, such as [model.z[3] == 1]")
        if not self.x.attributes["boolean"]:
            raise InputError("a relaxed model gives no association: solve it with cvxpy.Problem")
        check_choice("step2", step2, ("free", "constrained", "none"))
        if time_limit_s is not None:
            check_number("time_limit_s", time_limit_s, 0)
        deadline = Deadline(time_limit_s)
        try:
            rows, bound, proven = search(self, more, deadline)
        except highs.Infeasible:
            raise InputError("infeasible: no association meets these constraints") from None
        except OutOfTime:
            raise InputError("no association was found within time_limit_s") from None
        except (cp.error.DCPError, cp.error.SolverError) as error:
            raise InputError(f"HiGHS needs a linear model: {error}") from None

        own = [each for each in (*self.constraints, *more) if each.id not in self._paper_ids]
        second = rows[:0]
        if step2 == "constrained":
            second, solved = constrained.fill(self.network, self.x, own, rows, deadline)
            proven &= solved
        elif step2 == "free":
            second = assignment.fill(self.network, rows)
            constrained.warn_if_broken(self.x, own, np.append(rows, second))
        first = Step1(rows, bound if isinstance(self.objective, cp.Maximize) else np.inf, proven)
        return assignment.both_steps(self.network, first, second, "step1_model")


def step1_model(
    network: Network, lambda_2: float | None = None, *, relaxed: bool = False
) -> Step1Model:
    """Build the paper's Step 1 in CVXPY, to solve with constraints of your own.

    Args:
        network: The network.
        lambda_2: The price of a chain in (5), whose objective is users - λ2 × chains. By
            default the objective is that of (8).
        relaxed: Whether x and z may lie between 0 and 1, as in (10).

    Returns:
        The model, with `x` (one for each row of `network.links`), `z` (one for each user),
        `objective`, `constraints` and the method `solve`.

    Example:
        >>> model = mmassoc.paper.step1_model(mmassoc.Scenario(n_ue=8).draw())
        >>> result = model.solve([model.z[3] == 0], step2="none")
        >>> bool(result.satisfied[3])
        False
    """
    check_network(network)
    if not len(network.links):
        raise InputError("this network has no links, so its model would have no variables")
    if lambda_2 is None:
        return build(network, objectives.problem8(network), relaxed, relaxed)
    goal = objectives.weighted(network, check_number("lambda_2", lambda_2, 0))
    return build(network, goal, relaxed, relaxed)


def build(network: Network, goal: Objective, relax_x: bool, relax_z: bool) -> Step1Model:
    """The constraints of (5) under any objective of its form."""
    per = sums(network, np.arange(len(network.links)))
    c, r = _scaled_rates(network, clip=not relax_x)
    n_rf_bs = np.bincount(network.bs_of_chain, minlength=network.n_bs)
    n_rf_ue = network.ue_chains
    x = cp.Variable(len(c), bounds=[0, 1]) if relax_x else cp.Variable(len(c), boolean=True)
    z = cp.Variable(len(r), bounds=[0, 1]) if relax_z else cp.Variable(len(r), boolean=True)

    objective = cp.Maximize(goal.user_value @ z - goal.link_cost @ x)
    constraints = [
        per.j @ x <= 1,  # (5b)
        per.i @ x <= 1,  # (5c)
        per.b @ x <= n_rf_bs,  # (5d)
        per.u @ x <= n_rf_ue * z,  # (5e)
        per.u @ cp.multiply(c, x) >= cp.multiply(r, z),  # (5f)
    ]
    return Step1Model(network, x, z, objective, constraints)


def _scaled_rates(network: Network, clip: bool) -> tuple[Floats, Floats]:
    """c and r of (5f). HiGHS's tolerances are absolute, so a small demand is its own unit.

    A whole link that meets a demand many times over does no more than meet it. Unclipped, an x
    that HiGHS takes for 0 could satisfy a user.
    """
    user, r = network.links[:, 0], need_gbps(network)
    unit_gbps = np.where(r < 0.1, r, 1.0)
    c = np.minimum(network.capacity_gbps, 1000 * r[user]) if clip else network.capacity_gbps
    return c / unit_gbps[user], r / unit_gbps


def search(model: Step1Model, more: list[Any], deadline: Deadline) -> Step1:
    """The best whole solution that HiGHS finds in time, with rates checked outside the solver."""
    network, user = model.network, model.network.links[:, 0]
    report = partial(deadline.report, of="objective")
    while True:
        problem = cp.Problem(model.objective, [*model.constraints, *more])
        proven, gap = highs.solve_cvxpy(problem, deadline, report)
        on = model.x.value > 0.5
        rate_gbps = np.bincount(user, network.capacity_gbps * on, network.n_ue)
        short = on & (rate_gbps < need_gbps(network))[user]
        if not short.any():
            return Step1(np.flatnonzero(on), problem.value + gap, proven)
        # HiGHS accepts a rate 1e-6 short. Rule out exactly those sets of links and go again.
        more = more + [
            (np.where(on, 1, -1) * (user == u)) @ model.x <= (on & (user == u)).sum() - 1
            for u in np.unique(user[short])
        ]


def solve_step1(
    network: Network,
    goal: Objective,
    deadline: Deadline,
    floors: Iterable[tuple[Objective, float]] = (),
) -> Step1:
    """The best Step 1 found in time, if any, in which other objectives reach their `floors`."""
    nothing: Ints = np.zeros(0, np.int64)
    if not len(network.links):
        return Step1(nothing, 0.0, proven=True)
    with suppress(OutOfTime):
        highs.check_time_to_compile(len(network.links), deadline)
        model = build(network, goal, relax_x=False, relax_z=False)
        kept = [o.user_value @ model.z - o.link_cost @ model.x >= least for o, least in floors]
        rows, bound, proven = search(model, kept, deadline)
        return Step1(rows, goal.value(network, rows) if proven else bound, proven)
    return Step1(nothing, goal.ceiling(network))


def relax_step1(network: Network, time_limit_s: float | None = None) -> Floats:
    """Solve the LP (10), at a vertex.

    Args:
        network: The network.
        time_limit_s: Raise TimeoutError if the LP takes longer.

    Returns:
        x*, a value from 0 to 1 for each row of `network.links`.

    Example:
        >>> mmassoc.paper.relax_step1(mmassoc.Scenario().draw()).shape
        (1500,)
    """
    check_network(network)
    if not len(network.links):
        return np.zeros(0)
    deadline = Deadline(time_limit_s)
    highs.check_time_to_compile(len(network.links), deadline)
    model = step1_model(network, relaxed=True)
    highs.solve_cvxpy(cp.Problem(model.objective, model.constraints), deadline)
    return model.x.value
