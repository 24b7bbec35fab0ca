"""Tells which of an archive's pools a read is of, by its primers, at a cost that does not grow with their number.

Each k-mer that a read shares with a primer is a vote for it. A primer's score is its longest chain of close votes, and
a pair's is the sum for its two primers in one orientation. An error-free pair scores 26.
"""

import functools
from typing import NamedTuple

import numpy as np

from dnasi.archiving.primers import PRIMER_LENGTH, pairs
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import ReadBatch, reverse_complement, to_bases

KMER = 8
SURE_PRIMER_SCORE = 10  # a score that about one random read in a thousand has, for some pair of the list
GUESSES = 3  # pairs that a read may be given to; a wrong one takes it for foreign
ONE_OLIGO = 400  # bases; a shorter read is not searched for a second pair
_REACH = PRIMER_LENGTH - KMER  # between two votes of a chain


class _Index(NamedTuple):
    """The patterns that have k-mer c are `patterns[starts[c]:starts[c + 1]]`. Pair p has the patterns 4p to 4p + 3."""

    starts: Array
    patterns: Array


def best_pairs(reads: ReadBatch, likely: Array | None = None) -> tuple[Array, Array]:
    """The pairs [read, guess] that score highest, and their scores. Unless it is sure, a pair must be `likely`."""
    found = np.zeros((2, len(reads), GUESSES), np.int64)
    likely = np.zeros(len(pairs()), bool) if likely is None else likely
    _vote(reads.symbols, reads.offsets, _index(), likely, np.zeros((4 * len(pairs()), 4), np.int64), found)
    return found[0], found[1]


def deal(reads: ReadBatch, likely: Array, least: int) -> tuple[Array, Array, Array]:
    """Each read goes to its sure pairs, or if it has none, to those that score `least`.

    Returns the reads and the pairs that go together, and whether each of these is sure.
    """
    numbers, scores = best_pairs(reads, likely)
    which, guess = np.nonzero(scores >= np.where(scores[:, :1] >= SURE_PRIMER_SCORE, SURE_PRIMER_SCORE, least))
    return which, numbers[which, guess], scores[which, guess] >= SURE_PRIMER_SCORE


@functools.cache
def _index() -> _Index:
    forward, reverse = (to_bases("".join(side)).reshape(-1, PRIMER_LENGTH) for side in zip(*pairs(), strict=True))
    turned = [reverse_complement(each.T).T for each in (reverse, forward)]
    patterns = np.stack([forward, turned[0], reverse, turned[1]], axis=1).reshape(-1, PRIMER_LENGTH)
    codes = np.lib.stride_tricks.sliding_window_view(patterns, KMER, axis=1) @ 4 ** np.arange(KMER)[::-1]
    owners = np.argsort(codes.ravel(), kind="stable") // codes.shape[1]
    return _Index(offsets_of(np.bincount(codes.ravel(), minlength=4**KMER)).astype(np.int32), owners.astype(np.int16))


_READ, _LAST, _CHAIN, _BEST = range(4)  # a pattern's tally: the read that it is of, counted from 1, and so on


@kernel
def _vote(symbols: Array, offsets: Array, index: _Index, likely: Array, tallies: Array, found: Array) -> None:
    for number in range(len(offsets) - 1):
        read, code = symbols[offsets[number] : offsets[number + 1]], 0
        for place in range(len(read)):
            if found[1, number, 0] > SURE_PRIMER_SCORE and len(read) <= ONE_OLIGO:
                break
            code = (code << 2 | read[place] & 3) & 4**KMER - 1
            for entry in range(index.starts[code], index.starts[code + 1] if place >= KMER - 1 else 0):
                pattern = index.patterns[entry]
                tally, partner = tallies[pattern], tallies[pattern ^ 1]
                if tally[_READ] != number + 1:
                    tally[_READ], tally[_CHAIN], tally[_BEST] = number + 1, 0, 0
                tally[_CHAIN] = 1 + (tally[_CHAIN] if place - tally[_LAST] <= _REACH else 0)
                tally[_LAST], tally[_BEST] = place, max(tally[_BEST], tally[_CHAIN])
                score = tally[_BEST] + (partner[_BEST] if partner[_READ] == number + 1 else 0)
                if score > found[1, number, GUESSES - 1] and (score >= SURE_PRIMER_SCORE or likely[pattern >> 2]):
                    _rank(pattern >> 2, score, found[0, number], found[1, number])


@inline
def _rank(pair: int, score: int, numbers: Array, scores: Array) -> None:
    """Keeps the best pairs in order, each once."""
    at = 0
    while at < GUESSES - 1 and (numbers[at] != pair or not scores[at]):
        at += 1
    if score > scores[at]:
        while at and scores[at - 1] < score:
            numbers[at], scores[at] = numbers[at - 1], scores[at - 1]
            at -= 1
        numbers[at], scores[at] = pair, score
