"""Finds the pools of an archive, at a cost that follows the reads and not the number of pools.

The reads are sorted by their primers. The catalogue is then found and decoded like any pool. It states the header of
every other one, and they all take over its calibration, so none has to be sought or calibrated by itself. A pair that
no catalogue lists is searched as the catalogue's was.
"""

import functools
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dnasi.archiving import catalogue, restoring
from dnasi.archiving.catalogue import Row
from dnasi.archiving.primers import CATALOGUE, pairs
from dnasi.assignment.by_primers import SURE_PRIMER_SCORE, best_pairs
from dnasi.calibration.calibrate import Calibration, with_primers
from dnasi.calibration.discovery import marked, without_headers_of
from dnasi.format.pool import Pool
from dnasi.io.storage.output import Outputs
from dnasi.kernels.arrays import Array
from dnasi.pipeline.findings import Findings
from dnasi.pipeline.pool_decoder import PoolDecoder, is_trace
from dnasi.pipeline.pool_finder import PoolFinder
from dnasi.pipeline.searches import Workspace
from dnasi.pipeline.shared_assembly import SharedAssembly
from dnasi.pipeline.sorted_reads import SortedReads
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import take

DOMINANT = 0.5  # a pair with this share of the sorted reads is given all reads, lest it lose any that show no primer


@dataclass(frozen=True)
class Member:
    """A pool of the archive."""

    decoder: PoolDecoder
    pair: int
    reads: int  # that surely have its primers


