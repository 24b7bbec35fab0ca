"""The detector (the paper's section 3.3.1): banded forward-backward over the drift, for 16 oligos at a time.

Cell (i, j) of the trellis has consumed i bases of the oligo and j places of the soft read, so its drift is j - i. A
cell also remembers whether it was reached by a deletion or an insertion, so that either can be extended as a burst
(affine gaps). Only a band of each row is computed, in place. For each wanted position the result is

    gamma(v) = P(soft read | base v there) / P(soft read),

where both are averaged over the priors of the other positions. The *evidence* is log P(soft read), relative to the
probability of as many random bases.

A row takes several short loops and not one long one, whose vectors would not fit into the registers of AVX2.
"""

from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, aligned_empty, aligned_zeros
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import (
    LANES,
    Vector,
    floats,
    flush_denormals,
    lane_bits,
    load,
    log_ratio,
    maximum,
    prefetch,
    restore_denormals,
    store,
    where,
    words,
)
from dnasi.kernels.threads import in_chunks
from dnasi.scheme.channel import Channel
from dnasi.scheme.layout import Layout
from dnasi.scheme.soft_reads import EMPTY, EXTRA, MATCH, MISSING, WEIGHTS, SoftReads, fetch_reads, weigh_reads

# A belief about a base is P(first bit is 1) << 16 | P(second bit is 1), each out of CERTAIN.
CERTAIN = 0xFFFF
UNDECIDED = 0x8000

TINY = 1e-30
RESCALE_EVERY = 4  # rows; float32 holds the product of four of the smallest weights
BATCHES_PER_TASK, MOST_BATCHES = 64, 512  # where threads share a segment, and where one has it alone
NARROWEST_REACH = 3  # of a band that has no cell to spare

# The entries of `_model`. It is an array because a named tuple of scalars makes the kernel slower.
_BURST_INSERTION, _BURST_DELETION, _REPEAT, _MOST_DRIFT, _AT_TOP, _AT_BOTTOM = range(6)


class _Input(NamedTuple):
    """The first seven are as in `SoftReads`."""

    weights: Array
    lengths: Array
    oligos: Array
    keys: Array
    symbols: Array
    offsets: Array
    alone: Array
    table: Array  # `Channel.weights`
    ends: Array  # `Channel.at_ends`
    blocks: Array  # [batch]
    beliefs: Array  # [oligo, position]
    wanted: Array  # [block, position]


class _Scratch(NamedTuple):
    symbols: Array  # [place, lane]: of reads that are alone
    weights: Array  # [place, WEIGHTS, lane]: theirs
    beliefs: Array  # [position, lane]: those of the batch's oligos
    priors: Array  # [position, base, lane]
    is_flat: Array  # [position]: whether nothing is known of it in any lane, as is so for most in the first rounds
    expected: Array  # [(such a row, any other), place, (MATCH, MISSING, sent twice), lane]: the mean weights
    band: Array  # [row, (first cell, last cell)]
    row: Array  # [cell, 2, lane]: the current row of either pass
    kept: Array  # [wanted row, cell of its band, 2, lane]: what the backward pass needs of the forward pass


def detect(
    soft: SoftReads, layout: Layout, channel: Channel, beliefs: Array, wanted: Array, gamma: Array, threads: int = 1,
    narrowing: int = 0,
) -> Array:  # fmt: skip
    """Returns the evidence [batch, lane], and writes `gamma` [batch, position, base, lane] where it is wanted.

    `beliefs` is [oligo, position] and `wanted` is a mask [block, position]. Both `beliefs` and `gamma` are about the
    bases before they were XORed with the oligo's key. `narrowing` takes cells off both edges of a wide band.
    """
    evidence = np.zeros(soft.lengths.shape, np.float32)
    blocks = layout.block_of(soft.oligos[:, 0])
    model, ends = _model(channel), np.array(channel.at_ends, np.float32)
    weighted, places = len(soft.weights), max(soft.weights.shape[1], int(soft.lengths.max(initial=0)) + 2)
    reach = channel.most_drift or channel.drift_reach(layout.length)
    reach = max(reach - narrowing, min(reach, NARROWEST_REACH))

    def work(first: int, last: int) -> None:
        part = slice(first, last)
        given = _Input(
            soft.weights[part], soft.lengths[part], soft.oligos[part], soft.keys[part], soft.reads.symbols,
            soft.reads.offsets, soft.alone[max(first - weighted, 0) :], channel.weights, ends, blocks[part], beliefs,
            wanted,
        )  # fmt: skip
        lengths = given.lengths[given.oligos != EMPTY].astype(np.int64)
        width = 2 * reach + 3 + int(np.ptp(lengths) if len(lengths) else 0)
        scratch = _scratch(layout.length, places, int(wanted.sum(axis=1).max()), width)
        _detect(given, model, reach, scratch, gamma[part], evidence[part])

    in_chunks(work, len(soft), BATCHES_PER_TASK if threads > 1 else MOST_BATCHES, threads)
    return np.nan_to_num(evidence, copy=False, nan=np.log(TINY))


