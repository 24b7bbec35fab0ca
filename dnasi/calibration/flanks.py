"""Learns what surrounds the insert in a read: primers, adapters, barcodes of a fixed length, or nothing."""

import math
from dataclasses import dataclass

import numpy as np

from dnasi.alignment.edit_distance import find
from dnasi.assignment.flanks import Flank
from dnasi.assignment.sites import SURE_FLANK
from dnasi.calibration.header_reads import HeaderReads
from dnasi.consensus.clustering import clusters
from dnasi.kernels.arrays import Array
from dnasi.kernels.simd import LANES
from dnasi.reads.bases import ReadBatch, reverse_complement
from dnasi.reads.slicing import cut

LENGTHS = 24, 21, 18, 15, 12, 9  # of a flank as it is searched for: the longest on which reads agree
MOST_PER_SIDE = 4
LEAST_SHARE = 0.12  # of the reads that go on past a side, for what they show there to be a flank
LEAST_SHARE_OF_ALL = 0.08  # the same of all reads that reach the side; the longest few random tails may well be alike
SHORT_FLANK_SHARE = 0.4  # the same for a flank that reads may also share by chance
ENOUGH_SHARE = 0.75  # to look no further
GAPS = 0, 8, 16, 24, 32, 48  # bases between a flank and the insert, that are tried in turn
KMER, AGREED_KMER_SHARE = 6, 0.55  # reads agree on a k-mer of a consensus if it is so common, against the commonest
SPREAD_PER_ERROR = 1.5  # the variance of a gap's length, with some to spare
SLACK = 2  # bases by which an alignment misjudges an end
MISJUDGED_BASES = 15  # the same for most reads, per unit of error rate
MISJUDGED_SHARE = 3  # of the reads that it misjudges by one base, the same
STEADY_END_SHARE = 0.65  # of the reads must end at one distance from the insert, for that to mark the junction
RAGGED_REACH = 10
FARTHEST = 300  # bases to a read's end; the stretches that are kept of header reads do not show more
MOST_SHIFT = 6
LEFT, RIGHT = 0, 1


@dataclass(frozen=True)
class Side:
    """One end of the insert. Arrays are by orientation: forward, and then reverse."""

    flanks: list[Flank]
    bare: Array  # the share of reads that end where the insert does
    offset: Array  # the usual number of bases beyond the insert; negative if reads are trimmed into it
    at_offset: Array  # the share of reads that have about that number, or 0 if too few do
    spread: Array  # by how much that number varies, if by more than errors explain
    miscut: float  # the chance that a steady end is cut a base too short, and the same too long
    unexplained: float  # the share of reads in which none of these finds the insert


