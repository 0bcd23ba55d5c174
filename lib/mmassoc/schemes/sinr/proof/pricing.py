"""Kernels that find a station's most valuable set of offers, under its own interference.

A group is one user's offers of one value. The outer search picks groups, and the inner one looks
for links that realise them all together. A station's chains are near twins, so most sets that
can be realised at all are realised at once, and their many orders are never tried.
"""

import math
from typing import NamedTuple

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.compiled import kernel

NONE = -1


class Radio(NamedTuple):
    """One station's links."""

    chain: Ints
    snr: Floats
    noise: Floats
    fraction_per_bit: Floats
    leak: Floats  # As [victim, sender].
    most_bits: float
    chains: int
    memory: Ints  # The keys of sets of groups that were tried, with the answer as the last bit.


class Groups(NamedTuple):
    """Groups come by falling value. Each has the options from `first[group]` on."""

    user: Ints
    value: Floats
    key: Ints  # An even number that stands for the group's options.
    first: Ints
    group: Ints  # Per option.
    links: Ints  # A row per option, filled up with NONE.
    need: Floats  # The share that the option must reach.
    bearable: Floats  # For an option of one link, the most interference at which it does.


class Scratch(NamedTuple):
    """Arrays with a row or an entry for each depth of the searches."""

    picked: Ints  # Groups.
    open_groups: Ints
    open_count: Ints
    open_at: Ints
    order: Ints
    option: Ints
    choices: Ints  # The options that still fit, group by group.
    choice_count: Ints
    choice_at: Ints
    choice_stop: Ints
    link: Ints
    link_count: Ints
    heard: Floats
    pair_fits: Ints  # As [group, group]: 1, 0, or NONE if not yet known.
    found: Ints  # The links of the last columns that were found.
    counters: Ints  # The steps that are left, and the columns that were found.


@kernel
def _reaches(r: Radio, g: Groups, s: Scratch, depth: int, k: int) -> bool:
    """Whether the option placed k-th gets its share, once `depth` options are placed."""
    first, stop, option = s.link_count[k], s.link_count[k + 1], s.option[k]
    if stop - first == 1:
        return s.heard[depth, first] <= g.bearable[option]
    share = 0.0
    s.counters[0] -= 2 * (stop - first)  # Logarithms take longer than the other steps.
    for at in range(first, stop):
        link = s.link[at]
        bits = math.log2(1 + r.snr[link] / (r.noise[link] + s.heard[depth, at]))
        share += min(bits, r.most_bits) * r.fraction_per_bit[link]
    return share >= g.need[option]


@kernel
def _place(r: Radio, g: Groups, s: Scratch, depth: int) -> bool:
    """Add `s.option[depth]` to those before it. Returns whether all still get their shares."""
    count, option = s.link_count[depth], s.option[depth]
    for at in range(count):
        s.heard[depth + 1, at] = s.heard[depth, at]
    for k in range(g.links.shape[1]):
        link, heard = g.links[option, k], 0.0
        if link == NONE:
            break
        for at in range(count):
            if r.chain[s.link[at]] == r.chain[link]:
                return False
        for at in range(count):
            heard += r.leak[link, s.link[at]]
            s.heard[depth + 1, at] += r.leak[s.link[at], link]
        s.link[count], s.heard[depth + 1, count] = link, heard
        count += 1
    s.link_count[depth + 1] = count
    for k in range(depth, -1, -1):  # noqa: SIM110 (numba has no generator expressions)
        if not _reaches(r, g, s, depth + 1, k):
            return False
    return True


@kernel
def _fits(r: Radio, g: Groups, s: Scratch, depth: int, option: int) -> bool:
    """What `_place` would return, but quickly where every option is a single link."""
    if s.link_count[depth] > depth or (g.links.shape[1] > 1 and g.links[option, 1] != NONE):
        s.counters[0] -= 2
        s.option[depth] = option
        return _place(r, g, s, depth)
    link, heard = g.links[option, 0], 0.0
    for at in range(depth - 1, -1, -1):
        other = s.link[at]
        if r.chain[other] == r.chain[link]:
            return False
        if s.heard[depth, at] + r.leak[other, link] > g.bearable[s.option[at]]:
            return False
        heard += r.leak[link, other]
    return heard <= g.bearable[option]


@kernel
def _narrow(r: Radio, g: Groups, s: Scratch, depth: int) -> bool:
    """List the options that still fit, and go on with the group that has the fewest.

    Returns whether each group that is left has any.
    """
    count, start, group, fewest = 0, 0, NONE, len(g.need) + 1
    s.counters[0] -= s.choice_count[depth - 1]
    for at in range(s.choice_count[depth - 1] + 1):
        last = at == s.choice_count[depth - 1]
        option = s.choices[depth - 1, at]
        if last or g.group[option] != group:
            if group != NONE and group != g.group[s.option[depth - 1]]:
                if count - start < fewest:
                    fewest, s.choice_at[depth], s.choice_stop[depth] = count - start, start, count
                if count == start:
                    return False
            start, group = count, NONE if last else g.group[option]
        if not last and group != g.group[s.option[depth - 1]] and _fits(r, g, s, depth, option):
            s.choices[depth, count] = option
            count += 1
    s.choice_count[depth] = count
    return True


