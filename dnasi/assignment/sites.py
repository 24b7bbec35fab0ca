"""Where in a read an insert may start, and given its start, where it ends.

A *site* is one guess: an orientation, a start give or take a few bases, and a prior chance. Sites come from the flanks
that were found in the read, and from what calibration has learnt of the distances to the read's ends.
"""

from typing import NamedTuple

import numpy as np

from dnasi.assignment.address_search import MOST_SPREAD
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline
from dnasi.reads.bases import PAD, UNKNOWN
from dnasi.reads.slicing import copy_stretch, symbol_at

MOST_SITES = 2048
WINDOW = 2 * MOST_SPREAD + 1
MISSED_FLANK = 0.05  # the prior of the usual offset, in a read whose flank was not found
SURE_FLANK = 18  # bases; a shorter one turns up in the insert by chance
FAINT_PRIOR = 0.2  # a read whose sites have no more than this in all does not look like one of the pool
LEAST_PRIOR = 0.02  # for a kind of site to be tried

# A site is a row of floats. FIRST and LAST bound the bases that it would explain, in the read as it was sequenced.
ORIENTATION, START, SPREAD, PRIOR, FIRST, LAST, WEIGHT, SETTLED = range(8)
_HIT_ORIENTATION, _HIT_PATTERN, _HIT_END = 1, 2, 3


class ReadStructure(NamedTuple):
    """What reads of a pool look like. Arrays are by orientation."""

    length: int  # that a read of a whole insert is expected to have
    tolerance: int  # by how much it may differ
    shortest: int  # the bases from a site on that are worth an address search
    end_margin: int  # the bases that are given up where the end of the insert is not known
    left_flanks: int  # the patterns before this are left flanks, and the rest right ones
    flank_lengths: Array
    flank_spreads: Array  # by how much a junction may differ from what a flank says
    orientations: Array  # the share of each
    bare: Array  # the share of reads that start with the insert
    offset: Array
    at_offset: Array  # the share that start `offset` bases before it, give or take `spread`
    spread: Array  # 0 if they hardly vary
    anywhere: float  # the chance of an insert that none of this marks, in each insert's length of a read
    tail: Array  # the bases after the insert
    has_tail: Array  # whether most reads agree on that
    ends_bare: Array  # whether many reads end with the insert
    needs_flank: bool = False  # whether a read that shows no flank is taken for foreign
    faint_weight: float = 1.0  # of a read with no flank and only faint sites, which is foreign more often than others


class _Guess(NamedTuple):
    orientation: int
    start: int
    spread: int  # bases either way
    prior: float


@inline
def list_sites(structure: ReadStructure, size: int, hits: Array, sites: Array) -> int:
    """Lists the sites in a read of `size` bases with these flank hits, and returns their number."""
    count = 0
    for orientation in range(2 if len(hits) or not structure.needs_flank else 0):
        share, flanked = structure.orientations[orientation], False
        for hit in hits:
            if hit[_HIT_ORIENTATION] == orientation and hit[_HIT_PATTERN] < structure.left_flanks:
                after_flank = _Guess(orientation, hit[_HIT_END], structure.flank_spreads[hit[_HIT_PATTERN]], share)
                count, flanked = _add_around(structure, size, after_flank, sites, count), True
        count = _add_near_the_end(structure, size, orientation, flanked, sites, count)
        if structure.anywhere and not flanked:
            count = _add_anywhere(structure, size, orientation, len(hits) > 0, sites, count)
    if not len(hits):
        _doubt_if_faint(structure, sites[:count])
    return count


@inline
def _doubt_if_faint(structure: ReadStructure, sites: Array) -> None:
    prior = 0.0
    for site in sites:
        prior += site[PRIOR]
    if prior <= FAINT_PRIOR:
        for site in sites:
            site[PRIOR] *= structure.faint_weight


@inline
def _add_near_the_end(
    structure: ReadStructure, size: int, orientation: int, flanked: bool, sites: Array, count: int
) -> int:
    """The sites at the read's first base, and at the usual offset from it."""
    share, offset = structure.orientations[orientation], structure.offset[orientation]
    spread = structure.spread[orientation]
    has_offset = structure.at_offset[orientation] > 0
    is_ragged = spread > 0 and has_offset
    is_moved = has_offset and (is_ragged or offset != 0)
    # A read that has no room for more than the insert may have been trimmed, whatever the other reads show.
    is_trimmed = size <= structure.length + structure.tolerance and not flanked
    is_near = is_moved and abs(offset) <= max(spread, structure.tolerance * (not structure.left_flanks))
    bare = 1.0 if is_trimmed and not is_near else structure.bare[orientation]
    if bare > LEAST_PRIOR:
        count = _add(structure, size, _Guess(orientation, 0, 0, share * bare), sites, count)
    if is_moved and not flanked:
        prior = share * (MISSED_FLANK if structure.left_flanks else structure.at_offset[orientation])
        spread = max(spread, int(offset > 1))  # errors before the insert move it
        count = _add_around(structure, size, _Guess(orientation, offset, spread, prior), sites, count)
    return count