def _model(channel: Channel) -> Array:
    """The part of the channel that is not in a soft read's weights.

    That is the two gap-extension terms, and for the paper's channel the factor for a base that is sent twice, D_max,
    and the factors for a base that is sent once at a drift of +D_max and of -D_max.
    """
    sent = 1 - channel.mean.insertion - channel.mean.deletion
    # At the top boundary a base that would be sent twice is sent once, and at the bottom one that would be lost.
    reflected = 1 + channel.mean.insertion / sent, 1 + channel.mean.deletion / sent
    bursts = channel.bursts.insertion, channel.bursts.deletion
    return np.array([*bursts, channel.repeat / sent**2, channel.most_drift, *reflected], np.float32)


def _scratch(length: int, places: int, wanted_rows: int, width: int) -> _Scratch:
    return _Scratch(
        symbols=np.zeros((places, LANES), np.uint8),
        weights=aligned_zeros((places, WEIGHTS, LANES)),
        beliefs=aligned_zeros((length, LANES), np.uint32),
        priors=aligned_zeros((length, 4, LANES)),
        is_flat=np.zeros(length, bool),
        expected=aligned_zeros((2, places, 3, LANES)),
        band=np.zeros((length + 1, 2), np.int64),
        row=aligned_zeros((places + 2, 2, LANES)),
        kept=aligned_empty((wanted_rows + 1, min(width, places), 2, LANES)),
    )


@kernel
def _detect(given: _Input, model: Array, reach: int, scratch: _Scratch, gamma: Array, evidence: Array) -> None:
    mode = flush_denormals()
    for batch in range(len(given.lengths)):
        weights, oligos, keys = scratch.weights, given.oligos[batch], given.keys[batch]
        if batch < len(given.weights):
            weights = given.weights[batch]
        else:
            weigh_reads(
                given.symbols, given.offsets, given.alone[batch - len(given.weights)], given.lengths[batch],
                given.table, given.ends, scratch.symbols, weights,
            )  # fmt: skip
        _priors(given.beliefs, oligos, keys, scratch)
        if batch + 1 < len(given.lengths):
            _fetch_early(given, batch + 1)
        quarter = floats(0.25)
        _average(weights, (quarter, quarter, quarter, quarter), 0, len(weights) - 1, scratch.expected[0])
        _band(given.lengths[batch], oligos, reach, model[_MOST_DRIFT] > 0, len(weights) - 2, scratch.band)
        wanted = given.wanted[given.blocks[batch]]
        count = _forward(weights, model, wanted, scratch, given.weights, batch + 1)
        found = _backward(weights, load(given.lengths, batch), model, wanted, scratch, count, keys, gamma[batch])
        store(found, evidence, batch)
    restore_denormals(mode)


@inline
def _fetch_early(given: _Input, batch: int) -> None:
    """What a batch will need from all over the memory."""
    for lane in range(LANES):
        for i in range(0, given.beliefs.shape[1], LANES):
            prefetch(given.beliefs, given.oligos[batch, lane], i)
    if batch >= len(given.weights):
        fetch_reads(given.symbols, given.offsets, given.alone[batch - len(given.weights)])


