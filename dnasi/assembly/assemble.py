"""From all the reads of a run to contigs. Time grows with the reads, and memory with the pool."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dnasi.assembly.census import Census, CensusTaker
from dnasi.assembly.contigs import polish_drafts
from dnasi.assembly.drafts import join_fragments
from dnasi.assembly.kmer_index import LONGEST_DRAFT
from dnasi.assembly.mapping import DRAFT, Mapped, Mapper
from dnasi.assembly.trimming import Trimming
from dnasi.assignment.by_address import ReadModel
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.threads import in_parallel
from dnasi.progress import step
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.slicing import cut

MOST_ERROR_RATE = 0.14  # above it two reads share too few k-mers to be joined
FLANK_ROOM = 200  # bases by which a contig may be longer than an insert
# The log odds by which an overlap must beat chance. While reads still come, a better partner may be among them.
FIRST_MARGIN, LAST_MARGIN = 8.0, 5.0
POLISH_TWICE = 0.015  # from this error rate on, drafts miss so many overlaps that the contigs are polished again
DRAFT_BASES_PER_BASE = 1.3  # of the pool: overlaps that are not yet joined, primers and junk
MOST_FOREIGN_BASES = 60_000_000  # in drafts beside the pool's own, which take about 20 bytes of memory each
LEAST_COVERAGE, COVERAGE_PER_ERROR = 6, 120  # the fragments that are kept of each base; more say nothing new
BLOCK_BASES = 200_000  # of drafts that are polished at once
MOST_BINS = 100  # of blocks, in which the mapped fragments wait; more would be spilled in crumbs


class Supported(NamedTuple):
    sequences: ReadBatch
    support: Array  # [sequence]: the reads that it stands for


Batches = Iterable[ReadBatch | Supported]
"""Reads, or contigs of a part of them."""


@dataclass(frozen=True)
class Assembly:
    contigs: ReadBatch  # with the qualities of `contig_qualities.RATES`
    support: Array  # [contig]: its reads
    census: Census


@dataclass(frozen=True)
class Assembler:
    model: ReadModel
    trimming: Trimming
    primers: Trimming  # that are cut off too, since they would join one oligo's end to another's
    threads: int
    temp_dir: PathLike | None
    are_contigs: bool = False  # what it is given, whose qualities are no Phred scores

    def assemble(self, batches: Callable[[], Batches], bases: int, pool_bases: int) -> Assembly:
        """`batches` gives the reads, which have so many `bases`, each time that it is called. `pool_bases` are in the
        inserts that they are expected to be of."""
        longest = self._longest
        own = min(int(DRAFT_BASES_PER_BASE * pool_bases), bases) + longest
        pieces = in_parallel(self._pieces, _shown("Assembling", batches(), bases), self.threads)
        with contextlib.closing(pieces):
            drafts = join_fragments(pieces, own, own + MOST_FOREIGN_BASES, longest, FIRST_MARGIN)[0]
        for _ in range(1 + (self.model.channel.mean.total > POLISH_TWICE)):
            with contextlib.closing(Spool(self.temp_dir)) as contigs:
                size, census = self._polish(drafts, _shown("Mapping fragments", batches(), bases), contigs)
                del drafts  # before their successors take as much memory again
                polished = ((ReadBatch(*record[:2]), record[2]) for record in contigs.records())
                drafts, support = join_fragments(polished, size + longest, 2 * (size + longest), longest, LAST_MARGIN)
        return Assembly(drafts, support, census)

    @property
    def _longest(self) -> int:
        return min(self.model.pool.insert_length + FLANK_ROOM, LONGEST_DRAFT)

    def fragments(self, reads: ReadBatch) -> tuple[ReadBatch, Array]:
        """Gives the fragments, and the read that each is from. Mates that do not meet give a fragment each."""
        reads, sources = replace(self.model.repair, apart=True)(reads)
        for trimming in [self.trimming, self.primers] if self.primers.adapters else [self.trimming]:
            reads, kept = trimming.fragments(reads, self._longest)
            sources = sources[kept]
        return reads, sources

    def _pieces(self, batch: ReadBatch | Supported) -> Supported:
        if isinstance(batch, Supported):
            return batch
        return Supported(fragments := self.fragments(batch)[0], np.ones(len(fragments), np.int64))

    def _polish(self, drafts: ReadBatch, batches: Batches, contigs: Spool) -> tuple[int, Census]:
        """Maps all fragments, spools the useful ones by their draft, and polishes block by block into `contigs`.

        Returns the bases of those.
        """
        firsts = np.unique(np.searchsorted(drafts.offsets, np.arange(0, len(drafts.symbols), BLOCK_BASES)))
        bounds, size = np.append(firsts, len(drafts)), 0

        def blocks() -> Iterator[tuple[int, Mapped]]:
            for bin_ in spool.bins():
                parts = [Mapped.of(record) for record in spool.records(bin_)]
                mapped = Mapped(join([each.fragments for each in parts]), np.vstack([each.places for each in parts]))
                del parts
                for block, which in grouped(np.searchsorted(firsts, mapped.places[:, DRAFT], side="right") - 1):
                    yield block, mapped.take(which)

        def polish_block(given: tuple[int, Mapped]) -> list[Array]:
            block, mapped = given
            mapped.places[:, DRAFT] -= bounds[block]
            found, numbers = polish_drafts(drafts.section(*bounds[block : block + 2]), mapped, self.model.channel)
            found = cut(found, np.arange(len(found)), 0, 0, np.minimum(found.lengths, self._longest))
            return [found.symbols, found.offsets, support[bounds[block] + numbers]]

        with contextlib.closing(Spool(self.temp_dir, of_reads=not self.are_contigs)) as spool:
            support, census = self._map(drafts, batches, firsts[:: len(firsts) // MOST_BINS + 1], spool)
            polished = in_parallel(polish_block, blocks(), self.threads)
            with step("Polishing contigs", len(firsts)) as advance, contextlib.closing(polished):
                for record in polished:
                    contigs.add(record)
                    size += len(record[0])
                    advance(1)
        return size, census

    def _map(self, drafts: ReadBatch, batches: Batches, firsts: Array, spool: Spool) -> tuple[Array, Census]:
        error_rate = self.model.channel.mean.total
        mapper = Mapper(drafts, round(LEAST_COVERAGE + COVERAGE_PER_ERROR * error_rate))
        taker = CensusTaker(drafts, error_rate)
        all_mapped = in_parallel(lambda batch: mapper.map(*self._pieces(batch)), batches, self.threads)
        with contextlib.closing(all_mapped):
            for mapped in all_mapped:
                taker.add(mapped)
                useful = mapper.useful(mapped)
                for bin_, which in grouped(np.searchsorted(firsts, mapped.places[useful, DRAFT], side="right") - 1):
                    spool.add(mapped.take(useful[which]).arrays(), bin_)
        return mapper.support, taker.census()


def _shown(title: str, batches: Batches, bases: int) -> Iterator[ReadBatch | Supported]:
    with step(title, bases) as advance:
        for batch in batches:
            yield batch
            advance(len((batch.sequences if isinstance(batch, Supported) else batch).symbols))
