"""Decodes one pool from the stored reads, with no more effort than it takes.

All segments are first tried quickly. Those that fail go to the thorough decoder, with one search after another.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from dnasi.calibration.calibrate import Calibration
from dnasi.consensus.per_oligo import ConsensusSettings
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.recycling import recycling
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.bins import IsWanted
from dnasi.pipeline.effort import candidates_kept, settings_for
from dnasi.pipeline.findings import Findings, SegmentFindings
from dnasi.pipeline.read_store import StoredReads
from dnasi.pipeline.searches import (
    AddressSearch,
    AssemblySearch,
    Workspace,
    is_fragmented,
    needs_every_search,
    thorough_searches,
)
from dnasi.pipeline.segment_decoder import Segment, Solution, decode_segment, learnt_from
from dnasi.pipeline.verified_file import VerifiedFile
from dnasi.progress import step

QUICK_FAILURES = 3  # in a row, after which the other segments go straight to the thorough decoder
FEW_SEGMENTS = 2  # of which each learns for itself what errors its reads share
MEASURED_SEGMENTS = 4  # whose oligos `measure` counts; the coverage of the others is taken to be the same
MEASURED_READS = 4  # of an oligo, to see which part of it they cover
TRACE = 0.3  # of the reads that a pool could possibly do with


def is_trace(pool: Pool, reads: float) -> bool:
    """Whether so few reads of a pool are mere contamination."""
    return bool(reads <= TRACE * pool.oligos * pool.rates[-1].mean())


class PoolDecoder:
    """Keeps the segments that have decoded, and the assignments of the reads that it has seen, from try to try."""

    def __init__(self, findings: Findings, workspace: Workspace) -> None:
        self.pool, self.findings = findings.pool, findings
        self.file = VerifiedFile(self.pool.segments, workspace.temp_dir)
        self._whole, self._threads = workspace, workspace.threads
        self._searches: list[AddressSearch] = []  # the thorough ones, once they have been needed
        self._is_last_try = True

    @property
    def is_done(self) -> bool:
        """Whether all the segments in its scope have decoded."""
        scope = self.findings.scope
        return len(self.file.decoded) == self.pool.segments if scope is None else scope <= self.file.decoded

    @property
    def reads(self) -> StoredReads:
        """Those that it works on."""
        return self._whole.store

    def try_decode(
        self, keep_going: bool = False, on_piece: Callable[[], None] = lambda: None, is_last_try: bool = True
    ) -> bool:
        """Tries the segments that have not decoded yet, on all reads so far, and says whether none is left.

        Unless it is to `keep_going`, it gives up at the first segment that fails with every search. Before the last
        try, it leaves out the searches and the laps that cost more than waiting for a few more reads.
        """
        calibration, workspace = self.findings.calibration, self._workspace(self._is_open)
        self._is_last_try = is_last_try
        if not self._searches:
            self.try_quickly(on_piece)
        if not self.is_done:
            self._searches = self._searches or thorough_searches(calibration, workspace)
            searches = self._searches if is_last_try or needs_every_search(calibration) else self._searches[:1]
            self._decode_thoroughly(searches, keep_going, on_piece)
        if self.is_done:
            self._drop_searches()
        return self.is_done

    def try_quickly(self, on_piece: Callable[[], None] = lambda: None) -> bool:
        """The first part of `try_decode`, which is enough for whole reads with some to spare."""
        calibration = self.findings.calibration
        if not (self.is_done or is_fragmented(calibration)):
            with contextlib.closing(AddressSearch(calibration.model, False, self._workspace(self._is_open))) as quick:
                self._update(quick)
                self._decode_segments(quick, quick.bins.segments(), QUICK_FAILURES, on_piece)
        return self.is_done

    def measure(self, segments: int = MEASURED_SEGMENTS) -> None:
        """Counts the pool's reads, and those of each oligo in a few segments, without decoding."""
        pool, calibration = self.pool, self.findings.calibration
        chosen = np.arange(0, pool.segments, -(-pool.segments // max(segments, 1)))[:segments]
        workspace = self._workspace(lambda each: np.isin(each, chosen))
        by_address = AddressSearch(calibration.model, False, workspace)
        search = AssemblySearch(calibration, workspace) if is_fragmented(calibration) else by_address
        with contextlib.closing(search):
            self._update(search)
            self.findings.segments |= {each: search.select(each, MEASURED_READS)[2] for each in chosen.tolist()}

    def recalibrate(self, calibration: Calibration) -> None:
        """The reads are then assigned anew."""
        self.findings.calibration = calibration
        self._drop_searches()

    def limit_to(self, segments: Iterable[int] | None) -> None:
        """Sets its scope: the segments that it is to decode, or None for all."""
        self.findings.scope = None if segments is None else frozenset(segments)
        self._drop_searches()

    def close(self) -> None:
        self._drop_searches()
        self.file.close()

    def _drop_searches(self) -> None:
        while self._searches:
            self._searches.pop().close()

    def _workspace(self, is_wanted: IsWanted) -> Workspace:
        return replace(self._whole, is_wanted=is_wanted)

    def _is_open(self, segments: Array) -> Array:
        """Whether each of these is in its scope, and has not decoded."""
        scope = self.findings.scope
        return ~np.isin(segments, list(self.file.decoded)) & (scope is None or np.isin(segments, list(scope)))

    def _update(self, search: AddressSearch) -> None:
        """Brings a search up to date, and takes its counts as the findings."""
        search.update()
        scope = self.findings.scope
        self.findings.placed |= {each: count for each, count in search.placed.items() if scope is None or each in scope}
        self.findings.fragments = search.fragments
        self.findings.searched_share = self._whole.store.reads / max(self._whole.run.reads, 1)

    def _decode_thoroughly(self, searches: list[AddressSearch], keep_going: bool, on_piece: Callable[[], None]) -> None:
        """Stays with one search until a segment fails, and then turns to the next, for that segment and the rest.

        The findings of a failure are those of the first search, which suits the reads best.
        """
        failed: list[set[int]] = [set() for _ in searches]
        idle = 0  # searches in a row that had nothing left to try
        for search, its_failures in itertools.cycle(zip(searches, failed, strict=True)):
            if self.is_done or idle == len(failed) or (not keep_going and set.intersection(*failed)):
                return
            search.update()
            is_first = search is searches[0]
            if is_first:
                self._update(search)
            held, others = set(search.bins.segments()), set.union(*failed)
            its_failures |= others - held
            segments = sorted(held - self.file.decoded - its_failures, key=lambda each: (each not in others, each))
            decoded = len(self.file.decoded)
            its_failures |= self._decode_segments(search, segments, None if keep_going else 1, on_piece, is_first)
            for others_failures in failed if is_first else ():
                others_failures |= {each for each in its_failures if search.rules_out(self.findings.segments.get(each))}
            if len(self.file.decoded) > decoded:
                self._update(search)
            idle = 0 if segments else idle + 1

    def _decode_segments(
        self, search: AddressSearch, segments: list[int], most_failures: int | None, on_piece: Callable[[], None],
        note_failures: bool = False,
    ) -> set[int]:  # fmt: skip
        """Goes on until so many have failed in a row, and returns all that failed.

        Each thread gets a segment while there are enough of them, and else several threads share one.
        """
        at_once, failed, in_a_row = max(min(self._threads, len(segments)), 1), set(), 0
        settings = settings_for(search.bins.model, search.bins.thorough, self._threads // at_once)
        if len(segments) > FEW_SEGMENTS and not settings.thorough:
            settings = learnt_from(self._segment(search, segments[0], settings)[0], settings)
        results = in_parallel(lambda each: self._decode(search, each, settings), segments, at_once)
        title = "Decoding thoroughly" if search.bins.thorough else "Decoding"
        with step(title, len(segments)) as advance, recycling(), contextlib.closing(results):
            for segment, (findings, solution) in zip(segments, results, strict=True):
                advance(1)
                if solution or note_failures:
                    self.findings.segments[segment] = findings
                if solution:
                    self.file.add(solution.piece)
                    self.findings.decoded_oligos = self.findings.decoded_oligos or solution.oligos
                    on_piece()
                else:
                    failed.add(segment)
                if (in_a_row := 0 if solution else in_a_row + 1) == most_failures:
                    break
        return failed

    def _decode(
        self, search: AddressSearch, number: int, settings: ConsensusSettings
    ) -> tuple[SegmentFindings, Solution | None]:
        segment, findings = self._segment(search, number, settings)
        return findings, decode_segment(segment, settings, findings)

    def _segment(
        self, search: AddressSearch, number: int, settings: ConsensusSettings
    ) -> tuple[Segment, SegmentFindings]:
        candidates, counts, findings = search.select(number, candidates_kept(settings))
        return Segment(number, candidates, counts, search.unassigned, self._is_last_try), findings
