"""Gets from the stored reads to each segment's candidates, for a rung of the ladder.

Whole reads need only their addresses looked up. Fragments are first assembled, and the contigs then take their place.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from dnasi.assembly.assemble import Assembler, Assembly
from dnasi.assembly.census import share_at_start
from dnasi.assignment.by_known_bases import UnassignedContigs
from dnasi.calibration.calibrate import Calibration, with_shares
from dnasi.calibration.contigs import CalibratedContigs, calibrate_contigs, joining_primers
from dnasi.calibration.discovery import Discovery, marked
from dnasi.calibration.rivals import best_rival
from dnasi.consensus.candidates import Candidates
from dnasi.consensus.coverage import histogram, placed_share, uncovered_share
from dnasi.consensus.repeats import repeated
from dnasi.consensus.selection import select
from dnasi.decoding.effort import Effort
from dnasi.decoding.ladder import Rung, Source
from dnasi.decoding.segment import Segment
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.pipeline.bins import Bins, IsWanted
from dnasi.pipeline.findings import FragmentFindings, SegmentFindings
from dnasi.pipeline.read_store import StoredReads
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch
from dnasi.reads.sampling import Sample

RIVAL_HEADER_BASES, RIVAL_SAMPLE_BASES = 40_000_000, 6_000_000  # in which header reads are sought, and of the sample
RIVAL_HEADER_READS = 8000
PORTION = 1 << 17  # contigs that are copied at once
MOST_WIDENING, WIDENING_GAIN = 50, 1.15  # times its own reads: the most that a pool then searches, and must find


@dataclass(frozen=True)
class Contigs:
    found: CalibratedContigs
    findings: FragmentFindings
    unassigned: UnassignedContigs | None = None  # if there are more than those of `found`


@dataclass(frozen=True)
class Workspace:
    store: StoredReads
    run: StoredReads  # all reads, of which `store` may be only those with one pair of primers
    threads: int
    temp_dir: PathLike | None
    contigs: Callable[[Calibration], Contigs] | None = None  # of an assembly that the pool shares with others


def search_for(rung: Rung, calibration: Calibration, workspace: Workspace, is_wanted: IsWanted) -> "Search | None":
    """Gives None if the rung has nothing new to offer."""
    model = calibration.model
    if rung.source is Source.RIVAL_MODEL:
        return _rival_search(rung, calibration, workspace, is_wanted)
    if rung.source is Source.MATES_APART:
        calibration = replace(calibration, model=replace(model, repair=replace(model.repair, apart=True)))
    kind = {Source.CONTIGS: ContigSearch, Source.REPEATED_READS: RepeatSearch}.get(rung.source, Search)
    return kind(calibration, rung.effort, workspace, is_wanted)


def _rival_search(rung: Rung, first: Calibration, workspace: Workspace, is_wanted: IsWanted) -> "Search | None":
    """Calibrates again on many more reads. That a pool has only the reads with certain primers is doubted too."""
    pool, own = first.model.pool, workspace.store
    if workspace.run.reads <= MOST_WIDENING * own.reads:
        workspace = replace(workspace, store=workspace.run)
    discovery = Discovery()
    header_reads = discovery.header_reads[pool] = Sample(RIVAL_HEADER_READS, RIVAL_SAMPLE_BASES // 4)
    discovery.add(marked(workspace.store.spread(RIVAL_HEADER_BASES), pool.insert_length))
    discovery.look()
    sample = workspace.store.spread(RIVAL_SAMPLE_BASES)
    rival = best_rival(first, header_reads.reads, sample)
    if rival is None and workspace.store is not own:
        wider = with_shares(first, sample)
        rival = wider if wider.own_share * workspace.store.reads > WIDENING_GAIN * first.own_share * own.reads else None
    return None if rival is None else Search(rival, rung.effort, workspace, is_wanted)


def assemble(calibration: Calibration, workspace: Workspace, pool_bases: int) -> tuple[Assembly, FragmentFindings]:
    """Assembles the run's reads into contigs."""
    assembler, store = assembler_for(calibration, workspace), workspace.run
    assembly, sample = assembler.assemble(store.batches, store.bases, pool_bases), store.sample.reads
    per_read = len(assembler.fragments(sample)[0]) / max(len(sample), 1)
    return assembly, FragmentFindings(**asdict(assembly.census), per_read=per_read)


def with_starts(
    findings: FragmentFindings, addressed: Iterable[Candidates], found: CalibratedContigs, calibration: Calibration,
    workspace: Workspace,
) -> FragmentFindings:  # fmt: skip
    """Adds where the fragments lie on the contigs that have an address."""
    assembler = assembler_for(calibration, workspace)
    fragments = (assembler.fragments(reads)[0] for reads in workspace.run.batches())
    return replace(findings, at_start=share_at_start(addressed, fragments), primer_bases=found.primer_bases)


def assembler_for(calibration: Calibration, workspace: Workspace) -> Assembler:
    trimming, primers = calibration.fragmentation.trimming, joining_primers(calibration)
    return Assembler(calibration.model, trimming, primers, workspace.threads, workspace.temp_dir)