class Tube:
    def __init__(self, workspace: Workspace, reads: SortedReads) -> None:
        self.reads, self.members = reads, dict[Pool, Member]()
        self.rows: dict[Pool, Row] = {}  # of all catalogues that have decoded
        self._whole, self._assembly = workspace, SharedAssembly(workspace, reads)
        self._finders: dict[int, PoolFinder] = {}
        self._searched: dict[int, int] = {}  # the batches of each pair that its finder has seen
        self._lenders: dict[tuple[int, int], PoolDecoder] = {}  # of a calibration, by the order and the insert's length
        self._borrowed: dict[Pool, Calibration] = {}

    def update(self) -> None:
        """Brings the members up to date with the reads."""
        if not self.reads.present:
            return
        self.reads.update()
        for decoder in self._search(CATALOGUE) if CATALOGUE in self.reads.present else ():
            is_worth_trying = not is_trace(decoder.pool, self.reads.by_pair[CATALOGUE].reads)
            if is_worth_trying and (rows := read_catalogue(decoder)):
                self.rows |= {row.pool: row for row in rows}
                self._lenders[rows[-1].entry.order, decoder.pool.insert_length] = decoder
        numbers = {pair: number for number, pair in enumerate(pairs())}
        listed = [(numbers[row.pair], row) for row in self.rows.values() if row.pair in numbers]
        for pair, row in sorted(listed, key=lambda each: -self.reads.header_reads[each[0]]):
            if pair in self.reads.by_pair and not is_trace(row.pool, self.reads.sure_reads[pair] * 2):
                self._add_listed(pair, row)
        for pair in sorted(set(self.reads.present) - {CATALOGUE, *(pair for pair, _ in listed)}):
            self._search(pair)
        self._assembly.bases = sum(pool.oligos * pool.insert_length for pool in self.members)

    def foreign(self, reads: ReadBatch) -> ReadBatch:
        """Those of these marked reads that may be of another pool."""
        if not self.members:
            return reads
        others = take(reads, np.flatnonzero(best_pairs(reads)[1][:, 0] < SURE_PRIMER_SCORE))
        return without_headers_of([*self.members, *self.rows], others)

    def header_reads(self, pool: Pool) -> list[Array]:
        """Of a member, as `Sample.arrays` gives them."""
        finder = self._finder(self.members[pool].pair)
        sample = finder.discovery.sample_of(pool)
        finder.discovery.look()
        return sample.arrays()

    def close(self) -> None:
        for finder in self._finders.values():
            finder.close()
        for member in self.members.values():
            member.decoder.close()
        self.reads.close()

    def _add_listed(self, pair: int, row: Row) -> None:
        kind, pool = (row.entry.order, row.pool.insert_length), row.pool
        if pair in self._finders or self._is_dominant(pair) or kind not in self._lenders:
            if pair in self.reads.present:
                self._finder(pair).discovery.sample_of(pool)
                for decoder in self._search(pair):
                    self._lenders.setdefault(kind, decoder)
            return
        lender = self._lenders[kind].findings
        lent = lender.calibration
        calibration = with_primers(replace(lent, model=replace(lent.model, channel=lender.channel)), pool, *row.pair)
        if pool not in self._borrowed:
            decoder = PoolDecoder(Findings(pool, calibration), self._workspace(pair))
        elif (decoder := self.members[pool].decoder) and self._borrowed[pool] is not lent:
            decoder.recalibrate(calibration)
        self._borrowed[pool], decoder.findings.header_reads = lent, int(self.reads.header_reads[pair])
        self.members[pool] = Member(decoder, pair, int(self.reads.sure_reads[pair]))

    def _search(self, pair: int) -> list[PoolDecoder]:
        """Mispriming gives a pair a few oligos of other pools, which may be header oligos. Those are no members."""
        finder, sure = self._finder(pair), int(self.reads.sure_reads[pair])
        found, stored = finder.find(), finder.workspace.store.reads
        reads = (
            [min(round(each.findings.calibration.own_share * stored), sure) for each in found] if found[1:] else [sure]
        )
        for decoder, count in zip(found, reads, strict=False):
            other, row = self.members.get(decoder.pool), self.rows.get(decoder.pool)
            is_primed = row.pair == pairs()[pair] if row else _has_primers(decoder.pool, finder, pair)
            is_stray = not is_primed or (count < max(reads) and is_trace(decoder.pool, count))
            if not is_stray and (other is None or other.pair == pair or other.reads < count):
                self.members[decoder.pool] = Member(decoder, pair, count)
        return [each for each in found if each.pool in self.members and self.members[each.pool].decoder is each]

    def _finder(self, pair: int) -> PoolFinder:
        if pair not in self._finders:
            self._finders[pair] = PoolFinder(self._whole if self._is_dominant(pair) else self._workspace(pair))
        for batch in self._new_batches(pair):
            self._finders[pair].discovery.add(marked(batch))
        return self._finders[pair]

    def _new_batches(self, pair: int) -> Iterator[ReadBatch]:
        store = self.reads.by_pair[pair]
        first, self._searched[pair] = self._searched.get(pair, 0), store.batch_count
        return store.batches(first)

    def _is_dominant(self, pair: int) -> bool:
        return bool(self.reads.sure_reads[pair] > DOMINANT * self.reads.sure_reads.sum())

    def _workspace(self, pair: int) -> Workspace:
        return replace(
            self._whole, store=self.reads.by_pair[pair], contigs=functools.partial(self._assembly.contigs, pair)
        )


def _has_primers(pool: Pool, finder: PoolFinder, pair: int) -> bool:
    """Whether its header reads show this pair, and not merely because the header's own bases are like it."""
    only = np.arange(len(pairs())) == pair
    templates = ReadBatch.of(pool.header_inserts())
    own, in_reads = (
        np.where(numbers == pair, scores, 0).max(axis=1)
        for numbers, scores in (best_pairs(each, only) for each in (templates, finder.discovery.sample_of(pool).reads))
    )
    return bool(own.max() < SURE_PRIMER_SCORE - 2 and np.any(in_reads >= SURE_PRIMER_SCORE))


def read_catalogue(decoder: PoolDecoder) -> list[Row] | None:
    """None if this pool does not decode, or is no catalogue."""
    if not decoder.try_decode() or (description := decoder.file.description) is None:
        return None
    size = max(description.size, description.packing.expanded_size)
    if description.name != catalogue.NAME.encode() or size > catalogue.MOST_BYTES:
        return None
    restoring.write_file(description, decoder.file.stretches(), Outputs(), content := io.BytesIO())
    return catalogue.from_csv(content.getvalue(), "the catalogue")
