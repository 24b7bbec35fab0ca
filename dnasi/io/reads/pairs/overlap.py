"""Makes one read of two mates, in the orientation of the first.

The second mate is reverse-complemented, and laid at each shift along the first. A shift's score is the log
likelihood ratio, in tenths of a nat, of "these read the same bases" to "these are unrelated".

What a mate shows beyond the other's start is its *overhang*. That is adapter, unless the other mate has been cropped.
Adapters are the same in all pairs, so an overhang is kept as far as it differs from one molecule to the next.
"""

import functools
from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import count_ones
from dnasi.reads.bases import COMPLEMENT, GAP, NO_QUALITY, UNKNOWN, ReadBatch
from dnasi.reads.slicing import cut

ABSENT = -1

# How a read came about: from one record, from mates with a gap between, from their overlap, or from the one that lives.
ALONE, GAPPED, MERGED, DEAD = range(4)

SHORTEST_OVERLAP = 10
LONGEST_MATE = 2000  # the search can take quadratic time, so longer mates are joined without it
LEAST_SCORE = 120  # ten good bases that agree; unrelated mates reach it about once in 100,000 pairs
# An indel in one mate spoils the overlap on one side of it, and merging would spoil the sound mate there too.
WORST_STRETCH = -140
LONGEST_RUN = 4  # more bases of a homopolymer are no evidence: poly-G tails would match any run of C
_LEAST_DISAGREEMENT = 0.12  # assumed whatever the qualities say; higher would take longer overlaps to convince
_WINDOW = 64
# A cluster that has stopped shining is read as one base over and over, mostly G. Such a tail is cut off.
SHORTEST_DEAD_TAIL, STRAY_IN_TAIL = 16, 3  # its score, to which each such base adds 1, and what any other takes away
LONGEST_CROP, MOST_SKIPPED = 48, 3  # bases of an overhang that may be kept, and that skipped cycles may make
ADAPTER_SHARE, ADAPTER_BASES = 0.75, 4  # of the molecules agree on each of so many bases, where the adapter starts
LEAST_MOLECULES, MOST_MOLECULES = 10, 100  # on which that is judged


class _Mates(NamedTuple):
    first: Array
    first_offsets: Array
    second: Array
    second_offsets: Array
    rows: Array
    kept: Array  # the bases of the first mate's overhang that stay, and of the second's


class _Scratch(NamedTuple):
    scores: Array
    combined: Array
    windows: Array
    turned: Array
    overhangs: Array  # [row, mate]: their lengths, which the kernel fills in


def merge_pairs(first: ReadBatch, second: ReadBatch, rows: Array) -> tuple[ReadBatch, Array]:
    """A read for each row, which holds an index into `first` and one into `second`, and how each came about.

    A mate that is ABSENT or has no bases leaves the other as it is.
    """
    mates = _Mates(
        first.symbols, first.offsets, second.symbols, second.offsets, np.ascontiguousarray(rows), np.zeros(2, np.int64)
    )
    room = sum(np.append(each.lengths, 0)[column].sum() for each, column in zip((first, second), rows.T, strict=True))
    symbols, lengths = np.empty(room + len(rows), np.uint8), np.empty(len(rows), np.int64)
    windows, overhangs = np.empty((4, LONGEST_MATE), np.uint64), np.zeros((len(rows), 2), np.int64)
    scratch = _Scratch(*_tables(), windows, np.empty(LONGEST_MATE, np.uint8), overhangs)
    _merge(mates, scratch, symbols, lengths, kinds := np.empty(len(rows), np.uint8))
    mates.kept[:] = (
        _cropped_bases(second, first, rows[:, ::-1], overhangs[:, 0]),
        _cropped_bases(first, second, rows, overhangs[:, 1]),
    )
    if mates.kept.any():
        _merge(mates, scratch, symbols, lengths, kinds)
    offsets = offsets_of(lengths)
    return ReadBatch(symbols[: offsets[-1]], offsets), kinds


