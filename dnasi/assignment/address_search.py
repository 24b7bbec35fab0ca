"""Reads the address at a given place in a read: exactly, or despite errors by a beam search of the tree code.

An index's *weight* is its prior times P(read | its address) / P(read | random bases). So the weights of all indices
sum to 1 on average for a foreign read, and to far more for a read of the pool. `table` is `Channel.weights`
throughout.
"""

from typing import Any, NamedTuple

import numpy as np

from dnasi.format.addresses import Addresses, address_offset, index_spelt_by
from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.jit import inline
from dnasi.kernels.simd import LANES, lane_sum, lanes_down, lanes_up, load, store
from dnasi.reads.slicing import symbol_at

CENTRE = 8  # a node of the tree is one vector, with its weight at each drift; this lane is drift 0
MOST_SPREAD = 4  # how far from a given start one search can find the true one
NO_INDEX = -1
QUARTER_OCTAVE = 21  # a float32's bits, shifted right by this, count about four steps for each factor of 2
_INSERTION, _DELETION = 4, 5  # rows of the window, after the four bases


class Beam(NamedTuple):
    """The settings and the scratch of a beam search, for one thread.

    A node is a prefix of an index. Two levels of the tree are held at a time, so node arrays are [level % 2, node].
    """

    width: int  # about how many nodes of a level are expanded
    depth: float  # a node is dropped below this share of the best weight, or of 1 if that is more
    window: Array  # [(A, C, T, G, insertion, deletion), place]: the weights of the read around the address
    columns: Array  # each node's forward probabilities, by drift
    prefixes: Array  # each node's bits of the index
    weights: Array  # the sum of each node's column
    weight_bits: Array  # the same memory as integers, which order like the weights
    counts: Array  # the histogram of `_cut_off`
    survivors: Array  # the nodes of a level that are expanded
    cells: Array  # for `address_edits`: the place in the window that each node has come to
    offsets: Array  # its `address_offset`
    bases: Array  # and the read's base at each place

    @classmethod
    def of(cls, width: int, depth: float) -> "Beam":
        weights = np.zeros((2, 4 * width), np.float32)
        return cls(
            width, depth, aligned_zeros((6, 64 + 2 * LANES)), aligned_zeros((2, 4 * width, LANES)),
            np.zeros((2, 4 * width), np.int64), weights, weights.view(np.int32), np.zeros(128, np.uint32),
            np.zeros(4 * width, np.uint32), np.zeros((2, 4 * width), np.uint8), np.zeros(4 * width, np.uint8),
            np.zeros(64 + 2 * LANES, np.uint8),
        )  # fmt: skip


@inline
def read_exactly(addresses: Addresses, table: Array, read: Array, orientation: int, start: int) -> tuple[int, float]:
    """The index that the bases from `start` on spell without an error, or NO_INDEX, and its weight."""
    left, word, weight = addresses.left, 0, 1 / addresses.indices
    if start < 0 or start + len(left) - 1 > len(read):
        return NO_INDEX, 0.0
    for position in range(len(left) - 1):
        symbol = symbol_at(read, orientation, start + position)
        bits, taken = symbol & 3 ^ address_offset(addresses, position, word), left[position] - left[position + 1]
        if bits >> taken:
            return NO_INDEX, 0.0
        word = word << taken | bits
        weight *= table[0, symbol >> 2]
    index = index_spelt_by(addresses, word)
    return (index, weight) if index < addresses.indices else (NO_INDEX, 0.0)


