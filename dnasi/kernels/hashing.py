"""The one source of pseudo-random numbers in the stored format: SplitMix64, as a counter-based generator.

It is plain 64-bit integer arithmetic, so a pool does not depend on any library's generator.
"""

from typing import Any

import numpy as np

from dnasi.kernels.jit import inline


def _draw(key: Any, counter: Any) -> Any:
    x = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((x ^ x >> np.uint64(31)) >> np.uint64(1))


draw = inline(_draw)
"""`draw(key, counter)` in a kernel: 63 bits, so that the result is an ordinary integer and can be a key."""


def draws(key: int, counters: Any) -> Any:
    """Gives Python the pseudo-random draws for one counter or an array of them."""
    with np.errstate(over="ignore"):
        return _draw(key, counters)
