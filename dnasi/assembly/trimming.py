"""Cuts off what a library kit has added to the ends of each fragment, since it would hide their overlaps."""

from dataclasses import dataclass, field, replace

import numpy as np

from dnasi.assignment.flanks import Flank, find_flanks
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import cut

PRIMER_END = 8  # bases, which show a primer that a break has cut short
SHORTEST_FRAGMENT = 16  # bases; a shorter one fits in too many places


@dataclass(frozen=True)
class Trimming:
    adapters: list[Flank] = field(default_factory=list)
    tails: tuple[int, int] = (0, 0)  # the bases to drop from a read's 5' end and 3' end, where it shows no adapter
    are_primers: bool = False  # which lie at a contig's very ends; one may be the other's sequence, or its own reverse

    def bounds(self, reads: ReadBatch) -> tuple[Array, Array]:
        """Gives for each read the bases before its fragment and those after it."""
        extra = np.full((2, len(reads)), -1)
        hits = self._primer_hits(reads) if self.are_primers else find_flanks(reads, self.adapters)
        spreads = np.array([adapter.spread for adapter in self.adapters], np.int64)
        np.maximum.at(extra, (hits["orientation"], hits["read"]), hits["end"] + spreads[hits["pattern"]])
        return np.where(extra[0] < 0, self.tails[0], extra[0]), np.where(extra[1] < 0, self.tails[1], extra[1])

    def fragments(self, reads: ReadBatch, longest: int) -> tuple[ReadBatch, Array]:
        """Gives the trimmed reads of up to `longest` bases, and the number of each among `reads`."""
        starts, after = self.bounds(reads)
        ends = reads.lengths - after
        kept = np.flatnonzero((ends - starts >= SHORTEST_FRAGMENT) & (ends - starts <= longest))
        return cut(reads, kept, 0, starts[kept], ends[kept]), kept

    def _primer_hits(self, reads: ReadBatch) -> Array:
        """Finds them whole in the nearer half of a read, or their last bases in a read that starts within one."""
        hits = find_flanks(reads, self.adapters)
        lengths = np.array([len(each.bases) for each in self.adapters], np.int64)
        ends = find_flanks(reads, [replace(each, bases=each.bases[-PRIMER_END:], edits=0) for each in self.adapters])
        is_nearer = hits["end"] - lengths[hits["pattern"]] <= reads.lengths[hits["read"]] - hits["end"]
        return np.concatenate([hits[is_nearer], ends[ends["end"] <= lengths[ends["pattern"]]]])
