"""Deals a pipeline's reads to bins, each of which has all the reads that a run of segments could use."""

from collections.abc import Iterator

import numpy as np

from dnasi.assembly.minimizers import minimizers
from dnasi.assignment.by_address import WIDE_SEARCH, Assigned, assign
from dnasi.assignment.by_primers import SURE_PRIMER_SCORE, best_pairs
from dnasi.consensus.candidates import LIKELY_CHANCE, SURE_CHANCE
from dnasi.decoding.ladder import is_fragmented, may_need_assembly
from dnasi.format.pool import Pool
from dnasi.io.storage.packing import pack_reads
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.read_store import ReadStore
from dnasi.pipeline.searches import assembler_for
from dnasi.pipeline.shards.files import READS, Record
from dnasi.progress import step
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch

LEFTOVERS, FRAGMENTS = "leftovers", "fragments"  # kinds of record
FEW_BINS = 16  # up to which it costs less to copy an unsettled read to every bin than to search harder
_EVERY_BIN = -1

_Place = tuple[str, int]  # a kind of record and a bin


def segments_of(pool: Pool, number: int, bins: int) -> range:
    return range(*(-(-pool.segments * each // bins) for each in (number, number + 1)))


class Split:
    """A read goes to the bin of its likely candidate. Unless that settles it, it is also a *leftover*, which is used
    only if the others fall short. A leftover goes to every bin that it may be of. All reads of a fragmented library are
    leftovers, unless they are `to_assemble` in a step of their own: then each goes to one bin, by its minimizer. The
    reads stay as they were sequenced, so a bin is decoded as the whole run would be.
    """

    def __init__(self, decoder: PoolDecoder, bins: int, to_assemble: bool) -> None:
        self.placed, self.divides_fragments = 0, to_assemble and is_fragmented(decoder.calibration)
        self._calibration, self._pair, self._bins = decoder.calibration, decoder.pair, bins
        self._assembler = assembler_for(decoder.calibration, decoder.workspace)
        self._spools = {kind: Spool(decoder.workspace.temp_dir) for kind in (READS, LEFTOVERS, FRAGMENTS)}

    def add(self, store: ReadStore, threads: int) -> None:
        """The reads of a lane that is too large for the memory are packed in the bins too."""
        dealt = in_parallel(lambda arrays: self._deal(arrays, store.is_packed), store.numbered(), threads)
        with step("Sorting reads", store.reads) as advance:
            for parts, placed, count in dealt:
                for (kind, number), arrays in parts.items():
                    self._spools[kind].add(arrays, number)
                self.placed += placed
                advance(count)

    def reads(self, number: int) -> Iterator[Record]:
        """Yields the reads of one bin, as `ReadStore.merge` takes them."""
        places = [(FRAGMENTS, number)]
        if segments_of(self._calibration.model.pool, number, self._bins):
            places += [(READS, number), (LEFTOVERS, number), (LEFTOVERS, _EVERY_BIN)]
        return ((kind, arrays) for kind, bin_ in places for arrays in self._spools[kind].records(bin_))

    def close(self) -> None:
        for spool in self._spools.values():
            spool.close()

    def _deal(self, arrays: list[Array], packed: bool) -> tuple[dict[_Place, list[Array]], int, int]:
        batch, origin = ReadBatch(*arrays[:2]), arrays[2]
        if self._pair is not None:  # the reads that surely have another pair of the archive are of no use
            numbers, scores = best_pairs(batch)
            kept = np.flatnonzero((numbers == self._pair).any(axis=1) | (scores[:, 0] <= SURE_PRIMER_SCORE))
            batch, origin = slicing.take(batch, kept), np.append(origin[0], origin[1:][kept])
        if self.divides_fragments:
            fragments, sources = self._assembler.fragments(batch)
            sources, firsts = np.unique(sources, return_index=True)
            by_bin = grouped(minimizers(fragments)[firsts] % self._bins)
            members, placed = [((FRAGMENTS, number), sources[which]) for number, which in by_bin], len(sources)
        else:
            quick = assign(self._calibration.model, batch)
            members, placed = list(self._members(batch, quick)), len(quick.placed()[0])
        parts = {}
        for place, which in members:
            if len(reads := slicing.take(batch, which)):
                part = [reads.symbols, reads.offsets, np.append(origin[0], origin[1:][which])]
                parts[place] = [pack_reads(part)] if packed else part
        return parts, placed, len(arrays[1]) - 1

    def _members(self, batch: ReadBatch, quick: Assigned) -> Iterator[tuple[_Place, Array]]:
        rest, chance = np.arange(len(batch)), quick.candidates.chance
        if not is_fragmented(self._calibration):
            yield from self._by_bin(
                READS, quick.sources[chance > LIKELY_CHANCE], quick.candidates.index[chance > LIKELY_CHANCE]
            )
            rest = np.delete(rest, quick.sources[chance > SURE_CHANCE])
            if self._bins > FEW_BINS:
                again = assign(self._calibration.model, slicing.take(batch, rest), WIDE_SEARCH)
                yield from self._by_bin(LEFTOVERS, rest[again.sources], again.candidates.index)
                rest = np.delete(rest, again.placed()[0]) if may_need_assembly(self._calibration) else rest[:0]
        yield (LEFTOVERS, _EVERY_BIN), rest

    def _by_bin(self, kind: str, sources: Array, indices: Array) -> Iterator[tuple[_Place, Array]]:
        pool = self._calibration.model.pool
        for number, which in grouped(pool.segment_of(indices) * self._bins // pool.segments):
            yield (kind, number), sources[which][np.diff(sources[which], prepend=-1) != 0]
