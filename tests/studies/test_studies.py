import numpy as np
import pandas as pd
import pytest

from mmassoc import Network, paper, solve
from mmassoc.studies import as_printed, audit, examples, tradeoff, verdicts
from oracles import SMALL, enumerate_best, from_case, tiny_network


@pytest.mark.parametrize("seed", range(24))
def test_the_tradeoff_curve_gives_the_optimum_of_5_at_every_weight(seed):
    network = tiny_network(seed)
    users = tradeoff.most_users(network)
    for weight in 1, 0.5, 0.3, 0:
        (best,) = enumerate_best(network, lambda u, c, weight=weight: (1 - weight * len(c),))
        chains = tradeoff.best_budgets(users, weight)[0]
        assert users[chains] - weight * chains == pytest.approx(best)
        if len(network.links):
            assert paper.step1_model(network, weight).solve().bound == pytest.approx(best)


@pytest.mark.parametrize("name", ["rounding_reuses_a_ue_chain", "rounding_reuses_a_bs_chain"])
def test_algorithm_1_as_printed_reuses_chains(name):
    network = from_case(SMALL[name])
    assert audit.infeasible(network, as_printed.algorithm1(network, network.capacity_gbps > 0))


@pytest.mark.parametrize("seed", range(0, 120, 12))
def test_with_one_ue_chain_the_prose_is_our_algorithm(seed):
    network = tiny_network(seed)
    rows = as_printed.algorithm1(network, network.capacity_gbps > 0, prose=True)
    result = solve(network, "greedy")
    assert np.array_equal(network.links[np.sort(rows)], result.links[result.step == 1])


def test_the_appendix_as_printed():
    def rate_gbps(name):
        return as_printed.appendix_rate_gbps(from_case(SMALL[name]))

    expected = SMALL["flow_cost_loses_rate"]["expected"]["appendix_cost_rate_gbps"]
    assert rate_gbps("flow_cost_loses_rate") == pytest.approx(expected)
    assert np.isnan(rate_gbps("more_bs_chains_than_ue_chains"))


def test_the_hardness_cases_have_both_answers():
    assert {examples.target_sums(seed)[1] for seed in range(20)} == {True, False}


@pytest.mark.parametrize(
    ("means", "verdict"),
    [((2, 2), "holds"), ((-2, -2), "fails"), ((0, 0), "undecided"), ((9, -2), "undecided")],
)
def test_a_verdict_follows_the_interval(means, verdict):
    index = pd.MultiIndex.from_product([[1, 2], range(10)], names=["r_max_gbps", "run"])
    difference = pd.Series(np.repeat(means, 10) + np.tile([1, -1], 10), index)
    assert verdicts.more("a claim", difference=difference, unit="users").verdict == verdict


def test_a_guarantee_fails_only_by_a_random_case():
    never, once = pd.Series([False] * 4), pd.Series([True, False, False, False])
    assert verdicts.always("", broken_in=never, measured="").verdict == "holds"
    by_example = verdicts.always("", broken_in=never, broken_by_example=True, measured="")
    assert by_example.verdict == "corner case"
    by_case = verdicts.always("", broken_in=once, measured="")
    assert (by_case.verdict, by_case.size) == ("fails", "in 25% of cases")


def test_the_listing_serves_a_user_whom_its_links_do_not_satisfy():
    network = Network.from_dense([[[2.0]], [[1.0]]], demand_gbps=[5, 1], bs_of_chain=[0])
    support = np.ones(2, bool)
    assert as_printed.algorithm1(network, support).tolist() == [0]
    assert as_printed.algorithm1(network, support, prose=True).tolist() == [1]


def test_theorem1_gives_the_rate_of_each_solver():
    checked = audit.theorem1(examples.uneven_links(), taken=np.zeros(0, int))
    assert checked.pop("fractional_entries") == 0
    assert list(checked) == ["relaxed_gbps", "assignment_gbps", "flow_gbps", "cvxpy_gbps"]
    assert list(checked.values()) == pytest.approx([4.1] * 4)