@inline
def _priors(beliefs: Array, oligos: Array, keys: Array, scratch: _Scratch) -> None:
    """Fills `priors` with the paper's pi(v) = f(first bit) f(second bit), for the base after the key was applied."""
    lanes, priors = scratch.beliefs, scratch.priors
    for lane in range(LANES):
        oligo = beliefs[max(oligos[lane], 0)]
        for i in range(np.uint64(len(oligo))):
            lanes[i, lane] = oligo[i]
    for i in range(len(priors)):
        belief, key = load(lanes, i), load(keys, i)
        scratch.is_flat[i] = not lane_bits((belief ^ (UNDECIDED << 16 | UNDECIDED)) > 0)
        first, second = belief >> 16 ^ (key >> 1) * CERTAIN, belief & CERTAIN ^ (key & 1) * CERTAIN
        for v in range(4):
            chances = floats(first ^ (0 if v & 2 else CERTAIN)) * floats(second ^ (0 if v & 1 else CERTAIN))
            store(chances * (1 / CERTAIN**2), priors, i, v)


@inline
def _band(lengths: Array, oligos: Array, reach: int, fixed: bool, longest: int, band: Array) -> None:
    """Fills `band` with each row's first and last cell.

    If `fixed`, the band is centred on zero drift. Otherwise it covers the straight path to each lane's last cell.
    """
    length = len(band) - 1
    least, most = longest - length, -length
    for lane in range(LANES):
        if oligos[lane] != EMPTY:
            least, most = min(least, lengths[lane] - length), max(most, lengths[lane] - length)
    slant(band, length, 0 if fixed else least, 0 if fixed else most, reach, longest)


@inline
def slant(band: Array, rows: int, least: int, most: int, reach: int, longest: int) -> None:
    """Fills `band` [row, (first cell, last cell)] with a diagonal band that ends at cell `longest` at the latest.

    It covers every straight path whose drift after `rows` rows is from `least` to `most`, and `reach` cells on either
    side. The slopes are fixed-point numbers with 16 fractional bits.
    """
    low, high = ((rows + least) << 16) // max(rows, 1), (min(rows + most, 2 * rows) << 16) // max(rows, 1)
    for i in range(rows + 1):
        band[i, 1] = min((high * i + 0x8000 >> 16) + reach, longest)
        band[i, 0] = min(max((low * i + 0x8000 >> 16) - reach, 0), band[i, 1])


@inline
def expect(weights: Array, j: int, kind: int, prior: Vector) -> Vector:
    """The MATCH or MISSING weight at place j, averaged over a base's prior."""
    return (
        prior[0] * load(weights, j, kind) + prior[1] * load(weights, j, kind + 1)
        + prior[2] * load(weights, j, kind + 2) + prior[3] * load(weights, j, kind + 3)
    )  # fmt: skip


@inline
def four(array: Array, i: int) -> Vector:
    """The vectors for the four bases at row i."""
    return load(array, i, 0), load(array, i, 1), load(array, i, 2), load(array, i, 3)


@inline
def add_weighted(sums: Vector, weights: Array, j: int, kind: int, factor: Vector) -> Vector:
    """`sums[v] + factor * weight(v)` for the four bases."""
    return (
        sums[0] + factor * load(weights, j, kind), sums[1] + factor * load(weights, j, kind + 1),
        sums[2] + factor * load(weights, j, kind + 2), sums[3] + factor * load(weights, j, kind + 3),
    )  # fmt: skip


@inline
def _times(sums: Vector, weights: Array, j: int) -> Vector:
    """`sums[v]` times the MATCH weight of v at place j, for the four bases."""
    return (
        sums[0] * load(weights, j, MATCH), sums[1] * load(weights, j, MATCH + 1),
        sums[2] * load(weights, j, MATCH + 2), sums[3] * load(weights, j, MATCH + 3),
    )  # fmt: skip


@inline
def _sent_once(model: Array, drift: int) -> np.float32:
    """The factor of the paper's channel, at this drift, for a base that is sent once."""
    if abs(drift) == model[_MOST_DRIFT]:
        return model[_AT_TOP] if drift > 0 else model[_AT_BOTTOM]
    return np.float32(1)


@inline
def clear(row: Array) -> None:
    for j in range(len(row)):
        store(0.0, row, j, 0)
        store(0.0, row, j, 1)


