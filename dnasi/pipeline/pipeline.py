"""The one decoder, which every command that decodes or inspects reads drives.

    with Pipeline(threads) as pipeline:
        pipeline.add(batches)                    # as often as reads come
        for decoder in pipeline.find_pools():    # at any time
            if decoder.try_decode():             # keeps what it has decoded, for the next try
                decoder.file.stretches()

`shards/` saves its state and merges such states, so that several processes can share the work.
"""

import contextlib
from collections.abc import Iterable, Iterator

from dnasi.assignment.by_primers import best_pairs
from dnasi.calibration.discovery import marked
from dnasi.format.pool import Pool
from dnasi.io.reads.counts import FileCounts
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Record, Spool, check_temp_dir
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.archive.tube import Tube
from dnasi.pipeline.no_pool import why_no_pool
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.pool_finder import PoolFinder
from dnasi.pipeline.read_store import ReadStore, cut_long_reads
from dnasi.pipeline.register import Register
from dnasi.pipeline.searches import Workspace
from dnasi.reads.bases import ReadBatch
from dnasi.reads.sampling import Sample

MARKED_BYTES = 16 << 20  # of marked reads in memory
CLOSELY_SEARCHED = 6_000_000  # bases; a larger run has header reads to spare


class Pipeline:
    def __init__(self, threads: int = 1, temp_dir: PathLike | None = None) -> None:
        check_temp_dir(temp_dir)
        self.threads, self.temp_dir = threads, temp_dir
        self._start()

    def _start(self) -> None:
        self.store, self.register = ReadStore(self.temp_dir), Register()
        self.workspace = Workspace(self.store, self.store, self.threads, self.temp_dir)
        self.tube = Tube(self.workspace, self.register)  # finds the pools with an archive's primers
        self.finder = PoolFinder(self.workspace)  # and all others
        self.own_counts = FileCounts()  # for whoever reads the files to fill in
        self.merged_counts: dict[int, FileCounts] = {}  # by lane
        self.marked = Spool(self.temp_dir, MARKED_BYTES)  # reads that wait until headers are looked for

    def __enter__(self) -> "Pipeline":
        return self

    def __exit__(self, *_: object) -> None:
        for each in self.store, self.register, self.tube.reads, self.marked:
            each.close()

    def start_over(self) -> None:
        """Forgets all reads."""
        self.__exit__()
        self._start()

    @property
    def counts(self) -> FileCounts:
        """The account of all records, here and in the lanes that were merged."""
        return sum(self.merged_counts.values(), self.own_counts)

    def add(self, batches: Iterable[ReadBatch]) -> None:
        """Stores the reads, and sets those aside that have a header's marker."""

        def placed(bases: int) -> Iterator[tuple[ReadBatch, int]]:
            for batch in batches:
                yield batch, bases
                bases += len(batch.symbols)

        def scan(given: tuple[ReadBatch, int]) -> tuple[ReadBatch, Record, ReadBatch, tuple[Array, Array]]:
            batch = cut_long_reads(given[0])
            with_markers = marked(batch, by_seeds=given[1] > CLOSELY_SEARCHED)
            return batch, self.store.record_of(batch), with_markers, best_pairs(with_markers)

        with contextlib.closing(in_parallel(scan, placed(self.store.bases), self.threads)) as scanned:
            for batch, record, with_markers, primers in scanned:
                self.marked.add([with_markers.symbols, with_markers.offsets])
                self.tube.reads.count_header_reads(*primers)
                self.store.add(batch, record)

    def find_pools(self) -> list[PoolDecoder]:
        """Brings the register up to date, which decodes an archive's catalogue, and returns its pools.

        Raises UnrecoverableError if there is none yet, and warns if there seems to be one more.
        """
        self.tube.update()
        self.look_for_headers()
        for found in self.finder.find(self.tube.pools):
            self.register.enter(found, self.workspace)
        discovery = self.finder.discovery
        # Beside an archive's damaged header reads, traces tell nothing. Among much junk a header now and then passes
        # its check by chance, so a refusal counts only beside traces.
        has_traces = self.finder.has_traces() and bool(discovery.refusal or not self.register.members)
        if not (pools := list(self.register)):
            if has_traces and discovery.refusal:
                raise discovery.refusal
            reads, markers = self.counts.reads or self.store.reads, discovery.sure_markers if has_traces else 0
            raise why_no_pool(self.counts, reads, self.store.sample.reads, markers)
        if has_traces:
            reason = discovery.refusal or "it has too few reads to show its whole header"
            self.own_counts.warn(f"another pool in these reads is left out: {reason}")
        return pools

    def header_reads(self, pool: Pool, pair: int | None) -> Sample:
        """Sorts out the header reads of a pool, which may be known only from a catalogue or from other lanes."""
        if pair is None:
            sample = self.finder.discovery.sample_of(pool)
            self.look_for_headers()
        else:
            sample = (finder := self.tube.finder(pair)).discovery.sample_of(pool)
            finder.discovery.look()
        return sample

    def look_for_headers(self) -> None:
        for record in self.marked.records():
            self.finder.discovery.add(self.tube.foreign(ReadBatch(*record)))
        self.marked.close()
        self.marked = Spool(self.temp_dir, MARKED_BYTES)
        self.finder.discovery.look()
