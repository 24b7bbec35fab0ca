"""Cuts, reverse-complements and joins sequences, a batch at a time."""

from dataclasses import dataclass

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import kernel
from dnasi.reads.bases import COMPLEMENT, ReadBatch


@dataclass(frozen=True)
class Pieces:
    """Names a stretch of `source` for each sequence to be made.

    A scalar stands for the same value in every sequence.
    """

    source: Array
    starts: Array | int
    lengths: Array | int
    flipped: Array | bool = False  # the stretch is reverse-complemented


def splice(count: int, *parts: Pieces) -> ReadBatch:
    """`count` sequences, each made of its piece of every part in turn."""
    offsets = offsets_of(np.sum([np.full(count, part.lengths) for part in parts], axis=0))
    symbols, places = np.empty(offsets[-1], np.uint8), offsets[:-1].copy()
    for part in parts:
        starts, lengths = np.full(count, part.starts, np.int64), np.full(count, part.lengths, np.int64)
        _copy(part.source, starts, lengths, np.full(count, part.flipped, np.bool_), symbols, places)
        places += lengths
    return ReadBatch(symbols, offsets)


@kernel
def _copy(source: Array, starts: Array, lengths: Array, flipped: Array, symbols: Array, places: Array) -> None:
    for sequence in range(len(starts)):
        piece, target = source[starts[sequence] :], symbols[places[sequence] :]
        length = lengths[sequence]
        if flipped[sequence]:
            for place in range(length):  # an unsigned index needs no test for wrap-around, so the loop vectorises
                target[place] = piece[np.uint64(length - 1 - place)] ^ COMPLEMENT
        else:
            for place in range(length):
                target[place] = piece[place]
