"""The one decoder, which every command that decodes or inspects reads drives.

    with Pipeline(threads) as pipeline:
        pipeline.add(batches)               # as often as reads come
        for decoder in pipeline.pools():    # at any time
            if decoder.try_decode():        # keeps what it has decoded, for the next try
                decoder.file.stretches()

`save` writes its state as a shard, and `merge` takes such a state in, so several processes can share the work.
"""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from dnasi.calibration.discovery import marked
from dnasi.format.contents import Description, Packing, Piece
from dnasi.format.pool import Pool
from dnasi.format.versions import read_header
from dnasi.io.reads.counts import FileCounts
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool, check_temp_dir
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.no_pool import why_no_pool
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.pool_finder import PoolFinder
from dnasi.pipeline.read_store import ReadStore, cut_long_reads
from dnasi.pipeline.searches import Workspace
from dnasi.pipeline.shards import READS, Record, Shard, write_shard
from dnasi.pipeline.sorted_reads import SortedReads
from dnasi.pipeline.tube import Tube
from dnasi.reads.bases import ReadBatch

MARKED_BYTES = 16 << 20  # of marked reads in memory
CLOSELY_SEARCHED = 6_000_000  # bases; a larger run has header reads to spare


class Pipeline:
    def __init__(self, threads: int = 1, temp_dir: PathLike | None = None) -> None:
        check_temp_dir(temp_dir)
        self.threads, self.temp_dir = threads, temp_dir
        self._start()

    def _start(self) -> None:
        threads, temp_dir = self.threads, self.temp_dir
        self.store = ReadStore(temp_dir)
        workspace = Workspace(self.store, self.store, threads, temp_dir)
        self.tube = Tube(workspace, SortedReads(self.store, threads, temp_dir))  # the pools with an archive's primers
        self._finder = PoolFinder(workspace)  # all others
        self.discovery = self._finder.discovery
        self.own_counts = FileCounts()  # for whoever reads the files to fill in
        self._merged_lanes: dict[int, FileCounts] = {}
        self._marked = Spool(temp_dir, MARKED_BYTES)  # which wait until pools are asked for

    def __enter__(self) -> "Pipeline":
        return self

    def __exit__(self, *_: object) -> None:
        for each in self.store, self.tube, self._finder, self._marked:
            each.close()

    def start_over(self) -> None:
        """Forgets all reads."""
        self.__exit__()
        self._start()

    @property
    def counts(self) -> FileCounts:
        """Of all records, here and in the lanes that were merged."""
        return sum(self._merged_lanes.values(), self.own_counts)

    def add(self, batches: Iterable[ReadBatch]) -> None:
        """Stores the reads, and searches them for headers."""

        def placed(bases: int) -> Iterator[tuple[ReadBatch, int]]:
            for batch in batches:
                yield batch, bases
                bases += len(batch.symbols)

        def scan(given: tuple[ReadBatch, int]) -> tuple[ReadBatch, ReadBatch]:
            batch = cut_long_reads(given[0])
            return batch, marked(batch, quickly=given[1] > CLOSELY_SEARCHED)

        with contextlib.closing(in_parallel(scan, placed(self.store.bases), self.threads)) as scanned:
            for batch, with_markers in scanned:
                self._marked.add([with_markers.symbols, with_markers.offsets])
                self.tube.reads.count_header_reads(with_markers)
                self.store.add(batch)

    def pools(self) -> list[PoolDecoder]:
        """A decoder for each pool in the reads so far, an archive's first, and else the one with most header reads.

        Raises UnrecoverableError if there is none yet.
        """
        self.tube.update()
        self._look_for_headers()
        members = sorted(self.tube.members.values(), key=lambda each: -each.reads)
        if found := [each.decoder for each in members] + self._finder.find({*self.tube.members, *self.tube.rows}):
            return found
        raise self._why_no_pool()

    def expect(self, pool: Pool) -> None:
        """Takes a pool as found, whose header other lanes have shown, and sorts its header reads out."""
        self.discovery.sample_of(pool)
        self._look_for_headers()

    def has_traces(self) -> bool:
        """Whether there seems to be one more pool. Beside an archive's damaged header reads, that cannot be told."""
        return self._finder.has_traces() and bool(self.discovery.refusal or not self.tube.members)

    def save(
        self, file: BinaryIO, step: str, decoder: PoolDecoder | None, reads: Iterable[Record] | None = None,
        **more: Any,
    ) -> None:  # fmt: skip
        """Writes all that is known of one pool, and `reads`, which are by default all that the store holds.

        Without a `decoder` it writes the reads that may be of header oligos, so that other lanes can complete a header.
        """
        lanes = dict(self._merged_lanes)
        if self.store.own_lane is not None:
            lanes[self.store.own_lane] = self.own_counts
        summary = {"header": None, "lanes": [(lane, asdict(counts)) for lane, counts in lanes.items()], **more}
        if decoder is not None:
            summary |= {
                "header": decoder.pool.pack().hex(),
                "scope": None if decoder.findings.scope is None else sorted(decoder.findings.scope),
                "findings": decoder.findings.as_json(),
                "packing": decoder.file.description and asdict(decoder.file.description.packing),
            }
        reads = ((READS, arrays) for arrays in self.store.numbered()) if reads is None else reads
        write_shard(file, step, summary, itertools.chain(self._records(decoder), reads))

    def merge(self, shards: Sequence[Shard]) -> None:
        """Takes in what other pipelines have saved, except their leftovers. Whatever comes twice counts once."""
        for shard in shards:
            self._merge_samples(shard)
        self.merge_reads(shards, READS)
        if not all(map(pool_of, shards)):
            self._look_for_headers()
        for shard in shards:  # only now, so that each pool is calibrated once, on all lanes
            if (pool := pool_of(shard)) is None:
                continue
            is_new = pool not in self._finder.decoders and self.store.own_lane is None
            decoder, theirs = self._finder.decoder_of(pool), shard.summary["scope"]
            ours = frozenset() if is_new else decoder.findings.scope
            decoder.limit_to(None if ours is None or theirs is None else ours.union(theirs))
            decoder.findings.merge(shard.summary["findings"])
            for _, (numbers, name, sha256, data) in shard.records("piece"):
                size, segment, stride = numbers.tolist()
                description = Description(name.tobytes(), size, sha256.tobytes(), Packing(**shard.summary["packing"]))
                decoder.file.add(Piece(description, segment, stride, data.tobytes()))

    def merge_reads(self, shards: Sequence[Shard], kind: str) -> None:
        for shard in shards:
            for _, arrays in shard.records(kind):
                self.store.merge(arrays)

    def _look_for_headers(self) -> None:
        for record in self._marked.records():
            self.discovery.add(self.tube.foreign(ReadBatch(*record)))
        self._marked.close()
        self._marked = Spool(self.temp_dir, MARKED_BYTES)
        self.discovery.look()

    def _why_no_pool(self) -> Exception:
        markers = self.discovery.sure_markers if self.has_traces() else 0
        # Among much junk a header now and then passes its check by chance, so a refusal counts only beside traces.
        if markers and self.discovery.refusal:
            return self.discovery.refusal
        return why_no_pool(self.counts, self.counts.reads or self.store.reads, self.store.sample.reads, markers)

    def _records(self, decoder: PoolDecoder | None) -> Iterator[Record]:
        yield "sample", self.store.sample.arrays()
        if decoder is None:
            self._look_for_headers()
            for reads in self.discovery.unexplained, *(each.reads for each in self.discovery.header_reads.values()):
                yield "marked", [reads.symbols, reads.offsets]
            return
        pool, tube = decoder.pool, self.tube
        own = tube.header_reads(pool) if pool in tube.members else self.discovery.sample_of(pool).arrays()
        yield "header_reads", own
        for piece in decoder.file.pieces():
            file = piece.description
            texts = (np.frombuffer(text, np.uint8) for text in (file.name, file.sha256, piece.data))
            yield "piece", [np.array([file.size, piece.segment, piece.stride]), *texts]

    def _merge_samples(self, shard: Shard) -> None:
        lanes = {lane: FileCounts(**counts) for lane, counts in shard.summary["lanes"]}
        header_reads = (pool := pool_of(shard)) and self.discovery.sample_of(pool)
        has_new_lanes = bool(lanes.keys() - self._merged_lanes.keys() - {self.store.own_lane})
        for kind, arrays in shard.records("sample", "header_reads", "marked") if has_new_lanes else ():
            if kind == "marked":
                self._marked.add(arrays)
            else:
                (header_reads if header_reads and kind == "header_reads" else self.store.sample).merge(arrays)
        self._merged_lanes |= {lane: counts for lane, counts in lanes.items() if lane != self.store.own_lane}


def pool_of(shard: Shard) -> Pool | None:
    """None if its lane showed no header."""
    return read_header(bytes.fromhex(packed)) if (packed := shard.summary["header"]) else None
