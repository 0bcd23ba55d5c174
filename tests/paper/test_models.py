"""The paper's model in a reader's hands."""

import subprocess
import sys

import numpy as np
import pytest

from mmassoc import Scenario, paper, solve

NETWORK = Scenario(n_ue=10, bs_chains=2).draw(1)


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
