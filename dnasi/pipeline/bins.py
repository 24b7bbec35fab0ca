"""Assigns a stream of reads to oligos, and sorts the candidates by segment, so that each segment decodes alone."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dnasi.assignment.by_address import WIDE_SEARCH, ReadModel, assign
from dnasi.consensus.candidates import LIKELY_CHANCE, SURE_CHANCE, Candidates
from dnasi.consensus.strays import is_of_header
from dnasi.decoding.effort import Effort
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Record, Spool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.threads import in_parallel
from dnasi.progress import step
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import take

SMALL_TASK = 2048  # reads; a wide search of a small run is shared between threads too
FEW_OLIGOS = 1000  # below which it matters that header reads pass for those of up to three data oligos
MANY_SEGMENTS = 16  # beyond which a few that are hard must not cost a wide search of all reads
# So much is held before it is dealt out, so that a pool of many segments is not spilled in crumbs.
BASES_PER_SEGMENT = 900_000
MOST_HELD_BASES = 384 << 20
BYTES_PER_PLACED = 80  # that it takes to count a read, wanted or not

IsWanted = Callable[[Array], Array]
"""Says of each segment number whether it is wanted. It is no table, since a made-up header may state millions."""


class _Found(NamedTuple):
    """What one task gives."""

    candidates: Candidates
    placed: Array  # the reads that have a likely candidate, counted from the task's first
    indices: Array  # of those candidates
    reads: int


class Bins:
    """The candidates that one kind of search has found in the wanted segments. More reads can be added at any time."""

    def __init__(
        self, model: ReadModel, effort: Effort, is_wanted: IsWanted, temp_dir: PathLike | None, of_contigs: bool = False
    ) -> None:
        self.model, self._effort, self._is_wanted = model, effort, is_wanted
        self._spool = Spool(temp_dir, of_reads=not of_contigs)  # whose qualities are no Phred scores
        self._counts: Array | None = None  # [oligo]: its likely candidates, kept or not, if there is a quota

    def add(self, batches: Iterable[ReadBatch], reads: int, threads: int) -> Iterator[tuple[Array, Array]]:
        """Searches the batches, which hold so many `reads`. As it goes, it yields the placed ones and their indices.

        In a deep run, an effort that starts lean keeps only the first candidates of each oligo.
        """
        done, pool, quota = 0, self.model.pool, self._effort.most_candidates(self.model.channel.mean.total)
        is_wide = self._effort.search == WIDE_SEARCH
        if self._effort.starts_lean and not self.segments() and reads > quota * pool.oligos:
            self._counts = np.zeros(pool.oligos, np.uint32)
        enough, held, held_bytes = min(pool.segments * BASES_PER_SEGMENT, MOST_HELD_BASES), list[_Found](), 0
        size = SMALL_TASK if is_wide and reads < 64 * SMALL_TASK else 16 * SMALL_TASK
        tasks = (batch.section(first, first + size) for batch in batches for first in range(0, len(batch), size))
        some = np.arange(0, pool.segments, -(-pool.segments // 1000))
        is_sifted = is_wide and pool.segments > MANY_SEGMENTS and np.mean(self._is_wanted(some)) < 0.5

        def search(batch: ReadBatch) -> _Found:
            found = self._sift(batch) if is_sifted else self._search(batch)
            return found._replace(candidates=found.candidates.where(self._is_wanted(found.candidates.segments(pool))))

        with step("Searching harder" if is_wide else "Assigning reads", reads) as advance:
            for found in in_parallel(search, tasks, threads):
                wanted = self._within_quota(found.candidates, quota)
                held.append(found._replace(candidates=wanted, placed=done + found.placed))
                held_bytes += len(wanted.reads.symbols) + BYTES_PER_PLACED * len(found.placed)
                done += found.reads
                advance(found.reads)
                if held_bytes >= enough:
                    held_bytes = 0
                    yield self._keep(held, threads)
            if held:
                yield self._keep(held, threads)

    def segments(self) -> list[int]:
        """Lists the segments that have candidates."""
        return self._spool.bins()

    def candidates(self, segment: int) -> Iterator[Candidates]:
        return map(Candidates.of, self._spool.records(segment))

    def all_counts(self, segment: int) -> Array | None:
        """Counts the likely candidates of each oligo of a segment, or gives None if all have been kept."""
        size = self.model.pool.segment_oligos
        return None if self._counts is None else self._counts[segment * size :][:size].astype(np.int64)

    def close(self) -> None:
        self._spool.close()

    def _search(self, batch: ReadBatch) -> _Found:
        assigned = assign(self.model, batch, self._effort.search)
        if self._effort.drops_strays or self.model.pool.oligos < FEW_OLIGOS:
            found, by_seeds = assigned.candidates, not self._effort.drops_strays
            assigned = assigned.take(np.flatnonzero(~is_of_header(found.reads, by_seeds)[found.read]))
        return _Found(assigned.candidates, *assigned.placed(), len(batch))

    def _sift(self, batch: ReadBatch) -> _Found:
        """Spares the wide search the reads that a narrow one shows to be of other segments."""
        narrow = assign(self.model, batch)
        candidates, (placed, indices) = narrow.candidates, narrow.placed()
        is_wanted, is_open = self._is_wanted(candidates.segments(self.model.pool)), np.ones(len(batch), bool)
        is_open[narrow.sources[candidates.chance > SURE_CHANCE]] = False
        is_open[narrow.sources[is_wanted]] = True
        rest, is_settled = np.flatnonzero(is_open), ~is_open[placed]
        found = self._search(take(batch, rest))
        placed, indices = (
            np.append(placed[is_settled], rest[found.placed]),
            np.append(indices[is_settled], found.indices),
        )
        return _Found(found.candidates, placed, indices, len(batch))

    def _within_quota(self, candidates: Candidates, quota: int) -> Candidates:
        if self._counts is None:
            return candidates
        oligos = candidates.index >> self.model.pool.scrambler_bits
        has_room = self._counts[oligos] < quota
        np.add.at(self._counts, oligos[candidates.chance > LIKELY_CHANCE], np.uint32(1))
        return candidates.where(has_room)

    def _keep(self, held: list[_Found], threads: int) -> tuple[Array, Array]:
        """Empties `held` into the bins."""
        placed, indices = (
            np.concatenate(each) for each in zip(*((each.placed, each.indices) for each in held), strict=True)
        )
        candidates = Candidates.join([each.candidates for each in held], threads)
        held.clear()

        def record_of(group: tuple[int, Array]) -> tuple[Record, int]:
            return self._spool.written_early(candidates.take(group[1]).arrays()), group[0]

        for record in in_parallel(record_of, grouped(candidates.segments(self.model.pool)), threads):
            self._spool.add(*record)
        return placed, indices
