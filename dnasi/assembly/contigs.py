"""Polishes drafts with the fragments that lie on them, which gives the *contigs*."""

from dataclasses import replace

import numpy as np

from dnasi.assembly.mapping import DRAFT, END, START, Mapped
from dnasi.assembly.tiles import Tiles
from dnasi.consensus.polishing import Groups, polish
from dnasi.kernels.arrays import Array, aligned_zeros, offsets_of
from dnasi.kernels.jit import kernel
from dnasi.kernels.simd import LANES
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.contig_qualities import with_rates
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import EMPTY, EXTRA, MATCH, MISSING, WEIGHTS, into_batches

MAPPED_LOG_ODDS, SEED_LOG_ODDS = 8.0, -1e3  # a draft starts its consensus, but has no vote in it
LEAST_GAP = 8  # between two fragments in a row, which lets each find its own place
# PCR copies of one molecule agree on its errors. This share of a read's errors is taken to be its molecule's, up to
# this rate.
MOLECULE_SHARE, MOST_MOLECULE_RATE = 0.6, 0.004
SURVIVING = np.array([1, 1, 0.1, 0.01, 0])  # the share of a molecule's errors that stay, by the distinct fragments
# The share of a read's errors on which even distinct fragments agree, and the highest rate of those.
SHARED_SHARE, MOST_SHARED_RATE = 0.03, 1e-4


def polish_drafts(drafts: ReadBatch, mapped: Mapped, channel: Channel) -> tuple[ReadBatch, Array]:
    """The contig of each draft that has a fragment, and the number of that draft."""
    numbers, inverse = np.unique(mapped.places[:, DRAFT], return_inverse=True)
    places = mapped.places.copy()
    places[:, DRAFT] = inverse
    tiles = Tiles.of(drafts.lengths[numbers])
    on_tiles = tiles.share_out(Mapped(mapped.fragments, places))
    return tiles.join(_polished(tiles.cut(slicing.take(drafts, numbers)), on_tiles, channel)), numbers


def _polished(drafts: ReadBatch, mapped: Mapped, channel: Channel) -> ReadBatch:
    (rows, owners), lengths = _rows(drafts, mapped), drafts.lengths
    counts = np.bincount(owners, minlength=len(drafts))
    reads, groups = join([drafts, rows]), _groups(counts)
    # A batch costs its longest draft times its largest group, so like goes with like.
    batches = into_batches(np.log2(lengths).astype(np.int64), [counts // 2, lengths])
    places = int(reads.lengths.max()) + 2 * channel.spare_places(int(lengths.max()))
    weights = aligned_zeros((len(batches), places, WEIGHTS, LANES))
    shared = Rates(*np.minimum(SHARED_SHARE * np.array(channel.mean), MOST_SHARED_RATE))
    polished = polish(reads, groups, batches, replace(channel, at_ends=Rates(), shared=shared), weights)

    batch, lane = np.nonzero(batches != EMPTY)
    order = np.argsort(batches[batch, lane])
    batch, lane = batch[order], lane[order]
    sizes = polished.lengths[batch, lane].astype(np.int64)
    owner, offsets = np.repeat(np.arange(len(sizes)), sizes), offsets_of(sizes)
    place = np.arange(offsets[-1]) - offsets[owner]
    rates = _error_rates(weights)[:, batch[owner], place, lane[owner]]
    # Polishing moves the bases by only a few places, so the fragments are counted where they lay on the draft.
    on_draft = drafts.offsets[owner] + place * lengths[owner] // sizes[owner]
    surviving = SURVIVING[_distinct_coverage(drafts, mapped)[on_draft].clip(max=len(SURVIVING) - 1)]
    rates += np.outer(np.minimum(MOLECULE_SHARE * np.array(channel.mean), MOST_MOLECULE_RATE), surviving)
    return ReadBatch(with_rates(polished.consensus[batch[owner], place, lane[owner]], rates), offsets)


def _rows(drafts: ReadBatch, mapped: Mapped) -> tuple[ReadBatch, Array]:
    """Lays the fragments out in *rows*, each padded to its draft's length, and gives each row's draft, in rising order.

    A row costs as much to align however little of it is read, so fragments that lie apart share one.
    """
    order = np.argsort(mapped.places[:, DRAFT] << 16 | mapped.places[:, START], kind="stable")
    rows = np.zeros(len(order), np.int64)
    _choose_rows(mapped.places[order], np.zeros(len(order), np.int64), rows)
    keys = mapped.places[order, DRAFT] << 16 | rows
    order, keys = order[by_row := np.argsort(keys, kind="stable")], keys[by_row]
    places, is_first = mapped.places[order], np.diff(keys, prepend=-1) != 0
    before = places[:, START] - np.where(is_first, 0, np.roll(places[:, END], 1))
    after = np.where(np.roll(is_first, -1), drafts.lengths[places[:, DRAFT]] - places[:, END], 0)
    padded = slicing.cut(mapped.fragments, order, 0, -before, mapped.fragments.lengths[order] + after)
    return ReadBatch(padded.symbols, padded.offsets[np.append(is_first, True)]), places[is_first, DRAFT]


@kernel
def _choose_rows(places: Array, ends: Array, rows: Array) -> None:
    """Gives each fragment the first row of its draft that has room. They are sorted by draft and start."""
    used = 0
    for number in range(len(places)):
        row, used = 0, used * (places[number, DRAFT] == places[number - 1, DRAFT])
        while row < used and ends[row] + LEAST_GAP > places[number, START]:
            row += 1
        rows[number], ends[row], used = row, places[number, END], max(used, row + 1)


def _groups(counts: Array) -> Groups:
    """Groups each draft with so many rows, which follow the drafts."""
    entries = np.insert(len(counts) + np.arange(counts.sum()), offsets_of(counts)[:-1], np.arange(len(counts)))
    log_odds = np.where(entries < len(counts), SEED_LOG_ODDS, MAPPED_LOG_ODDS).astype(np.float32)
    return Groups(offsets_of(counts + 1), entries, log_odds)


def _error_rates(weights: Array) -> Array:
    """The chances [kind of error, batch, place, lane] that soft reads give. A base bears the gaps on both its sides."""
    extra, missing = weights[:, :, EXTRA], weights[:, :, MISSING:EXTRA].mean(axis=2)
    missing = (missing + np.roll(missing, -1, axis=1)) / 2
    wrong = np.maximum(weights[:, :, MATCH:MISSING].sum(axis=2) / 4 - 1, 0)
    odds = np.array([extra, missing, wrong])
    return odds / (1 + odds)


def _distinct_coverage(drafts: ReadBatch, mapped: Mapped) -> Array:
    """Counts the fragments on each base of the drafts. Those with the same two ends count as one."""
    keys = mapped.places @ np.array([1 << 33, 1 << 32, 1 << 16, 1])
    places = mapped.places[np.unique(keys, return_index=True)[1]]
    starts, ends = (drafts.offsets[places[:, DRAFT]] + places[:, column] for column in (START, END))
    size = len(drafts.symbols) + 1
    return np.cumsum(np.bincount(starts, minlength=size) - np.bincount(ends, minlength=size))
