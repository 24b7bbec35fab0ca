"""Reads with their candidate assignments, which are what a consensus is made from.

A *candidate* says that a read is of the oligo with a certain index, and with what chance. A read whose address has
errors may have several. Each read is cut to its insert, and padded where it lacks a part of that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import PAD, ReadBatch, join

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
    def join(cls, parts: Sequence["Candidates"]) -> "Candidates":
        if len(parts) == 1:
            return parts[0]
        firsts = np.cumsum([0, *(len(part.reads) for part in parts)])
        return cls(
            join([part.reads for part in parts]),
            np.concatenate(
                [np.zeros(0, np.int64), *(part.read + first for part, first in zip(parts, firsts, strict=False))]
            ),
            np.concatenate([np.zeros(0, np.int64), *(part.index for part in parts)]),
            np.concatenate([np.zeros(0, np.float32), *(part.chance for part in parts)]),
        )

    def take(self, which: Array) -> "Candidates":
        """These candidates, in rising order, with only the reads that they need."""
        read = self.read[which]
        is_new = np.diff(read, prepend=-1) != 0
        return Candidates(
            slicing.take(self.reads, read[is_new]), np.cumsum(is_new) - 1, self.index[which], self.chance[which]
        )

    def oligos(self, pool: Pool) -> Array:
        """Each candidate's oligo within its segment."""
        return pool.oligo_of(self.index)

    def segments(self, pool: Pool) -> Array:
        return pool.segment_of(self.index)


def log_odds_of(chances: Array) -> Array:
    chances = chances.astype(np.float64).clip(1e-9, 1 - 1e-7)
    return np.log(chances / (1 - chances)).astype(np.float32)


def padding(reads: ReadBatch) -> Array:
    """Says how many symbols of each read are padding."""
    if reads.symbols.max(initial=0) < PAD:
        return np.zeros(len(reads), np.int64)
    return np.diff(np.searchsorted(np.flatnonzero(reads.symbols >= PAD), reads.offsets))
