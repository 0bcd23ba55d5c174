import itertools

import numpy as np
import pytest

from mmassoc import Scenario, evaluate, solve
from mmassoc.schemes import levels
from mmassoc.schemes.bundles import dive
from mmassoc.schemes.sinr import by_region
from mmassoc.support.deadline import Deadline


def delivered(network, links):
    return evaluate(network, solve(network, lambda _: links))


@pytest.mark.parametrize("angles", ["independent", "geometric"])
@pytest.mark.parametrize("seed", range(3))
def test_step_1_users_stay_satisfied_and_spare_chains_only_help(seed, angles):
    network = Scenario(r_max_gbps=3, angles=angles).draw(seed)
    result = solve(network, "interference-aware", effort=60)
    whole, first = evaluate(network, result), result.links[result.step == 1]
    assert whole.satisfied[first[:, 0]].all()
    assert whole.satisfied.sum() <= solve(network, "lexicographic").bound <= result.bound
    assert whole.rate_gbps.sum() >= delivered(network, first).rate_gbps.sum()
    for k in np.flatnonzero((result.step == 2) & ~whole.satisfied[result.links[:, 0]]):
        without = delivered(network, np.delete(result.links, k, axis=0))
        assert without.rate_gbps.sum() <= whole.rate_gbps.sum()


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_enumerated_maximum_of_a_tiny_drop(seed):
    few = {"n_bs": 1, "bs_chains": 3, "n_ue": 3, "bs_antennas": 4, "ue_antennas": 2}
    network = Scenario(**few, r_max_gbps=1.5).draw(seed)
    ends = [None, *itertools.product(range(3), range(2))]
    most = 0
    for pick in itertools.product(ends, repeat=3):
        links = [(*end, j) for j, end in enumerate(pick) if end]
        if len({link[:2] for link in links}) == len(links):
            most = max(most, delivered(network, links).satisfied.sum())
    result = evaluate(network, solve(network, "interference-aware", effort=200))
    assert result.satisfied.sum() == most


def test_a_search_by_regions_keeps_every_step_1_user_satisfied(monkeypatch):
    network = Scenario(n_bs=16, n_ue=90, nearest_bs=5, antenna="panel").draw()
    monkeypatch.setattr(by_region, "WHOLE_CHAINS", 0)
    monkeypatch.setattr(by_region, "REGION_CHAINS", 30)
    result = solve(network, "interference-aware", effort=200)
    whole = evaluate(network, result)
    assert whole.satisfied[result.links[result.step == 1, 0]].all()
    assert whole.satisfied.sum() > evaluate(network, solve(network, "dive")).satisfied.sum()


@pytest.mark.parametrize("looks", [0, 30, 60, 100, 150, 220, 300, 380])
def test_a_search_cut_off_anywhere_keeps_its_step_1_users_satisfied(monkeypatch, looks):
    network = Scenario(n_bs=16, n_ue=90, nearest_bs=5, angles="geometric").draw()
    start = dive.solve(network, levels.lexicographic(network), Deadline())
    search = by_region.Regions(network, seed=0)
    ticks = itertools.count()  # A clock that moves on with each look at it.
    monkeypatch.setattr("mmassoc.support.deadline.monotonic", lambda: next(ticks))
    first = search.step1(start, 10_000, Deadline(looks))
    second = search.step2(np.ones(network.n_ue), Deadline(looks // 4))
    links = network.links[np.concatenate([first, second])]
    assert len(first) > 0
    assert evaluate(network, links).satisfied[network.links[first, 0]].all()


def test_the_search_is_seeded():
    network = Scenario().draw()
    a, b, c = (solve(network, "interference-aware", effort=40, search_seed=s) for s in (1, 1, 2))
    assert np.array_equal(a.links, b.links)
    assert not np.array_equal(a.links, c.links)
