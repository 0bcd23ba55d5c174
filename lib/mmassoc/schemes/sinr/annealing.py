"""Simulated annealing on plain arrays. Each BS chain holds one link or none in each slot.

Links, users and chains are numbered within the region. A share is a rate over the user's need.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.compiled import kernel

NONE = -1
_DROP_CHANCE = 0.06  # Of moves. The others switch a link on.
_SWAP_CHANCE = 0.1  # That two users who could swap chains try it.
_KEEP_OTHERS_CHANCE = 0.4  # That a user who gets a link keeps its other links.


class Tables(NamedTuple):
    """Outsiders are the links of other regions. They stay on, but may be disturbed too much."""

    user: Ints  # Per link.
    ue_chain: Ints
    bs_chain: Ints
    snr: Floats
    noise: Floats  # One, plus what the outsiders send.
    alone: Floats  # Its share if the region's other links were off.
    cost: Floats
    is_handover: Ints
    preference: Ints  # Breaks the last ties between plans.
    leak: NDArray[np.float32]  # As [victim, sender].
    outward: NDArray[np.float32]  # As [sender, outsider], in shares of what the outsider can bear.
    outsider_priority: Floats
    priority: Floats  # Per user.
    fraction_per_bit: Floats
    link_at: Ints  # As [UE chain, BS chain], or NONE.
    lottery: Ints  # Links, the more promising ones several times.
    ue_chains: int
    most_bits: float
    part_worth: float  # A user with the share f < 1 scores part_worth × f ** part_power.
    part_power: int


class State(NamedTuple):
    on: Ints  # As [slot, BS chain], like the next two.
    heard: Floats
    share: Floats
    holder: Ints  # The link of each [slot, UE chain].
    total: Floats  # Each user's share.
    load: Floats  # Per outsider.
    best_on: Ints
    best_score: Floats  # Value, minus handovers, and preference.
    random: NDArray[np.uint64]
    # The move that is being tried.
    leaving: Ints
    queue: Ints  # The links of the moves that wait, the next one last.
    new_heard: Floats  # Per BS chain, like the next.
    new_share: Floats
    change: Floats  # Per user. It is all zero between moves.


@kernel
def _uniform(random: NDArray[np.uint64]) -> float:
    """A number between 0 and 1, by Marsaglia's xorshift."""
    bits = random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    random[0] = bits
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def _share(t: Tables, link: int, heard: float) -> float:
    bits = math.log2(1 + t.snr[link] / (t.noise[link] + heard))
    return min(bits, t.most_bits) * t.fraction_per_bit[t.user[link]]


@kernel
def _worth(t: Tables, user: int, share: float) -> float:
    if share >= 1:
        return t.priority[user]
    squared = share * share
    return t.priority[user] * t.part_worth * (squared if t.part_power == 2 else squared * squared)


@kernel
def _gain(t: Tables, s: State, user: int) -> float:
    """What the user's pending change adds to the score. This clears the change."""
    change, s.change[user] = s.change[user], 0.0
    return _worth(t, user, s.total[user] + change) - _worth(t, user, s.total[user])


@kernel
def refresh(t: Tables, s: State) -> None:
    """Work out the whole state from `on`, which also clears the rounding errors of past moves."""
    s.total[:], s.load[:] = 0.0, 0.0
    for slot in range(len(s.on)):
        s.holder[slot, :] = NONE
        for chain, link in enumerate(s.on[slot]):
            if link == NONE:
                continue
            heard = 0.0
            for sender in s.on[slot]:
                heard += t.leak[link, sender] if sender != NONE else 0.0
            s.heard[slot, chain], s.share[slot, chain] = heard, _share(t, link, heard)
            s.total[t.user[link]] += s.share[slot, chain]
            s.holder[slot, t.ue_chain[link]] = link
            for outsider in range(len(s.load)):
                s.load[outsider] += t.outward[link, outsider]


