"""The paper's CVXPY models, against other formulations and against each other."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

from mmassoc import InputError, Scenario, paper, solve
from oracles import enumerate_best, tiny_network

NETWORK = Scenario(n_ue=10, bs_chains=2).draw(1)
TINY = [network for network in map(tiny_network, range(24)) if len(network.links)]


def problem10(network):
    """(10) as dense matrices over the vector (x, z): minimise cost @ v with rows @ v <= limits."""
    n, r = network.ue_chains, network.demand_gbps
    user, ue_chain, bs_chain = network.links.T
    c = network.capacity_gbps
    no_z = np.zeros(network.n_ue)
    rows, limits = [], []
    for j in range(network.shape[2]):
        rows.append([*(bs_chain == j), *no_z])
        limits.append(1)
    for u, z in enumerate(np.eye(network.n_ue)):
        rows += [[*((user == u) & (ue_chain == i)), *no_z] for i in range(n)]
        rows += [[*(user == u), *(-n * z)], [*(-c * (user == u)), *(r[u] * z)]]
        limits += [1] * n + [0, 0]
    return np.r_[1 / (n + 1 + c / r[user]), -np.ones(network.n_ue)], np.array(rows), limits


@pytest.mark.parametrize("network", [NETWORK, *TINY])
def test_the_relaxation_is_optimal_for_a_dense_form_of_10(network):
    cost, rows, limits = problem10(network)
    best = linprog(cost, rows, limits, bounds=(0, 1))
    x = paper.relax_step1(network)
    rate_gbps = np.bincount(network.links[:, 0], network.capacity_gbps * x, network.n_ue)
    ours = np.r_[x, np.minimum(1, rate_gbps / network.demand_gbps)]
    assert (rows @ ours <= np.add(limits, 1e-6)).all()
    assert cost @ ours == pytest.approx(best.fun, abs=1e-6)


@pytest.mark.parametrize("lambda_2", [0.2, 0.4])
@pytest.mark.parametrize("network", TINY[::3])
def test_the_weighted_objective_is_that_of_enumeration(network, lambda_2):
    (best,) = enumerate_best(network, lambda user, rates: (1 - lambda_2 * len(rates),))
    assert paper.step1_model(network, lambda_2).solve().bound == pytest.approx(best, abs=1e-6)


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


@pytest.mark.parametrize("time_limit_s", ["1", -1, np.nan])
def test_the_relaxation_refuses_a_wrong_time_limit(time_limit_s):
    with pytest.raises(InputError, match="time_limit_s"):
        paper.relax_step1(NETWORK, time_limit_s)
