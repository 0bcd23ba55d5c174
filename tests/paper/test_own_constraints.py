"""Step 2 after a model with a reader's own constraints."""

import warnings

import cvxpy as cp
import numpy as np
import pytest

from mmassoc import Scenario, paper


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
