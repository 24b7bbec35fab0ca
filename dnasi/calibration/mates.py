"""Finds out from the header reads whether each record holds both mates, one after the other.

`fastq-dump` leaves them so. Where the mates do not overlap, only a known sequence shows that the second half of a
record is of the other strand.
"""

import numpy as np

from dnasi.alignment.smith_waterman import STRICT, best_local_alignments
from dnasi.assignment.mates import ReadRepair, gaps_in
from dnasi.calibration.header_reads import LEAST_SCORE
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import cut, take

LEAST_READS = 3  # of header oligos, to conclude anything
LEAST_FITTING_SHARE = 0.6
UNEQUAL_SCORE_FACTOR = 1.03  # times the score, for mates to be of unequal lengths
SHORTEST_MATE = 25  # bases; a shorter one cannot show whether it is of a header oligo
LONGEST_MATE = 600  # bases, which no paired run exceeds; to align whole reads of long oligos is slow


def _halves(templates: Array, reads: ReadBatch, middle: int) -> list[Array]:
    """The best local alignments before `middle`, and after it."""
    bounds = (0, middle), (middle, reads.lengths)
    return [best_local_alignments(cut(reads, np.arange(len(reads)), 0, *each), templates, STRICT) for each in bounds]


def learn_mate_repair(pool: Pool, reads: ReadBatch) -> ReadRepair:
    """Such records have one length, and show a header oligo in one orientation up to a point, and then in the other."""
    templates = pool.header_inserts()
    length = int(np.bincount(reads.lengths, minlength=1).argmax())
    usual = np.setdiff1d(np.flatnonzero(reads.lengths == length), gaps_in(reads)[0])
    if length > 2 * LONGEST_MATE or len(usual) < max(LEAST_READS, LEAST_FITTING_SHARE * len(reads)):
        return ReadRepair()
    reads = take(reads, usual[:: len(usual) // 30 + 1])
    found = best_local_alignments(reads, templates, STRICT)
    bounds = np.where(found[:, 1:2], length - found[:, 5:], found[:, 5:]).ravel()
    inner = bounds[(bounds > SHORTEST_MATE) & (bounds < length - SHORTEST_MATE)]
    best, total = ReadRepair(), 0.0
    for middle in length // 2, int(np.bincount(inner, minlength=1).argmax()):
        first, second = _halves(templates, reads, middle)
        is_fitting = (np.minimum(first[:, 0], second[:, 0]) >= LEAST_SCORE) & (first[:, 1] != second[:, 1])
        if is_fitting.mean() >= LEAST_FITTING_SHARE and (score := first[:, 0].sum() + second[:, 0].sum()) > total:
            # The second mate may start with a primer, so unequal mates part where the first one's alignment ends.
            ends = np.where(first[:, 1], middle - first[:, 5], first[:, 6])
            best, total = (
                ReadRepair(length, middle if 2 * middle == length else int(np.median(ends))),
                UNEQUAL_SCORE_FACTOR * score,
            )
    return best
