"""Random numbers that follow a key, so that they do not depend on what else is drawn."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mmassoc.support.arrays import Floats, Keys


def _scrambled(keys: ArrayLike) -> Keys:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = np.atleast_1d(keys).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def keys_of(names: Iterable[str]) -> Keys:
    encoded = (name.encode(errors="backslashreplace") for name in names)
    digests = [hashlib.blake2b(name, digest_size=8).digest() for name in encoded]
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


@lru_cache  # Every draw asks for the same few words.
def _scrambled_word(word: str) -> Keys:
    return _scrambled(keys_of([word]))


def joined(keys: Keys, part: ArrayLike | str) -> Keys:
    """New keys for a part of what `keys` stand for. The two broadcast."""
    return _scrambled(keys ^ (_scrambled_word(part) if isinstance(part, str) else _scrambled(part)))


def uniform(keys: Keys, part: str, low: float = 0.0, high: float = 1.0) -> Floats:
    """A number strictly between `low` and `high` for each key, independent for each `part`."""
    # The top 52 bits fit a float exactly, and half a step keeps clear of both ends.
    steps = (joined(keys, part) >> np.uint64(12)) + 0.5
    return low + (high - low) * steps / 2.0**52