@kernel
def _keep_if_best(t: Tables, s: State) -> None:
    """Only satisfied users count, since dropping the others can only help."""
    value = 0.0
    for user in range(len(s.total)):
        value += t.priority[user] if s.total[user] >= 1 else 0.0
    for outsider in range(len(s.load)):
        value -= t.outsider_priority[outsider] if s.load[outsider] > 1 else 0.0
    if value < s.best_score[0]:
        return
    handovers, preference = 0.0, 0.0
    for link in s.on.flat:
        if link != NONE and s.total[t.user[link]] >= 1:
            preference += t.preference[link]
            s.change[t.user[link]] += t.is_handover[link]
    for user in range(len(s.total)):
        handovers += s.change[user] > 0
        s.change[user] = 0.0
    if (value, -handovers, preference) > (s.best_score[0], s.best_score[1], s.best_score[2]):
        s.best_score[0], s.best_score[1], s.best_score[2] = value, -handovers, preference
        for slot in range(len(s.on)):
            for chain, link in enumerate(s.on[slot]):
                satisfied = link != NONE and s.total[t.user[link]] >= 1
                s.best_on[slot, chain] = link if satisfied else NONE


@kernel
def _propose(t: Tables, s: State, slot: int) -> tuple[int, int]:
    """A link to switch on, or NONE, and how many links in `s.leaving` make way for it."""
    slots, chains = s.on.shape
    lot = _uniform(s.random)
    if lot < _DROP_CHANCE or (slots > 1 and lot > 0.5):
        from_slot = slot if lot < _DROP_CHANCE else int(_uniform(s.random) * slots)
        link = s.on[from_slot, int(_uniform(s.random) * chains)]
    else:
        link = t.lottery[int(_uniform(s.random) * len(t.lottery))]
    if link == NONE:
        return NONE, 0
    return _make_way(t, s, slot, link, _uniform(s.random) < _KEEP_OTHERS_CHANCE)


@kernel
def _make_way(t: Tables, s: State, slot: int, link: int, keep_others: bool) -> tuple[int, int]:
    """List the links that must leave for this one. If it is on already, it leaves itself."""
    count, evicted = 0, s.on[slot, t.bs_chain[link]]
    if evicted != NONE:
        s.leaving[0], count = evicted, 1
    first = t.user[link] * t.ue_chains
    for ue_chain in range(first, first + t.ue_chains):
        own = s.holder[slot, ue_chain]
        if own != NONE and own != evicted and (ue_chain == t.ue_chain[link] or not keep_others):
            s.leaving[count] = own
            count += 1
    return (NONE if link == evicted else link), count


@kernel
def _own_gain(t: Tables, s: State, slot: int, link: int, count: int, share: float) -> float:
    """The gain for the users whose links change, if the new link had this share."""
    gain = -t.cost[link]
    s.change[t.user[link]] = share
    for k in range(count):
        gone = s.leaving[k]
        s.change[t.user[gone]] -= s.share[slot, t.bs_chain[gone]]
        gain += t.cost[gone]
    for k in range(count):
        gain += _gain(t, s, t.user[s.leaving[k]])
    return gain + _gain(t, s, t.user[link])


@kernel
def _heard_by_new(t: Tables, s: State, slot: int, link: int, count: int) -> float:
    heard = 0.0
    for chain in range(s.on.shape[1]):
        sender = s.on[slot, chain]
        heard += t.leak[link, sender] if sender != NONE else 0.0
    for k in range(count):
        heard -= t.leak[link, s.leaving[k]]
    return heard


@kernel
def _whole_gain(t: Tables, s: State, slot: int, link: int, count: int, share: float) -> float:
    """The gain for all of the region's users. It leaves their links' new values in `s`."""
    gain, chains = 0.0, s.on.shape[1]
    for k in range(count):
        gain += t.cost[s.leaving[k]]
    for chain in range(chains):
        victim = s.on[slot, chain]
        if victim == NONE:
            continue
        heard = s.heard[slot, chain] + (t.leak[victim, link] if link != NONE else 0.0)
        stays = True
        for k in range(count):
            heard -= t.leak[victim, s.leaving[k]]
            stays &= victim != s.leaving[k]
        s.new_heard[chain], s.new_share[chain] = heard, _share(t, victim, heard) if stays else 0.0
        s.change[t.user[victim]] += s.new_share[chain] - s.share[slot, chain]
    if link != NONE:
        s.change[t.user[link]] += share
        gain += _gain(t, s, t.user[link]) - t.cost[link]
    for chain in range(chains):
        if s.on[slot, chain] != NONE:
            gain += _gain(t, s, t.user[s.on[slot, chain]])
    return gain


