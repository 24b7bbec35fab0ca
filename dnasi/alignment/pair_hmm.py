"""Banded pair-HMM forward-backward of 16 reads against their 16 consensus sequences, to score every single edit.

The trellis is the detector's: cell (i, j) has consumed i bases of the consensus and j of the read. The likelihood of
the read for a sequence one edit away from the consensus is the forward table up to the edit, times the backward table
after it. So one pass in each direction scores all edits.
"""

from typing import NamedTuple

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline
from dnasi.kernels.simd import Vector, floats, load, log_ratio, maximum, store, where, words
from dnasi.scheme.detector import RESCALE_EVERY, TINY, add_weighted, clear, expect, four, rescale
from dnasi.scheme.soft_reads import EXTRA, MATCH, MISSING


class Trellis(NamedTuple):
    """The two sequences of each lane, and the memory in which they are aligned."""

    read: Array  # [place, WEIGHTS, lane]: the read as a soft read
    profile: Array  # [row, base, lane]: the consensus, as the probability of each base
    band: Array  # [row, (first cell, last cell)]
    row: Array  # [cell, 2, lane]: the current row of either pass
    table: Array  # [row, cell - the row's first cell, 3, lane]: the forward pass


@inline
def forward(trellis: Trellis, rows: int, bursts: Array) -> None:
    """Fills `trellis.table`. `rows` is the length of the longest consensus, and `bursts` is `Channel.bursts`.

    A cell gets three probabilities: of entering it from the row above, of entering it in any way (by an insertion
    too), and of entering it by a deletion.
    """
    read, profile, band, row, table = trellis
    clear(row)
    store(1.0, row, 0, 0)
    more_inserted, more_deleted = bursts[0], bursts[1]
    for i in range(rows + 1):
        first, last, base = band[i, 0], band[i, 1], four(profile, i)
        if i % RESCALE_EVERY == 0:
            rescale(row, first, last)
        inserted = matched = floats(0)
        for j in range(first, last + 1):
            arrived, deleting, extra = load(row, j, 0), load(row, j, 1), load(read, j, EXTRA)
            here = arrived + inserted
            store(arrived, table, i, j - first, 0)
            store(here, table, i, j - first, 1)
            store(deleting, table, i, j - first, 2)
            inserted = arrived * extra + inserted * (extra + more_inserted)
            deleted = here * load(read, j, MISSING) + deleting * more_deleted
            store(matched + deleted, row, j, 0)
            store(deleted, row, j, 1)
            matched = here * expect(read, j, MATCH, base)
        store(matched, row, last + 1, 0)


@inline
def backward(trellis: Trellis, rows: int, bursts: Array, read_length: Vector, length: Vector, ratios: Array) -> Vector:
    """After `forward`, fills `ratios` and returns the evidence, log(P(read | consensus) / P(read | random bases)).

    `length` is that of each consensus. `ratios` [row, WEIGHTS, lane] is P(read | edited consensus) / P(read |
    consensus). Row i is laid out like a place of a soft read: MATCH + v for substituting v for base i, MISSING + v
    for inserting v before it, and EXTRA for deleting it.
    """
    read, profile, band, row, _ = trellis
    clear(row)
    more_inserted, more_deleted, evidence = bursts[0], bursts[1], floats(0)
    for i in range(rows, -1, -1):
        first, last, base = band[i, 0], band[i, 1], four(profile, i)
        substituted, without = _joined(trellis, i, more_deleted)
        end = where(length == i, read_length, words(1 << 20))  # lanes differ in length, so each starts in its own row
        after_match, inserting = load(row, last + 1, 0), floats(0)
        for j in range(last, first - 1, -1):
            after_deletion, extra = load(row, j, 1), load(read, j, EXTRA)
            rest = after_deletion * load(read, j, MISSING) + where(end == j, 1.0, 0.0)
            rest += after_match * expect(read, j, MATCH, base)
            total, after_match = rest + extra * inserting, load(row, j, 0)
            inserting = rest + (extra + more_inserted) * inserting
            store(total, row, j, 0)
            store(total + after_deletion * more_deleted, row, j, 1)
        store(0.0, row, last + 1, 0)
        inserted, whole = _joined(trellis, i, more_deleted)
        scale = 1.0 / whole
        for v in range(4):
            store(substituted[v] * scale, ratios, i, MATCH + v)
            store(inserted[v] * scale, ratios, i, MISSING + v)
        store(without * scale, ratios, i, EXTRA)
        if i % RESCALE_EVERY == 0:
            evidence += log_ratio(rescale(row, first, last), floats(1))
    return evidence + log_ratio(maximum(load(row, 0, 0), TINY), floats(1))


@inline
def _joined(trellis: Trellis, i: int, more_deleted: float) -> tuple[Vector, Vector]:
    """The likelihood of the consensus up to row i, followed by the rest of it that `trellis.row` stands for.

    That is with each of the four bases between the two, and with none.
    """
    read, _, band, row, table = trellis
    first, last = band[i, 0], band[i, 1]
    lost = direct = floats(TINY)
    for j in range(first, last + 1):
        deleting, after, after_deletion = load(table, i, j - first, 2), load(row, j, 0), load(row, j, 1)
        lost += (load(table, i, j - first, 1) * load(read, j, MISSING) + deleting * more_deleted) * after_deletion
        direct += load(table, i, j - first, 0) * after + deleting * (after_deletion - after)
    sums = lost, lost, lost, lost
    for j in range(first, last + 1):
        sums = add_weighted(sums, read, j, MATCH, load(table, i, j - first, 1) * load(row, j + 1, 0))
    return sums, direct
