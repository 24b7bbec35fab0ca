"""Local alignment of reads with a few known sequences, by the algorithm of Smith and Waterman."""

from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.reads.bases import ANY, ReadBatch
from dnasi.reads.slicing import symbol_at


class Scores(NamedTuple):
    match: int
    mismatch: int
    indel: int


LENIENT = Scores(3, -3, -4)  # holds an alignment together up to 30% error, but also carries it on through random bases
STRICT = Scores(3, -8, -9)  # ends it where the read ceases to be of the template, but only up to about 12%


def best_local_alignments(
    reads: ReadBatch, templates: Array, scores: Scores = LENIENT, orientations: int = 2, enough: int = 2**30
) -> Array:
    """A row for each read, about its best alignment in either orientation with any of the `templates`.

    The columns are the score, the orientation, the template, the start and the end in it, and the same in the read.
    With `orientations=1` the reverse complement is not tried. The first template that scores `enough` is taken.
    """
    found = np.zeros((len(reads), 7), np.int64)
    row = np.zeros(templates.shape[1] + 1, np.int64)
    _best_alignments(reads.symbols, reads.offsets, templates, scores, orientations, enough, row, found)
    return found


@kernel
def _best_alignments(
    symbols: Array,
    offsets: Array,
    known: Array,
    scores: Scores,
    orientations: int,
    enough: int,
    row: Array,
    found: Array,
) -> None:
    """A cell is score << 32 | start in the read << 16 | start in the template, so that a maximum carries its origin."""
    for index in range(len(offsets) - 1):
        read, best = symbols[offsets[index] : offsets[index + 1]], found[index]
        for orientation in range(orientations):
            for which in range(len(known)):
                if best[0] >= enough:
                    break
                template = known[which]
                for i in range(len(row)):
                    row[i] = i
                for j in range(1, len(read) + 1):
                    base = symbol_at(read, orientation, j - 1) & 3
                    diagonal, row[0] = row[0], j << 16
                    cell = peak = row[0]
                    peak_at = 0
                    for i in range(len(template)):
                        score = scores.match if template[i] == base else 0 if template[i] == ANY else scores.mismatch
                        fresh = max(diagonal + (score << 32), row[i + 1] + (scores.indel << 32), j << 16 | i + 1)
                        cell = max(fresh, cell + (scores.indel << 32))
                        diagonal, row[i + 1] = row[i + 1], cell
                        if cell > peak:
                            peak, peak_at = cell, i + 1
                    if peak >> 32 > best[0]:
                        best[0], best[1], best[2] = peak >> 32, orientation, which
                        best[3], best[4], best[5], best[6] = peak & 0xFFFF, peak_at, peak >> 16 & 0xFFFF, j
