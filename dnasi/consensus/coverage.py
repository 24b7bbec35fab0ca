"""How well a segment's candidates cover its oligos."""

import numpy as np

from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, padding
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import PAD

MOST_COUNTED = 100_000  # reads of an oligo, in a histogram
POSITION_SAMPLE = 2000  # reads
LEAST_COVER = 0.03  # of the reads, for a position to count as read


def placed_share(candidates: Candidates, pool: Pool) -> float:
    """The share of the segment's bases that lie in the longest likely read of their oligo."""
    likely = np.flatnonzero(candidates.chance > LIKELY_CHANCE)
    bases, longest = candidates.reads.lengths - padding(candidates.reads), np.zeros(pool.segment_oligos, np.int64)
    np.maximum.at(longest, candidates.oligos(pool)[likely], bases[candidates.read[likely]])
    return float(longest.clip(max=pool.insert_length).mean() / pool.insert_length)


def histogram(seen: Array) -> Array:
    """Says how many oligos have 0, 1, 2 ... candidates."""
    return np.bincount(seen.clip(max=MOST_COUNTED))


def uncovered_share(candidates: Candidates, pool: Pool) -> float:
    """The share of an oligo's positions that next to no read covers, as between mates that do not meet."""
    if candidates.reads.symbols.max(initial=0) < PAD:
        return 0.0
    likely = candidates.read[candidates.chance > LIKELY_CHANCE]
    which = likely[:: len(likely) // POSITION_SAMPLE + 1]
    rows = slicing.cut(candidates.reads, which, 0, 0, pool.insert_length).symbols.reshape(-1, pool.insert_length)
    inside = np.arange(pool.insert_length) < candidates.reads.lengths[which, None]
    return float(np.mean(np.sum(rows < PAD, axis=0) < LEAST_COVER * inside.sum(axis=0)))
