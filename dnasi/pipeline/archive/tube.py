"""Finds the pools of an archive, at a cost that follows the reads and not the number of pools.

The reads are sorted by their primers. The catalogue is then found and decoded like any pool. It states the header of
every other one, and they all take over its calibration, so none has to be sought or calibrated by itself. A pair that
no catalogue lists is searched as the catalogue's was.
"""

import functools
from collections import defaultdict
from dataclasses import replace

import numpy as np

from dnasi.archiving.catalogue import Row
from dnasi.archiving.primers import CATALOGUE, UNLISTED, pairs
from dnasi.assignment.by_primers import SURE_PRIMER_SCORE, best_pairs
from dnasi.assignment.flanks import Flank
from dnasi.calibration.calibrate import Calibration, lent, spread_share
from dnasi.calibration.discovery import marked, without_headers_of
from dnasi.decoding.ladder import may_be_broken
from dnasi.format.pool import Pool
from dnasi.pipeline.archive.shared_assembly import SharedAssembly
from dnasi.pipeline.archive.sorted_reads import SortedReads
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.pool_finder import PoolFinder
from dnasi.pipeline.register import Found, Register, is_trace
from dnasi.pipeline.searches import Workspace
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import take

DOMINANT_SHARE = 0.8  # of the sorted reads: a pair with more is given all reads, lest it lose any that show no primer
LEAST_PRIMER_SCORE = 4  # of a flank, which the 12 bases of a primer next to the insert reach
LENT_SAMPLE_BASES = 40_000  # on which a pool's own share of its pair's reads is estimated


