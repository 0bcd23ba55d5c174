"""The steps that take long in a large network stop at the time limit. The clock counts readings."""

import itertools

import numpy as np
import pytest

from mmassoc import Network, solve

N_USERS = 30_000


@pytest.fixture(scope="module")
def network():
    """Each user has a station to itself, and its one link is enough."""
    users = np.arange(N_USERS)
    ones = np.ones(N_USERS)
    links = np.column_stack([users, 0 * users, users])
    return Network(
        links=links, capacity_gbps=ones, demand_gbps=ones, bs_of_chain=users, ue_chains=1
    )


@pytest.mark.filterwarnings("ignore:time_limit_s ended before (the LP|Step 2)")
@pytest.mark.parametrize(
    ("scheme", "engine"),
    [
        *itertools.product(["optimal", "lexicographic"], ["bundles", "cvxpy"]),
        *itertools.product(["proposed", "greedy", "dive"], ["bundles"]),
    ],
)
def test_algorithm_1_stops_and_step_2_serves_the_rest(network, scheme, engine, monkeypatch):
    readings = itertools.count()
    monkeypatch.setattr("mmassoc.support.deadline.monotonic", lambda: next(readings) / 1000)
    with pytest.warns(RuntimeWarning, match="before Algorithm 1 did"):
        result = solve(network, scheme, time_limit_s=0, engine=engine, step2_solver="cvxpy")
    assert 0 < np.count_nonzero(result.step == 1) < 1000
    assert next(readings) < 1000
    assert result.status == "feasible"
    assert result.satisfied.all()
    assert result.bound is None or result.bound >= N_USERS
