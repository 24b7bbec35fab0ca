"""From all the reads of a run to contigs. Time grows with the reads, and memory with the pool."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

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

    def assemble(self, batches: Callable[[], Iterable[ReadBatch]], bases: int, pool_bases: int) -> Assembly:
        """`batches` gives the reads, which have so many `bases`, each time that it is called. `pool_bases` are in the
        inserts that they are expected to be of."""
        longest = self._longest
        own = min(int(DRAFT_BASES_PER_BASE * pool_bases), bases) + longest
        fragments = in_parallel(self.fragments, _shown("Assembling", batches(), bases), self.threads)
        with contextlib.closing(fragments):
            once = ((each, np.ones(len(each), np.int64)) for each in fragments)
            drafts, _ = join_fragments(once, own, own + MOST_FOREIGN_BASES, longest, FIRST_MARGIN)
        for _ in range(1 + (self.model.channel.mean.total > POLISH_TWICE)):
            polished = self._polished(drafts, _shown("Mapping fragments", batches(), bases))
            size = len(polished.contigs.symbols) + longest
            drafts, support = join_fragments(
                [(polished.contigs, polished.support)], size, 2 * size, longest, LAST_MARGIN
            )
        return Assembly(drafts, support, polished.census)

    @property
    def _longest(self) -> int:
        return min(self.model.pool.insert_length + FLANK_ROOM, LONGEST_DRAFT)

    def fragments(self, reads: ReadBatch) -> ReadBatch:
        """Mates that do not meet give a fragment each."""
        mates = replace(self.model.repair, apart=True)
        fragments = self.trimming.fragments(mates(reads)[0], self._longest)[0]
        return self.primers.fragments(fragments, self._longest)[0] if self.primers.adapters else fragments

    def _polished(self, drafts: ReadBatch, batches: Iterable[ReadBatch]) -> Assembly:
        """Maps all fragments, spools the useful ones by the block of their draft, and polishes block by block."""
        firsts = np.unique(np.searchsorted(drafts.offsets, np.arange(0, len(drafts.symbols), BLOCK_BASES)))
        bounds = np.append(firsts, len(drafts))

        def polish_block(block: int) -> tuple[ReadBatch, Array]:
            parts = [Mapped.of(record) for record in spool.records(block)]
            mapped = Mapped(join([part.fragments for part in parts]), np.concatenate([part.places for part in parts]))
            mapped.places[:, DRAFT] -= bounds[block]
            contigs, numbers = polish_drafts(drafts.section(*bounds[block : block + 2]), mapped, self.model.channel)
            advance(1)
            shortened = np.minimum(contigs.lengths, self._longest)
            return cut(contigs, np.arange(len(contigs)), 0, 0, shortened), support[bounds[block] + numbers]

        with contextlib.closing(Spool(self.temp_dir, of_reads=True)) as spool:
            support, census = self._map(drafts, batches, firsts, spool)
            with step("Polishing contigs", len(spool.bins())) as advance:
                blocks = list(in_parallel(polish_block, spool.bins(), self.threads))
        supports = np.concatenate([np.zeros(0, np.int64), *(each for _, each in blocks)])
        return Assembly(join([contigs for contigs, _ in blocks]), supports, census)

    def _map(
        self, drafts: ReadBatch, batches: Iterable[ReadBatch], firsts: Array, spool: Spool
    ) -> tuple[Array, Census]:
        error_rate = self.model.channel.mean.total
        mapper = Mapper(drafts, round(LEAST_COVERAGE + COVERAGE_PER_ERROR * error_rate))
        taker = CensusTaker(drafts, error_rate)
        all_mapped = in_parallel(lambda reads: mapper.map(self.fragments(reads)), batches, self.threads)
        with contextlib.closing(all_mapped):
            for mapped in all_mapped:
                taker.add(mapped)
                useful = mapper.useful(mapped)
                for block, which in grouped(np.searchsorted(firsts, mapped.places[useful, DRAFT], side="right") - 1):
                    spool.add(mapped.take(useful[which]).arrays(), block)
        return mapper.support, taker.census()


def _shown(title: str, batches: Iterable[ReadBatch], bases: int) -> Iterator[ReadBatch]:
    with step(title, bases) as advance:
        for batch in batches:
            yield batch
            advance(len(batch.symbols))
