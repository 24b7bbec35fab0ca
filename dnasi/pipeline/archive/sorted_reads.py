"""Sorts the reads of an archive by their primer pairs, so that each pool need look only at its own."""

from collections.abc import Iterator

import numpy as np

from dnasi.archiving.primers import pairs
from dnasi.assignment.by_primers import SURE_PRIMER_SCORE, deal
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.read_store import StoredReads
from dnasi.progress import step
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.slicing import take

LEAST_HEADER_READS = 3  # with a pair, for that to be in the tube
LEAST_PRIMED = 0.01  # of the marked reads; a large pool has a few oligos with both a marker and a primer by chance
LEAST_SCORE = 2  # for a read that has no sure pair to be given to one
LEAST_UNSURE_SHARE = 0.02  # of the reads, among which a whole pool may lie
SORTED_BASES = 16 << 20  # at once, so that a thousand pools are not spilled in crumbs


class SortedReads:
    def __init__(self, store: StoredReads, threads: int, temp_dir: PathLike | None) -> None:
        self.header_reads, self.sure_reads = np.zeros((2, len(pairs())), np.int64)  # [pair]
        self._by_pair: dict[int, StoredReads] = {}
        self._store, self._threads, self._spool = store, threads, Spool(temp_dir, of_reads=True)
        self._batches = 0  # of the store, that have been sorted
        self._marked, self._last_listed = 0, -1

    @property
    def is_archive(self) -> bool:
        return bool(self.header_reads.sum() >= max(LEAST_PRIMED * self._marked, 1))

    @property
    def present(self) -> list[int]:
        """The pairs that header reads show."""
        return np.flatnonzero(self.is_archive & (self.header_reads >= LEAST_HEADER_READS)).tolist()

    @property
    def likely(self) -> Array:
        """Says whether each pair may be in the tube.

        Archives take them in turn, so these are all up to the last present.
        """
        return np.arange(len(pairs())) <= max([self._last_listed, *self.present])

    def of(self, pair: int) -> StoredReads:
        return self._by_pair.setdefault(pair, StoredReads(self._spool, pair))

    def count_header_reads(self, numbers: Array, scores: Array) -> None:
        """Takes the `best_pairs` of some marked reads."""
        self._marked += len(numbers)
        self.header_reads += np.bincount(numbers[scores[:, 0] >= SURE_PRIMER_SCORE, 0], minlength=len(pairs()))

    def update(self) -> None:
        likely = self.likely

        def sort(reads: ReadBatch) -> tuple[list[tuple[int, ReadBatch]], Array, int]:
            which, numbers, is_sure = deal(reads, likely, LEAST_SCORE)
            return [(pair, take(reads, which[at])) for pair, at in grouped(numbers)], numbers[is_sure], len(reads)

        with step("Sorting by primers", self._store.reads) as advance:
            for parts, sure, count in in_parallel(sort, self._large_batches(self._batches), self._threads):
                for pair, reads in parts:
                    self.of(pair).keep(reads)
                self.sure_reads += np.bincount(sure, minlength=len(pairs()))
                advance(count)
        self._batches = self._store.batch_count

    def expect(self, last_listed: int) -> None:
        """Sorts again if a catalogue lists later pairs than were seen, since a faulty cycle can hide a primer."""
        was_likely, self._last_listed = self.likely, max(last_listed, self._last_listed)
        if not was_likely[last_listed] and self.sure_reads.sum() < (1 - LEAST_UNSURE_SHARE) * self._store.reads:
            for batch in self._large_batches(0):
                which, numbers, is_sure = deal(batch, self.likely, LEAST_SCORE)
                for pair, at in grouped(numbers[is_new := ~is_sure & ~was_likely[numbers]]):
                    self.of(pair).keep(take(batch, which[is_new][at]))

    def close(self) -> None:
        self._spool.close()

    def _large_batches(self, first: int) -> Iterator[ReadBatch]:
        held: list[ReadBatch] = []
        for batch in self._store.batches(first):
            held.append(batch)
            if sum(len(each.symbols) for each in held) > SORTED_BASES:
                yield join(held)
                held = []
        yield join(held)
