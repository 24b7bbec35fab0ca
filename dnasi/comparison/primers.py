"""Reads a pool's primers off its header reads, where those show them whole."""

import numpy as np

from dnasi.calibration.header_reads import HeaderReads
from dnasi.format.rules import PRIMERS
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import reverse_complement, to_text
from dnasi.reads.slicing import cut

LONGEST_PRIMER = 36  # bases; a longer flank has an adapter in it, and nothing shows where that starts
LEAST_READS, LEAST_SHARE, LEAST_AGREEMENT = 3, 0.4, 0.6  # that must end alike, and agree on each base
ONE_LENGTH = 0.9  # the share of the reads that have the same length, if the sequencer's cycles have set it


def primers_shown(header_reads: HeaderReads, are_whole: bool) -> tuple[str, str] | None:
    """Gives the two sites, which are empty if the molecules end with the insert. None if the reads do not show them.

    A read starts where its molecule does. It also ends there if the reads `are_whole`, or differ in length.
    """
    lengths, is_turned = header_reads.reads.lengths, header_reads.reversed
    are_whole = are_whole or np.bincount(lengths, minlength=1).max() < ONE_LENGTH * len(lengths)
    beyond, reaches = (header_reads.starts, lengths - header_reads.ends), (header_reads.has_start, header_reads.has_end)
    sites, flanks = [], []
    for side in 0, 1:
        reached = reaches[side] & ~header_reads.faces_mate[:, side]
        outward = cut(
            header_reads.reads,
            np.arange(len(lengths)),
            1 - side,
            lengths - beyond[side],
            lengths - beyond[side] + LONGEST_PRIMER,
        )
        rows = outward.symbols.reshape(-1, LONGEST_PRIMER) & 3
        found = (_site(rows[each], beyond[side][each]) for each in (reached & (is_turned == side), reached & are_whole))
        sites.append(next((each for each in found if each is not None), None))
        flanks.append(_agreed(rows[reached]))
    (left, right), inner = sites, (to_text(reverse_complement(flanks[0])), to_text(flanks[1]))
    named = (
        pair for pair in PRIMERS.values() if inner[0].endswith(pair[0][-12:]) and inner[1].startswith(pair[1][:12])
    )
    if left is None or right is None:
        return next(named, None)
    return to_text(reverse_complement(left)), to_text(right)


def _site(rows: Array, beyond: Array) -> Array | None:
    values, counts = np.unique(beyond, return_counts=True)
    if counts.max(initial=0) < max(LEAST_READS, LEAST_SHARE * len(beyond)):
        return None
    agreed = _agreed(rows[beyond == (length := values[counts.argmax()])])
    return agreed[:length] if 0 <= length <= len(agreed) else None


def _agreed(rows: Array) -> Array:
    """Gives the bases, from the insert outwards, as far as the rows agree."""
    votes = np.array([np.sum(rows == base, axis=0) for base in range(4)])
    length = np.logical_and.accumulate(votes.max(axis=0) > LEAST_AGREEMENT * len(rows)).sum()
    return votes.argmax(axis=0).astype(np.uint8)[:length]
