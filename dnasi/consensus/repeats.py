"""Finds a pool's reads among a thousand times as many foreign ones, some of which have an address by chance.

Those of a large genome are each alone, whereas the reads of an oligo come several times. Those of a small one come
several times too, but their stretches are also in many reads that start elsewhere.
"""

from dataclasses import replace

import numpy as np

from dnasi.consensus.candidates import SURE_CHANCE, Candidates
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, ranks
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.reads.sampling import Sample
from dnasi.reads.slicing import cut

KMER = 14
MOST_BASES = 120  # of a body, that are compared
LEAST_KMERS = 2  # that a read must share with others of its index, of the quarter that are looked at
MOST_SURPLUS = 3  # times the reads of its index, and so many more, that may have a k-mer in a sample of the run


def repeated(candidates: Candidates, pool: Pool, sample: Sample) -> Candidates:
    """Keeps the candidates whose bodies share stretches with others of the same index, and more than with any else."""
    size = min(pool.insert_length - pool.address_length, MOST_BASES)
    bodies = cut(candidates.reads, candidates.read, 0, pool.address_length, pool.address_length + size)
    (owners, kmers), indices = _kmers(bodies), np.unique(candidates.index, return_inverse=True)[1]
    in_all, in_index = (_counts(each) for each in (kmers, indices[owners] << 2 * KMER | kmers))
    reads = sample.reads
    turned = cut(reads, np.arange(len(reads)), 1, 0, reads.lengths)
    in_sample = np.sort(np.concatenate([_kmers(each)[1] for each in (reads, turned)]))
    seen = np.searchsorted(in_sample, kmers, "right") - np.searchsorted(in_sample, kmers)
    is_foreign = seen > MOST_SURPLUS * (1 + in_index * len(reads) / max(sample.seen, 1))
    votes, against = (
        np.bincount(owners, each, len(candidates)) for each in ((in_index > 1) & (2 * in_index > in_all), is_foreign)
    )
    kept = candidates.take(np.flatnonzero((votes >= LEAST_KMERS) & (2 * against < votes)))
    return replace(kept, chance=np.where(kept.chance > 0.5, np.maximum(kept.chance, SURE_CHANCE), kept.chance))


def _kmers(reads: ReadBatch) -> tuple[Array, Array]:
    """Gives the k-mers that start with a C, each after the number of its read. A repeat within one is no witness."""
    symbols = reads.symbols
    places = np.flatnonzero((symbols[: 1 - KMER] & 3 == 1) & (symbols[KMER - 1 :] < PAD))
    owners = np.searchsorted(reads.offsets, places, "right") - 1
    is_within = places + KMER <= reads.offsets[owners + 1]
    places, owners, kmers = places[is_within], owners[is_within], np.zeros(is_within.sum(), np.int64)
    for offset in range(1, KMER):
        kmers = kmers << 2 | symbols[places + offset] & 3
    once = ranks(owners << 2 * KMER | kmers) == 0
    return owners[once], kmers[once]


def _counts(values: Array) -> Array:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[inverse]
