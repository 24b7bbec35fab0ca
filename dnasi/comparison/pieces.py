"""Aligns reads with the known oligos that they are of, which shows what stretch of its oligo each one covers."""

from collections.abc import Iterable

import numpy as np

from dnasi.alignment.smith_waterman import NOTHING, STRICT, Scores, best_local_alignments
from dnasi.assignment.mates import ReadRepair
from dnasi.comparison.matching import NONE, Matcher
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.reads.slicing import cut

LONGEST_PIECE = 400  # of a read, since the pair HMM overflows on much longer ones
MARGIN = 30  # bases by which a read may stray from where one k-mer puts it

FIRST, LAST, START, END = range(3, 7)  # the columns of an alignment: its stretch of the oligo, and of the read


def in_pieces(reads: ReadBatch) -> ReadBatch:
    """Parts the mates that do not meet, and cuts long reads up."""
    reads = ReadRepair(apart=True)(reads)[0]
    counts = -(-reads.lengths // LONGEST_PIECE)
    which = np.repeat(np.arange(len(reads)), counts)
    part, lengths = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts), reads.lengths[which]
    return cut(reads, which, 0, part * lengths // counts[which], (part + 1) * lengths // counts[which])


def matched(matcher: Matcher, reads: ReadBatch) -> tuple[ReadBatch, Array]:
    """Gives the reads of known oligos, turned to face them, and [(oligo, orientation, shift), read]."""
    found = matcher.match(reads)
    which = np.flatnonzero(found.oligos != NONE)
    facts = np.array([found.oligos, found.orientations, found.shifts])[:, which]
    return cut(reads, which, facts[1], 0, reads.lengths[which]), facts


def aligned(inserts: ReadBatch, pieces: ReadBatch, facts: Array, scores: Scores = STRICT) -> Array:
    """Gives the rows of `best_local_alignments`, for what `matched` has found."""
    firsts = (facts[2] - MARGIN).clip(0)
    width = min(int(pieces.lengths.max(initial=0)) + 2 * MARGIN, int(inserts.lengths.max(initial=0)))
    symbols = cut(inserts, facts[0], 0, firsts, firsts + width).symbols.reshape(len(firsts), width)
    windows = np.where(symbols >= PAD, NOTHING, symbols & 3).astype(np.uint8)
    rows = best_local_alignments(pieces, windows[None], scores, orientations=1)
    rows[:, FIRST : LAST + 1] += firsts[:, None]
    return rows


def covered_shares(inserts: ReadBatch, matcher: Matcher, batches: Iterable[ReadBatch]) -> Array:
    """Gives the share of each insert's bases that are in some read."""
    steps = np.zeros(len(inserts.symbols) + 1, np.int32)
    for batch in batches:
        pieces, facts = matched(matcher, in_pieces(batch))
        rows, starts = aligned(inserts, pieces, facts), inserts.offsets[facts[0]]
        np.add.at(steps, starts + rows[:, FIRST], 1)
        np.add.at(steps, starts + rows[:, LAST], -1)
    is_covered = np.cumsum(steps[:-1], dtype=np.int32) > 0
    return np.add.reduceat(is_covered, inserts.offsets[:-1], dtype=np.int32) / inserts.lengths