@inline
def search(
    addresses: Addresses, table: Array, extras: Array, read: Array, orientation: int, start: int, spread: int,
    prior: float, beam: Beam,
) -> tuple[int, float]:  # fmt: skip
    """Beam search for the indices whose address starts within `spread` bases of `start`, at a site with this prior.

    Returns the number of indices found, and the total weight of the pruned nodes, which is the expected weight of the
    indices that were not reached. Their words and weights are left in row `(len(addresses.left) - 1) & 1` of
    `beam.prefixes` and `beam.weights`. `extras` is as in `_fill_window`.
    """
    left, window = addresses.left, beam.window
    _fill_window(table, extras, read, orientation, start, len(left) + LANES, window)
    root = prior * (1 << left[0]) / addresses.indices
    for lane in range(LANES):
        beam.columns[0, 0, lane] = root / (2 * spread + 1) if abs(lane - CENTRE) <= spread else 0
    beam.prefixes[0, 0], beam.weights[0, 0] = 0, root
    count, dropped, best = 1, 0.0, np.float32(root)
    number_mask, numbers = (1 << left[0] - addresses.lead) - 1, addresses.indices >> addresses.lead
    for position in range(len(left) - 1):
        now, taken = position & 1, left[position] - left[position + 1]
        least = np.float32((best if best > 1 else 1.0) * beam.depth)
        alive, pruned = _prune(beam, now, count, least, 4 * beam.width >> taken)
        parents, children = beam.columns[now], beam.columns[1 - now]
        old_prefixes, prefixes, weights = beam.prefixes[now], beam.prefixes[1 - now], beam.weights[1 - now]
        insertion, deletion = load(window, _INSERTION, position), load(window, _DELETION, position)
        born, best, share = np.uint64(0), np.float32(0), np.float32(1 / (1 << taken))
        for node in beam.survivors[:alive]:
            column, prefix = load(parents, node) * share, old_prefixes[node]
            inserted = lanes_up(column * insertion)
            column += inserted + lanes_up(inserted * (insertion + extras[2]))
            deleted, offset = lanes_down(column * deletion), address_offset(addresses, position, prefix)
            for bits in range(1 << taken):
                if (prefix << taken | bits) << left[position + 1] & number_mask < numbers:
                    child = column * load(window, offset ^ bits, position) + deleted
                    store(child, children, born)
                    prefixes[born], weights[born] = prefix << taken | bits, lane_sum(child)
                    best, born = max(best, weights[born]), born + np.uint64(1)
        count, dropped = int(np.int64(born)), dropped + pruned
    return count, dropped


@inline
def _fill_window(
    table: Array, extras: Array, read: Array, orientation: int, start: int, size: int, window: Array
) -> None:
    """Fills `window` with the weights of `size` places of the read, from CENTRE places before `start` on.

    `extras` is added to the chances of an insertion at the start, of a deletion there, and of extending an insertion.
    """
    for cell in range(np.uint64(size)):
        place = start + int(np.int64(cell)) - CENTRE
        symbol = symbol_at(read, orientation, place) if 0 <= place < len(read) else 0
        for base in range(4):
            window[base, cell] = table[1, symbol >> 2]
        window[symbol & 3, cell] = table[0, symbol >> 2]
        window[_INSERTION, cell], window[_DELETION, cell] = table[2, symbol >> 2], table[3, symbol >> 2]
    window[_INSERTION, CENTRE] += extras[0]
    window[_DELETION, CENTRE] += extras[1]


@inline
def _prune(beam: Beam, row: int, count: int, least: np.float32, room: int) -> tuple[int, Any]:
    """Lists the nodes that stay in `beam.survivors`, and returns their number and the weight of the others.

    It has no branch, since no processor could foresee one.
    """
    safe, border, places = _cut_off(beam, row, count, room)
    weights, levels, alive, dropped = beam.weights[row], beam.weight_bits[row], np.uint64(0), np.float32(0)
    for node in range(np.uint64(count)):
        level = levels[node]
        places -= (border < level) & (level <= safe)
        stays = (weights[node] >= least) & (level > border) & ((level > safe) | (places >= 0))
        beam.survivors[alive] = node
        alive, dropped = alive + np.uint64(stays), dropped + weights[node] * np.float32(not stays)
    return int(np.int64(alive)), dropped


@inline
def _cut_off(beam: Beam, row: int, count: int, room: int) -> tuple[Any, Any, int]:
    """Chooses about `beam.width` of the heaviest nodes, by a histogram of quarter octaves, since sorting costs more.

    Returns `(safe, border, places)`. A node stays if its `weight_bits` are above `safe`. Of the nodes above `border`
    but not above `safe`, the first `places` stay, so that there are at most `room` in all.
    """
    if count <= beam.width:
        return -1, -1, 0
    top, levels = np.int32(0), beam.weight_bits[row]
    for node in range(np.uint64(count)):
        top = max(top, levels[node])
    for step in range(len(beam.counts)):
        beam.counts[step] = 0
    for node in range(np.uint64(count)):
        beam.counts[np.uint64(min(top - levels[node] >> QUARTER_OCTAVE, len(beam.counts) - 1))] += 1
    kept = step = 0
    while kept + beam.counts[step] < beam.width:
        kept, step = kept + beam.counts[step], step + 1
    return top - (step << QUARTER_OCTAVE), top - (step + 1 << QUARTER_OCTAVE), room - kept


@inline
def likeliest_drift(beam: Beam, row: int, node: int) -> int:
    """The drift with the most weight at a node: how far its address ends from where it was expected to."""
    best = CENTRE
    for lane in range(LANES):
        if beam.columns[row, node, lane] > beam.columns[row, node, best]:
            best = lane
    return best - CENTRE