def learn_side(header_reads: HeaderReads, side: int, error_rate: float) -> Side:
    """What the header reads that reach the LEFT or the RIGHT end of their insert show beyond it."""
    which = np.flatnonzero(header_reads.has_end if side == RIGHT else header_reads.has_start)
    beyond = (header_reads.reads.lengths - header_reads.ends if side == RIGHT else header_reads.starts)[which]
    orientations = header_reads.reversed[which].astype(int)
    flanks, flanked = nearest_flanks(header_reads.reads, which, side, beyond, orientations, error_rate)

    groups = [mine if (mine := orientations == each).sum() >= 3 else np.ones(len(which), bool) for each in (0, 1)]
    offset = np.array([np.sort(beyond[mine])[mine.sum() // 2] if mine.any() else 0 for mine in groups], np.int64)
    offset[abs(offset) <= min(MISJUDGED_BASES * error_rate, SLACK)] = 0
    spread = np.zeros(2, np.int64)
    is_ragged = _spread(beyond - offset[orientations], error_rate) > 0
    for orientation, mine in enumerate(groups):  # a trimmer cuts one end of a read, which is either end of an insert
        deviations = beyond[mine] - offset[orientation]
        # Its few reads must show clearly that it is unlike all the reads together.
        if _spread(deviations, error_rate / 2) if is_ragged else _spread(deviations, error_rate) > 2 * SLACK:
            middle, spread[orientation] = _range_of(deviations[abs(deviations) <= 2 * RAGGED_REACH])
            offset[orientation] += middle
    deviations, slack = beyond - offset[orientations], SLACK + int(8 * error_rate)
    is_bare = abs(beyond) <= slack
    is_at_offset = (abs(deviations) <= spread.clip(slack)[orientations]) & (beyond < FARTHEST)
    is_bare &= ~(is_at_offset & ((spread > 0) | (offset != 0))[orientations])  # which an offset's site reaches too
    bare, at_offset = (
        np.array([(np.sum(each & mine) + 0.5) / (mine.sum() + 0.6) for mine in groups])
        for each in (is_bare, is_at_offset)
    )
    at_offset[at_offset <= np.where(spread, ENOUGH_SHARE, 0.5)] = 0
    explained = flanked | is_bare | (beyond < 0) | is_at_offset & (at_offset[orientations] > 0)
    unexplained, miscut = (np.sum(each) / max(len(which), 1) for each in (~explained, abs(deviations) == 1))
    miscut = 0 if flanks or spread.any() else max(miscut - MISJUDGED_SHARE * error_rate, 0) / 2
    return Side(flanks, bare, offset, at_offset, spread, float(miscut), float(unexplained))


def _spread(deviations: Array, error_rate: float) -> int:
    """Says how far the reads that end near the usual place stray from it, as after rough trimming. 0 if most do not."""
    near = abs(deviations[abs(deviations) <= RAGGED_REACH])
    if len(near) < 4 or np.mean(near <= round(MISJUDGED_BASES * error_rate)) >= STEADY_END_SHARE:
        return 0
    return int(np.ceil(np.percentile(near, 90)))


def _range_of(values: Array) -> tuple[int, int]:
    """Gives the middle and half the width of the range that values are drawn from. A few span only a part of it."""
    low, high = np.percentile(values, [2, 98])
    return round((low + high) / 2), math.ceil((high - low) / 2 * (len(values) + 1) / (len(values) - 1))


def nearest_flanks(
    reads: ReadBatch, which: Array, side: int, beyond: Array, orientations: Array, error_rate: float
) -> tuple[list[Flank], Array]:
    """The flanks on one side of the reads `which`, and which of those have one. They go `beyond` that side so far.

    It looks past barcodes, tails and molecular tags, which differ from read to read, until most reads share a flank.
    """
    best: tuple[list[Flank], Array] = [], np.zeros(len(which), bool)
    for gap in GAPS:
        room = np.sum(beyond - gap >= LENGTHS[-1])
        if best[1].sum() >= ENOUGH_SHARE * room:
            break
        found = _flanks(reads, which, side, beyond - gap, orientations, error_rate, gap)
        if found[1].sum() > best[1].sum() + (LEAST_SHARE * room if gap else 0):
            best = found
    return best


def _flanks(
    reads: ReadBatch, which: Array, side: int, beyond: Array, orientations: Array, error_rate: float, gap: int
) -> tuple[list[Flank], Array]:
    """The flanks `gap` bases from the insert, past which the reads `which` go on for `beyond` bases, and the reads
    that have one."""
    flanks: list[Flank] = []
    flanked, usable = np.zeros(len(which), bool), np.flatnonzero(beyond >= LENGTHS[-1])
    if len(usable) < 2:
        return flanks, flanked
    # A consensus is surest near its start, so it is made of stretches that lead away from the junction.
    span = np.clip(beyond, 0, LENGTHS[0] + 6)
    away = cut(reads, which, 1 - side, reads.lengths[which] - beyond, reads.lengths[which] - beyond + span)
    toward = cut(reads, which, side, beyond - span, beyond + MOST_SHIFT)
    order = usable[np.argsort(-span[usable], kind="stable")]
    reach = np.percentile(span[usable], 15)  # a flank must not be longer than what nearly all reads show of it
    for cluster in clusters(away, [order], max(error_rate, 0.04), 2 * MOST_PER_SIDE)[0][:MOST_PER_SIDE]:
        first = _first_agreed(away, cluster.bases)
        agreed = cluster.bases[first:]
        lengths = [each for each in LENGTHS if each <= min(len(agreed), reach - first) and _is_varied(agreed[:each])]
        counts = [np.sum(_has_at(away, first, agreed[:length], error_rate) & ~flanked) for length in lengths]
        least = max(2, LEAST_SHARE * len(usable), LEAST_SHARE_OF_ALL * len(which), 0.7 * max(counts, default=0))
        for length, count in zip(lengths, counts, strict=True):
            if count >= max(least, SHORT_FLANK_SHARE * len(usable) if length < SURE_FLANK else 0):
                bases = reverse_complement(agreed[:length])
                edits = (length - 4) // 4 + (error_rate > 0.12 and length > 16)
                hits = _best_of_each_read(find(toward, [bases], [edits], orientations=1))
                shifts, facing = span[hits["read"]] - hits["end"], orientations[hits["read"]] ^ side
                flanks.append(Flank(bases, edits, *_junction(gap + shifts, facing, gap + first, error_rate)))
                flanked[hits["read"]] = True
                break
    return flanks, flanked


def _best_of_each_read(hits: Array) -> Array:
    hits = hits[np.argsort(hits["distance"], kind="stable")]
    return hits[np.unique(hits["read"], return_index=True)[1]]


def _first_agreed(reads: ReadBatch, consensus: Array) -> int:
    """Where in a consensus the reads begin to agree. Before that it is made up of their barcodes or tails."""
    kmers = [consensus[start : start + KMER] for start in range(min(len(consensus) - KMER + 1, LANES))]
    hits = find(reads, kmers, [0] * len(kmers), orientations=1)
    once = np.unique(hits["read"].astype(np.int64) * LANES + hits["pattern"])  # or a repeat would outvote the rest
    counts = np.bincount(once % LANES, minlength=1)
    return int(np.argmax(counts >= AGREED_KMER_SHARE * counts.max()))


def _junction(shifts: Array, orientations: Array, expected: int, error_rate: float) -> tuple[Array, int]:
    """A flank's `shifts` and `spread`, from its distances to the junction in reads of either orientation."""
    usual = expected + np.array([_commonest(shifts - expected, orientations == orientation) for orientation in (0, 1)])
    if _spread(shifts - usual[orientations], error_rate):
        middle = int(np.median(shifts))
        return np.full(2, middle), _spread(shifts - middle, error_rate)
    return usual, round((SPREAD_PER_ERROR * expected * error_rate) ** 0.5)


def _is_varied(bases: Array) -> bool:
    """A repeat, such as a poly-G tail, matches all along itself, and so marks no junction."""
    return all(np.mean(bases[period:] == bases[:-period]) < 0.75 for period in (1, 2, 3))


def _has_at(reads: ReadBatch, start: int, bases: Array, error_rate: float) -> Array:
    """Stricter than the later search, so that a flank does not run on into a barcode."""
    hits = find(reads, [bases], [min(round(1.5 * error_rate * len(bases) + 1.2), len(bases) // 4 + 1)], orientations=1)
    return np.isin(np.arange(len(reads)), hits["read"][abs(hits["end"] - start - len(bases)) <= 5])


def _commonest(shifts: Array, mine: Array) -> int:
    """Among the reads `mine`. The other reads, and then no shift, settle a tie."""
    options = np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
    votes = (shifts[:, None] == options).T @ np.where(mine, 1, 0.9 / max(len(shifts), 1)) + 0.3 * (options == 0)
    return int(options[votes.argmax()])
