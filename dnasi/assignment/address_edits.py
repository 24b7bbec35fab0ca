"""Reads an address that has an error or two, by following each likely edit of the read through the tree code.

`address_search.search` sums over all alignments of a prefix, which finds more among many errors. Here a *path* is one
alignment, and most have only one way to go on, so a step costs a fraction as much. Weights are as in that search.
"""

from typing import Any

import numpy as np

from dnasi.assignment.address_search import CENTRE, Beam
from dnasi.format.addresses import Addresses, address_offset
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline
from dnasi.kernels.simd import LANES
from dnasi.reads.slicing import symbol_at

MOST_BORN = 9  # of one path in one step: four bases that are read, four that are lost, and an insertion
DRIFT = CENTRE - 2  # beyond which a path gets no further edit
LEAST_EDIT_WEIGHT = 1 / 32  # so that any one error in an address is followed, even in clean reads
_MATCH, _MISMATCH, _INSERTION, _DELETION, _LIKELIEST_EDIT, _ANY_EDIT = range(6)  # rows of the window
_ONE = np.uint64(1)


@inline
def follow_edits(
    addresses: Addresses, table: Array, extras: Array, read: Array, orientation: int, start: int, spread: int,
    prior: float, beam: Beam,
) -> tuple[int, Any]:  # fmt: skip
    """Takes and gives the same as `address_search.search`.

    A path's edits are followed if the likeliest would leave it `beam.depth` of the best path's weight, or of 1.
    """
    left, window, bases, offsets = addresses.left, beam.window, beam.bases, beam.offsets
    _fill_window(table, extras, read, orientation, start, len(left) + LANES, beam)
    best, dropped, count = np.float32(prior * (1 << left[0]) / addresses.indices), np.float32(0), np.uint64(0)
    for cell in range(CENTRE - spread, CENTRE + spread + 1):
        count = _add(beam, 0, count, 0, cell, best / (2 * spread + 1))
    number_mask, numbers = (1 << left[0] - addresses.lead) - 1, addresses.indices >> addresses.lead
    room = np.uint64(beam.weights.shape[1] - MOST_BORN)
    for position in range(len(left) - 1):
        now, taken, rest = position & 1, left[position] - left[position + 1], left[position + 1]
        least, share = np.float32((best if best > 1 else 1.0) * beam.depth), np.float32(1 / (1 << taken))
        prefixes, cells, weights = beam.prefixes[now], beam.cells[now], beam.weights[now]
        for each in range(count):  # by itself, so that the processor can work on several hashes at once
            offsets[each] = address_offset(addresses, position, prefixes[each])
        path, born, best = np.uint64(0), np.uint64(0), np.float32(0)
        while path < count:
            prefix, cell, weight, offset = prefixes[path], cells[path], weights[path], offsets[path]
            path += _ONE
            if born > room:
                dropped += weight
                continue
            as_read = np.int64(bases[cell] ^ offset)
            child, matched = prefix << taken | as_read, weight * share * window[_MATCH, cell]
            is_child = (as_read >> taken == 0) & (child << rest & number_mask < numbers)
            _add(beam, 1 - now, born, child, cell + 1, matched)  # and kept without a branch, which none could foresee
            born, best = born + np.uint64(is_child), max(best, matched * np.float32(is_child))
            if weight * window[_LIKELIEST_EDIT, cell] < least or count > room or abs(cell - position - CENTRE) > DRIFT:
                dropped += weight * window[_ANY_EDIT, cell]
                continue
            for bits in range(1 << taken):
                other = prefix << taken | bits
                if other << rest & number_mask < numbers:
                    born = _add(beam, 1 - now, born, other, cell, weight * share * window[_DELETION, cell])
                    if bits != as_read:
                        born = _add(beam, 1 - now, born, other, cell + 1, weight * share * window[_MISMATCH, cell])
            offsets[count] = offset
            count = _add(beam, now, count, prefix, cell + 1, weight * window[_INSERTION, cell])
        count = born
    return _merge(beam, len(left) - 1, int(np.int64(count))), dropped


@inline
def _add(beam: Beam, row: int, count: np.uint64, prefix: int, cell: int, weight: Any) -> np.uint64:
    at = np.uint64(row)
    beam.prefixes[at, count], beam.cells[at, count], beam.weights[at, count] = prefix, cell, weight
    return count + _ONE


@inline
def _fill_window(table: Array, extras: Array, read: Array, orientation: int, start: int, size: int, beam: Beam) -> None:
    """Fills the window with `size` places of the read, from CENTRE places before `start` on."""
    for cell in range(np.uint64(size)):
        place, is_first = start + int(np.int64(cell)) - CENTRE, np.float32(cell == CENTRE)
        symbol = symbol_at(read, orientation, place) if 0 <= place < len(read) else 0
        quality, window = np.uint64(symbol >> 2), beam.window
        mismatch = table[1, quality]
        insertion, deletion = table[2, quality] + is_first * extras[0], table[3, quality] + is_first * extras[1]
        beam.bases[cell], window[_MATCH, cell], window[_MISMATCH, cell] = symbol & 3, table[0, quality], mismatch
        window[_INSERTION, cell], window[_DELETION, cell] = insertion, deletion
        window[_LIKELIEST_EDIT, cell] = max(mismatch, insertion, deletion, np.float32(LEAST_EDIT_WEIGHT))
        window[_ANY_EDIT, cell] = np.float32(0.75) * mismatch + insertion + deletion


@inline
def _merge(beam: Beam, length: int, paths: int) -> int:
    """Sums the paths of each word, in all and by their drift. Returns the number of words."""
    row, words = length & 1, 0
    prefixes, weights = beam.prefixes[row], beam.weights[row]
    for path in range(paths):
        prefix, weight, word = prefixes[path], weights[path], 0
        while word < words and prefixes[word] != prefix:
            word += 1
        if word == words:
            prefixes[word], weights[word], words = prefix, 0, words + 1
            for lane in range(LANES):
                beam.columns[row, word, lane] = 0
        weights[word] += weight
        beam.columns[row, word, beam.cells[row, path] - length] += weight
    return words