@kernel
def _outsiders_gain(t: Tables, s: State, link: int, count: int, commit: bool = False) -> float:
    gain = 0.0
    for outsider in range(len(s.load)):
        load = s.load[outsider] + (t.outward[link, outsider] if link != NONE else 0.0)
        for k in range(count):
            load -= t.outward[s.leaving[k], outsider]
        if (load > 1) != (s.load[outsider] > 1):
            gain += t.outsider_priority[outsider] * (-1 if load > 1 else 1)
        if commit:
            s.load[outsider] = load
    return gain


@kernel
def _commit(t: Tables, s: State, slot: int, link: int, count: int, heard: float) -> bool:
    """Make the move that was tried last. Returns whether the plan may be a new best."""
    promising = False
    for chain in range(s.on.shape[1]):
        if s.on[slot, chain] != NONE:
            user = t.user[s.on[slot, chain]]
            before = s.total[user]
            s.total[user] += s.new_share[chain] - s.share[slot, chain]
            s.heard[slot, chain], s.share[slot, chain] = s.new_heard[chain], s.new_share[chain]
            promising |= before < 1 <= s.total[user]
    for k in range(count):
        gone = s.leaving[k]
        s.on[slot, t.bs_chain[gone]] = s.holder[slot, t.ue_chain[gone]] = NONE
        promising |= s.total[t.user[gone]] >= 1
    if link != NONE:
        chain = t.bs_chain[link]
        s.on[slot, chain] = s.holder[slot, t.ue_chain[link]] = link
        s.heard[slot, chain], s.share[slot, chain] = heard, _share(t, link, heard)
        s.total[t.user[link]] += s.share[slot, chain]
        promising |= s.total[t.user[link]] >= 1
    return promising


@kernel
def _second_half(t: Tables, s: State, slot: int, link: int, count: int) -> int:
    """The link by which an evicted user would stay satisfied on the chain that the mover leaves."""
    if link == NONE or count != 2 or len(s.on) > 1 or t.bs_chain[s.leaving[0]] != t.bs_chain[link]:
        return NONE
    evicted, left = s.leaving[0], s.leaving[1]
    user, mover, chain = t.user[evicted], t.user[link], t.bs_chain[left]
    if user == mover or s.total[mover] - s.share[slot, chain] + t.alone[link] < 1:
        return NONE
    other = t.link_at[t.ue_chain[evicted], chain]
    rest = s.total[user] - s.share[slot, t.bs_chain[link]]
    return other if other != NONE and rest + t.alone[other] >= 1 else NONE


@kernel
def anneal(t: Tables, s: State, moves: int, temperature: float) -> None:
    """Try so many moves. One that loses d of the score is taken with chance exp(-d / T).

    Two users swap chains in two moves, the first of them forced. If the pair loses too much, two
    more forced moves bring back the links that left.
    """
    refresh(t, s)
    _keep_if_best(t, s)
    slot, waiting, least = 0, 0, 0.0
    while moves > 0 or waiting:
        moves -= 1
        if waiting:
            waiting -= 1
            link, count = _make_way(t, s, slot, s.queue[waiting], True)
            forced = waiting < 2
        else:
            slot = int(_uniform(s.random) * len(s.on)) if len(s.on) > 1 else 0
            link, count = _propose(t, s, slot)
            if link == NONE and not count:
                continue
            least = temperature * math.log(_uniform(s.random))
            second = _second_half(t, s, slot, link, count)
            forced = second != NONE and _uniform(s.random) < _SWAP_CHANCE
            if forced:
                s.queue[0], s.queue[1], s.queue[2], waiting = s.leaving[0], s.leaving[1], second, 3
        heard, share = 0.0, 0.0
        if link != NONE:  # Most moves fail one of these two cheap tests.
            if not forced and _own_gain(t, s, slot, link, count, t.alone[link]) < least:
                continue
            heard = _heard_by_new(t, s, slot, link, count)
            share = _share(t, link, heard)
            if waiting == 3 and share < 0.9 * min(t.alone[link], 1):  # This swap is hopeless.
                waiting = 0
                continue
            if not forced and _own_gain(t, s, slot, link, count, share) < least:
                continue
        gain = _whole_gain(t, s, slot, link, count, share)
        if not forced and (gain < least or gain + _outsiders_gain(t, s, link, count) < least):
            continue
        relief = _outsiders_gain(t, s, link, count, True)
        least -= gain + relief
        waiting = waiting if forced else 0
        if _commit(t, s, slot, link, count, heard) or relief > 0:
            _keep_if_best(t, s)