@inline
def rescale(row: Array, first: int, last: int) -> Vector:
    """Divides a row's cells by their sum, to keep them within the range of float32, and returns the sum."""
    total = floats(0)
    for j in range(first, last + 1):
        total += load(row, j, 0)
    total = where(total > TINY, total, 1.0)
    scale = 1.0 / total
    for j in range(first, last + 1):
        store(load(row, j, 0) * scale, row, j, 0)
        store(load(row, j, 1) * scale, row, j, 1)
    return total


@inline
def _average(weights: Array, prior: Vector, first: int, last: int, expected: Array) -> None:
    for j in range(first, last + 1):
        store(expect(weights, j, MATCH, prior), expected, j, 0)
        store(expect(weights, j, MISSING, prior), expected, j, 1)


@inline
def _row_weights(weights: Array, model: Array, i: int, scratch: _Scratch) -> int:
    """Averages the weights of row i's band over its prior, and says which part of `scratch.expected` has them."""
    first, last, paper = scratch.band[i, 0], scratch.band[i, 1], model[_REPEAT] > 0
    if scratch.is_flat[i] and not paper:
        return 0
    prior, expected = four(scratch.priors, i), scratch.expected[1]
    _average(weights, prior, first, last, expected)
    for j in range(first, last + 1 if paper else first):
        store(load(expected, j, 0) * _sent_once(model, j - i), expected, j, 0)
        store(expect(weights, j + 1, MATCH, _times(prior, weights, j)) * model[_REPEAT], expected, j, 2)
    return 1


@inline
def _forward(weights: Array, model: Array, wanted: Array, scratch: _Scratch, stored: Array, following: int) -> int:
    """The forward pass, as far as the last wanted row. Saves the wanted rows in `kept`, and returns their number.

    `row[j, 0]` is the probability of entering cell j from the row above, and `row[j, 1]` the part of it that enters
    by a deletion. In a saved row, the first also includes the paths that enter by an insertion. Meanwhile it fetches
    the `stored` weights of the `following` batch.
    """
    band, row, kept = scratch.band, scratch.row, scratch.kept
    rows = len(wanted)
    while rows and not wanted[rows - 1]:
        rows -= 1
    clear(row)
    store(1.0, row, 0, 0)
    more_inserted, more_deleted, paper = model[_BURST_INSERTION], model[_BURST_DELETION], model[_REPEAT] > 0
    count = 0
    for i in range(rows):
        first, last, keep = band[i, 0], band[i, 1], wanted[i]
        expected = scratch.expected[_row_weights(weights, model, i, scratch)]
        if i % RESCALE_EVERY == 0:
            rescale(row, first, last)
        for kind in range(WEIGHTS if following < len(stored) else 0):
            prefetch(stored, following, i, kind)
        inserted = matched = repeated = floats(0)
        for j in range(first, last + 1):
            arrived, deleting, extra = load(row, j, 0), load(row, j, 1), load(weights, j, EXTRA)
            here, inserted = arrived + inserted, inserted * (extra + more_inserted) + arrived * extra
            if keep:
                store(here, kept, count, j - first, 0)
                store(deleting, kept, count, j - first, 1)
            deleted = here * load(expected, j, 1) + deleting * more_deleted
            store(matched + deleted, row, j, 0)
            store(deleted, row, j, 1)
            matched = here * load(expected, j, 0)
            if paper:
                matched, repeated = matched + repeated, here * load(expected, j, 2)
        store(matched, row, last + 1, 0)
        count += keep
    return count


