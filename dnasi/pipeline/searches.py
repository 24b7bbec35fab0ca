"""The ways of getting from the stored reads to each segment's candidates, and the order in which they are tried.

Whole reads need only their addresses looked up. Fragments are first assembled, and the contigs then take their place.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from dnasi.assembly.assemble import MOST_ERROR_RATE, Assembler, Assembly
from dnasi.assembly.census import share_at_start
from dnasi.assignment.by_address import ReadModel
from dnasi.assignment.by_known_bases import UnassignedContigs
from dnasi.calibration.calibrate import Calibration
from dnasi.calibration.contigs import CalibratedContigs, calibrate_contigs
from dnasi.consensus.candidates import Candidates
from dnasi.consensus.coverage import histogram, placed_share, uncovered_share
from dnasi.consensus.selection import select
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.pipeline.bins import Bins, IsWanted
from dnasi.pipeline.findings import FragmentFindings, SegmentFindings
from dnasi.pipeline.read_store import StoredReads
from dnasi.reads import slicing

# From this share of broken read ends, assembly comes first. Whole reads decode faster without it.
FRAGMENTED = 0.25
# From this share of broken ends, or of reads without an address, assembly is the last resort. Short fragments may show
# no marker, and then only the missing addresses tell of them.
SOMEWHAT_BROKEN, SOMEWHAT_UNPLACED = 0.02, 0.25
RATHER_BROKEN = 0.12
ASSEMBLED = 0.9  # fragments for each read, if next to none was left out


@dataclass(frozen=True)
class Contigs:
    found: CalibratedContigs
    findings: FragmentFindings  # whose `at_start` is 0 until it has been measured
    unassigned: UnassignedContigs | None = None  # if there are more than those of `found`


@dataclass(frozen=True)
class Workspace:
    store: StoredReads
    run: StoredReads  # all reads, of which `store` may be only those with one pair of primers
    threads: int
    temp_dir: PathLike | None
    contigs: Callable[[Calibration], Contigs] | None = None  # of an assembly that the pool shares with others
    is_wanted: IsWanted = np.isfinite  # which all segments are


def assemble(calibration: Calibration, workspace: Workspace, pool_bases: int) -> tuple[Assembly, FragmentFindings]:
    """Of all reads of the run."""
    assembler, store = _assembler(calibration, workspace), workspace.run
    assembly, sample = assembler.assemble(store.batches, store.bases, pool_bases), store.sample.reads
    per_read = len(assembler.fragments(sample)) / max(len(sample), 1)
    return assembly, FragmentFindings(**asdict(assembly.census), per_read=per_read)


def _assembler(calibration: Calibration, workspace: Workspace) -> Assembler:
    return Assembler(calibration.model, calibration.fragmentation.trimming, workspace.threads, workspace.temp_dir)


class AddressSearch:
    """Looks each read's address up. It keeps its result, so a later `update` searches only the reads that are new."""

    unassigned: UnassignedContigs | None = None
    fragments: FragmentFindings | None = None

    def __init__(self, model: ReadModel, thorough: bool, workspace: Workspace) -> None:
        self.bins, self._workspace = Bins(model, thorough, workspace.is_wanted, workspace.temp_dir), workspace
        self.placed: Counter[int] = Counter()  # the reads of each segment, wanted or not
        self._batches = self._reads = 0  # of the store, that have been searched

    def update(self) -> None:
        store, pool = self._workspace.store, self.bins.model.pool
        for _, indices in self.bins.add(
            store.batches(self._batches), store.reads - self._reads, self._workspace.threads
        ):
            self._count(pool.segment_of(indices), None)
        self._batches, self._reads = store.batch_count, store.reads

    def select(self, segment: int, most: int) -> tuple[Candidates, Array, SegmentFindings]:
        """As `selection.select`, and what these candidates say of the segment's coverage."""
        pool = self.bins.model.pool
        candidates, counts = select(self.bins.candidates(segment), pool, most)
        counts = counts if (every := self.bins.all_counts(segment)) is None else every
        reads = histogram(self._reads_per_oligo(segment, counts)).tolist()
        return (
            candidates,
            counts,
            SegmentFindings(reads, uncovered_share(candidates, pool), placed_share(candidates, pool)),
        )

    def rules_out(self, findings: SegmentFindings | None) -> bool:
        """Whether no other search can decode a segment that has failed with this one."""
        return False

    def close(self) -> None:
        self.bins.close()

    def _reads_per_oligo(self, segment: int, counts: Array) -> Array:
        return counts

    def _count(self, segments: Array, reads: Array | None) -> None:
        numbers, inverse = np.unique(segments, return_inverse=True)
        self.placed.update(dict(zip(numbers.tolist(), np.bincount(inverse, reads).astype(int).tolist(), strict=True)))


