"""The paper's model in a reader's hands."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

from mmassoc import InputError, Network, Scenario, paper, solve
from oracles import enumerate_best, objective8, score8, tiny_network

NETWORK = Scenario(n_ue=10, bs_chains=2).draw(1)


@pytest.mark.parametrize("seed", [s for s in range(1, 24, 2) if len(tiny_network(s).links)])
def test_a_further_constraint_gives_the_enumerated_optimum(seed):
    network = tiny_network(seed)
    model, score = paper.step1_model(network), score8(network)
    result = model.solve([model.z[0] == 0])
    (best,) = enumerate_best(network, lambda u, c: score(u, c) if u else (-1,))
    assert objective8(network, result) == pytest.approx(best, abs=1e-7)
    assert (result.bound, result.status) == (pytest.approx(best, abs=1e-6), "optimal")
    assert model.solve().bound == pytest.approx(solve(network).bound, abs=1e-6)


def test_a_variable_of_the_readers_own_is_solved_too():
    model, awake = paper.step1_model(NETWORK), cp.Variable(NETWORK.n_bs, boolean=True)
    station = NETWORK.bs_of_chain[NETWORK.links[:, 2]]
    result = model.solve([model.x <= awake[station], cp.sum(awake) <= 2])
    used = set(NETWORK.bs_of_chain[result.links[result.step == 1, 2]])
    assert used == set(np.flatnonzero(awake.value > 0.5))
    assert len(used) == 2


def test_constraints_that_cannot_be_met_are_refused():
    model = paper.step1_model(Network.from_dense(np.ones((2, 1, 1)), [1, 1], [0]))
    with pytest.raises(InputError, match="infeasible"):
        model.solve([model.z == 1])


def test_the_parts_add_up_to_the_proposed_scheme():
    first = paper.algorithm1(NETWORK, paper.relax_step1(NETWORK))
    whole = paper.step2(NETWORK, first)
    assert np.array_equal(whole.links, solve(NETWORK, "proposed").links)
    second = whole.links[whole.step == 2]
    assert len(second)
    assert np.array_equal(paper.solve_flow(paper.flow_graph(NETWORK, first)), second)
    assert np.array_equal(NETWORK.links[paper.relax_step2(NETWORK, first) > 0.5], second)


@pytest.mark.parametrize("threads", [None, 2])
def test_the_readers_own_solves_and_ours_work_in_either_order(threads):
    script = f"""
import cvxpy, mmassoc
def theirs():
    x, options = cvxpy.Variable(boolean=True), {{"threads": {threads}}} if {threads} else {{}}
    assert cvxpy.Problem(cvxpy.Maximize(x)).solve(cvxpy.HIGHS, **options) == 1
theirs()
for scheme in "optimal", "proposed", "time-shared":
    print(mmassoc.solve(mmassoc.Scenario().draw(0), scheme).satisfied.sum())
    theirs()
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split()[0] == "21"
