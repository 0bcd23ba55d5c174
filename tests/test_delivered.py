"""`most-delivered` and its frame, against enumeration of every plan."""

import itertools
import warnings

import numpy as np
import pytest

import mmassoc
from mmassoc import InputError, Network, Scenario, evaluate, handovers, schedule, solve
from oracles import munich_with_panels

RADIOS = [
    {},
    {"angles": "geometric"},
    {"antenna": "panel"},
    {"antenna": "planar", "bs_rows": 2, "ue_rows": 1},
    {"angles": "geometric", "max_bits_per_hz": 3.0},
    {"antenna": "panel", "nearest_bs": 2},
]
pytestmark = pytest.mark.filterwarnings("ignore:a priority of 0")


def tiny_drop(seed):
    """Wide beams and close stations, so that interference between stations matters too."""
    rng = np.random.default_rng([seed, 3])
    n_bs, bs_chains = [(2, 2), (3, 1), (1, 4), (4, 1), (2, 2)][seed % 5]
    ue_chains = int(rng.choice([1, 2, 2, 3, 4]))
    sizes = {"n_bs": n_bs, "bs_chains": bs_chains, "ue_chains": ue_chains}
    sizes |= {"n_ue": min(4, 9 // ue_chains), "bs_antennas": 8, "ue_antennas": 2}
    demands = {"r_min_gbps": 0.1, "r_max_gbps": rng.choice([0.6, 1.2, 2.0])}
    return Scenario(**sizes, **demands, spacing_m=60, **RADIOS[seed % len(RADIOS)]).draw(seed)


def every_plan(network):
    """Shape (plans, BS chains): the row of each chain's link, or -1."""
    choices = [[-1, *np.flatnonzero(network.links[:, 2] == j)] for j in range(network.shape[2])]
    plans = np.array(list(itertools.product(*choices)))
    ue_chain = network.links[:, 0] * network.ue_chains + network.links[:, 1]
    ends = np.sort(np.where(plans < 0, -1 - np.arange(plans.shape[1]), ue_chain[plans]))
    return plans[(np.diff(ends) > 0).all(axis=1)]


def rates_of(network, plans, margin_db=0.0):
    """Each user's rate in each plan, from the textbook's SINR."""
    power, on = mmassoc.coupling(network, network.links), plans >= 0
    received = power[plans[:, :, None], plans[:, None]] * on[:, None]
    signal = np.einsum("pjj->pj", received)
    sinr = signal / (1 + received.sum(axis=2) - signal) / 10 ** (margin_db / 10)
    bits = np.minimum(np.log2(1 + sinr), network.channel.max_bits_per_hz or np.inf)
    of_user = network.links[plans, 0][..., None] == np.arange(network.n_ue)
    return np.einsum("pj,pju->pu", bits * network.channel.bandwidth_mhz / 1e3, of_user)


def enumerated(network, priority, previous, margin_db):
    plans = every_plan(network)
    value = (rates_of(network, plans, margin_db) >= network.demand_gbps - 1e-9) @ priority
    before = [(u, network.bs_of_chain[j]) for u, _, j in previous]
    had_link = {u for u, _ in before}
    pairs = [(u, network.bs_of_chain[j]) for u, _, j in network.links]
    moving = np.array([u in had_link and (u, b) not in before for u, b in pairs] + [False])
    best = plans[value == value.max()]
    return value.max(), min(len(set(network.links[p[moving[p]], 0])) for p in best)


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


def test_rates_are_under_sinr_and_seeded_answers_repeat():
    network = Scenario(angles="geometric").draw(2)
    a, b = (solve(network, "most-delivered", effort=20) for _ in range(2))
    assert a.interference is True
    assert a.rate_gbps == pytest.approx(evaluate(network, a.links).rate_gbps)
    assert (a.links.tolist(), a.bound) == (b.links.tolist(), b.bound)
    assert a.bound < solve(network, "lexicographic").bound


def test_on_traced_paths_the_bound_is_below_the_noise_limited_one():
    result = solve(munich_with_panels(), "most-delivered", effort=200)
    assert 46 <= result.satisfied.sum() <= result.bound < 57


@pytest.mark.parametrize("scheme", ["interference-aware", "most-delivered"])
@pytest.mark.parametrize("radio", RADIOS[:3], ids=str)
def test_planning_an_unchanged_network_again_moves_nobody_without_a_gain(scheme, radio):
    network = Scenario(**radio).draw(4)
    before = evaluate(network, solve(network, scheme, effort=60))
    after = evaluate(network, solve(network, scheme, effort=30, previous=before, search_seed=9))
    gain = after.satisfied.sum() - before.satisfied.sum()
    assert gain > 0 or (gain, handovers(before, after)) == (0, 0)


@pytest.mark.parametrize("scheme", ["interference-aware", "most-delivered"])
def test_the_margin_holds_for_every_satisfied_user(scheme):
    network = Scenario(antenna="panel").draw(1)
    result = evaluate(network, solve(network, scheme, effort=60, margin_db=4))
    rate_gbps = 0.2 * np.log2(1 + 10 ** ((result.link_sinr_db - 4) / 10))
    with_margin = np.bincount(result.links[:, 0], rate_gbps, 30) >= network.demand_gbps - 1e-9
    assert with_margin.tolist() == result.satisfied.tolist()
    assert with_margin.sum() > 8


def test_the_options_can_be_swept_and_stored(tmp_path):
    vary, schemes = {"margin_db": [0, 6]}, ["most-delivered", "most-delivered-frame"]
    how = {"workers": 1, "store": tmp_path / "store", "effort": 20, "slots": 2}
    table = mmassoc.sweep(Scenario(n_ue=20, antenna="panel"), vary, schemes, 1, **how)
    plain, careful = table["satisfied"].to_numpy().reshape(2, 2)
    assert (careful < plain).all()
    assert mmassoc.read_store(how["store"])["margin_db"].tolist() == [0, 0, 6, 6]


def test_a_demand_that_equals_the_rate_cap_is_met():
    network = Scenario(n_ue=4, n_bs=4, max_bits_per_hz=1.0, ue_chains=1).draw().changed(0.2)
    assert solve(network, "most-delivered").satisfied.all()


@pytest.mark.parametrize("seed", range(8))
def test_a_frame_of_two_slots_is_that_of_enumeration(seed):
    few = {"n_bs": 2, "bs_chains": 1, "n_ue": 4, "r_min_gbps": 0.2, "r_max_gbps": 1.2}
    network = Scenario(**few, **RADIOS[seed % 3]).draw(seed)
    rates = rates_of(network, every_plan(network))
    most = ((rates[:, None] + rates) / 2 >= network.demand_gbps - 1e-9).sum(axis=2).max()
    plan = schedule(network, "most-delivered", slots=2)
    assert plan.satisfied.sum() == most <= plan.bound
    assert (plan.shares.tolist(), plan.interference) == ([0.5, 0.5], True)


def test_a_frame_beats_the_static_plan_and_takes_the_options():
    network = Scenario(n_ue=60, antenna="panel").draw()
    options = {"effort": 60, "margin_db": 1, "priority": np.r_[50, np.ones(59)]}
    plan = schedule(network, "most-delivered", slots=8, **options)
    static = solve(network, "most-delivered", **options)
    assert plan.satisfied.sum() > 1.3 * static.satisfied.sum()
    assert plan.satisfied[0] >= static.satisfied[0]
    assert evaluate(network, plan).rate_gbps == pytest.approx(plan.rate_gbps)
    again = schedule(network, "most-delivered", slots=8, previous=plan, search_seed=1, **options)
    gain = again.satisfied @ options["priority"] - plan.satisfied @ options["priority"]
    assert gain > 0 or (gain, handovers(plan, again)) == (0, 0)


@pytest.mark.parametrize("scheme", ["interference-aware", "most-delivered", "most-delivered-frame"])
def test_no_channel_is_refused_and_an_empty_network_is_not(scheme):
    with pytest.raises(InputError, match="needs the channel"):
        solve(Network.from_dense([[[1.0]]], [0.5], [0]), scheme)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not solve(Scenario(n_ue=0).draw(), scheme).satisfied.any()
        off = Scenario(n_ue=3).draw().changed(stations_off=range(5))
        assert solve(off, scheme).bound == 0
