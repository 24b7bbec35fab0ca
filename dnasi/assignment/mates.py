"""What is done to reads before anything is looked for in them: mates are joined or parted, and cycles mended."""

import itertools
from dataclasses import dataclass

import numpy as np

from dnasi.assignment.cycles import SKIPPED, CycleFault, mended
from dnasi.io.reads.pairs.overlap import merge_pairs
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.reads.slicing import cut


@dataclass(frozen=True)
class ReadRepair:
    """Says how reads are mended before their addresses are sought. By default it leaves all reads as they are."""

    record_length: int = 0  # records of this length hold both mates, one after the other
    first_length: int = 0  # the bases of the first mate in them
    faults: tuple[CycleFault, ...] = ()
    apart: bool = False  # mates that do not overlap are not trusted as a pair, and serve one by one

    def __call__(self, reads: ReadBatch) -> tuple[ReadBatch, Array]:
        """Gives the mended reads, and for each the number of the read that it comes from."""
        everyone = np.arange(len(reads))
        if self.record_length:
            middles = np.where(reads.lengths == self.record_length, self.first_length, reads.lengths)
            reads = _merged(reads, middles, cut(reads, everyone, 0, middles, reads.lengths))
        for is_shift, faults in itertools.groupby(self.faults, lambda fault: fault.gives >= SKIPPED):
            reads = mended(reads, list(faults))
            if is_shift:  # mates that were out of step may now overlap
                gaps, (pairs, places) = reads.lengths, gaps_in(reads)
                gaps[pairs] = places
                reads = _merged(reads, gaps, cut(reads, everyone, 1, 0, reads.lengths - gaps - 1))
        if not self.apart:
            return reads, everyone
        pairs, gaps = gaps_in(reads)
        which, starts, ends = np.append(everyone, pairs), np.append(0 * everyone, gaps + 1), reads.lengths
        ends = np.append(ends, ends[pairs])
        ends[pairs] = gaps
        kept = np.argsort(which, kind="stable")
        # A second mate is turned back, to stand as it was sequenced.
        turned = kept >= len(reads)
        first, last = np.where(turned, 0, starts[kept]), ends[kept] - np.where(turned, starts[kept], 0)
        return cut(reads, which[kept], turned, first, last), which[kept]


def _merged(reads: ReadBatch, first_lengths: Array, seconds: ReadBatch) -> ReadBatch:
    everyone = np.arange(len(reads))
    return merge_pairs(cut(reads, everyone, 0, 0, first_lengths), seconds, np.column_stack([everyone, everyone]))[0]


def gaps_in(reads: ReadBatch) -> tuple[Array, Array]:
    """Gives the reads that are two mates with a gap between them, and the place of the gap in each."""
    places = np.flatnonzero(reads.symbols >= PAD)
    pairs, first = np.unique(np.searchsorted(reads.offsets, places, side="right") - 1, return_index=True)
    return pairs, places[first] - reads.offsets[pairs]
