"""Simulated annealing over the links of one region, compiled. search.py builds its tables.

In each slot, a BS chain holds one link or none, and so does a UE chain. A link l that is on gives
its user the fraction

    f_l = fraction_per_bit × min(most_bits, log2(1 + snr_l / (noise_l + Σ_m leak[l, m])))

of the rate that the user needs, where m runs over the links that are on in the same slot. A user
is satisfied if the sum f of its links' fractions is at least 1. The annealer climbs the objective

    Σ_users priority × (1 if f >= 1 else partial_worth × f ** partial_power)
    - Σ_links cost
    - Σ_outsiders priority × (load > 1).

An outsider is a link of another region. It stays on, and its load is the part of its interference
margin that this region's links take.

A move switches one link on and evicts the links in its way, or switches one link off. A swap is
two moves by which two users trade BS chains. A move or swap that loses d of the objective is made
with the chance exp(-d / temperature).

The objective only guides the search. The answer is the best plan that was met, by `_keep_if_best`.
Links, users and chains are numbered within the region.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.support.arrays import Floats, Ints, Mask
from mmassoc.support.compiled import inner_kernel, kernel

NONE = -1
_REFUSED = -math.inf  # The gain of a move that was not made.
_FORCED = -math.inf  # The least gain of a move that is made whatever it loses.
_SWITCH_OFF_CHANCE = 0.06
_COPY_CHANCE = 0.5  # In a frame: that a move copies a link from another slot.
_KEEP_OTHERS_CHANCE = 0.4  # That a user who gets a link keeps its other links.
_SWAP_CHANCE = 0.1  # That two users who could swap chains try it.
_HOPEFUL_SWAP = 0.9  # The part of its fraction that a swap's first link must keep under SINR.


class Tables(NamedTuple):
    """All that the annealer knows of a region. It changes none of it."""

    # Per link.
    user: Ints
    ue_chain: Ints
    bs_chain: Ints
    snr: Floats
    noise: Floats  # 1, plus the interference from other regions.
    fraction_alone: Floats  # If the region's other links were off.
    cost: Floats
    is_handover: Ints
    preference: Ints  # Breaks the last ties between plans.
    leak: NDArray[np.float32]  # Power over noise, as [victim, sender].
    link_at: Ints  # As [UE chain, BS chain], or NONE.
    proposals: Ints  # The proposal distribution: a link is listed as often as its weight.
    # Per user.
    priority: Floats
    fraction_per_bit: Floats
    # Per outsider.
    outsider_priority: Floats
    load_on_outsider: NDArray[np.float32]  # As [sender, outsider].
    # For the whole region.
    ue_chains: int
    most_bits: float
    partial_worth: float
    partial_power: int  # 2 or 4.


class Best(NamedTuple):
    """The best plan so far is the links in `on` whose users are `satisfied`."""

    on: Ints
    satisfied: Mask
    score: Floats  # Value, minus handovers, and preference.
    differs: Mask  # Per slot: whether the current plan has changed since `on` was copied.


class State(NamedTuple):
    """The current plan `on`, the sums that follow from it, and room for the move being tried."""

    # As [slot, BS chain].
    on: Ints  # A link, or NONE.
    interference: Floats
    link_fraction: Floats
    # As [slot, UE chain].
    on_at_ue_chain: Ints
    # Per user, summed over its links.
    fraction: Floats
    handover_links: Ints
    preference: Ints
    # Per outsider.
    load: Floats
    # The move being tried.
    leaving: Ints  # The links that it switches off.
    new_interference: Floats  # Per BS chain.
    new_link_fraction: Floats  # Per BS chain.
    fraction_change: Floats  # Per user. It is all zero between moves.
    random_bits: NDArray[np.uint64]
    best: Best


class Move(NamedTuple):
    """In one slot, the first `n_leaving` links of `State.leaving` go off, and `link` comes on."""

    slot: int
    link: int  # Or NONE.
    n_leaving: int


def new_state(tables: Tables, on: Ints, rng: np.random.Generator) -> State:
    """A state that starts from the links `on`. `anneal` works out the sums."""
    slots, bs_chains = on.shape
    users = len(tables.priority)
    best = Best(
        on=np.full(on.shape, NONE),
        satisfied=np.zeros(users, bool),
        score=np.full(3, -np.inf),
        differs=np.ones(slots, bool),
    )
    return State(
        on=on,
        interference=np.zeros(on.shape),
        link_fraction=np.zeros(on.shape),
        on_at_ue_chain=np.full((slots, users * tables.ue_chains), NONE),
        fraction=np.zeros(users),
        handover_links=np.zeros(users, np.int64),
        preference=np.zeros(users, np.int64),
        load=np.zeros(len(tables.outsider_priority)),
        leaving=np.zeros(tables.ue_chains + 1, np.int64),
        new_interference=np.zeros(bs_chains),
        new_link_fraction=np.zeros(bs_chains),
        fraction_change=np.zeros(users),
        random_bits=rng.integers(1, 2**63, 1, np.uint64),
        best=best,
    )


def best_plan(tables: Tables, state: State) -> Ints:
    """The best plan that was met, as [slot, BS chain]."""
    on = state.best.on
    return np.where((on != NONE) & state.best.satisfied[tables.user[on]], on, NONE)


@kernel
def anneal(tables: Tables, state: State, moves: int, temperature: float) -> None:
    """Try this many moves at one temperature."""
    _refresh(tables, state)
    _keep_if_best(tables, state)
    while moves > 0:
        move = _propose(tables, state)
        if move.link == NONE and move.n_leaving == 0:
            moves -= 1
            continue
        least_gain = temperature * math.log(_uniform(state.random_bits))
        second_link = _second_link_of_swap(tables, state, move)
        if second_link != NONE and _uniform(state.random_bits) < _SWAP_CHANCE:
            moves -= _try_swap(tables, state, move, second_link, least_gain)
        else:
            _try_move(tables, state, move, least_gain)
            moves -= 1


@inner_kernel
def _try_swap(tables: Tables, state: State, move: Move, second_link: int, least_gain: float) -> int:
    """Make `move` and then switch on `second_link`, or neither. Returns how many moves it took."""
    evicted = state.leaving[0]
    given_up = state.leaving[1]
    fraction = _link_fraction(tables, move.link, _interference_at_new_link(tables, state, move))
    if fraction < _HOPEFUL_SWAP * min(tables.fraction_alone[move.link], 1):
        return 1
    first_gain = _try_move(tables, state, move, _FORCED)
    second_move = _make_way(tables, state, move.slot, second_link, True)
    if _try_move(tables, state, second_move, least_gain - first_gain) != _REFUSED:
        return 2
    for link in (given_up, evicted):  # Undo the first move.
        _try_move(tables, state, _make_way(tables, state, move.slot, link, True), _FORCED)
    return 4


@inner_kernel
def _try_move(tables: Tables, state: State, move: Move, least_gain: float) -> float:
    """Make the move if it gains at least `least_gain`. Returns the gain, or _REFUSED."""
    interference = 0.0
    fraction = 0.0
    if move.link != NONE:
        # Most moves fail one of two cheap tests, which leave out the effect on other links.
        if _own_gain(tables, state, move, tables.fraction_alone[move.link]) < least_gain:
            return _REFUSED
        interference = _interference_at_new_link(tables, state, move)
        fraction = _link_fraction(tables, move.link, interference)
        if _own_gain(tables, state, move, fraction) < least_gain:
            return _REFUSED
    gain = _region_gain(tables, state, move, fraction)
    if gain < least_gain:
        return _REFUSED
    outsiders_gain = _outsiders_gain(tables, state, move)
    if gain + outsiders_gain < least_gain:
        return _REFUSED
    may_be_best = _commit(tables, state, move, interference, fraction)
    if may_be_best or outsiders_gain > 0:
        _keep_if_best(tables, state)
    return gain + outsiders_gain


# Choosing a move.


@inner_kernel
def _uniform(random_bits: NDArray[np.uint64]) -> float:
    """A number between 0 and 1, by Marsaglia's xorshift."""
    bits = random_bits[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    random_bits[0] = bits
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inner_kernel
def _random_index(random_bits: NDArray[np.uint64], count: int) -> int:
    return int(_uniform(random_bits) * count)


@inner_kernel
def _propose(tables: Tables, state: State) -> Move:
    """A random move. If it draws an idle chain, the move changes nothing."""
    slots, bs_chains = state.on.shape
    bits = state.random_bits
    slot = _random_index(bits, slots) if slots > 1 else 0
    kind = _uniform(bits)
    if kind < _SWITCH_OFF_CHANCE:
        link = state.on[slot, _random_index(bits, bs_chains)]
    elif slots > 1 and kind > 1 - _COPY_CHANCE:
        other_slot = _random_index(bits, slots)
        link = state.on[other_slot, _random_index(bits, bs_chains)]
    else:
        link = tables.proposals[_random_index(bits, len(tables.proposals))]
    if link == NONE:
        return Move(slot=slot, link=NONE, n_leaving=0)
    return _make_way(tables, state, slot, link, _uniform(bits) < _KEEP_OTHERS_CHANCE)


@inner_kernel
def _make_way(tables: Tables, state: State, slot: int, link: int, keep_others: bool) -> Move:
    """The move that switches `link` on, or off if it is on. This fills `state.leaving`.

    The links on its two chains leave, the BS chain's first. Unless `keep_others`, so do the other
    links of its user.
    """
    n_leaving = 0
    evicted = state.on[slot, tables.bs_chain[link]]
    if evicted != NONE:
        state.leaving[0] = evicted
        n_leaving = 1
    first_ue_chain = tables.user[link] * tables.ue_chains
    for ue_chain in range(first_ue_chain, first_ue_chain + tables.ue_chains):
        own = state.on_at_ue_chain[slot, ue_chain]
        must_leave = ue_chain == tables.ue_chain[link] or not keep_others
        if own != NONE and own != evicted and must_leave:
            state.leaving[n_leaving] = own
            n_leaving += 1
    return Move(slot=slot, link=NONE if link == evicted else link, n_leaving=n_leaving)


@inner_kernel
def _second_link_of_swap(tables: Tables, state: State, move: Move) -> int:
    """The link that would turn this move into a swap, or NONE. A frame has no swaps.

    The move must evict one other user, and make the mover give up one BS chain. The second link
    puts the evicted user on that chain. Both users must end satisfied, judged by noise alone.
    """
    if move.link == NONE or move.n_leaving != 2 or len(state.on) > 1:
        return NONE
    evicted = state.leaving[0]
    mover = tables.user[move.link]
    other_user = tables.user[evicted]
    taken_chain = tables.bs_chain[move.link]
    freed_chain = tables.bs_chain[state.leaving[1]]
    if tables.bs_chain[evicted] != taken_chain or other_user == mover:
        return NONE
    mover_keeps = state.fraction[mover] - state.link_fraction[move.slot, freed_chain]
    if mover_keeps + tables.fraction_alone[move.link] < 1:
        return NONE
    second_link = tables.link_at[tables.ue_chain[evicted], freed_chain]
    other_keeps = state.fraction[other_user] - state.link_fraction[move.slot, taken_chain]
    if second_link == NONE or other_keeps + tables.fraction_alone[second_link] < 1:
        return NONE
    return second_link


# What a move gains.


@inner_kernel
def _link_fraction(tables: Tables, link: int, interference: float) -> float:
    bits = math.log2(1 + tables.snr[link] / (tables.noise[link] + interference))
    return min(bits, tables.most_bits) * tables.fraction_per_bit[tables.user[link]]


@inner_kernel
def _worth(tables: Tables, user: int, fraction: float) -> float:
    """A user's term in the objective."""
    if fraction >= 1:
        return tables.priority[user]
    squared = fraction * fraction  # A general power would take longer than the rest of a move.
    power = squared if tables.partial_power == 2 else squared * squared
    return tables.priority[user] * tables.partial_worth * power


@inner_kernel
def _collect_gain(tables: Tables, state: State, user: int) -> float:
    """What the user's `fraction_change` gains. It is cleared, so that it counts only once."""
    before = state.fraction[user]
    after = before + state.fraction_change[user]
    state.fraction_change[user] = 0.0
    return _worth(tables, user, after) - _worth(tables, user, before)


@inner_kernel
def _own_gain(tables: Tables, state: State, move: Move, fraction: float) -> float:
    """The gain if the new link gave this fraction, and the links that stay kept theirs."""
    mover = tables.user[move.link]
    gain = -tables.cost[move.link]
    state.fraction_change[mover] = fraction
    for k in range(move.n_leaving):
        leaving = state.leaving[k]
        lost = state.link_fraction[move.slot, tables.bs_chain[leaving]]
        state.fraction_change[tables.user[leaving]] -= lost
        gain += tables.cost[leaving]
    for k in range(move.n_leaving):
        gain += _collect_gain(tables, state, tables.user[state.leaving[k]])
    return gain + _collect_gain(tables, state, mover)


@inner_kernel
def _interference_from_slot(tables: Tables, state: State, slot: int, victim: int) -> float:
    interference = 0.0
    for bs_chain in range(state.on.shape[1]):
        sender = state.on[slot, bs_chain]
        interference += tables.leak[victim, sender] if sender != NONE else 0.0
    return interference


@inner_kernel
def _interference_at_new_link(tables: Tables, state: State, move: Move) -> float:
    interference = _interference_from_slot(tables, state, move.slot, move.link)
    for k in range(move.n_leaving):
        interference -= tables.leak[move.link, state.leaving[k]]
    return interference


@inner_kernel
def _region_gain(tables: Tables, state: State, move: Move, fraction: float) -> float:
    """The exact gain within the region, where the new link gives this fraction.

    This fills `state.new_interference` and `state.new_link_fraction`, for `_commit`.
    """
    slot = move.slot
    gain = 0.0
    for k in range(move.n_leaving):
        gain += tables.cost[state.leaving[k]]
    for bs_chain in range(state.on.shape[1]):
        victim = state.on[slot, bs_chain]
        if victim == NONE:
            continue
        interference = state.interference[slot, bs_chain]
        if move.link != NONE:
            interference += tables.leak[victim, move.link]
        stays = True
        for k in range(move.n_leaving):
            interference -= tables.leak[victim, state.leaving[k]]
            stays &= victim != state.leaving[k]
        new_fraction = _link_fraction(tables, victim, interference) if stays else 0.0
        state.new_interference[bs_chain] = interference
        state.new_link_fraction[bs_chain] = new_fraction
        change = new_fraction - state.link_fraction[slot, bs_chain]
        state.fraction_change[tables.user[victim]] += change
    if move.link != NONE:
        mover = tables.user[move.link]
        state.fraction_change[mover] += fraction
        gain += _collect_gain(tables, state, mover) - tables.cost[move.link]
    for bs_chain in range(state.on.shape[1]):
        victim = state.on[slot, bs_chain]
        if victim != NONE:
            gain += _collect_gain(tables, state, tables.user[victim])
    return gain


@inner_kernel
def _load_after(tables: Tables, state: State, move: Move, outsider: int) -> float:
    load = state.load[outsider]
    if move.link != NONE:
        load += tables.load_on_outsider[move.link, outsider]
    for k in range(move.n_leaving):
        load -= tables.load_on_outsider[state.leaving[k], outsider]
    return load


@inner_kernel
def _outsiders_gain(tables: Tables, state: State, move: Move) -> float:
    """The priorities of the outsiders that the move relieves, less those that it overloads."""
    gain = 0.0
    for outsider in range(len(state.load)):
        was_overloaded = state.load[outsider] > 1
        is_overloaded = _load_after(tables, state, move, outsider) > 1
        if is_overloaded != was_overloaded:
            gain += tables.outsider_priority[outsider] * (-1 if is_overloaded else 1)
    return gain


# Keeping the state up to date.


@inner_kernel
def _commit(tables: Tables, state: State, move: Move, interference: float, fraction: float) -> bool:
    """Make the move that `_region_gain` saw last. Returns whether the plan may be a new best.

    `interference` and `fraction` are those of the new link.
    """
    slot = move.slot
    may_be_best = False
    state.best.differs[slot] = True
    for outsider in range(len(state.load)):
        state.load[outsider] = _load_after(tables, state, move, outsider)
    for bs_chain in range(state.on.shape[1]):
        link = state.on[slot, bs_chain]
        if link == NONE:
            continue
        user = tables.user[link]
        before = state.fraction[user]
        new_fraction = state.new_link_fraction[bs_chain]
        state.fraction[user] += new_fraction - state.link_fraction[slot, bs_chain]
        state.link_fraction[slot, bs_chain] = new_fraction
        state.interference[slot, bs_chain] = state.new_interference[bs_chain]
        may_be_best |= before < 1 <= state.fraction[user]
    for k in range(move.n_leaving):
        link = state.leaving[k]
        user = tables.user[link]
        state.on[slot, tables.bs_chain[link]] = NONE
        state.on_at_ue_chain[slot, tables.ue_chain[link]] = NONE
        state.handover_links[user] -= tables.is_handover[link]
        state.preference[user] -= tables.preference[link]
        may_be_best |= state.fraction[user] >= 1
    if move.link != NONE:
        _switch_on(tables, state, slot, move.link, interference, fraction)
        may_be_best |= state.fraction[tables.user[move.link]] >= 1
    return may_be_best


@inner_kernel
def _switch_on(
    tables: Tables, state: State, slot: int, link: int, interference: float, fraction: float
) -> None:
    """Enter a link in the arrays of its two chains, and add it to the sums of its user."""
    user = tables.user[link]
    bs_chain = tables.bs_chain[link]
    state.on[slot, bs_chain] = link
    state.on_at_ue_chain[slot, tables.ue_chain[link]] = link
    state.interference[slot, bs_chain] = interference
    state.link_fraction[slot, bs_chain] = fraction
    state.fraction[user] += fraction
    state.handover_links[user] += tables.is_handover[link]
    state.preference[user] += tables.preference[link]


@inner_kernel
def _refresh(tables: Tables, state: State) -> None:
    """Work out all sums from `state.on`, which also clears the rounding errors of past moves."""
    slots, bs_chains = state.on.shape
    # Plain loops compile much faster than assignments to slices.
    for user in range(len(state.fraction)):
        state.fraction[user] = 0.0
        state.handover_links[user] = 0
        state.preference[user] = 0
    for outsider in range(len(state.load)):
        state.load[outsider] = 0.0
    for slot in range(slots):
        state.best.differs[slot] = True
        for ue_chain in range(state.on_at_ue_chain.shape[1]):
            state.on_at_ue_chain[slot, ue_chain] = NONE
        for bs_chain in range(bs_chains):
            link = state.on[slot, bs_chain]
            if link == NONE:
                continue
            interference = _interference_from_slot(tables, state, slot, link)
            fraction = _link_fraction(tables, link, interference)
            _switch_on(tables, state, slot, link, interference, fraction)
            for outsider in range(len(state.load)):
                state.load[outsider] += tables.load_on_outsider[link, outsider]


@inner_kernel
def _keep_if_best(tables: Tables, state: State) -> None:
    """Plans rank by value, then by fewest handovers, and then by their links' preference.

    Only satisfied users count, since switching off the links of the others can only help.
    """
    best = state.best
    value = 0.0
    handovers = 0.0
    preference = 0.0
    for user in range(len(state.fraction)):
        if state.fraction[user] >= 1:
            value += tables.priority[user]
            handovers += state.handover_links[user] > 0
            preference += state.preference[user]
    for outsider in range(len(state.load)):
        if state.load[outsider] > 1:
            value -= tables.outsider_priority[outsider]
    if value != best.score[0]:
        is_better = value > best.score[0]
    elif -handovers != best.score[1]:
        is_better = -handovers > best.score[1]
    else:
        is_better = preference > best.score[2]
    if not is_better:
        return
    best.score[0] = value
    best.score[1] = -handovers
    best.score[2] = preference
    for user in range(len(state.fraction)):
        best.satisfied[user] = state.fraction[user] >= 1
    for slot in range(len(state.on)):
        if best.differs[slot]:
            best.differs[slot] = False
            for bs_chain in range(state.on.shape[1]):
                best.on[slot, bs_chain] = state.on[slot, bs_chain]
