"""Finds a pool's reads among a thousand times as many foreign ones, some of which have an address by chance.

Those are each alone, whereas the reads of an oligo come several times.
"""

from dataclasses import replace

import numpy as np

from dnasi.consensus.candidates import SURE_CHANCE, Candidates
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import ranks
from dnasi.reads.bases import PAD
from dnasi.reads.slicing import cut

KMER = 14
MOST_BASES = 120  # of a body, that are compared
LEAST_KMERS = 2  # that a read must share with others of its index, of the quarter that are looked at


def repeated(candidates: Candidates, pool: Pool) -> Candidates:
    """Keeps the candidates whose bodies share stretches with others of the same index, and more than with any else."""
    size = min(pool.insert_length - pool.address_length, MOST_BASES)
    rows = cut(candidates.reads, candidates.read, 0, pool.address_length, pool.address_length + size).symbols
    rows = rows.reshape(-1, size)
    owners, places = np.nonzero((rows[:, : 1 - KMER] & 3 == 1) & (rows[:, KMER - 1 :] < PAD))
    kmers = np.zeros(len(owners), np.int64)
    for offset in range(1, KMER):
        kmers = kmers << 2 | rows[owners, places + offset] & 3
    indices = np.unique(candidates.index, return_inverse=True)[1]
    once = ranks(owners << 2 * KMER | kmers) == 0  # a repeat within one read is no witness
    owners, kmers = owners[once], kmers[once]
    in_all, in_index = (_counts(each) for each in (kmers, indices[owners] << 2 * KMER | kmers))
    votes = np.bincount(owners, (in_index > 1) & (2 * in_index > in_all), len(candidates))
    kept = candidates.take(np.flatnonzero(votes >= LEAST_KMERS))
    return replace(kept, chance=np.where(kept.chance > 0.5, np.maximum(kept.chance, SURE_CHANCE), kept.chance))


def _counts(values: np.ndarray) -> np.ndarray:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[inverse]
