"""Draws a parity-check matrix from a degree distribution."""

from collections.abc import Mapping

import numpy as np
from numpy.random import RandomState

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array, offsets_of

SWAPPING_ROUNDS = 60  # the first half also against cycles of four edges, which a short or dense graph cannot be rid of


def draw_matrix(
    length: int, bits: Mapping[int, float], checks: Mapping[int, float], random: RandomState
) -> tuple[Array, Array]:
    """Gives the check and the bit of each edge. Bits of degree 2 form a chain, since a cycle would be a codeword."""
    for name, shares in ("bits", bits), ("checks", checks):
        if not shares or min(shares) < 1 or min(shares.values()) < 0 or not abs(sum(shares.values()) - 1) < 0.01:
            raise SettingsError(f"{name} must give each degree its share of the edges, and those must add up to 1")
    degrees = _node_degrees(bits, max(length, 0))
    count = round(degrees.sum() * sum(share / degree for degree, share in checks.items()))
    if count < max(bits) or length < max(checks):
        raise SettingsError(f"a code of {length} bits is too short for these degrees; choose a longer one")
    sizes = random.permutation(_node_degrees(checks, count))
    sizes += np.diff(np.arange(count + 1) * (degrees.sum() - sizes.sum()) // count)  # what rounding has left over

    linked = np.flatnonzero(sizes >= 2)[: np.sum(degrees == 2) + 1]
    chain = np.column_stack([linked[:-1], linked[1:]]).ravel()
    free = random.permutation(np.repeat(np.arange(count), np.maximum(sizes - np.bincount(chain, minlength=count), 0)))
    bit = np.repeat(np.arange(length), np.concatenate([degrees[degrees == 2], degrees[degrees != 2]]))
    check = np.concatenate([chain, free])[: len(bit)]
    for turn in range(SWAPPING_ROUNDS):
        faulty = _faulty(check, bit, turn < SWAPPING_ROUNDS // 2)
        if not len(faulty := faulty[faulty >= len(chain)]):
            break
        moved = np.union1d(faulty, random.randint(len(chain), len(check), len(faulty)))
        check[moved] = random.permutation(check[moved])
    check, bit = np.divmod(np.unique(check * length + bit), length)
    return check, random.permutation(length)[bit]


def _node_degrees(shares: Mapping[int, float], count: int) -> Array:
    nodes = np.cumsum([share / degree for degree, share in shares.items()])
    return np.repeat(list(shares), np.diff(np.rint(nodes / nodes[-1] * count).astype(np.int64), prepend=0))


def _faulty(check: Array, bit: Array, with_cycles: bool) -> Array:
    """Gives the edges that repeat another, or close a cycle of four. The edges are sorted by bit."""
    later = offsets_of(np.bincount(bit))[bit + 1] - np.arange(len(bit)) - 1
    first = np.repeat(np.arange(len(bit)), later)
    second = first + 1 + np.arange(len(first)) - offsets_of(later)[first]
    low, high = np.minimum(check[first], check[second]), np.maximum(check[first], check[second])
    is_repeat = np.full(len(first), with_cycles)
    is_repeat[np.unique(low * len(check) + high, return_index=True)[1]] = False
    return np.unique(second[is_repeat | (low == high)])
