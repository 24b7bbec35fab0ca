"""An insert's *key*, the bases that it is XORed with: its address, and then the scrambler for the rest of it.

An insert's *index* is its number in the pool, followed by the bits that say which scrambler it uses. The address
spells the index in a tree code. Each base carries up to two more bits of the index, XORed with a hash of all the bits
before. So a search can follow it base by base, at a cost that does not grow with the pool. The last bases carry no
new bits, and serve as a check.

Format 2 spells the scrambler's bits first. So the choice changes the whole address, and can keep all of it within the
sequence rules. It also counts the oligos across the segments. Otherwise the addresses of a segment would begin alike,
and one unlucky beginning would break a rule in all of them.
"""

from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw, draws
from dnasi.kernels.jit import inline, kernel

BASES_PER_DRAW = 31


class Addresses(NamedTuple):
    """The tree code of a pool's addresses, and the seed of its scramblers."""

    address_key: int
    scrambler_key: int
    indices: int  # how many there are
    left: Array  # [position]: the bits of the index that are still to come before that base; it ends with 0
    lead: int  # so many of an index's lowest bits are spelt first
    ways: int  # the other bits are cut into so many equal ranges, which take turns in the count that is spelt

    @classmethod
    def of(cls, key: int, indices: int, length: int, lead: int = 0, ways: int = 1) -> "Addresses":
        """Addresses of `length` bases for so many indices, in a pool with this key."""
        bits = (indices - 1).bit_length()
        least = (bits + 1) // 2
        span = max(least + (length - least) * 2 // 5, 1)
        taken = bits * np.minimum(np.arange(length + 1), span) // span
        return cls(int(draws(key, 0)), int(draws(key, 1)), indices, bits - taken, lead, ways)


@inline
def index_spelt_by(addresses: Addresses, word: int) -> int:
    """`word` is the bits that an address spells. A word that is of no index gives `addresses.indices`."""
    lead, others = addresses.lead, addresses.left[0] - addresses.lead
    count, numbers = word & (1 << others) - 1, addresses.indices >> lead
    if count >= numbers:
        return addresses.indices
    return count % addresses.ways * (numbers // addresses.ways) + count // addresses.ways << lead | word >> others


@inline
def address_offset(addresses: Addresses, position: int, prefix: int) -> int:
    """The hash that the base at `position` XORs with its bits of the index. `prefix` is the bits of earlier bases."""
    return draw(addresses.address_key, prefix << 6 | position) & 3


@inline
def write_key(addresses: Addresses, index: int, key: Array) -> None:
    """Fills `key` [position] with the address of `index`, and then its scrambler."""
    left, lead = addresses.left, addresses.lead
    number, size = index >> lead, (addresses.indices >> lead) // addresses.ways
    word = (index & (1 << lead) - 1) << left[0] - lead | number % size * addresses.ways + number // size
    for position in range(len(left) - 1):
        prefix = word >> left[position]
        bits = word >> left[position + 1] ^ prefix << left[position] - left[position + 1]
        key[position] = address_offset(addresses, position, prefix) ^ bits
    seed = draw(addresses.scrambler_key, index)
    body = key[len(left) - 1 :]
    for first in range(0, len(body), BASES_PER_DRAW):
        number = draw(seed, first // BASES_PER_DRAW)
        for offset in range(min(BASES_PER_DRAW, len(body) - first)):
            body[first + offset] = number >> 2 * offset & 3


def keys_of(addresses: Addresses, indices: Array, insert_length: int) -> Array:
    """The keys [index, position] of these indices."""
    keys = np.empty((len(indices), insert_length), np.uint8)
    _write_keys(addresses, indices.astype(np.int64), keys)
    return keys


@kernel
def _write_keys(addresses: Addresses, indices: Array, keys: Array) -> None:
    for row in range(len(indices)):
        write_key(addresses, indices[row], keys[row])
