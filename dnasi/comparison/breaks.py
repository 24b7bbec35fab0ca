"""Measures how broken the molecules are, on reads of known oligos.

A read starts where its molecule does, whereas it may end anywhere. So only starts count. Among the reads that go on far
into the oligo, which a library keeps about alike, the share that starts at a given base is the rate of breaks.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dnasi.assignment.mates import ReadRepair
from dnasi.comparison.matching import Matcher
from dnasi.comparison.pieces import END, FIRST, LAST, LONGEST_PIECE, START, aligned, matched
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.slicing import cut

SLACK = 4  # bases by which an alignment misjudges an end
WINDOW_SHARE, WIDEST_WINDOW = 0.2, 60  # of the insert, and in bases: where breaks are counted
LENGTH_BIAS = 0.5  # a library keeps a long piece by this power of its length; kits lie between 0 and 1
LEAST_BREAKS, LEAST_RATE = 8, 3e-4  # that must be seen, to say anything; flaws of synthesis pass for a few


@dataclass(frozen=True)
class Breaks:
    per_base: float
    strands: float  # of each oligo, that the reads have surely come from
    lengths: list[int]  # how many reads show 0, 1, 2 ... bases of an insert


def measure_breaks(inserts: ReadBatch, matcher: Matcher, sample: Iterable[ReadBatch]) -> Breaks | None:
    """Gives None if the molecules are whole, or if too few pieces are long."""
    length, parts, columns = int(inserts.lengths.max()), [], [np.zeros((3, 0), np.int64)]
    for batch in sample:
        reads = ReadRepair(apart=True)(batch)[0]
        part, facts = matched(matcher, cut(reads, np.arange(len(reads)), 0, 0, reads.lengths.clip(max=LONGEST_PIECE)))
        parts.append(part)
        columns.append(facts)
    pieces, facts = join(parts), np.hstack(columns)
    rows, is_turned = aligned(inserts, pieces, facts), facts[1] == 1
    # From here on each oligo is seen as its read was sequenced.
    starts, ends = np.where(is_turned, length - rows[:, [LAST, FIRST]].T, rows[:, [FIRST, LAST]].T)
    leads = np.where(is_turned, pieces.lengths - rows[:, END], rows[:, START])
    if len(starts) < LEAST_BREAKS:
        return None
    edge, window = _commonest(starts) + 2 * SLACK, min(round(WINDOW_SHARE * length), WIDEST_WINDOW)
    is_whole = starts <= edge
    # An alignment may also start late for errors, but then the read has the bases before it.
    usual = np.array([_commonest((leads - starts)[is_whole & (is_turned == each)]) for each in (False, True)])
    is_broken = ~is_whole & (leads <= usual[facts[1]].clip(0) + SLACK)
    far = min(length - edge - window, 0.9 * np.percentile(ends[is_whole], 95))
    counted = (is_whole | is_broken) & (starts <= edge + window) & (ends >= max(far, edge + window))
    kept = ((ends - starts) / ends.clip(1))[counted & is_broken] ** LENGTH_BIAS
    rate = float(np.sum(1 / kept) / max(np.sum(edge + window - starts[counted].clip(edge)), 1))
    if len(kept) < LEAST_BREAKS or rate < LEAST_RATE:
        return None
    # Each strand gives so many pieces that start inside the insert, and two that start apart are not copies of one.
    distinct = np.unique(np.array([facts[0], facts[1], starts // SLACK])[:, is_broken], axis=1).shape[1]
    strands = distinct / len(inserts) / (rate * (length - edge))
    return Breaks(rate, strands, np.bincount(ends - starts).tolist())


def _commonest(numbers: Array) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()]) if len(values) else 0