class AssemblySearch(AddressSearch):
    """Assembles all reads, and looks the contigs' addresses up. New reads make it start again."""

    def __init__(self, calibration: Calibration, workspace: Workspace) -> None:
        super().__init__(calibration.model, True, workspace)
        self._calibration = calibration
        self._oligos = self._support = np.zeros(0, np.int64)  # of the contigs that have an address, in rising order

    def update(self) -> None:
        calibration, workspace = self._calibration, self._workspace
        pool = calibration.model.pool
        if self._reads == workspace.run.reads:
            return
        assembled, self._reads = (workspace.contigs or self._own_contigs)(calibration), workspace.run.reads
        found, findings = assembled.found, assembled.findings
        self.close()
        self.bins, self.placed = Bins(found.model, True, workspace.is_wanted, workspace.temp_dir, True), Counter()
        parts = self.bins.add([found.contigs], len(found.contigs), workspace.threads)
        contigs, indices = np.hstack([np.zeros((2, 0), np.int64), *map(np.array, parts)])
        self._count(pool.segment_of(indices), found.support[contigs])
        order = np.argsort(indices)
        self._oligos, self._support = indices[order] >> pool.scrambler_bits, found.support[contigs[order]]
        others = slicing.take(found.contigs, np.delete(np.arange(len(found.contigs)), contigs))
        self.unassigned = assembled.unassigned or UnassignedContigs(others, pool)
        if not findings.at_start:
            addressed = (part for segment in self.bins.segments() for part in self.bins.candidates(segment))
            fragments = map(_assembler(calibration, workspace).fragments, workspace.run.batches())
            findings.at_start, findings.primer_bases = share_at_start(addressed, fragments), found.primer_bases
        self.fragments = findings

    def _own_contigs(self, calibration: Calibration) -> Contigs:
        pool = calibration.model.pool
        assembly, findings = assemble(calibration, self._workspace, pool.oligos * pool.insert_length)
        return Contigs(calibrate_contigs(assembly, calibration), findings)

    def rules_out(self, findings: SegmentFindings | None) -> bool:
        """Reads that have an address are all in contigs that have one, unless they were too long to be assembled."""
        has_all = self.fragments is not None and self.fragments.per_read > ASSEMBLED
        return has_all and findings is not None and findings.addressed_bases < self.bins.model.pool.mean_rate

    def _reads_per_oligo(self, segment: int, counts: Array) -> Array:
        first = segment * len(counts)
        mine = slice(*np.searchsorted(self._oligos, [first, first + len(counts)]))
        return np.bincount(self._oligos[mine] - first, self._support[mine], len(counts)).astype(np.int64)


def is_fragmented(calibration: Calibration) -> bool:
    return calibration.fragmentation.broken > FRAGMENTED and calibration.model.channel.mean.total < MOST_ERROR_RATE


def may_need_assembly(calibration: Calibration) -> bool:
    may_be_broken = calibration.fragmentation.broken > SOMEWHAT_BROKEN or calibration.own_share < 1 - SOMEWHAT_UNPLACED
    return may_be_broken and calibration.model.channel.mean.total < MOST_ERROR_RATE


def needs_every_search(calibration: Calibration) -> bool:
    """Whether a search after the first may save more than a few per cent of the reads."""
    return not is_fragmented(calibration) and (calibration.has_gaps or calibration.fragmentation.broken > RATHER_BROKEN)


def thorough_searches(calibration: Calibration, workspace: Workspace) -> list[AddressSearch]:
    """All that could help, the likeliest first. None does any work until it is updated."""
    model = calibration.model
    by_address, by_assembly = AddressSearch(model, True, workspace), AssemblySearch(calibration, workspace)
    searches = [by_address]
    if calibration.has_gaps:  # so that a wrong mate never costs more than leaving it out
        apart = replace(model, mates=replace(model.mates, apart=True))
        searches.append(AddressSearch(apart, True, workspace))
    if is_fragmented(calibration):
        return [by_assembly, *searches]
    return searches + [by_assembly] * may_need_assembly(calibration)
