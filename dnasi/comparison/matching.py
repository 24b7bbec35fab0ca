"""Finds the known oligo that a read is of, by the k-mers that they share. It needs no address, so fragments work too.

A score is in bases: a match of score s arises by chance in one of 4**s places.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnasi.assembly.kmer_index import SHORTEST_KMER, roll
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import ReadBatch

LONGEST_KMER = 13
REST_BITS = 4  # of a k-mer stand beside its oligo's number, which makes the table of k-mers 16 times smaller
MOST_INDEXED = 60_000_000  # k-mers; of a larger order only every few are
MOST_HOLDERS = 1000  # of a k-mer, for it to count; a pool's header oligos are fewer
RARITY = 1000  # foreign reads, of which one may match by chance
CLEAR_LEAD = 12  # over the next oligo, which ends the search in a read
NONE = -1

_REST = (1 << REST_BITS) - 1
_READ, _SCORE, _LAST, _SHIFT = range(4)  # a tally: the read that it is of, counted from 1, and so on


@dataclass(frozen=True)
class Matches:
    oligos: Array  # [read], or NONE
    orientations: Array
    shifts: Array  # about where in the oligo the read starts, once it is turned to face it


class _Index(NamedTuple):
    """Entries `starts[c]` up to `starts[c + 1]` are of the k-mers whose code is c but for its last REST_BITS."""

    k: int
    starts: Array
    holders: Array  # [entry]: the oligo's number, followed by those bits
    places: Array  # [entry]: where in the oligo
    log_bases: float  # to base 4, of all the oligos' bases and both strands
    log_length: float  # of one


class Matcher:
    def __init__(self, oligos: ReadBatch) -> None:
        """The oligos must be without their primers, which would match any read."""
        bases, self._count = max(len(oligos.symbols), 1), len(oligos)
        k, stride = min(max(math.ceil(math.log(2 * bases, 4)), SHORTEST_KMER), LONGEST_KMER), -(-bases // MOST_INDEXED)
        logs = math.log(2 * bases, 4), math.log(oligos.lengths.max(initial=1), 4)
        counts, none = np.zeros((4**k >> REST_BITS) + 1, np.int32), (np.zeros(0, np.uint32), np.zeros(0, np.uint16))
        _enter(oligos.symbols, oligos.offsets, stride, _Index(k, counts, *none, *logs))
        starts = np.cumsum(counts, dtype=np.int32) - counts
        self._index = _Index(k, starts, np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], np.uint16), *logs)
        _enter(oligos.symbols, oligos.offsets, stride, self._index._replace(starts=starts.copy()))

    def match(self, reads: ReadBatch) -> Matches:
        """Among oligos that fit equally well, it draws lots. Any thread may call it."""
        found, tallies = np.full((3, len(reads)), NONE), np.zeros((2 * self._count, 4), np.int32)
        _match(reads.symbols, reads.offsets, self._index, tallies, found)
        return Matches(*found)


@kernel
def _enter(symbols: Array, offsets: Array, stride: int, index: _Index) -> None:
    """Puts each k-mer where `starts` points, and moves that on. With no room for holders, it merely counts."""
    for oligo in range(len(offsets) - 1):
        kmer = 0, 0, 0
        for place in range(offsets[oligo + 1] - offsets[oligo]):
            kmer = roll(index.k, kmer, symbols[offsets[oligo] + place])
            if kmer[2] >= index.k and place % stride == 0:
                entry = index.starts[kmer[0] >> REST_BITS]
                if len(index.holders):
                    index.holders[entry], index.places[entry] = oligo << REST_BITS | kmer[0] & _REST, place
                index.starts[kmer[0] >> REST_BITS] = entry + 1


@kernel
def _match(symbols: Array, offsets: Array, index: _Index, tallies: Array, found: Array) -> None:
    """Oligo i has the tallies 2i and 2i + 1, for the two orientations."""
    for number in range(len(offsets) - 1):
        read, kmer, k = symbols[offsets[number] : offsets[number + 1]], (0, 0, 0), index.k
        log_read = math.log(max(len(read), 1)) / math.log(4)
        least, apart = index.log_bases + log_read + math.log(RARITY) / math.log(4), k - log_read - index.log_length
        best, best_score, next_score = NONE, 0, 0
        for place in range(len(read)):
            kmer = roll(k, kmer, read[place])
            for orientation in range(2 if kmer[2] >= k else 0):
                code = kmer[1] if orientation else kmer[0]
                first, last = index.starts[code >> REST_BITS], index.starts[(code >> REST_BITS) + 1]
                for entry in range(first, last if last - first <= MOST_HOLDERS else first):
                    if (index.holders[entry] ^ code) & _REST:
                        continue
                    key = 2 * (index.holders[entry] >> REST_BITS) + orientation
                    score = _add_hit(tallies[key], number, place, k, max(round(apart), 1))
                    tallies[key, _SHIFT] = index.places[entry] - (len(read) + k - 2 - place if orientation else place)
                    if key != best:
                        next_score = max(next_score, min(score, best_score))
                    if score > best_score or (score == best_score and draw(key, number) > draw(best, number)):
                        best, best_score = key, score
            if best_score >= max(least, next_score + CLEAR_LEAD):
                break
        if best_score >= least:
            found[0, number], found[1, number], found[2, number] = best >> 1, best & 1, tallies[best, _SHIFT]


@inline
def _add_hit(tally: Array, number: int, place: int, k: int, apart: int) -> int:
    """A k-mer that overlaps the last adds its new bases. One that lies apart adds less, as it could lie anywhere."""
    if tally[_READ] != number + 1:
        tally[_READ], tally[_SCORE] = number + 1, k
    else:
        tally[_SCORE] += min(place - tally[_LAST], apart)
    tally[_LAST] = place
    return tally[_SCORE]
