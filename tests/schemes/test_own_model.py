"""The paper's model under a reader's own constraints."""

import warnings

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


@pytest.mark.filterwarnings("ignore:Step 2 breaks")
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


def test_step_2_obeys_ones_own_constraints_or_warns():
    network = Scenario(n_ue=12).draw(1)
    model, awake = paper.step1_model(network), cp.Variable(5, boolean=True)
    at = np.arange(5)[:, None] == network.bs_of_chain[network.links[:, 2]]

    def loads_gbps(constraints, **how):
        result = model.solve(constraints, **how)
        return np.bincount(network.bs_of_chain[result.links[:, 2]], result.link_rate_gbps, 5)

    cap = [(at * network.capacity_gbps) @ model.x <= 2]
    with pytest.warns(RuntimeWarning, match='step2="constrained"'):
        assert loads_gbps(cap).max() > 6
    with warnings.catch_warnings(action="error"):
        assert loads_gbps(cap, step2="constrained").max() <= 2
        assert (model.solve(cap, step2="none").step == 1).all()
        sleep = [at @ model.x <= 5 * awake, awake.sum() <= 3]
        assert np.count_nonzero(loads_gbps(sleep, step2="constrained")) == 3
        free = loads_gbps([model.z[0] == 0])
        assert loads_gbps([model.z[0] == 0], step2="constrained") == pytest.approx(free)
    model.constraints += cap
    assert loads_gbps([], step2="constrained").max() <= 2
