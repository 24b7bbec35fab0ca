"""Reads with their candidate assignments, which are what a consensus is made from.

A *candidate* says that a read is of the oligo with a certain index, and with what chance. A read whose address has
errors may have several. Each read is cut to its insert, and padded where it lacks a part of that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.kernels.threads import in_parallel
from dnasi.reads import slicing
from dnasi.reads.bases import PAD, ReadBatch

LIKELY_CHANCE = 0.5  # a read with a candidate above this chance counts as placed
SURE_CHANCE = 0.9  # from this chance on, a read is not looked for in other segments


@dataclass(frozen=True)
class Candidates:
    reads: ReadBatch
    read: Array  # [candidate]: which of them
    index: Array
    chance: Array

    def __len__(self) -> int:
        return len(self.read)

    def arrays(self) -> list[Array]:
        return [self.reads.symbols, self.reads.offsets, self.read, self.index, self.chance]

    @classmethod
    def of(cls, arrays: Sequence[Array]) -> "Candidates":
        return cls(ReadBatch(*arrays[:2]), *arrays[2:])

    @classmethod
    def join(cls, parts: Sequence["Candidates"], threads: int = 1) -> "Candidates":
        if len(parts) == 1:
            return parts[0]
        sizes = [(len(part.reads.symbols), len(part.reads), len(part)) for part in parts]
        firsts = np.cumsum([(0, 0, 0), *sizes], axis=0).tolist()
        symbols, reads, count = firsts[-1]
        batch = ReadBatch(np.empty(symbols, np.uint8), np.zeros(reads + 1, np.int64))
        whole = cls(batch, np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.float32))

        def copy(number: int) -> None:
            part, (symbols, reads, own) = parts[number], map(slice, firsts[number], firsts[number + 1])
            whole.reads.symbols[symbols], whole.index[own], whole.chance[own] = part.reads.symbols, *part.arrays()[3:]
            np.add(part.reads.offsets[1:], symbols.start, out=whole.reads.offsets[1:][reads])
            np.add(part.read, reads.start, out=whole.read[own])

        list(in_parallel(copy, range(len(parts)), threads))
        return whole

    def take(self, which: Array) -> "Candidates":
        """These candidates, in rising order, with only the reads that they need."""
        read, needed = np.empty((2, len(which)), np.int64)
        reads = slicing.take(self.reads, needed[: _renumber(self.read, which, read, needed)])
        return Candidates(reads, read, self.index[which], self.chance[which])

    def where(self, is_kept: Array) -> "Candidates":
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def oligos(self, pool: Pool) -> Array:
        """Each candidate's oligo within its segment."""
        return pool.oligo_of(self.index)

    def segments(self, pool: Pool) -> Array:
        return pool.segment_of(self.index)


@kernel
def _renumber(old: Array, which: Array, new: Array, needed: Array) -> int:
    """Lists the reads that these candidates need, and returns how many they are. `new` gets each one's place there."""
    count = 0
    for at in range(len(which)):
        if not count or needed[count - 1] != old[which[at]]:
            needed[count], count = old[which[at]], count + 1
        new[at] = count - 1
    return count


def log_odds_of(chances: Array) -> Array:
    chances = chances.astype(np.float64).clip(1e-9, 1 - 1e-7)
    return np.log(chances / (1 - chances)).astype(np.float32)


def padding(reads: ReadBatch) -> Array:
    """Says how many symbols of each read are padding."""
    if reads.symbols.max(initial=0) < PAD:
        return np.zeros(len(reads), np.int64)
    return np.diff(np.searchsorted(np.flatnonzero(reads.symbols >= PAD), reads.offsets))
