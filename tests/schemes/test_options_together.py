"""Every option of `solve` beside the others, on every radio."""

import numpy as np
import pytest

from mmassoc import Scenario, evaluate, schedule, solve
from mmassoc.support import matching


@pytest.mark.filterwarnings("ignore:a priority of 0", "error:HiGHS")
@pytest.mark.parametrize("seed", range(25))
def test_options_taken_together(seed):
    rng = np.random.default_rng(seed)

    def any_of(*values):
        return values[rng.integers(len(values))]

    sigma = any_of(0, 0.01, 2)
    scenario = Scenario(
        n_ue=any_of(1, 8, 15), n_bs=3, bs_chains=any_of(1, 3), ue_chains=any_of(1, 2, 3),
        r_max_gbps=any_of(0.5, 2, 5), antenna=any_of("isotropic", "panel", "planar"),
        angles=any_of("independent", "geometric"), sigma_aoa_deg=sigma, sigma_aod_deg=sigma,
        nearest_bs=any_of(None, 2), max_bits_per_hz=any_of(None, 4.0),
        spatial_consistency=any_of(False, True),
    )  # fmt: skip
    first = scenario.draw(seed)
    network = first.changed(None, rng.normal(0, any_of(0, 3), len(first.links)), any_of([], [0]))
    priority = rng.integers(0, any_of(3, 1001), network.n_ue)
    options = {"priority": priority, "previous": solve(first, "greedy"), "effort": 10}
    exact = solve(network, "lexicographic", **options)
    assert (exact.status, exact.bound) == ("optimal", exact.satisfied @ priority)
    for scheme in "dive", "interference-aware", "most-delivered":
        margin = {} if scheme == "dive" else {"margin_db": any_of(0, 2)}
        result = solve(network, scheme, **options, **margin)
        assert evaluate(network, result).satisfied @ priority <= min(exact.bound, result.bound)
    frame = schedule(network, "most-delivered", slots=3, **options)
    assert frame.satisfied @ priority <= frame.bound
    shared = schedule(network)
    assert shared.satisfied.sum() == shared.bound >= exact.satisfied.sum()
    assert np.isfinite(schedule(network, "proportional-fair").rate_gbps).all()


def test_a_matching_that_is_out_of_time_is_greedy_and_says_so(monkeypatch):
    monkeypatch.setattr(matching, "_DENSE_CELLS", 0)
    monkeypatch.setattr("mmassoc.schemes.problem.STEP2_LEAST_S", 0.001)
    monkeypatch.setattr("mmassoc.support.sparse_assignment._BRIEF_CELLS", 0)
    network = Scenario().draw()
    with pytest.warns(RuntimeWarning, match="greedily"):
        hurried = solve(network, "max-sum-rate", 0)
    best = solve(network, "max-sum-rate")
    assert (hurried.status, best.status) == ("feasible", "optimal")
    assert 0.9 * best.rate_gbps.sum() < hurried.rate_gbps.sum() <= best.rate_gbps.sum()