def in_portions(contigs: ReadBatch, which: Array) -> Iterator[ReadBatch]:
    return (slicing.take(contigs, which[at : at + PORTION]) for at in range(0, len(which), PORTION))


class Search:
    """Looks each read's address up. It keeps its result, so a later `update` searches only the reads that are new."""

    unassigned: UnassignedContigs | None = None
    fragments: FragmentFindings | None = None

    def __init__(self, calibration: Calibration, effort: Effort, workspace: Workspace, is_wanted: IsWanted) -> None:
        self.calibration, self.model, self.workspace = calibration, calibration.model, workspace
        self._effort, self._is_wanted = effort, is_wanted
        self._bins = Bins(self.model, effort, is_wanted, workspace.temp_dir)
        self.placed: Counter[int] = Counter()  # the reads of each segment, wanted or not
        self._batches = self._reads = 0  # of the store, that have been searched

    def update(self) -> None:
        store, threads = self.workspace.store, self.workspace.threads
        for _, indices in self._bins.add(store.batches(self._batches, threads), store.reads - self._reads, threads):
            self._count(indices, None)
        self._batches, self._reads = store.batch_count, store.reads

    def select(self, number: int, most: Callable[[float], int]) -> tuple[Segment, SegmentFindings]:
        """Gives a segment with the best candidates of each oligo, as many as `most` gives for the error rate."""
        model, pool = self.model, self.model.pool
        candidates, counts = select(self._candidates(number), pool, most(model.channel.mean.total))
        counts = counts if (every := self._bins.all_counts(number)) is None else every
        reads = histogram(self._reads_per_oligo(number, counts)).tolist()
        segment = Segment(pool, number, model.channel, model.foreign_odds, candidates, counts, self.unassigned)
        return segment, SegmentFindings(reads, uncovered_share(candidates, pool), placed_share(candidates, pool))

    def close(self) -> None:
        self._bins.close()

    def _candidates(self, segment: int) -> Iterable[Candidates]:
        return self._bins.candidates(segment)

    def _reads_per_oligo(self, segment: int, counts: Array) -> Array:
        return counts

    def _count(self, indices: Array, reads: Array | None) -> None:
        segments = self.model.pool.segment_of(indices)
        numbers, counts = np.unique(segments, return_counts=True)
        counts = counts if reads is None else np.bincount(np.searchsorted(numbers, segments), reads).astype(int)
        self.placed.update(dict(zip(numbers.tolist(), counts.tolist(), strict=True)))


class RepeatSearch(Search):
    """Takes every address at its word, and leaves it to the repeats to tell which reads are foreign."""

    def __init__(self, calibration: Calibration, effort: Effort, workspace: Workspace, is_wanted: IsWanted) -> None:
        credulous = replace(calibration, model=replace(calibration.model, foreign_odds=1.0))
        super().__init__(credulous, effort, workspace, is_wanted)
        self.calibration = calibration

    def _candidates(self, segment: int) -> Iterable[Candidates]:
        found = Candidates.join(list(self._bins.candidates(segment)))
        kept = repeated(found, self.model.pool, self.workspace.store.sample)
        self.placed[segment] = len(kept)
        return [kept]


class ContigSearch(Search):
    """Assembles all reads, and looks the contigs' addresses up. New reads make it start again."""

    _oligos = _support = np.zeros(0, np.int64)  # of the contigs that have an address, in rising order

    def update(self) -> None:
        calibration, workspace, pool = self.calibration, self.workspace, self.model.pool
        if self.fragments and self._reads == workspace.run.reads:
            return
        assembled, self._reads = (workspace.contigs or self._own_contigs)(calibration), workspace.run.reads
        found = assembled.found
        self.close()
        self.model, self.placed = found.model, Counter()
        self._bins = Bins(found.model, self._effort, self._is_wanted, workspace.temp_dir, of_contigs=True)
        parts = self._bins.add(in_portions(found.contigs, found.addressable), len(found.addressable), workspace.threads)
        contigs, indices = np.hstack([np.zeros((2, 0), np.int64), *map(np.array, parts)])
        contigs = found.addressable[contigs]
        self._count(indices, found.support[contigs])
        order = np.argsort(indices)
        self._oligos, self._support = indices[order] >> pool.scrambler_bits, found.support[contigs[order]]
        others = slicing.take(found.contigs, np.delete(np.arange(len(found.contigs)), contigs))
        self.unassigned, self.fragments = assembled.unassigned or UnassignedContigs(others, pool), assembled.findings
        if not self.fragments.at_start:
            addressed = (part for segment in self._bins.segments() for part in self._bins.candidates(segment))
            self.fragments = with_starts(self.fragments, addressed, found, calibration, workspace)

    def _own_contigs(self, calibration: Calibration) -> Contigs:
        pool = calibration.model.pool
        assembly, findings = assemble(calibration, self.workspace, pool.oligos * pool.insert_length)
        return Contigs(calibrate_contigs(assembly, calibration), findings)

    def _reads_per_oligo(self, segment: int, counts: Array) -> Array:
        first = segment * len(counts)
        mine = slice(*np.searchsorted(self._oligos, [first, first + len(counts)]))
        return np.bincount(self._oligos[mine] - first, self._support[mine], len(counts)).astype(np.int64)
