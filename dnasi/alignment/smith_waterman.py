"""Local alignment of reads with a few known sequences, by the algorithm of Smith and Waterman."""

import itertools
from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, Vector, load, store, where, words
from dnasi.reads.bases import ANY, ReadBatch
from dnasi.reads.slicing import cut

NOTHING = ANY + 1  # matches no base, and pads a template
_ZERO = 64  # stands for a score of 0, since the lanes are unsigned


class Scores(NamedTuple):
    match: int
    mismatch: int
    indel: int


LENIENT = Scores(3, -3, -4)  # holds an alignment together up to 30% error, but also carries it on through random bases
STRICT = Scores(3, -8, -9)  # ends it where the read ceases to be of the template, but only up to about 12%


def best_local_alignments(
    reads: ReadBatch, templates: Array, scores: Scores = LENIENT, orientations: int = 2, enough: int = 2**30
) -> Array:
    """Gives a row for each read, about its best alignment in either orientation with any of the `templates`.

    The columns are the score, the orientation, the template, the start and the end in it, and the same in the read.
    `templates` is [template, position], or [template, read, position] if each read has its own. With `orientations=1`
    the reverse complement is not tried. The first template that scores `enough` is taken.
    """
    found, lengths = np.zeros((len(reads), 7), np.int64), reads.lengths
    if templates.ndim == 2:
        templates = np.broadcast_to(templates[:, None], (len(templates), len(reads), templates.shape[1]))
    order = np.argsort(lengths, kind="stable")
    row, best = aligned_zeros((templates.shape[2] + 1, 2, LANES), np.uint32), aligned_zeros((4, LANES), np.uint32)
    for orientation, number in itertools.product(range(orientations), range(len(templates))):
        order = order[found[order, 0] < enough]
        for lanes in (order[first : first + LANES] for first in range(0, len(order), LANES)):
            chosen = np.resize(lanes, LANES)
            symbols = cut(reads, chosen, orientation, 0, int(lengths[lanes[-1]])).symbols.reshape(LANES, -1)
            bases, known = (np.ascontiguousarray(each.T) for each in (symbols & 3, templates[number, chosen]))
            _align(bases, known, lengths[chosen].astype(np.uint32), scores, row, best)
            score, origin, last, end = best[:, : len(lanes)].astype(np.int64)
            columns = score - _ZERO, orientation, number, origin & 0xFFFF, last, origin >> 16, end
            rows = np.column_stack(np.broadcast_arrays(*columns))
            is_better = rows[:, 0] > found[lanes, 0]
            found[lanes[is_better]] = rows[is_better]
    return found


@kernel
def _align(bases: Array, templates: Array, lengths: Array, scores: Scores, row: Array, best: Array) -> None:
    """Aligns 16 reads [place, lane] with their templates [position, lane].

    A cell is a score and an *origin*, start in the read << 16 | start in the template. The later origin wins a tie.
    `best` gets the score, the origin, the end in the template and the end in the read.
    """
    top, top_origin, top_i, top_j = words(_ZERO), words(0), words(0), words(0)
    for i in range(len(row)):
        store(words(_ZERO), row, i, 0)
        store(words(i), row, i, 1)
    for j in range(1, len(bases) + 1):
        base, diagonal, diagonal_origin = load(bases, j - 1), load(row, 0, 0), load(row, 0, 1)
        cell = peak = words(_ZERO)
        origin = peak_origin = words(j << 16)
        peak_at = words(0)
        store(origin, row, 0, 1)
        for i in range(len(templates)):
            known, above, above_origin = load(templates, i), load(row, i + 1, 0), load(row, i + 1, 1)
            diagonal += where(known == base, words(scores.match), where(known == ANY, words(0), words(scores.mismatch)))
            fresh, fresh_origin = _better(diagonal, diagonal_origin, above + scores.indel, above_origin)
            fresh, fresh_origin = _better(fresh, fresh_origin, words(_ZERO), words(j << 16 | i + 1))
            cell, origin = _better(fresh, fresh_origin, cell + scores.indel, origin)
            diagonal, diagonal_origin = above, above_origin
            store(cell, row, i + 1, 0)
            store(origin, row, i + 1, 1)
            is_peak = (cell > peak) | ((cell == peak) & (origin > peak_origin))
            peak, peak_origin = where(is_peak, cell, peak), where(is_peak, origin, peak_origin)
            peak_at = where(is_peak, words(i + 1), peak_at)
        is_top = (peak > top) & (load(lengths) > j - 1)
        top, top_origin = where(is_top, peak, top), where(is_top, peak_origin, top_origin)
        top_i, top_j = where(is_top, peak_at, top_i), where(is_top, words(j), top_j)
    store(top, best, 0)
    store(top_origin, best, 1)
    store(top_i, best, 2)
    store(top_j, best, 3)


@inline
def _better(score: Vector, origin: Vector, other: Vector, other_origin: Vector) -> tuple[Vector, Vector]:
    wins = (other > score) | ((other == score) & (other_origin > origin))
    return where(wins, other, score), where(wins, other_origin, origin)
