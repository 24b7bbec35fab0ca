"""Tests whether supposed mates come from one oligo, by their bases alone.

Mates that overlap show it at once. Others show it through the reads of the same oligo in other pairs: two reads are
*linked* if they share k-mers, and where the first mates of two true pairs are linked, so are the second mates. Noise
has no links at all.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from dnasi.io.reads.pairs.overlap import MERGED, merge_pairs
from dnasi.kernels.arrays import Array
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch

KMER = 20
LONGEST = 400  # bases of a mate that are looked at
MOST_PAIRS_SHARE, MANY_PAIRS_SHARE = 0.7, 0.3  # of the pairs
LEAST_LINKS = 20  # to conclude anything from their absence
DEAD = 0.02  # mates that have so few links, against the others, are noise
ABOVE_CHANCE = 3  # times the links that unrelated reads would share, and so many more
COMMON = 3  # times the usual count of a k-mer, and so many more: then it is of a primer or an adapter


class Verdict(Enum):
    UNKNOWN = "the reads are too few to tell"
    MATES = "they come from one oligo"
    COPIES = "they show the same strand, so they are two reads of it, or one read twice"
    UNRELATED = "they come from different oligos"
    DEAD_FIRST = "the first mates are noise"
    DEAD_SECOND = "the second mates are noise"


class _Kmers(NamedTuple):
    """Sorted by code, and then by read."""

    codes: Array
    reads: Array
    places: Array


def judge(firsts: ReadBatch, seconds: ReadBatch) -> Verdict:
    """Judges some thousand supposed pairs. A larger pool takes more of them, since links are rarer there."""
    if not (count := len(firsts)):
        return Verdict.UNKNOWN
    if np.array_equal(firsts.offsets, seconds.offsets) and not np.any((firsts.symbols ^ seconds.symbols) & 3):
        return Verdict.COPIES
    everyone = np.arange(count)
    overlapping = np.mean(merge_pairs(firsts, seconds, np.column_stack([everyone, everyone]))[1] == MERGED)
    if overlapping > MOST_PAIRS_SHARE:
        return Verdict.MATES
    kmers = _rare_kmers(firsts), _rare_kmers(seconds)
    ours, theirs = (each.codes * count + each.reads for each in kmers)
    if len(np.unique(np.intersect1d(ours, theirs) % count)) > MANY_PAIRS_SHARE * count:
        return Verdict.COPIES
    if overlapping > MANY_PAIRS_SHARE:
        return Verdict.MATES
    if np.ptp(firsts.lengths) and np.array_equal(firsts.offsets, seconds.offsets):
        return Verdict.UNRELATED  # true mates vary alike only by overlapping; these are two simulations with one seed
    return _by_links(_links(kmers[0], count), _links(kmers[1], count), count)


def _by_links(first: Array, second: Array, count: int) -> Verdict:
    # Moved on by one read, the same links show how many agree by chance.
    shared, by_chance = (len(np.intersect1d(first, second + shift, assume_unique=True)) for shift in (0, count + 1))
    fewer, more = sorted([len(first), len(second)])
    if shared > ABOVE_CHANCE * (by_chance + 1):
        return Verdict.MATES
    if more >= LEAST_LINKS and fewer <= DEAD * more:
        return Verdict.DEAD_FIRST if len(first) < len(second) else Verdict.DEAD_SECOND
    return Verdict.UNRELATED if fewer >= LEAST_LINKS else Verdict.UNKNOWN


def _rare_kmers(reads: ReadBatch) -> _Kmers:
    """Lists the k-mers that start with A, which picks the same quarter of them in every read."""
    reads = slicing.cut(reads, np.arange(len(reads)), 0, 0, reads.lengths.clip(max=LONGEST))
    bases, owners = reads.symbols & 3, np.repeat(np.arange(len(reads)), reads.lengths)
    starts = np.flatnonzero((bases[:-KMER] == 0) & (owners[KMER:] == owners[:-KMER]))
    codes = np.zeros(len(starts), np.int64)
    for offset in range(1, KMER):
        codes = codes << 2 | bases[starts + offset]
    order = np.argsort(codes * len(reads) + owners[starts])
    counts = np.unique(codes[order], return_counts=True)[1]
    counts = np.repeat(counts, counts)
    order = order[counts <= COMMON * (1 + np.median(counts))] if len(counts) else order
    return _Kmers(codes[order], owners[starts[order]], starts[order])


def _links(kmers: _Kmers, count: int) -> Array:
    """`i * count + j` for reads i and j that are next to each other among the holders of two k-mers that lie apart.

    One k-mer would not do, since the same error in the same primer makes one.
    """
    at = np.flatnonzero((np.diff(kmers.codes) == 0) & (np.diff(kmers.reads) > 0))
    links, inverse = np.unique(kmers.reads[at] * count + kmers.reads[at + 1], return_inverse=True)
    first, last = np.full(len(links), np.iinfo(np.int64).max), np.zeros(len(links), np.int64)
    np.minimum.at(first, inverse, kmers.places[at])
    np.maximum.at(last, inverse, kmers.places[at])
    return links[last - first >= KMER]
