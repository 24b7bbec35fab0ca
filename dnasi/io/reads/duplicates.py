"""Leaves out the reads that have come before, in another file, format or record. They would pass for new evidence.

A duplicate has the name of an earlier read, and either its bases or, if one of the two was trimmed, a stretch of them.
Some programs give many reads one name, and then a few of those agree by chance. So matches count only in a block where
nearly all the names that come again do match.

A nanopore's names are unique, and its run may be basecalled twice, with other errors. There a few matches in a block
show that all the names which come again are of the same reads.
"""

from typing import NamedTuple

import numpy as np

from dnasi.io.reads.record_names import DUPLEX, NAMELESS
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, load, prefetch, store, words
from dnasi.reads.bases import ReadBatch

FIRST_SLOTS, MOST_SLOTS = 1 << 16, 1 << 22  # of 16 bytes each
MOST_LOAD = 0.7
NEARLY_ALL, A_FEW = 0.9, 0.05
LEAST_SAMPLED = 20  # reads of a block, for them to speak for the rest
JUDGED_BASES = 1 << 19  # a larger block is judged in parts, of about 1 MB of FASTQ each
STRETCH, MOST_SKIPPED = 16, 45  # bases, from a third of the way along a read, but not past what trimming leaves
LONG_READ = 700  # bases, past which it is no pair, and may start with long adapters

NOT_SAMPLED, NEW, NAMESAKE, DUPLICATE = range(4)

# A fingerprint is a hash of the bases (19 bits), their number (12 bits), and the stretch (32 bits).
_LENGTH_SHIFT, _HASH_SHIFT, _LENGTHS = 32, 44, 0xFFF
_ANY_BASES = -1  # the fingerprint of a duplex read, which stands for its parent
_SAMPLE_BITS = 0xFFFE  # of a key, that say whether it is sampled
_AHEAD = 24  # reads, whose slots are fetched early


class _Table(NamedTuple):
    """Open addressing with linear probing."""

    slots: Array  # [slot, (key, fingerprint)]
    used: Array  # one number
    skipped: int  # a key with any of these bits is not in the sample


