"""Keeps the reads of a run, in memory or on disk, since the decoder may have to go through them several times."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from dnasi.io.storage.packing import unpack_reads
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Record, Spool
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.sampling import Sample
from dnasi.reads.slicing import take

LONGEST_READ = 12_000  # a longer one is cut up, which bounds the work on it and costs one oligo per cut
SAMPLE_READS, SAMPLE_BASES = 3000, 2_000_000  # at most, for calibration
HASH_STRIDE = 61  # symbols; so few tell two lanes apart, and cost little time


class StoredReads:
    """The reads in one bin of a spool."""

    def __init__(self, spool: Spool, bin_: int = 0) -> None:
        self.reads = self.bases = self.batch_count = 0
        self._spool, self._bin = spool, bin_

    @property
    def sample(self) -> Sample:
        sample = Sample(SAMPLE_READS, SAMPLE_BASES)
        for batch in self.batches():
            sample.add(batch)
        return sample

    def keep(self, batch: ReadBatch, record: Record | None = None) -> None:
        """A `record` is spooled in the batch's place, and starts with its arrays."""
        self._spool.add([batch.symbols, batch.offsets] if record is None else record, self._bin)
        self.reads, self.bases = self.reads + len(batch), self.bases + len(batch.symbols)
        self.batch_count += 1

    def batches(self, first: int = 0, threads: int = 1) -> Iterator[ReadBatch]:
        """Yields the batches in the order in which they came, from batch number `first` on."""
        return (ReadBatch(*record[:2]) for record in self._spool.records(self._bin, first, threads))

    def thinned(self, most_bases: int) -> Iterator[ReadBatch]:
        """Picks as many of the reads as have about so many bases, from all over."""
        stride = max(-(-self.bases // most_bases), 1)
        return (take(batch, np.arange(0, len(batch), stride)) for batch in self.batches())

    def spread(self, most_bases: int) -> ReadBatch:
        return join(list(self.thinned(most_bases)))


class ReadStore(StoredReads):
    """The reads that were added here, and those that came from shards.

    All the reads that one pipeline took from files are a *lane*. In a shard each read carries its lane and its number
    in that lane, so a read that arrives in two shards is stored once.
    """

    def __init__(self, temp_dir: PathLike | None) -> None:
        super().__init__(Spool(temp_dir, of_reads=True))
        self.own_lane: int | None = None  # a hash, so that a step that is run again gives the same lane
        self._sample = Sample(SAMPLE_READS, SAMPLE_BASES)
        self._is_stored: dict[int, Array] = {}  # by lane and number

    @property
    def sample(self) -> Sample:
        """Gives a sample of whole lanes, also where a shard holds only a part."""
        return self._sample

    @property
    def is_packed(self) -> bool:
        return self._spool.has_spilled

    def record_of(self, batch: ReadBatch) -> Record:
        """Does the part of `add` that any thread may do."""
        return self._spool.written_early([batch.symbols, batch.offsets, np.zeros(0, np.int64)])

    def add(self, batch: ReadBatch, record: Record | None = None) -> None:
        summary = f"{self.own_lane} {len(batch)} {len(batch.symbols)}".encode() + batch.symbols[::HASH_STRIDE].tobytes()
        self.own_lane = int.from_bytes(hashlib.sha256(summary).digest()[:7])
        self.sample.add(batch)
        self.keep(batch, self.record_of(batch) if record is None else record)

    def merge(self, arrays: Sequence[Array], share: Sequence[int] = (0, 1)) -> None:
        """Takes reads as `numbered` gives them, or the same packed, except those that are here already.

        With a `share` of (i, n), it takes only the i-th of every n.
        """
        arrays = unpack_reads(arrays[0]) if len(arrays) == 1 else arrays
        batch, lane, numbers = ReadBatch(*arrays[:2]), int(arrays[2][0]), arrays[2][1:]
        is_stored = self._is_stored.get(lane, np.zeros(0, bool))
        if numbers.max(initial=-1) >= len(is_stored):
            is_stored = np.pad(is_stored, (0, 2 * int(numbers.max()) + 1 - len(is_stored)))
        new = np.flatnonzero(~is_stored[numbers] & (numbers % share[1] == share[0]))
        is_stored[numbers[new]], self._is_stored[lane] = True, is_stored
        if len(new) and lane != self.own_lane:
            batch = batch if len(new) == len(batch) else take(batch, new)
            self.keep(batch, [batch.symbols, batch.offsets, np.append(lane, numbers[new])])

    def numbered(self) -> Iterator[list[Array]]:
        """Each batch as its symbols, its offsets, and its lane followed by its reads' numbers."""
        count = 0
        for symbols, offsets, origin in self._spool.records():
            if not len(origin):
                origin = np.append(self.own_lane or 0, np.arange(count, count + len(offsets) - 1))
                count += len(offsets) - 1
            yield [symbols, offsets, origin]

    def close(self) -> None:
        self._spool.close()


def cut_long_reads(batch: ReadBatch) -> ReadBatch:
    long = np.flatnonzero(batch.lengths > LONGEST_READ)
    cuts = [np.arange(batch.offsets[read], batch.offsets[read + 1], LONGEST_READ) for read in long]
    return ReadBatch(batch.symbols, np.unique(np.concatenate([batch.offsets, *cuts]))) if cuts else batch
