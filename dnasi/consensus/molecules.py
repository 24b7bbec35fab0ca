"""Keeps one read of each molecule, where reads are so noisy that two can be alike only as PCR copies.

After an error-prone synthesis, the copies of one molecule agree on all its errors, and would outvote the other
molecules. With fewer errors, copies cannot be told from good reads, and `shared_errors` allows for them instead.
"""

import numpy as np

from dnasi.consensus.candidates import Candidates
from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import PAD

LEAST_ERRORS = 6  # in a read, on average
COPY_DIFFERENCE_SHARE = 0.4  # of a read's errors: two reads that differ in no more bases than this are copies
LEAST_COPIES = 0.03  # of the reads; fewer are good reads that agree, as in a run of uneven quality
SAMPLE_STRIDE, LEAST_SAMPLE = 11, 1000  # of the indices, and the candidates that it takes to show that there are none
KEY_BASES, KEY_PLACES = 12, (0.3, 0.6)  # copies are sought among the reads that agree on one of these stretches


def one_per_molecule(candidates: Candidates, length: int, error_rate: float) -> Candidates:
    if error_rate * length < LEAST_ERRORS:
        return candidates
    sample = np.flatnonzero(candidates.index % SAMPLE_STRIDE == 0)
    if len(sample) > LEAST_SAMPLE and _share_of_copies(candidates, sample, length, error_rate)[0] < LEAST_COPIES / 2:
        return candidates
    share, kept = _share_of_copies(candidates, np.arange(len(candidates)), length, error_rate)
    return candidates.take(kept) if share > LEAST_COPIES else candidates


def _share_of_copies(candidates: Candidates, which: Array, length: int, error_rate: float) -> tuple[float, Array]:
    """Among the candidates `which`. Also returns the others."""
    kept = which
    for place in KEY_PLACES:
        kept = np.setdiff1d(kept, _copies(candidates, kept, int(place * length), length, error_rate), True)
    return 1 - len(kept) / len(which) if len(which) else 0, kept


def _copies(candidates: Candidates, which: Array, place: int, length: int, error_rate: float) -> Array:
    """Finds those of the candidates `which` that are like their neighbour, when sorted by index and by a stretch."""

    def rows(chosen: Array, start: int, size: int) -> Array:
        return slicing.cut(candidates.reads, candidates.read[chosen], 0, start, start + size).symbols.reshape(-1, size)

    keys = (rows(which, place, KEY_BASES) & 3) @ 4 ** np.arange(KEY_BASES) + (candidates.index[which] << 2 * KEY_BASES)
    order = np.argsort(keys, kind="stable")
    at = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier, later = (rows(which[order[at + step]], 0, length) for step in (0, 1))
    shared = (earlier < PAD) & (later < PAD)
    differences, compared = np.sum(shared & ((earlier ^ later) & 3 > 0), axis=1), shared.sum(axis=1)
    is_copy = (differences <= COPY_DIFFERENCE_SHARE * error_rate * compared) & (error_rate * compared >= LEAST_ERRORS)
    return which[order[at[is_copy & (np.sum(later < PAD, axis=1) <= compared + KEY_BASES)] + 1]]
