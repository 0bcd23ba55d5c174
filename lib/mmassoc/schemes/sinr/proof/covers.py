"""Kernels that find covers: sets of offers, one of which a satisfied user must have.

A cover is given by its opposite, `weak[station, kind]`: the highest levels that still cannot
satisfy the user, even all together. An offer's kind stands for the UE chains that it takes.
"""

from typing import NamedTuple

from mmassoc.support.arrays import Floats, Ints
from mmassoc.support.compiled import kernel

WHOLE = 256


class Rules(NamedTuple):
    """What one user may be offered."""

    least: Ints  # As [station, kind]. A lower level is of no use.
    most: Ints  # A higher level counts only as this.
    must: Ints  # Per station: 1 if the user has to use it.
    after: Ints  # The UE chains in use after [those in use, a kind]; -1 if the kind does not fit.
    scratch: Ints  # Shape (2, len(after)).


@kernel
def highest_total(levels: Ints, rules: Rules) -> int:
    """The most that offers of these levels add up to, at one a station; negative if none fit."""
    total, before = rules.scratch[0], rules.scratch[1]
    total[:] = -1
    total[0] = 0
    for station in range(len(levels)):
        for used in range(len(total)):
            before[used] = total[used]
            total[used] = -1 if rules.must[station] else total[used]
        for kind in range(levels.shape[1]):
            level = min(levels[station, kind], rules.most[station, kind])
            if level < rules.least[station, kind]:
                continue
            for used in range(len(total)):
                then = rules.after[used, kind]
                if before[used] >= 0 and then >= 0:
                    total[then] = max(total[then], before[used] + level)
    best = -1
    for reached in total:
        best = max(best, reached)
    return best


@kernel
def _raise_if_weak(weak: Ints, station: int, kind: int, level: int, rules: Rules) -> bool:
    before = weak[station, kind]
    weak[station, kind] = max(level, before)
    if level > before and highest_total(weak, rules) >= WHOLE:
        weak[station, kind] = before
    return weak[station, kind] > before


@kernel
def lift(weak: Ints, rules: Rules) -> None:
    """Raise all levels in turn as far as they stay weak, which makes the cover a small one."""
    for step in (64, 16, 4, 1):
        raised = True
        while raised:
            raised = False
            for station in range(len(weak)):
                for kind in range(weak.shape[1]):
                    level = max(weak[station, kind] + step, rules.least[station, kind] - 1)
                    if level >= rules.most[station, kind]:
                        level = WHOLE
                    if rules.most[station, kind] < rules.least[station, kind]:
                        weak[station, kind] = WHOLE
                    raised |= _raise_if_weak(weak, station, kind, level, rules)


@kernel
def _greedy(first: int, offers: Ints, mass: Floats, rules: Rules, weak: Ints) -> float:
    """Leave out the offer `first`, and then as many more as stay weak. Returns the mass left."""
    weak[:, :] = 0
    for k in range(-1, len(offers)):
        offer = offers[first if k < 0 else k]
        _raise_if_weak(weak, offer[0], offer[1], offer[2], rules)
    left = 0.0
    for k in range(len(offers)):
        left += mass[k] if offers[k, 2] > weak[offers[k, 0], offers[k, 1]] else 0.0
    return left


@kernel
def lightest_cover(offers: Ints, mass: Floats, rules: Rules, weak: Ints) -> float:
    """Put into `weak` a cover that holds little of this mass, and return how much it holds.

    `offers` are rows of station, kind and level, the heaviest first.
    """
    weak[:, :] = 0
    best, least = -1, 2.0 * len(offers)
    for first in range(len(offers)):
        left = _greedy(first, offers, mass, rules, weak)
        if left < least - 1e-9:
            best, least = first, left
    return _greedy(best, offers, mass, rules, weak) if best >= 0 else 0.0


@kernel
def completing_levels(rules: Rules, levels: Ints) -> None:
    """Raise `rules.least` to the levels that the user's best other offers could complete."""
    for station in range(len(levels)):
        must, rules.must[station] = rules.must[station], 1
        for kind in range(levels.shape[1]):
            levels[:, :] = WHOLE
            levels[station, :] = 0
            levels[station, kind] = WHOLE
            spare = highest_total(levels, rules) - WHOLE
            lowest = rules.most[station, kind] - spare if spare >= 0 else WHOLE + 1
            rules.least[station, kind] = max(rules.least[station, kind], lowest)
        rules.must[station] = must
