"""Measures the errors of a run, by kind and position, on many reads of known oligos."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from dnasi.alignment.smith_waterman import NOTHING, Scores, best_local_alignments
from dnasi.assignment.mates import ReadRepair
from dnasi.calibration.error_rates import learn_channel
from dnasi.calibration.header_reads import LEAST_SCORE, HeaderReads, suitable_alignments
from dnasi.comparison.matching import NONE, Matcher
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ANY, PAD, ReadBatch, join
from dnasi.reads.sampling import evenly
from dnasi.reads.slicing import cut
from dnasi.scheme.channel import Channel

MOST_BASES = 600_000  # that are aligned; at 150 bases and 1% error, each position then shows about 40 errors
MOST_SEARCHED = 30_000_000  # bases of the reads
LONGEST_PIECE = 400  # of a read, since the pair HMM overflows on much longer ones
MARGIN = 30  # bases by which a read may stray from where one k-mer puts it
OVERHANG = 6
FEWEST_READS = 10


@dataclass(frozen=True)
class Errors:
    channel: Channel
    by_position: Array  # [position, (insertion, deletion, substitution)]
    reads: int


def measure_errors(inserts: ReadBatch, matcher: Matcher, batches: Iterable[ReadBatch], reads: int) -> Errors | None:
    """Measures errors on a sample of the `reads` in these batches.

    It gives None if too few are of the inserts, which `matcher` knows.
    """
    pieces, oligos, shifts = _sample(matcher, batches, reads)
    length = int(inserts.lengths.max(initial=0))
    symbols = cut(inserts, oligos, 0, 0, length).symbols.reshape(len(oligos), length)
    templates = np.where(symbols >= PAD, ANY, symbols & 3).astype(np.uint8)
    firsts, lasts = (shifts - MARGIN).clip(0, length), (shifts + pieces.lengths + MARGIN).clip(0, length)

    positions = firsts[:, None] + np.arange((lasts - firsts).max(initial=0))
    windows = np.take_along_axis(templates, positions.clip(max=length - 1), axis=1)
    windows[positions >= lasts[:, None]] = NOTHING

    def align(scores: Scores) -> Array:
        rows = best_local_alignments(pieces, windows[None], scores, orientations=1)
        rows[:, 3:5] += firsts[:, None]
        return rows

    found = suitable_alignments(align, length)
    if len(kept := np.flatnonzero(found[:, 0] >= LEAST_SCORE)) < FEWEST_READS:
        return None
    *_, first, last, start, end = found[kept].T
    aligned = HeaderReads(
        cut(pieces, kept, 0, 0, pieces.lengths[kept]), np.zeros(len(kept), bool), templates[kept], start - first,
        end + length - last, np.column_stack([first, last]), np.column_stack([start, end]),
        np.zeros((len(kept), 2), bool),
    )  # fmt: skip
    channel, by_position = learn_channel(_to_the_ends(aligned), (False, False))
    return Errors(channel, by_position[OVERHANG:-OVERHANG], len(kept))


def _to_the_ends(found: HeaderReads) -> HeaderReads:
    """A local alignment leaves out the errors at its ends. Near an insert's end, this carries it on.

    Where the read goes on beyond, so does the template, with a few wildcards, which leave it open where the end lies.
    """
    length, sizes = found.templates.shape[1], found.reads.lengths
    covered, aligned = found.covered + OVERHANG, found.aligned.copy()
    sides = (0, -1, 0, found.starts, found.starts), (1, 1, length, found.ends, sizes - found.ends)
    for (side, outward, edge, in_read, beyond), is_bare in zip(sides, found.bare_ends, strict=True):
        is_near = abs(found.covered[:, side] - edge) <= OVERHANG
        is_near &= abs(beyond) <= OVERHANG if is_bare else beyond >= OVERHANG
        covered[is_near, side] = OVERHANG + edge + (0 if is_bare else outward * OVERHANG)
        aligned[is_near, side] = (in_read + outward * (beyond if is_bare else OVERHANG))[is_near]
    templates = np.pad(found.templates, ((0, 0), (OVERHANG, OVERHANG)), constant_values=ANY)
    return replace(found, templates=templates, covered=covered, aligned=aligned)


def _sample(matcher: Matcher, batches: Iterable[ReadBatch], reads: int) -> tuple[ReadBatch, Array, Array]:
    """Pieces of reads that are turned to face their oligos, those oligos, and about where in them the pieces start."""
    parts, rows = [], [np.zeros((2, 0), np.int64)]
    for batch in filter(len, batches):
        reads_per_base = len(batch) / len(batch.symbols) * len(batch) / reads  # of the whole sample, from this batch
        for bases in MOST_BASES, MOST_SEARCHED:  # the first is enough if most reads are of known oligos
            pieces = _in_pieces(ReadRepair(apart=True)(evenly(batch, 1 + int(bases * reads_per_base)))[0])
            found = matcher.match(pieces)
            if 2 * len(which := np.flatnonzero(found.oligos != NONE)) > len(pieces):
                break
        which = which[:: 1 + int(pieces.lengths[which].sum() * reads / len(batch) / (1.5 * MOST_BASES))]
        parts.append(cut(pieces, which, found.orientations[which], 0, pieces.lengths[which]))
        rows.append(np.array([found.oligos[which], found.shifts[which]]))
    oligos, shifts = np.hstack(rows)
    return join(parts), oligos, shifts


def _in_pieces(reads: ReadBatch) -> ReadBatch:
    counts = -(-reads.lengths // LONGEST_PIECE)
    which = np.repeat(np.arange(len(reads)), counts)
    part, lengths = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts), reads.lengths[which]
    return cut(reads, which, 0, part * lengths // counts[which], (part + 1) * lengths // counts[which])
