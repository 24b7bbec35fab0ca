"""Picks and cuts reads without a Python loop."""

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import COMPLEMENT, GAP, PAD, UNKNOWN, ReadBatch


def cut(reads: ReadBatch, which: Array, orientations: Array | int, starts: Array | int, ends: Array | int) -> ReadBatch:
    """The stretch from `starts` up to `ends` of each of the reads `which`. What lies outside a read comes out as PAD.

    Where the orientation is 1, the read is reverse-complemented first, and the stretch is counted along the result.
    """
    plan = np.empty((4, len(which)), np.int64)
    plan[0], plan[1], plan[2], plan[3] = which, orientations, starts, ends
    offsets = offsets_of(np.maximum(plan[3] - plan[2], 0))
    symbols = np.empty(offsets[-1], np.uint8)
    _cut(reads.symbols, reads.offsets, plan, symbols, offsets)
    return ReadBatch(symbols, offsets)


def take(reads: ReadBatch, which: Array) -> ReadBatch:
    which, offsets = np.ascontiguousarray(which, np.int64), np.empty(len(which) + 1, np.int64)
    _take(reads.symbols, reads.offsets, which, np.empty(0, np.uint8), offsets)
    _take(reads.symbols, reads.offsets, which, symbols := np.empty(offsets[-1], np.uint8), offsets)
    return ReadBatch(symbols, offsets)


@kernel
def _take(symbols: Array, offsets: Array, which: Array, out: Array, out_offsets: Array) -> None:
    """With an empty `out`, it only finds the offsets."""
    out_offsets[0] = 0
    for index in range(len(which)):
        first, last = offsets[which[index]], offsets[which[index] + 1]
        out_offsets[index + 1] = out_offsets[index] + max(last - first, 0)
        if len(out):
            copy_stretch(symbols, 0, first, last, out[out_offsets[index] :])


@inline
def symbol_at(read: Array, orientation: int, place: int) -> int:
    """The symbol at `place` of the read (orientation 0) or of its reverse complement (orientation 1)."""
    return read[len(read) - 1 - place] ^ COMPLEMENT if orientation else read[place]


@inline
def is_called(symbol: int) -> bool:
    """Says whether it is a base, and not an N or padding."""
    return UNKNOWN < symbol >> 2 < GAP


@kernel
def _cut(symbols: Array, offsets: Array, plan: Array, out: Array, out_offsets: Array) -> None:
    for index in range(plan.shape[1]):
        read, start = symbols[offsets[plan[0, index]] : offsets[plan[0, index] + 1]], plan[2, index]
        first, last = max(start, 0), min(plan[3, index], len(read))
        stretch = out[out_offsets[index] : out_offsets[index + 1]]
        for place in range(len(stretch) if last - first < len(stretch) else 0):
            stretch[place] = PAD
        copy_stretch(read, plan[1, index], first, last, stretch[first - start :])


@inline
def copy_stretch(read: Array, orientation: int, first: int, last: int, out: Array) -> None:
    """Copies a stretch of the read or its reverse complement. Unsigned indices let the compiler use vectors."""
    count = np.uint64(max(last - first, 0))
    if orientation:
        end = np.uint64(len(read) - 1 - first)
        for place in range(count):
            out[place] = read[end - place] ^ COMPLEMENT
    else:
        for place in range(count):
            out[place] = read[np.uint64(first) + place]
