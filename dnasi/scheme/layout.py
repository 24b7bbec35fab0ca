"""Shifting, mapping and interleaving (the paper's section 3.2): where each code bit stands in the oligos.

The oligos are cut into blocks. The k-th coded position of an oligo belongs to row `k % m` of the interleaver,
and there bit u of the base comes from the codeword of round `(block - T_u[row]) % blocks`. Taking the shift
modulo the number of blocks closes it into a ring. The paper's padded layout is the ring of L + Tmax blocks in
which the last Tmax rounds have no code.

A bit that belongs to no codeword is zero. Every oligo is sent XORed with a *key* that the receiver knows, which
turns those zeros into the paper's padding, a marker or an address, and scrambles the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel

NO_ROUND = -1


@dataclass(frozen=True, eq=False)
class Layout:
    oligos: int
    length: int  # of an oligo, the paper's n
    coded: Sequence[int]  # the positions that hold code bits, in rising order
    blocks: int
    shifts: tuple[Sequence[int], Sequence[int]]  # T1 and T2
    # Rounds may differ in size. Then the ring has a place for each entry of `ring`, which is that place's round, and
    # each block lies `stride` places further on. Without it, the ring has a place and a round for each block.
    ring: Sequence[int] = ()
    stride: int = 1

    @cached_property
    def block_starts(self) -> Array:
        """Block b is the oligos from `block_starts[b]` up to `block_starts[b + 1]`."""
        return np.arange(self.blocks + 1) * self.oligos // self.blocks

    def block_of(self, oligos: Array) -> Array:
        return np.searchsorted(self.block_starts, oligos, side="right") - 1

    @cached_property
    def rounds(self) -> Array:
        """[plane, block, position]: the round of that bit. Plane 0 is the base's first bit, the paper's u = 1."""
        shifts = np.array(self.shifts)[:, np.arange(len(self.coded)) % len(self.shifts[0])]
        rounds = np.full((2, self.blocks, self.length), NO_ROUND)
        rounds[:, :, list(self.coded)] = self._rounds_at(shifts[:, None, :])
        return rounds

    def round_sizes(self) -> Array:
        """The bits of each round's first codeword. It takes no time for long oligos, as `rounds` would."""
        rows = len(self.shifts[0])
        bits = np.outer(np.diff(self.block_starts), (len(self.coded) - np.arange(rows) + rows - 1) // rows)
        rounds = self._rounds_at(np.array(self.shifts[0]))
        return np.bincount(rounds.ravel(), bits.ravel(), max(self.ring or range(self.blocks)) + 1).astype(np.int64)

    def _rounds_at(self, shifts: Array) -> Array:
        ring = np.array(self.ring or range(self.blocks))
        return ring[(self.stride * np.arange(self.blocks)[:, None] - shifts) % len(ring)]

    @lru_cache(64)  # noqa: B019 - all segments of a pool ask for the same, and a layout is small
    def slots(self, plane: int, round_: int) -> "Slots":
        """Where a codeword's bits stand. They go by position and then by oligo, so each oligo holds an even sample."""
        positions, blocks = np.nonzero(round_ == self.rounds[plane].T)
        alone = self.rounds[1 - plane, blocks, positions] != round_
        order = np.argsort(alone, kind="stable")
        sizes = np.diff(self.block_starts)[blocks[order]]
        origins = np.full((self.blocks, self.length), Slots.ABSENT)
        origins[blocks[order], positions[order]] = np.cumsum(sizes) - sizes - self.block_starts[blocks[order]]
        return Slots(origins, int(sizes.sum()), int(sizes[~alone[order]].sum()))


@dataclass(frozen=True, eq=False)
class Slots:
    """Where one codeword's bits stand. A *slot* is a place for one bit, numbered in the codeword's order.

    Slot `origins[block, position] + oligo` is at that position of that oligo. The origin is ABSENT where the codeword
    has no bits.
    """

    ABSENT = -(2**62)

    origins: Array
    count: int
    shared: int  # each slot below this is in the same base as that slot of the round's other codeword


def place(layout: Layout, plane: int, round_: int, codeword: Array, oligos: Array) -> None:
    """Writes a codeword into `oligos` [oligo, position], which start as zeros. Slots beyond its end stay zero."""
    _place(layout.slots(plane, round_).origins, layout.block_starts, codeword, 1 - plane, oligos)


@kernel
def _place(origins: Array, block_starts: Array, codeword: Array, shift: int, oligos: Array) -> None:
    for block in range(len(origins)):
        for position in range(origins.shape[1]):
            origin = origins[block, position]
            if origin >= -len(oligos):
                for oligo in range(block_starts[block], min(block_starts[block + 1], len(codeword) - origin)):
                    oligos[oligo, position] |= codeword[origin + oligo] << shift
