"""Random numbers that are functions of a key, so that a molecule or a shuffle is recomputed and never stored."""

import math
from typing import Any

import numpy as np
from numpy.random import RandomState

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array

STEP = np.uint64(0x9E3779B97F4A7C15)  # draw i of a key is `scramble(key + i * STEP)`, which is SplitMix64

_SHUFFLE_ROUNDS = 6  # more cost time; fewer leave a pattern in short permutations


def generator(seed: int) -> RandomState:
    """A `RandomState` on PCG64: numpy keeps their output fixed between releases, unlike that of `Generator`."""
    if seed < 0:
        raise SettingsError(f"--seed must be 0 or more, not {seed}")
    return RandomState(np.random.PCG64(seed))


def new_keys(random: RandomState, count: int) -> Array:
    return random.randint(0, 2**64, count, np.uint64)


def scramble(word: Any) -> Any:
    """Hashes uint64 words one to one: arrays in Python, and scalars in kernels."""
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


def uniform(keys: Array, purpose: int) -> Array:
    """Gives each key a number in (0, 1], independent of those for other purposes."""
    return ((scramble(keys ^ np.uint64(purpose)) >> np.uint64(11)) + 1.0) / 2**53


def log_normal(random: RandomState, cv: float, count: int) -> Array:
    """Factors with a mean of 1 and this coefficient of variation."""
    variance = math.log1p(cv**2)
    return random.lognormal(-variance / 2, math.sqrt(variance), count) if cv else np.ones(count)


def shuffled(places: Array, count: int, key: int) -> Array:
    """The items at these places of the random permutation of `range(count)` that `key` picks.

    A Feistel network permutes the next power of four, and is applied again to what falls outside the range (cycle
    walking).
    """
    half = np.uint64(((count - 1).bit_length() + 1) // 2)
    mask = np.uint64(2 ** int(half) - 1)
    round_keys = scramble(np.uint64(key) + STEP * np.arange(_SHUFFLE_ROUNDS, dtype=np.uint64))
    items = places.astype(np.uint64)
    pending = np.arange(len(items))
    while len(pending):
        left, right = items[pending] >> half, items[pending] & mask
        for round_key in round_keys:
            left, right = right, left ^ scramble(right + round_key) & mask
        items[pending] = left << half | right
        pending = pending[items[pending] >= count]
    return items.astype(np.int64)