def _cropped_bases(cropped: ReadBatch, reads: ReadBatch, rows: Array, overhangs: Array) -> int:
    """Counts the bases at the start of these `reads`' overhangs that differ between molecules. Copies count once.

    A skipped cycle in the other mate gives an overhang too, but then the two disagree where that mate starts.
    """
    (others, which), overhangs = rows[overhangs > 0].T, overhangs[overhangs > 0]
    if len(which) < LEAST_MOLECULES:
        return 0
    starts = reads.offsets[which + 1] - reads.offsets[which] - overhangs
    keys = (cut(reads, which, 0, starts // 2, starts // 2 + 8).symbols & 3).view(np.uint64)
    distinct = np.sort(np.unique(keys, return_index=True)[1])[:MOST_MOLECULES]
    which, starts = which[distinct], starts[distinct]
    facing = (
        reads.symbols[reads.offsets[which] + starts - 1]
        ^ COMPLEMENT
        ^ cropped.symbols[cropped.offsets[others[distinct]]]
    )
    rows = cut(reads, which, 0, starts, starts + LONGEST_CROP).symbols.reshape(-1, LONGEST_CROP)
    counts = np.array([np.sum((rows & 3 == base) & (rows < GAP << 2), axis=0) for base in range(4)])
    varies = (counts.sum(axis=0) >= LEAST_MOLECULES) & (counts.max(axis=0) < ADAPTER_SHARE * counts.sum(axis=0))
    count = int(np.argmin(np.convolve(np.append(varies, [0] * ADAPTER_BASES), np.ones(ADAPTER_BASES), "valid") > 0))
    return count if count > MOST_SKIPPED or np.mean(facing & 3 == 0) >= ADAPTER_SHARE else 0


@functools.cache
def _tables() -> tuple[Array, Array]:
    """Tabulates the score of each two symbols that face each other, and the symbol that they become."""
    a, b = np.arange(256)[:, None], np.arange(256)[None, :]
    quality_a, quality_b, agree = a >> 2, b >> 2, a & 3 == b & 3
    disagreement = np.minimum(_LEAST_DISAGREEMENT + 10 ** (-quality_a / 10) + 10 ** (-quality_b / 10), 0.75)
    scores = np.round(10 * np.log(np.where(agree, 4 * (1 - disagreement), 4 * disagreement / 3)))
    # Agreement gives no more than the higher quality, because both mates share the errors of their molecule.
    better = np.where(quality_b > quality_a, b, a)
    lowered = np.clip(abs(quality_a - quality_b), 1, NO_QUALITY - 1) << 2 | better & 3
    combined = np.where(agree | (quality_a == UNKNOWN) | (quality_b == UNKNOWN), better, lowered)
    return scores.astype(np.int8), combined.astype(np.uint8)


@inline
def _fill_windows(read: Array, low: Array, high: Array) -> None:
    """Bit k of `low[i]` and of `high[i]` are the two bits of base i + k."""
    low_bits = high_bits = np.uint64(0)
    for step in range(len(read)):
        i = np.uint64(len(read) - 1 - step)
        low_bits = low_bits + low_bits + np.uint64(read[i] & 1)
        high_bits = high_bits + high_bits + np.uint64(read[i] >> 1 & 1)
        low[i], high[i] = low_bits, high_bits


@inline
def _score(a: Array, b: Array, scores: Array) -> int:
    """Scores the overlap of two reads that start at the same base.

    If some stretch of them is unrelated, the score up to there is negated. Such an overlap is not merged, but it still
    beats a lesser one, as equal primers make.
    """
    total = stretch = run = previous = 0
    for i in range(min(len(a), len(b))):
        run = run * (a[i] & 3 == previous) + 1
        previous = a[i] & 3
        score = min(scores[a[i], b[i]], 127 * (run <= LONGEST_RUN))
        total += score
        stretch = min(stretch + score, 0)
        if stretch < WORST_STRETCH:
            return stretch - total
    return total


@inline
def _slide(a: Array, b: Array, a_low: Array, a_high: Array, b_low: int, b_high: int, scores: Array) -> tuple[int, int]:
    """The best score of the start of `b` at any place in `a`, and that place.

    Only a place is scored where at most 7 in 16 of the first bases differ, which one word operation tells.
    """
    best = place = 0
    for i in range(len(a) - SHORTEST_OVERLAP + 1):
        size = min(len(a) - i, len(b), _WINDOW)
        differences = ((a_low[i] ^ b_low) | (a_high[i] ^ b_high)) << np.uint64(_WINDOW - size)
        if count_ones(differences) <= np.uint64(7 * size >> 4):
            score = _score(a[i:], b, scores)
            if abs(score) > abs(best):
                best, place = score, i
    return best, place


@inline
def _put(read: Array, out: Array) -> None:
    for i in range(len(read)):
        out[i] = read[i]


@inline
def _put_reverse_complement(read: Array, out: Array) -> None:
    for i in range(len(read)):
        symbol = read[np.uint64(len(read) - 1 - i)]
        out[i] = symbol ^ COMPLEMENT if symbol else 0


@inline
def _put_insert(a: Array, b: Array, combined: Array, out: Array) -> None:
    """Writes the insert of two reads that start at the same base, up to the end of `b`."""
    shared = min(len(a), len(b))
    for i in range(shared):
        out[i] = combined[a[i], b[i]]
    _put(b[shared:], out[shared:])


@inline
def _alive(read: Array) -> int:
    """The length of the read without a dead tail, in which unknown bases count as dead too."""
    best, end = SHORTEST_DEAD_TAIL - 1, len(read)
    for base in range(4):
        score, place = 0, len(read)
        while place and score > max(best, SHORTEST_DEAD_TAIL) - SHORTEST_DEAD_TAIL - 3 * STRAY_IN_TAIL:
            place -= 1
            score += 1 if read[place] & 3 == base or read[place] >> 2 == UNKNOWN else -STRAY_IN_TAIL
            if score > best:
                best, end = score, place
    return end if end >= SHORTEST_OVERLAP or end == len(read) else 0


@inline
def _put_overlapping(a: Array, mate: Array, kept: Array, scratch: _Scratch, overhangs: Array, out: Array) -> int:
    """Returns the length of the insert, or 0 if the mates do not overlap. `out` starts as `a`."""
    if min(len(a), len(mate)) < SHORTEST_OVERLAP or max(len(a), len(mate)) > LONGEST_MATE:
        return 0
    b, windows = scratch.turned[: len(mate)], scratch.windows
    _put_reverse_complement(mate, b)
    _fill_windows(a, windows[0], windows[1])
    _fill_windows(b, windows[2], windows[3])
    best, shift = _slide(a, b, windows[0], windows[1], windows[2, 0], windows[3, 0], scratch.scores)
    through, overhang = _slide(b, a, windows[2], windows[3], windows[0, 0], windows[1, 0], scratch.scores)
    best, shift, overhang = (through, 0, overhang) if abs(through) > abs(best) else (best, shift, 0)
    if best < LEAST_SCORE:
        return 0
    end, before = shift + len(b) - overhang, min(overhang, kept[1])
    overhangs[0], overhangs[1] = max(len(a) - end, 0), overhang
    if before:
        _put(b[overhang - before : overhang], out)
        _put(a, out[before:])
    _put_insert(a[shift:], b[overhang:], scratch.combined, out[before + shift :])
    return before + end + min(overhangs[0], kept[0])


@inline
def _put_apart(first: Array, second: Array, out: Array) -> tuple[int, int]:
    """Joins two mates that do not overlap. Returns the length and the kind. `out` starts as `first`."""
    a, mate = first[: _alive(first)], second[: _alive(second)]
    if not len(mate):
        return len(a) or len(first), DEAD
    if not len(a):
        _put(mate, out)
        return len(mate), DEAD
    out[len(a)] = GAP << 2
    _put_reverse_complement(mate, out[len(a) + 1 :])
    return len(a) + 1 + len(mate), GAPPED


@kernel
def _merge(mates: _Mates, scratch: _Scratch, symbols: Array, lengths: Array, kinds: Array) -> None:
    filled = 0
    for row in range(len(mates.rows)):
        i, j = mates.rows[row, 0], mates.rows[row, 1]
        a = mates.first[mates.first_offsets[max(i, 0)] : mates.first_offsets[i + 1]]  # no bases if ABSENT
        mate = mates.second[mates.second_offsets[max(j, 0)] : mates.second_offsets[j + 1]]
        if len(a) == 0:
            a, mate = mate, a
        out, length, kind = symbols[filled:], len(a), ALONE
        _put(a, out)
        if len(mate):
            length, kind = _put_overlapping(a, mate, mates.kept, scratch, scratch.overhangs[row], out), MERGED
            if not length:
                length, kind = _put_apart(a, mate, out)
        lengths[row], kinds[row] = length, kind
        filled += length
