"""Soft reads: what the detector sees of an oligo, whether that comes from one read or from many.

A soft read is a read or a consensus with a weight for every single edit, much like a profile HMM. The likelihood
of an oligo is the sum, over its alignments with the soft read, of the product of the weights. A *position* counts
along the oligo and a *place* along the soft read. Each place has nine weights:

    MATCH + v     the oligo has base v here
    MISSING + v   the oligo has a base v, just before this place, that the soft read lacks
    EXTRA         the oligo has no base here
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dnasi.kernels.arrays import CACHE_LINE, Array
from dnasi.kernels.jit import inline
from dnasi.kernels.simd import LANES, floats, lane_bits, load, lookup, prefetch, store, where, words
from dnasi.reads.bases import ReadBatch

MATCH, MISSING, EXTRA, WEIGHTS = 0, 4, 8, 9
EMPTY = -1  # a lane that holds nothing


@dataclass(frozen=True, eq=False)
class SoftReads:
    """Batches of 16 soft reads side by side, one per vector lane. A batch's oligos are all of one block.

    The last batches may be of reads that are alone. Those have no `weights`, which take longer to fetch from memory
    than to work out again.
    """

    weights: Array  # [batch, place, WEIGHTS, lane]
    lengths: Array  # [batch, lane]
    oligos: Array  # [batch, lane]: the oligo that each is taken to be a read of, or EMPTY
    keys: Array  # [batch, position, lane]: that oligo's key
    log_odds: Array  # [batch, lane]: that it really is of that oligo, before the detector's evidence is added
    reads: ReadBatch = field(default_factory=lambda: ReadBatch.of([]))
    alone: Array = field(default_factory=lambda: np.zeros((0, LANES), np.int64))  # [batch, lane]: which of `reads`

    @classmethod
    def of_single_reads(
        cls, reads: ReadBatch, chosen: Array, oligos: Array, keys: Array, log_odds: Array
    ) -> "SoftReads":
        """One of each of the reads `chosen` [batch, lane]."""
        lengths = by_lane(reads.lengths, chosen, 0).astype(np.uint32)
        return cls(np.zeros((0, 0, WEIGHTS, LANES), np.float32), lengths, oligos, keys, log_odds, reads, chosen)

    def __len__(self) -> int:
        return len(self.lengths)


def into_batches(blocks: Array, order_by: Sequence[Array]) -> Array:
    """Arranges the item numbers as [batch, lane], padded with EMPTY so that no batch mixes blocks.

    Within a block, items are sorted by the keys `order_by`, the first key being the main one. That puts similar items
    together, and a batch costs as much as its slowest lane.
    """
    order = np.lexsort([*reversed(order_by), blocks])
    parts = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
    padded = [np.append(part, np.full(-len(part) % LANES, EMPTY)) for part in parts]
    return np.concatenate(padded).reshape(-1, LANES)


def by_lane(values: Array, batches: Array, empty: float) -> Array:
    """`values[batches]` with the lane as the last axis, and `empty` in the lanes that hold nothing."""
    dealt = values[batches]
    dealt[batches == EMPTY] = empty
    return np.ascontiguousarray(np.moveaxis(dealt, 1, -1))


@inline
def fetch_reads(symbols: Array, offsets: Array, chosen: Array) -> None:
    """Starts to bring these reads into the cache, all at once."""
    for read in chosen:
        if read != EMPTY:
            for at in range(offsets[read], offsets[read + 1] + CACHE_LINE - 1, CACHE_LINE):
                prefetch(symbols, at)


@inline
def weigh_reads(
    symbols: Array, offsets: Array, chosen: Array, lengths: Array, table: Array, ends: Array, lanes: Array, out: Array
) -> None:
    """Fills `out` [place, WEIGHTS, lane] with the soft-read weights of the 16 reads `chosen`.

    `table` is `Channel.weights`, `ends` is `Channel.at_ends`, and `lanes` [place, lane] is scratch.
    """
    for lane in range(LANES):
        if chosen[lane] != EMPTY:
            read = symbols[offsets[chosen[lane]] : offsets[chosen[lane] + 1]]
            for place in range(np.uint64(len(read))):
                lanes[place, lane] = read[place]
    length = load(lengths)
    qualities = words(255)
    match = mismatch = insertion = deletion = floats(0)
    for place in range(len(out)):
        symbol, inside, before = load(lanes, place), length > place, deletion
        if lane_bits(inside & ((symbol >> 2 ^ qualities) > 0)):  # most files repeat a few qualities, or one
            qualities = where(inside, symbol >> 2, qualities & 63)
            match, mismatch = lookup(table[0], qualities), lookup(table[1], qualities)
            insertion, deletion = lookup(table[2], qualities), lookup(table[3], qualities)
        missing = deletion if place == 0 else (before + deletion) * 0.5
        missing += where((length == place) | (words(place) == 0), ends[1], 0.0)
        extra = insertion + where((length == place + 1) | (words(place) == 0), ends[0], 0.0)
        for base in range(4):
            turned = mismatch
            if len(table) > 4:  # an unknown base has equal weights, and favours nothing
                turned = where(mismatch < 0.5 * match, mismatch * lookup(table[4 + base], symbol & 3), mismatch)
            store(where(inside, where((symbol & 3) == base, match, turned), 0.0), out, place, MATCH + base)
            store(where(length < place, 0.0, missing), out, place, MISSING + base)
        store(where(inside, extra, 0.0), out, place, EXTRA)
