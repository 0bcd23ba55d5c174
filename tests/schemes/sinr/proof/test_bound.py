"""The bound and the optimum of `most-delivered`, against enumeration of every plan."""

import numpy as np
import pytest

from mmassoc import Scenario, evaluate, handovers, solve
from oracles import munich_with_panels
from sinr_oracles import enumerated, every_plan, tiny_drop

pytestmark = pytest.mark.filterwarnings("ignore:a priority of 0")


@pytest.mark.parametrize("effort", [0, 100], ids=["no search", "search"])
@pytest.mark.parametrize("seed", range(60))
def test_bound_and_optimum_are_those_of_enumeration(seed, effort):
    network, rng = tiny_drop(seed), np.random.default_rng(seed)
    priority, previous, margin_db = np.ones(network.n_ue, int), np.zeros((0, 3), int), 0.0
    if seed // 6 % 2:
        priority, margin_db = rng.integers(0, 5, network.n_ue), rng.choice([0.0, 3.0])
        plan = rng.choice(every_plan(network))
        previous = network.links[plan[plan >= 0]]
    options = {"priority": priority, "previous": previous, "margin_db": margin_db}
    result = solve(network, "most-delivered", 60, effort=effort, **options)
    moved = handovers(evaluate(network, previous), result)
    assert (result.satisfied @ priority, moved) == enumerated(network, **options)
    assert (result.status, result.bound) == ("optimal", result.satisfied @ priority)


@pytest.mark.parametrize("effort", [0, 1, 4, 15])
def test_a_proof_that_is_cut_off_still_gives_a_true_bound(effort):
    network = Scenario(antenna="panel").draw(3)
    best, short = solve(network, "most-delivered"), solve(network, "most-delivered", effort=effort)
    assert best.status == "optimal"
    assert short.satisfied.sum() <= best.bound <= short.bound
    assert (short.status == "optimal") == (short.satisfied.sum() == short.bound)


def test_on_traced_paths_the_bound_is_below_the_noise_limited_one():
    result = solve(munich_with_panels(), "most-delivered", effort=200)
    assert 46 <= result.satisfied.sum() <= result.bound < 57