class Tube:
    def __init__(self, workspace: Workspace, register: Register) -> None:
        self.reads = SortedReads(workspace.store, workspace.threads, workspace.temp_dir)
        self._whole, self._register, self._assembly = workspace, register, SharedAssembly(workspace, self.reads)
        self._finders: dict[int, tuple[PoolFinder, int]] = {}  # of a pair, and the batches that it has seen
        self._lenders: dict[tuple[int, int], PoolDecoder] = {}  # of a calibration, by the order and the insert's length

    def update(self) -> None:
        """Enters the archive's pools in the register, or brings them up to date with the reads."""
        if not (present := set(self.reads.present)):
            return
        self.reads.update()
        for decoder in self._search(CATALOGUE) if CATALOGUE in present else ():
            if not is_trace(decoder.pool, self.reads.of(CATALOGUE).reads) and decoder.try_decode():
                for row in self._register.read_catalogue(decoder)[-1:]:
                    self._lenders[row.entry.order, decoder.pool.insert_length] = decoder
        listed = defaultdict(list)
        for row in self._register.rows:
            listed[row.pair_number].append(row)
        self.reads.expect(max(listed, default=CATALOGUE))
        for pair in sorted(
            {*present, *listed} - {CATALOGUE, UNLISTED}, key=lambda pair: -self.reads.header_reads[pair]
        ):
            rows = [row for row in listed[pair] if not is_trace(row.pool, 2 * self.reads.of(pair).reads)]
            borrowed = [] if pair in self._finders or self._is_dominant(pair) else list(map(self._borrowed, rows))
            if borrowed and all(borrowed) and not self._hides_another(pair, borrowed):
                self._enter(pair, [Found(each, 0) for each in borrowed if each], self._workspace(pair))
            elif (rows and self.reads.sure_reads[pair]) or not listed[pair]:
                self._search(pair, rows)
        self._assembly.bases = sum(each.pool.oligos * each.pool.insert_length for each in self._register.members)

    def foreign(self, reads: ReadBatch) -> ReadBatch:
        """Picks those of these marked reads that may be of a pool outside the archive."""
        if not (known := self.pools):
            return reads
        return without_headers_of(known, take(reads, np.flatnonzero(best_pairs(reads)[1][:, 0] < SURE_PRIMER_SCORE)))

    @property
    def pools(self) -> list[Pool]:
        """The archive's pools, whether they have been found or only listed. There are none without its primers."""
        members = [each.pool for each in self._register.members]
        return members and members + [row.pool for row in self._register.rows]

    def finder(self, pair: int) -> PoolFinder:
        """Gives the finder that has seen all the marked reads with this pair."""
        store = self.reads.of(pair)
        workspace = self._whole if self._is_dominant(pair) else self._workspace(pair)
        finder, seen = self._finders.get(pair) or (PoolFinder(workspace), 0)
        for batch in store.batches(seen):
            finder.discovery.add(marked(batch))
        self._finders[pair] = finder, store.batch_count
        return finder

    def _borrowed(self, row: Row) -> Calibration | None:
        """Calibrates a listed pool after another of its order, if there is one."""
        if (lender := self._lenders.get((row.entry.order, row.pool.insert_length))) is None:
            return None
        own = self._register.get(row.pool, row.pair_number)
        if own and own.calibration.reads == lender.calibration.reads:
            return own.calibration
        return lent(lender.calibration, row.pool, row.pair, self.reads.of(row.pair_number).spread(LENT_SAMPLE_BASES))

    def _search(self, pair: int, rows: list[Row] | None = None) -> list[PoolDecoder]:
        finder = self.finder(pair)
        for row in rows or ():
            finder.discovery.sample_of(row.pool)
        found = [each for each in finder.find() if self._is_member(each.calibration, pair)]
        decoders = self._enter(pair, found, finder.workspace)
        for row in rows or ():
            if decoder := self._register.get(row.pool, pair):
                self._lenders.setdefault((row.entry.order, row.pool.insert_length), decoder)
        return decoders

    def _enter(self, pair: int, found: list[Found], workspace: Workspace) -> list[PoolDecoder]:
        """Shares a pair's reads out among its pools.

        Mispriming gives a pair a few oligos of other pools, which may be header oligos. Those are no members.
        """
        shares = np.array([each.calibration.own_share + 1e-9 for each in found])
        shares /= shares.sum()
        if found[1:]:
            sample = workspace.store.sample.reads
            shares *= [spread_share(each.calibration.model, sample) for each in found]
            shares[shares.argmax()] += 1 - shares.sum()
        entered, present = [], self.reads.present
        for each, share in zip(found, shares.tolist(), strict=True):
            pool, reads = each.calibration.model.pool, share * int(self.reads.sure_reads[pair])
            if pair not in present:  # its primers are too damaged to be sure of
                reads = max(reads, each.calibration.own_share * workspace.store.reads)
            is_main = pair in present and not self._register.rows_of(pool) and share == shares.max()
            if is_main or not is_trace(pool, 2 * reads):
                header_reads = each.header_reads or round(self.reads.header_reads[pair] / len(found))
                entered.append(self._register.enter(Found(each.calibration, header_reads, reads), workspace, pair))
                self._register.remove(pool, None)
        return entered

    def _is_member(self, calibration: Calibration, pair: int) -> bool:
        """Says whether a pool has this pair beside its inserts, and not merely something like it within them."""
        pool, flanks = calibration.model.pool, calibration.model.flanks
        if listed := [row.pair_number for row in self._register.rows_of(pool)]:
            return pair in listed
        if any(each.pool == pool for each in self._register.catalogues):
            return pair == CATALOGUE
        for other in self._register.members:  # a plain pool may have a primer each of two pairs, but twins have two
            is_alike = other.pool == pool and other.pair != pair
            if is_alike and not (
                _has_primer(calibration.left.flanks, pair) and _has_primer(other.calibration.left.flanks, other.pair)
            ):
                other.workspace = self._whole
                return False
        return _has_primer(flanks, pair)

    def _hides_another(self, pair: int, calibrations: list[Calibration | None]) -> bool:
        """Says whether the listed pools leave most of a pair's whole reads unexplained, as when two orders share it."""
        whole, reads = [each for each in calibrations if each and not may_be_broken(each)], self.reads
        explained = sum(each.own_share for each in whole) * reads.of(pair).reads + reads.header_reads[pair]
        return bool(whole and pair in reads.present and 2 * explained < reads.sure_reads[pair])

    def _is_dominant(self, pair: int) -> bool:
        return bool(self.reads.sure_reads[pair] > DOMINANT_SHARE * self.reads.sure_reads.sum())

    def _workspace(self, pair: int) -> Workspace:
        contigs = functools.partial(self._assembly.contigs, pair)
        return replace(self._whole, store=self.reads.of(pair), contigs=contigs)


def _has_primer(flanks: list[Flank], pair: int | None) -> bool:
    numbers, scores = best_pairs(ReadBatch.of(each.bases for each in flanks), np.arange(len(pairs())) == pair)
    return bool(np.any((numbers == pair) & (scores >= LEAST_PRIMER_SCORE)))
