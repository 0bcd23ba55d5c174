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
    share_per_bit: Floats
    leak: Floats  # As [victim, sender].
    most_bits: float
    chains: int


class Groups(NamedTuple):
    """Groups come by falling value. Each has the options from `first[group]` on."""

    user: Ints
    value: Floats
    first: Ints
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
    for at in range(first, stop):
        link = s.link[at]
        bits = math.log2(1 + r.snr[link] / (r.noise[link] + s.heard[depth, at]))
        share += min(bits, r.most_bits) * r.share_per_bit[link]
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
def realise(r: Radio, g: Groups, s: Scratch, size: int) -> bool:
    """Whether the groups `s.order[:size]` fit together. If so, `s.link` holds their links."""
    depth, s.option[0] = 0, g.first[s.order[0]] - 1
    while depth >= 0 and s.counters[0] > 0:
        s.counters[0] -= 1
        s.option[depth] += 1
        if s.option[depth] == g.first[s.order[depth] + 1]:
            depth -= 1
        elif _place(r, g, s, depth):
            depth += 1
            if depth == size:
                return True
            s.option[depth] = g.first[s.order[depth]] - 1
    return False


@kernel
def _pair_fits(r: Radio, g: Groups, s: Scratch, one: int, other: int) -> bool:
    if s.pair_fits[one, other] == NONE:
        s.order[0], s.order[1] = one, other
        s.pair_fits[one, other] = g.user[one] != g.user[other] and realise(r, g, s, 2)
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
        if not realise(r, g, s, depth + 1):
            continue
        depth, value = depth + 1, value + g.value[group]
        if value > floor:
            floor, row = value + 1e-9, s.counters[1] % len(s.found)
            for at in range(r.chains):
                s.found[row, at] = s.link[at] if at < s.link_count[depth] else NONE
            s.counters[1] += 1
    return floor if s.counters[0] > 0 else max(floor, at_most)
