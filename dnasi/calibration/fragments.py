"""Learns from the header reads whether molecules are broken, and what the library kit has added at the breaks.

An alignment that stops inside its template marks a break. Whatever the read shows beyond it is not of the oligo, so it
is a tail or an adapter, whatever its bases are. A primer is never seen there.
"""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.assembly.trimming import Trimming
from dnasi.assignment.flanks import Flank
from dnasi.calibration.flanks import LEFT, RIGHT, nearest_flanks
from dnasi.calibration.header_reads import END_REACH, HeaderReads
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ANY
from dnasi.reads.slicing import cut

TAIL_PERCENTILE = 85  # higher trims more bases of the oligo; lower leaves more of the longer tails
SHORTEST_TAIL = 3  # bases, in most reads; errors near a read's end make an alignment stop a little early in some
LONGEST_TAIL = 24  # bases; more are the rest of a chimera, or of a molecule with a long deletion
LEAST_BREAKS = 3
SHORTEST_ADAPTER = 12  # bases, for a read to be cut where it matches


@dataclass(frozen=True)
class Fragmentation:
    broken: float  # the share of the reads' ends that lie inside the insert
    trimming: Trimming


def learn_fragmentation(header_reads: HeaderReads, error_rate: float) -> Fragmentation:
    count, turned = len(header_reads.reads), header_reads.reversed
    is_broken = np.column_stack([~header_reads.has_start, ~header_reads.has_end]) & ~header_reads.faces_mate
    beyond = np.column_stack([header_reads.aligned[:, 0], header_reads.reads.lengths - header_reads.aligned[:, 1]])
    is_clear = is_broken & ~_beside_unknown_bases(header_reads)
    # From here on the reads stand as they were sequenced, so that the two columns are their 5' and 3' ends.
    reads = cut(header_reads.reads, np.arange(count), turned, 0, header_reads.reads.lengths)
    is_broken, is_clear, beyond = (
        np.where(turned[:, None], each[:, ::-1], each) for each in (is_broken, is_clear, beyond)
    )

    adapters: list[Flank] = []
    tails = [0, 0]
    for side in LEFT, RIGHT:
        which = np.flatnonzero(is_clear[:, side])
        if len(which) >= LEAST_BREAKS:
            facing = np.full(len(which), 0)
            found, has_one = nearest_flanks(reads, which, side, beyond[which, side], facing, error_rate)
            found = for_cutting(found)
            adapters += found
            others = beyond[which[~has_one] if found else which, side]
            others = others[others <= LONGEST_TAIL]
            if len(others) >= LEAST_BREAKS and np.median(others) >= SHORTEST_TAIL:
                tails[side] = round(np.percentile(others, TAIL_PERCENTILE))
    molecules = max(count - header_reads.faces_mate.sum() / 2, 1)
    return Fragmentation(float(is_broken.sum() / (2 * molecules)), Trimming(adapters, (tails[LEFT], tails[RIGHT])))


def for_cutting(flanks: list[Flank]) -> list[Flank]:
    """A false match of a flank only costs an address search, but a false cut costs the read. So these are stricter.

    A flank that lies right at the break has no tail before it, so its spread is only that of noisy alignments.
    """
    long = [flank for flank in flanks if len(flank.bases) >= SHORTEST_ADAPTER]
    long = [flank if flank.shifts.max() >= SHORTEST_TAIL else replace(flank, spread=0) for flank in long]
    return [replace(flank, edits=min(flank.edits, (len(flank.bases) - 9) // 3)) for flank in long]


def _beside_unknown_bases(header_reads: HeaderReads) -> Array:
    """[read, (start, end)]: an alignment stops at a header oligo's serial number even if the read goes on into it.

    The same goes for the middle of a long template, and a noisy alignment may stop well before that.
    """
    is_unknown = np.pad(header_reads.templates == ANY, ((0, 0), (3, 3)))
    rows = np.arange(len(is_unknown))[:, None]
    far = (header_reads.covered + np.array([-2, 2]) * END_REACH).clip(0, is_unknown.shape[1] - 10)
    is_near_middle = is_unknown[rows, far] & is_unknown[rows, far + 9]
    return np.any([is_unknown[rows, header_reads.covered + shift] for shift in range(6)], axis=0) | is_near_middle
