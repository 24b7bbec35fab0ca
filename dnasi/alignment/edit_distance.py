"""Finds up to 16 short patterns in reads, despite errors: Myers' bit-parallel edit distance, a pattern per lane."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.kernels.simd import LANES, lane_bits, load, store, words
from dnasi.reads.bases import ReadBatch, reverse_complement
from dnasi.reads.slicing import symbol_at

LONGEST_PATTERN = 32
HIT_FIELDS = 5
SEED = 9

HIT = np.dtype([("read", "i8"), ("orientation", "i8"), ("pattern", "i8"), ("end", "i8"), ("distance", "i8")])
"""Orientation 0 is the read and 1 its reverse complement. `end` is just past the match, in that orientation."""


def find(reads: ReadBatch, patterns: Sequence[Array], limits: Sequence[int], orientations: int = 2) -> Array:
    """The matches of each pattern with at most its limit of edits, as HIT records in the order of the reads.

    A run of neighbouring end positions counts as one match, at the best of them. With `orientations=1` the reverse
    complement is not searched.
    """
    table = np.zeros((6, LANES), np.uint32)  # where each base stands in the pattern, its length, and its limit + 1
    table[4] = 1
    for lane, (pattern, limit) in enumerate(zip(patterns, limits, strict=True)):
        np.bitwise_or.at(table[:, lane], pattern, (1 << np.arange(len(pattern))).astype(np.uint32))
        table[4:, lane] = len(pattern), limit + 1
    scratch, room = np.zeros((3, LANES), np.uint32), 2 * len(reads) + 64
    while patterns:
        hits = np.empty((room, HIT_FIELDS), np.int64)
        room = _find(reads.symbols, reads.offsets, table, orientations, scratch, hits)
        if room <= len(hits):
            return hits[:room].reshape(-1).view(HIT)
    return np.zeros(0, HIT)


def seeded(reads: ReadBatch, patterns: Sequence[Array]) -> Array:
    """The reads that share SEED bases with a pattern, on either strand. That takes a fifth of the time of `find`."""
    strands = np.array([*patterns, *map(reverse_complement, patterns)])
    is_seed, has_seed = np.zeros(4**SEED, bool), np.zeros(len(reads), bool)
    is_seed[sliding_window_view(strands, SEED, axis=1) @ 4 ** np.arange(SEED)[::-1]] = True
    _look_for_seeds(reads.symbols, reads.offsets, is_seed, has_seed)
    return np.flatnonzero(has_seed)


@kernel
def _look_for_seeds(symbols: Array, offsets: Array, is_seed: Array, has_seed: Array) -> None:
    """A read's first bases count as if As came before them."""
    for index in range(len(has_seed)):
        code, found = 0, False
        for symbol in symbols[offsets[index] : offsets[index + 1]]:
            code = code << 2 | symbol & 3
            found |= is_seed[code & 4**SEED - 1]
        has_seed[index] = found


@kernel
def _find(symbols: Array, offsets: Array, table: Array, orientations: int, scratch: Array, hits: Array) -> int:
    """Fills `hits` and returns their number, even if there is no room for them all.

    In Myers' notation `equal` is Eq, `rising` and `falling` are Pv and Mv, and `up` and `down` are Ph and Mh.
    """
    count, length, limit = 0, load(table, 4), load(table, 5)
    top = length - 1
    distances, best, best_end = scratch[0], scratch[1], scratch[2]
    for index in range(len(offsets) - 1):
        read = symbols[offsets[index] : offsets[index + 1]]
        for orientation in range(orientations):
            rising, falling, distance, were_close = words(-1), words(0), length, 0
            for place in range(len(read) + 1):
                close = 0
                if place < len(read):
                    equal = load(table, symbol_at(read, orientation, place) & 3)
                    same = ((equal & rising) + rising ^ rising) | equal | falling
                    up, down = falling | (same | rising) ^ -1, rising & same
                    distance += (up >> top & 1) - (down >> top & 1)
                    up, down = up << 1, down << 1
                    rising, falling = down | (same | up) ^ -1, up & same
                    close = lane_bits(distance < limit)
                if close | were_close:
                    store(distance, distances)
                    for lane in range(LANES):
                        if close >> lane & 1:
                            if not were_close >> lane & 1 or distances[lane] <= best[lane]:
                                best[lane], best_end[lane] = distances[lane], place + 1
                        elif were_close >> lane & 1:
                            if count < len(hits):
                                hit = hits[count]
                                hit[0], hit[1], hit[2] = index, orientation, lane
                                hit[3], hit[4] = best_end[lane], best[lane]
                            count += 1
                    were_close = close
    return count