class SeenReads:
    """Remembers every read up to about three million, and then an ever thinner sample of them, in bounded memory."""

    def __init__(self, are_names_unique: bool = False) -> None:
        self.are_names_unique = are_names_unique
        self._table = _Table(np.zeros((FIRST_SLOTS, 2), np.int64), np.zeros(1, np.int64), 0)

    def fingerprints(self, reads: ReadBatch, keys: Array) -> Array:
        """Does the part of `duplicates` that any thread may do, at any time before."""
        prints = np.zeros(len(keys), np.int64)
        _fingerprints(reads.symbols, reads.offsets, keys, self._table.skipped, np.zeros(LANES, np.uint32), prints)
        return prints

    def duplicates(self, reads: ReadBatch, keys: Array, prints: Array | None = None) -> Array:
        """Says whether each read of a block has been seen. From now on all have."""
        while self._table.used[0] + len(keys) // (1 + self._table.skipped // 2) > MOST_LOAD * len(self._table.slots):
            self._make_room()
        prints, found = self.fingerprints(reads, keys) if prints is None else prints, np.zeros(len(keys), np.uint8)
        _look_up(reads.symbols, reads.offsets, keys, prints, self._table, found)
        if found.max(initial=NEW) == NEW:
            return np.zeros(len(keys), bool)
        parts = max(len(reads.symbols) // JUDGED_BASES, 1)
        could = np.array_split((keys != NAMELESS) & (reads.lengths > 0), parts)
        return np.concatenate(list(map(self._judged, np.array_split(found, parts), could)))

    def _judged(self, found: Array, could_be_copies: Array) -> Array:
        _, new, namesakes, duplicates = np.bincount(found, minlength=4)
        if self.are_names_unique and duplicates >= A_FEW * namesakes:
            found[found == NAMESAKE], namesakes, duplicates = DUPLICATE, 0, duplicates + namesakes
        if duplicates >= LEAST_SAMPLED and not new + namesakes:
            return could_be_copies
        return (found == DUPLICATE) & (duplicates >= NEARLY_ALL * (duplicates + namesakes))

    def _make_room(self) -> None:
        old = self._table
        skipped = old.skipped if len(old.slots) < MOST_SLOTS else (old.skipped << 1 | 2) & _SAMPLE_BITS
        self._table = _Table(np.zeros((min(4 * len(old.slots), MOST_SLOTS), 2), np.int64), 0 * old.used, skipped)
        if old.skipped != _SAMPLE_BITS:  # past the thinnest sample, all is forgotten
            _copy_entries(old.slots, self._table)


@inline
def _home_of(table: _Table, key: int) -> int:
    return (key >> 31) * len(table.slots) >> 32


@inline
def _slot_of(table: _Table, key: int) -> int:
    """The one that has this key, or else the empty one that it would take."""
    slot = _home_of(table, key)
    while table.slots[slot, 0] and table.slots[slot, 0] != key:
        slot = slot + 1 if slot + 1 < len(table.slots) else 0
    return slot


@inline
def _fill(table: _Table, slot: Array, key: int, fingerprint: int) -> None:
    if table.used[0] < len(table.slots) - 1:
        slot[0], slot[1] = key, fingerprint
        table.used[0] += 1


@kernel
def _copy_entries(slots: Array, table: _Table) -> None:
    for slot in slots:
        if slot[0] and not slot[0] & table.skipped:
            _fill(table, table.slots[_slot_of(table, slot[0])], slot[0], slot[1])


@inline
def _fingerprint(read: Array, lanes: Array) -> int:
    """Qualities do not count, since a format may lack them."""
    sums, hashed, stretch = words(0), 0, 0
    for start in range(0, len(read) - LANES + 1, LANES):
        sums = (sums << 2) + sums + (load(read, start) & 3)
    store(sums, lanes)
    for lane in range(LANES):
        hashed += lanes[lane] * (0x9E3779B1 << lane | 1)
    for place in range(len(read) - len(read) % LANES, len(read)):
        hashed = hashed * 5 + (read[place] & 3)
    start = len(read) // 3 if len(read) > LONG_READ else min(len(read) // 3, MOST_SKIPPED)
    for place in range(start, min(start + STRETCH, len(read))):
        stretch = stretch << 2 | read[place] & 3
    return draw(hashed, len(read)) >> _HASH_SHIFT << _HASH_SHIFT | (len(read) & _LENGTHS) << _LENGTH_SHIFT | stretch


@inline
def _is_trimmed_copy(read: Array, fingerprint: int) -> bool:
    """Says whether the read has another length than the one of this fingerprint, but has its stretch."""
    if len(read) & _LENGTHS == fingerprint >> _LENGTH_SHIFT & _LENGTHS:
        return False
    window = 0
    for place in range(len(read)):
        window = (window << 2 | read[place] & 3) & 0xFFFFFFFF
        if place + 1 >= STRETCH and window == fingerprint & 0xFFFFFFFF:
            return True
    return False


@kernel
def _fingerprints(symbols: Array, offsets: Array, keys: Array, skipped: int, lanes: Array, prints: Array) -> None:
    for number in range(len(keys)):
        if not keys[number] & skipped:
            read = symbols[offsets[number] : offsets[number + 1]]
            prints[number] = _ANY_BASES if keys[number] & DUPLEX else _fingerprint(read, lanes)


@kernel
def _look_up(symbols: Array, offsets: Array, keys: Array, prints: Array, table: _Table, found: Array) -> None:
    """Writes what each read is into `found`, which starts as NOT_SAMPLED."""
    for number in range(len(keys)):
        prefetch(table.slots, _home_of(table, keys[min(number + _AHEAD, len(keys) - 1)]), 0)
        if offsets[number] == offsets[number + 1] or keys[number] == NAMELESS or keys[number] & table.skipped:
            continue
        key, fingerprint, found[number] = keys[number] & ~DUPLEX, prints[number], NEW
        slot = table.slots[_slot_of(table, key)]
        if slot[0]:
            is_same = slot[1] == fingerprint or min(slot[1], fingerprint) == _ANY_BASES
            if not (is_same or _is_trimmed_copy(symbols[offsets[number] : offsets[number + 1]], slot[1])):
                key = draw(key, fingerprint) & ~0xFFFF | key & _SAMPLE_BITS  # later namesakes go by their bases too
                slot = table.slots[_slot_of(table, key)]
            found[number] = DUPLICATE if slot[0] else NAMESAKE
        if not slot[0]:
            _fill(table, slot, key, fingerprint)