@kernel
def realise(r: Radio, g: Groups, s: Scratch, size: int) -> bool:
    """Whether the groups `s.order[:size]` fit together. If so, `s.link` holds their links."""
    depth, count = 0, 0
    for k in range(size):
        for option in range(g.first[s.order[k]], g.first[s.order[k] + 1]):
            s.choices[0, count] = option
            count += 1
        if k == 0:
            s.choice_at[0], s.choice_stop[0] = 0, count
    s.choice_count[0] = count
    while depth >= 0 and s.counters[0] > 0:
        if s.choice_at[depth] == s.choice_stop[depth]:
            depth -= 1
            continue
        s.option[depth] = s.choices[depth, s.choice_at[depth]]
        s.choice_at[depth] += 1
        if _place(r, g, s, depth):
            if depth + 1 == size:
                return True
            depth += _narrow(r, g, s, depth + 1)
    return False


@kernel
def _can_realise(r: Radio, g: Groups, s: Scratch, size: int) -> bool:
    """As `realise`, but from memory if it can be. Round after round asks for the same sets."""
    key = 0
    for k in range(size):
        key ^= g.key[s.order[k]]
    place = (key >> 1) % len(r.memory)
    s.counters[0] -= 2
    if r.memory[place] >> 1 != key >> 1:
        fits = realise(r, g, s, size)
        if s.counters[0] <= 0:
            return fits
        r.memory[place] = key + fits
    return r.memory[place] & 1 == 1


@kernel
def _pair_fits(r: Radio, g: Groups, s: Scratch, one: int, other: int) -> bool:
    if s.pair_fits[one, other] == NONE:
        s.order[0], s.order[1] = one, other
        s.pair_fits[one, other] = g.user[one] != g.user[other] and _can_realise(r, g, s, 2)
    return s.pair_fits[one, other] == 1


@kernel
def _optimism(g: Groups, s: Scratch, depth: int, places: int) -> float:
    """The most that so many more of the open groups could add, at one a user."""
    total, taken = 0.0, 0
    for at in range(s.open_at[depth], s.open_count[depth]):
        if taken == places:
            break
        group, is_new = s.open_groups[depth, at], True
        for k in range(taken):
            is_new &= s.order[k] != g.user[group]
        if is_new:
            s.order[taken] = g.user[group]
            total, taken = total + g.value[group], taken + 1
    return total


@kernel
def best_columns(r: Radio, g: Groups, s: Scratch, floor: float) -> float:
    """Find ever better columns worth more than `floor`. Returns a bound on every column."""
    for group in range(len(g.user)):
        s.open_groups[0, group] = group
    depth, value, s.open_at[0], s.open_count[0] = 0, 0.0, 0, len(g.user)
    at_most = _optimism(g, s, 0, r.chains)
    while depth >= 0:
        s.counters[0] -= 2
        if s.counters[0] <= 0:
            return max(floor, at_most)
        if depth == 0:
            at_most = _optimism(g, s, 0, r.chains)
        exhausted = s.open_at[depth] == s.open_count[depth] or depth == r.chains
        if exhausted or value + _optimism(g, s, depth, r.chains - depth) <= floor:
            depth -= 1
            value -= g.value[s.picked[depth]] if depth >= 0 else 0.0
            continue
        group = s.picked[depth] = s.open_groups[depth, s.open_at[depth]]
        s.open_at[depth] += 1
        s.counters[0] -= (s.open_count[depth] - s.open_at[depth]) // 3
        count = 0
        for at in range(s.open_at[depth], s.open_count[depth]):
            if _pair_fits(r, g, s, group, s.open_groups[depth, at]):
                s.open_groups[depth + 1, count] = s.open_groups[depth, at]
                count += 1
        s.open_at[depth + 1], s.open_count[depth + 1] = 0, count
        if value + g.value[group] + _optimism(g, s, depth + 1, r.chains - depth - 1) <= floor:
            continue
        for k in range(depth + 1):  # The newest is the likeliest cause of a failure.
            s.order[k] = s.picked[depth - k]
        if not _can_realise(r, g, s, depth + 1):
            continue
        depth, value = depth + 1, value + g.value[group]
        if value > floor and realise(r, g, s, depth):
            floor, row = value + 1e-9, s.counters[1] % len(s.found)
            for at in range(r.chains):
                s.found[row, at] = s.link[at] if at < s.link_count[depth] else NONE
            s.counters[1] += 1
    return floor if s.counters[0] > 0 else max(floor, at_most)
