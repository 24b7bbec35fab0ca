"""A hash table from each k-mer to one place where it occurs in the drafts, in either orientation.

Scrambled bases hardly repeat, so one place is enough. A k-mer that does repeat, such as a primer's, keeps its latest
place, and so costs no more than any other. Of a large pool only every few k-mers are indexed, and those at a draft's
ends, which are all that a short overlap shows. A search tries all of its own, so it still meets one.
"""

import math
from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import prefetch
from dnasi.reads.bases import COMPLEMENT
from dnasi.reads.slicing import is_called

SHORTEST_KMER = 10
RARITY = 8  # so many times more k-mers are possible than the drafts have; more would miss short and noisy overlaps
CELLS_PER_KMER = 1.6
WAYS = 4  # cells in which a k-mer may stand, which share a cache line
DENSE_BASES = 40_000_000  # up to which all k-mers are indexed, at 13 bytes each
END_KMERS, END_SHARE = 3, 0.04  # at each end of a draft, and what they add to a sparse index for each base
AHEAD = 16  # k-mers, whose buckets are fetched at once
LONGEST_DRAFT = (1 << 14) - 1
ABSENT = -1

# A cell is: the draft's number + 1 (32 bits), bits of the k-mer's hash (17), whether it is flipped (1), its place (14).
_CHECK = 0xFFFF8000


class Drafts(NamedTuple):
    """Sequences in one array, with the index of their k-mers. Draft i is `symbols[starts[i]:][:lengths[i]]`."""

    symbols: Array
    starts: Array
    lengths: Array  # int32; 0 for a draft that has become part of another
    k: int
    stride: int  # between the k-mers that are indexed
    cells: Array  # [bucket, way]


def kmer_length(bases: float) -> int:
    return max(math.ceil(math.log(RARITY * max(bases, 1), 4)), SHORTEST_KMER)


def new_index(bases: int) -> tuple[int, int, Array]:
    """The `k`, the `stride` and the empty `cells` for drafts of so many bases."""
    stride = min(max(-(-bases // DENSE_BASES), 1), kmer_length(bases) // 2)
    cells = CELLS_PER_KMER * bases * min(1 / stride + END_SHARE, 1)
    return kmer_length(bases), stride, aligned_zeros((int(cells) // WAYS + 1, WAYS), np.int64)


@kernel
def index_drafts(drafts: Drafts, count: int) -> None:
    for number in range(count):
        index_draft(drafts, number)


@inline
def roll(k: int, state: tuple[int, int, int], symbol: int) -> tuple[int, int, int]:
    """Moves a k-mer on by one base. A state is its code, that of its reverse complement, and its called bases."""
    forward = (state[0] << 2 | symbol & 3) & (1 << 2 * k) - 1
    reverse = state[1] >> 2 | (symbol & 3 ^ COMPLEMENT) << 2 * k - 2
    return forward, reverse, state[2] + 1 if is_called(symbol) else 0


@inline
def _slot(drafts: Drafts, state: tuple[int, int, int]) -> tuple[int, int]:
    """The k-mer's bucket, and the bits by which it is known there."""
    hashed = draw(min(state[0], state[1]), 0)
    return (hashed >> 32) * len(drafts.cells) >> 31, hashed & _CHECK


@inline
def fetch_ahead(drafts: Drafts, sequence: Array, end: int, state: tuple[int, int, int]) -> None:
    """Now and then starts to bring the buckets of the k-mers that end from `end` on into the cache."""
    if end >= drafts.k - 1 and (end + 1 - drafts.k) % AHEAD == 0:
        for symbol in sequence[end : end + AHEAD]:
            state = roll(drafts.k, state, symbol)
            prefetch(drafts.cells, _slot(drafts, state)[0], 0)


@inline
def index_draft(drafts: Drafts, number: int) -> None:
    """Goes along the draft twice, of which the first time only fetches the buckets."""
    draft = drafts.symbols[drafts.starts[number] :][: drafts.lengths[number]]
    for is_fetched in range(2):
        state, due = (0, 0, 0), 0
        for end in range(len(draft)):
            state, place = roll(drafts.k, state, draft[end]), end + 1 - drafts.k
            if state[2] >= drafts.k and (place >= due or place < END_KMERS or end >= len(draft) - END_KMERS):
                (row, check), due = _slot(drafts, state), place + drafts.stride
                if is_fetched:
                    _enter(drafts, drafts.cells[row], number + 1 << 32 | check | (state[1] < state[0]) << 14 | place)
                else:
                    prefetch(drafts.cells, row, 0)


@inline
def _enter(drafts: Drafts, bucket: Array, cell: int) -> None:
    """A k-mer takes the cell that it has already, or else one that no live draft has, or else that of the oldest."""
    way, least = 0, 1 << 62
    for other in range(WAYS):
        if not bucket[other] or bucket[other] & _CHECK == cell & _CHECK:
            bucket[other] = cell
            return
    for other in range(WAYS):
        age = (bucket[other] >> 32) * (drafts.lengths[(bucket[other] >> 32) - 1] > 0)
        if age < least:
            way, least = other, age
    bucket[way] = cell


@inline
def look_up(drafts: Drafts, state: tuple[int, int, int]) -> tuple[int, int, int]:
    """A draft that probably has this k-mer, or ABSENT; whether it has the reverse complement; and where."""
    if state[2] >= drafts.k:
        row, check = _slot(drafts, state)
        for cell in drafts.cells[row]:
            if cell and cell & _CHECK == check and drafts.lengths[(cell >> 32) - 1]:
                return (cell >> 32) - 1, cell >> 14 & 1 ^ (state[1] < state[0]), cell & LONGEST_DRAFT
    return ABSENT, 0, 0
