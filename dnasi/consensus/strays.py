"""Drops the candidates that are plainly of another oligo than their address says. Short addresses let many through."""

import numpy as np

from dnasi.alignment.edit_distance import find, seeded
from dnasi.consensus.candidates import Candidates
from dnasi.format.markers import MARKERS, MOST_MARKER_CHANGES, PARTS
from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import PAD, ReadBatch

KMER, FROM_THE_END = 14, (15, 30, 45)  # the stretches that are compared; an indel in the address does not move them
OUTNUMBERED = 4  # times as many reads
DIMMEST_MARKER, BASES_PER_CLARITY = 4, 300  # edits; a long insert has such markers by chance, and so needs more


def is_of_header(reads: ReadBatch, by_seeds: bool = False) -> Array:
    """Says which reads have a clear marker or several dim ones. A header oligo may start like an address.

    Done `by_seeds`, it is faster, but misses a read in which no marker has a stretch without errors.
    """
    which = seeded(reads, list(MARKERS)) if by_seeds else np.arange(len(reads))
    hits = find(slicing.take(reads, which) if by_seeds else reads, list(MARKERS), [DIMMEST_MARKER] * PARTS)
    clarity = np.bincount(which[hits["read"]], DIMMEST_MARKER + 1 - hits["distance"], len(reads))
    return clarity > DIMMEST_MARKER - MOST_MARKER_CHANGES + reads.lengths // BASES_PER_CLARITY


def without_strays(candidates: Candidates) -> Candidates:
    """A stray shares a stretch with far more reads of another index than of its own."""
    is_stray, ends = np.zeros(len(candidates), bool), candidates.reads.lengths[candidates.read]
    for back in FROM_THE_END:
        rows = slicing.cut(candidates.reads, candidates.read, 0, ends - back, ends - back + KMER).symbols.reshape(
            -1, KMER
        )
        which = np.flatnonzero((rows < PAD).all(axis=1))
        kmers = np.unique((rows[which] & 3) @ 4 ** np.arange(KMER), return_inverse=True)[1]
        indices = np.unique(candidates.index[which], return_inverse=True)[1]
        groups = np.unique(kmers * len(which) + indices, return_inverse=True)[1]
        votes, most = np.bincount(groups, candidates.chance[which])[groups], np.zeros(len(which))
        np.maximum.at(most, kmers, votes)
        is_stray[which] |= most[kmers] > OUTNUMBERED * votes.clip(0.7)
    return candidates.take(np.flatnonzero(~is_stray))