@inline
def _add_anywhere(
    structure: ReadStructure, size: int, orientation: int, has_hits: bool, sites: Array, count: int
) -> int:
    """Sites all along a read that has room for more than an insert."""
    length, prior = structure.length, structure.orientations[orientation] * structure.anywhere
    units = (size + length // 2) // length
    if not has_hits and (size - units * length) ** 2 <= units * structure.tolerance**2:
        for unit in range(1, units):  # inserts joined end to end
            count = _add(structure, size, _Guess(orientation, unit * size // units, MOST_SPREAD, prior), sites, count)
    starts = max(size - length + structure.tolerance, 0)
    prior = prior * WINDOW / max(min(starts, length), WINDOW)
    for start in range(MOST_SPREAD + 1, starts + MOST_SPREAD, WINDOW):
        count = _add(structure, size, _Guess(orientation, start, MOST_SPREAD, prior), sites, count)
    return count


@inline
def _add_around(structure: ReadStructure, size: int, guess: _Guess, sites: Array, count: int) -> int:
    """Splits a guess into as many sites as its spread takes, since one search reaches only MOST_SPREAD bases."""
    windows = (2 * guess.spread + WINDOW) // WINDOW
    for window in range(windows):
        start = guess.start + (2 * window + 1 - windows) * WINDOW // 2
        part = _Guess(guess.orientation, start, min(guess.spread, MOST_SPREAD), guess.prior / windows)
        count = _add(structure, size, part, sites, count)
    return count


@inline
def _add(structure: ReadStructure, size: int, guess: _Guess, sites: Array, count: int) -> int:
    orientation, start, spread, prior = guess
    if count == len(sites) or start + structure.shortest > size:
        return count
    for other in sites[max(count - 3, 0) : count]:  # two flanks may end alike
        if other[ORIENTATION] == orientation and other[START] == start and other[SPREAD] == spread:
            return count
    site, end = sites[count], min(start + structure.length, size)
    site[ORIENTATION], site[START], site[SPREAD], site[PRIOR] = orientation, start, spread, prior
    site[WEIGHT] = site[SETTLED] = 0
    site[FIRST], site[LAST] = (size - end, size - start) if orientation else (start, end)
    return count + 1


@inline
def rivals(site: Array, other: Array) -> bool:
    """Says whether two sites would explain the same bases, so that at most one is right."""
    shared = min(site[LAST], other[LAST]) - max(site[FIRST], other[FIRST])
    return 2 * shared > min(site[LAST] - site[FIRST], other[LAST] - other[FIRST])


@inline
def cut_out(structure: ReadStructure, read: Array, hits: Array, orientation: int, start: int, out: Array) -> int:
    """Copies the insert that starts at `start`, with padding for what the read lacks of it. Returns its length."""
    length, tolerance, margin = structure.length, structure.tolerance, structure.end_margin
    expected, size, tail, has_tail = (
        start + length,
        len(read),
        structure.tail[orientation],
        structure.has_tail[orientation],
    )
    end, usable = _ends(structure, size, hits, orientation, start)
    gap, highest = -1, np.uint8(0)
    for symbol in read:  # a quick look, since most reads have no gap
        highest = max(highest, symbol)
    for place in range(max(start, 0), min(usable, expected + tolerance) if highest >= PAD else 0):
        if symbol_at(read, orientation, place) >= PAD:
            gap = place
    if gap >= 0:  # mates that were not merged: the first starts with the insert, and the second ends with it
        last = usable if usable < size else size - max(tail, 0)
        first = min(gap - start, length - margin)
        second = min(last - gap - 1, length - first - margin) if gap < expected - margin else 0
        _copy(read, orientation, start, first, length, out)
        _copy(read, orientation, last - second, second, second, out[length - max(second, 0) :])
        return length
    if end < 0 and has_tail and abs(size - tail - expected) <= tolerance:
        end = size - tail
    if end < 0 and structure.ends_bare[orientation] and abs(size - expected) <= tolerance:
        end = size
    if end < 0:
        end, usable = expected, min(usable, expected - margin)
    _copy(read, orientation, start, min(usable, end) - start, end - start, out)
    return end - start


@inline
def _ends(structure: ReadStructure, size: int, hits: Array, orientation: int, start: int) -> tuple[int, int]:
    """Where a right flank says that the insert ends, or -1, and where the read ceases to be of this insert."""
    expected, end, usable = start + structure.length, -1, size
    for hit in hits:
        is_left, is_along = hit[_HIT_PATTERN] < structure.left_flanks, hit[_HIT_ORIENTATION] == orientation
        first = hit[_HIT_END] - structure.flank_lengths[hit[_HIT_PATTERN]] if is_along else size - hit[_HIT_END]
        marks_end = not (is_left or is_along) and structure.flank_spreads[hit[_HIT_PATTERN]] <= 1
        if marks_end and abs(first - expected) <= min(structure.tolerance, abs(end - expected)):
            end = first
        # A flank in the middle shows a molecule that was cut short, or joined to another.
        if first > start + structure.length // 5 and structure.flank_lengths[hit[_HIT_PATTERN]] >= SURE_FLANK:
            usable = min(usable, first)
    return end, end if end >= 0 else usable


@inline
def _copy(read: Array, orientation: int, first: int, count: int, length: int, out: Array) -> None:
    """Copies `count` symbols, of which the first may have been trimmed off, and pads them to `length`."""
    lacking = max(min(-first, count), 0)
    for place in range(lacking):
        out[place] = UNKNOWN << 2
    copy_stretch(read, orientation, first + lacking, first + count, out[lacking:])
    for place in range(max(count, 0), length):
        out[place] = PAD