@inline
def _backward(
    weights: Array, length: Vector, model: Array, wanted: Array, scratch: _Scratch, count: int, keys: Array,
    gamma: Array,
) -> Vector:  # fmt: skip
    """The backward pass. Writes `gamma` from the `count` rows that `_forward` saved, and returns the evidence.

    `row[j, 0]` is the likelihood of the rest of the soft read from cell j, and `row[j, 1]` the same if the cell was
    entered by a deletion.
    """
    band, row, rows = scratch.band, scratch.row, len(wanted)
    more_inserted, more_deleted, paper = model[_BURST_INSERTION], model[_BURST_DELETION], model[_REPEAT] > 0
    clear(row)
    inserting = evidence = floats(0)
    for j in range(band[rows, 1], band[rows, 0] - 1, -1):
        rest = where(length == j, 1.0, 0.0) + load(weights, j, EXTRA) * inserting
        inserting = rest + more_inserted * inserting
        store(rest, row, j, 0)
        store(rest, row, j, 1)
    for i in range(rows - 1, -1, -1):
        first, last, expected = band[i, 0], band[i, 1], scratch.expected[_row_weights(weights, model, i, scratch)]
        store(0.0, row, last + 2, 0)
        if wanted[i]:
            count -= 1
            sums, in_burst = _by_base(weights, model, i, scratch.kept[count], scratch)
            _write_gamma(sums, in_burst * more_deleted + TINY, four(scratch.priors, i), load(keys, i), gamma[i])
        after_match = load(row, last + 1, 0)
        inserting = after_repeat = floats(0)
        for j in range(last, first - 1, -1):
            after_deletion, extra = load(row, j, 1), load(weights, j, EXTRA)
            rest = after_deletion * load(expected, j, 1) + after_match * load(expected, j, 0)
            if paper:
                rest, after_repeat = rest + after_repeat * load(expected, j, 2), after_match
            total, after_match = rest + extra * inserting, load(row, j, 0)
            inserting = rest + (extra + more_inserted) * inserting
            store(total, row, j, 0)
            store(total + after_deletion * more_deleted, row, j, 1)
        store(0.0, row, last + 1, 0)
        if i % RESCALE_EVERY == 0:
            evidence += log_ratio(rescale(row, first, last), floats(1))
    return evidence + log_ratio(maximum(load(row, 0, 0), TINY), floats(1))


@inline
def _by_base(weights: Array, model: Array, i: int, kept: Array, scratch: _Scratch) -> tuple[Vector, Vector]:
    """The weight of all paths through row i, for each base there, and of those on which a burst of deletions goes on.

    `scratch.row` must hold the backward pass of row i + 1.
    """
    row, first, last, in_burst = scratch.row, scratch.band[i, 0], scratch.band[i, 1], floats(0)
    sums = in_burst, in_burst, in_burst, in_burst
    for j in range(first, last + 1):
        here, after_deletion = load(kept, j - first, 0), load(row, j, 1)
        sums = add_weighted(sums, weights, j, MATCH, here * load(row, j + 1, 0))
        sums = add_weighted(sums, weights, j, MISSING, here * after_deletion)
        in_burst += load(kept, j - first, 1) * after_deletion
    for j in range(first, last + 1 if model[_REPEAT] > 0 else first):
        here = load(kept, j - first, 0)
        sums = add_weighted(sums, weights, j, MATCH, here * load(row, j + 1, 0) * (_sent_once(model, j - i) - 1))
        both = here * load(row, j + 2, 0) * model[_REPEAT]
        part = _times(_times((both, both, both, both), weights, j), weights, j + 1)
        sums = sums[0] + part[0], sums[1] + part[1], sums[2] + part[2], sums[3] + part[3]
    return sums, in_burst


@inline
def _write_gamma(sums: Vector, common: Vector, prior: Vector, key: Vector, gamma: Array) -> None:
    """Normalises `sums[v] + common` to a mean of 1 under the prior, and stores it at base `v ^ key`."""
    a, c, t, g = sums[0] + common, sums[1] + common, sums[2] + common, sums[3] + common
    total = prior[0] * a + prior[1] * c + prior[2] * t + prior[3] * g
    is_sound = (total > 0.0) & (total < 1 / TINY)  # a soft read that nothing explains says nothing, and not NaN
    a, c, t, g = where(is_sound, a, 1.0), where(is_sound, c, 1.0), where(is_sound, t, 1.0), where(is_sound, g, 1.0)
    scale = 1.0 / where(is_sound, total, 1.0)
    swap = (key & 1) > words(0)
    a, c, t, g = where(swap, c, a), where(swap, a, c), where(swap, g, t), where(swap, t, g)
    swap = key > 1
    store(where(swap, t, a) * scale, gamma, 0)
    store(where(swap, g, c) * scale, gamma, 1)
    store(where(swap, a, t) * scale, gamma, 2)
    store(where(swap, c, g) * scale, gamma, 3)
