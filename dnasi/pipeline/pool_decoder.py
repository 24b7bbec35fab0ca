"""Decodes one pool from the stored reads, by taking its segments up the ladder of `decoding/ladder.py`."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from dnasi.calibration.calibrate import Calibration
from dnasi.decoding.effort import QUICK, THOROUGH
from dnasi.decoding.ladder import Ladder, Rung, Source, full_ladder, is_fragmented
from dnasi.decoding.segment import Segment, Solution, attempt, prepared
from dnasi.kernels.arrays import Array
from dnasi.kernels.recycling import recycling
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.findings import Findings, SegmentFindings
from dnasi.pipeline.read_store import StoredReads
from dnasi.pipeline.searches import Search, Workspace, search_for
from dnasi.pipeline.verified_file import VerifiedFile
from dnasi.progress import step

log = logging.getLogger("dnasi")

FEW_SEGMENTS = 2  # of which each learns for itself what errors its reads share
SAMPLED_SEGMENTS = 3  # that `try_sample` takes from all over


class PoolDecoder:
    """Keeps the segments that have decoded, and the candidates of the reads that it has seen, from try to try."""

    def __init__(self, calibration: Calibration, workspace: Workspace, pair: int | None = None) -> None:
        self.pool, self.pair = calibration.model.pool, pair  # the number of its primers, if it is of an archive
        self.calibration, self.workspace = calibration, workspace
        self.scope: frozenset[int] | None = None  # the segments that it is to decode, if not all
        self.file = VerifiedFile(self.pool.segments, workspace.temp_dir)
        self.findings = Findings(calibration)
        self._searches: dict[tuple[Source, str], Search | None] = {}

    @property
    def is_done(self) -> bool:
        decoded = self.file.decoded
        return len(decoded) == self.pool.segments if self.scope is None else self.scope <= decoded

    @property
    def reads(self) -> StoredReads:
        return self.workspace.store

    def try_decode(
        self, ladder: Ladder = full_ladder, keep_going: bool = False, on_piece: Callable[[], None] = lambda: None
    ) -> bool:
        """Tries the segments that have not decoded yet, on all reads so far, and says whether none is left.

        Each rung hands the segments that it fails on to the next. A segment that fails on every rung ends the try.
        A rung stops at its effort's `most_failures` in a row, and the segments that it did not get to wait for the next
        climb. If it is to `keep_going`, nothing stops, and every segment gets every rung that it needs.
        """
        rungs, lost = ladder(self.calibration), list[int]()
        while rungs and not lost and (waiting := self._open_segments(rungs[0])):
            lost, fruitful = self._climb(rungs, waiting, keep_going, on_piece)
            rungs = fruitful + [rung for rung in rungs if rung not in fruitful]  # a run's segments are much alike
        if self.is_done:
            self._drop_searches()
        return self.is_done

    def try_for_description(self) -> bool:
        """Tries only the first segment, unless one has decoded, and says whether the file's name and size are known."""
        if self.file.description is None:
            self._try_only([min(self.scope or [0])])
        return self.file.description is not None

    def segment(self, rung: Rung, number: int) -> Segment | None:
        """Gives a segment as this rung would attempt it, if it would, for a test to save or to replay."""
        return search.select(number, rung.effort.most_candidates)[0] if (search := self._search(rung)) else None

    def try_sample(self) -> None:
        """Tries a few segments that stand for all: the one with fewest reads, and some from all over."""
        chosen = set(range(0, self.pool.segments, -(-self.pool.segments // SAMPLED_SEGMENTS)))
        if self.pool.segments > SAMPLED_SEGMENTS and not is_fragmented(self.calibration):
            self.count_reads()
            chosen.add(min(self.findings.placed, key=self.findings.placed.__getitem__, default=0))
        self._try_only(chosen)

    def count_reads(self) -> None:
        """Counts the reads of each segment, without decoding."""
        rung = Rung(Source.CONTIGS, THOROUGH) if is_fragmented(self.calibration) else Rung(Source.READS, QUICK)
        if search := search_for(rung, self.calibration, self.workspace, np.isnan):
            with contextlib.closing(search):
                search.update()
                self._note(search, {})

    def recalibrate(self, calibration: Calibration) -> None:
        self.calibration, self.findings = calibration, replace(self.findings, calibration=calibration)
        self._drop_searches()

    def limit_to(self, segments: Iterable[int] | None) -> None:
        self.scope = None if segments is None else frozenset(segments)
        self.findings = replace(self.findings, scope=self.scope)
        self._drop_searches()

    def close(self) -> None:
        self._drop_searches()
        self.file.close()

    def _try_only(self, segments: Iterable[int]) -> None:
        scope, self.scope = self.scope, frozenset(segments)
        self._drop_searches()
        self.try_decode()
        self.limit_to(scope)

    def _climb(
        self, rungs: list[Rung], segments: list[int], keep_going: bool, on_piece: Callable[[], None]
    ) -> tuple[list[int], list[Rung]]:
        """Returns the segments that failed on every rung, and the rungs that decoded any."""
        fruitful = []
        for rung in rungs:
            decoded = len(self.file.decoded)
            segments = self._try_rung(rung, segments, keep_going, on_piece) if segments else []
            if len(self.file.decoded) > decoded:
                fruitful.append(rung)
        return segments, fruitful

    def _try_rung(
        self, rung: Rung, segments: Sequence[int], keep_going: bool, on_piece: Callable[[], None]
    ) -> list[int]:
        """Returns the segments that failed. Threads get a segment each, or share one if there are too few."""
        if (search := self._search(rung)) is None:
            return list(segments)
        effort = rung.effort
        at_once = min(self.workspace.threads, len(segments))
        threads, channel = self.workspace.threads // at_once, search.model.channel
        if len(segments) > FEW_SEGMENTS and effort.starts_lean:  # the first one's shared errors then stand for all
            channel = prepared(search.select(segments[0], effort.most_candidates)[0], effort, threads)[1].channel

        def work(number: int) -> tuple[SegmentFindings, Solution | None]:
            segment, findings = search.select(number, effort.most_candidates)
            outcome, solution = attempt(replace(segment, channel=channel), effort, threads)
            return replace(findings, attempt=outcome), solution

        results, noted, failed, in_a_row = in_parallel(work, segments, at_once), {}, [], 0
        with step(f"Decoding ({effort.name})", len(segments)) as advance, recycling(), contextlib.closing(results):
            for number, (findings, solution) in zip(segments, results, strict=True):
                advance(1)
                outcome = "decoded" if solution else "failed"
                log.debug("Pool %s, segment %d: %s from the %s", self.pool.name, number, outcome, rung.source.value)
                if solution or rung.is_main:
                    noted[number] = findings
                if solution:
                    self.findings = replace(self.findings, solution=self.findings.solution or solution)
                    self.file.add(solution.piece)
                    on_piece()
                else:
                    failed.append(number)
                in_a_row = 0 if solution else in_a_row + 1
                if in_a_row == effort.most_failures and not keep_going:
                    break
        if noted:
            self._note(search, noted)
        return failed

    def _search(self, rung: Rung) -> Search | None:
        """Gives the rung's candidates, brought up to date with the reads."""
        if (key := (rung.source, rung.effort.name)) not in self._searches:
            self._searches[key] = search_for(rung, self.calibration, self.workspace, self._is_open)
        if search := self._searches[key]:
            search.update()
        return search

    def _open_segments(self, rung: Rung) -> list[int]:
        """A made-up header may state millions of segments, so of more than there are reads, only those read count."""
        if self.is_done:
            return []
        listed: Iterable[int] = self.scope or range(self.pool.segments)
        if self.scope is None and self.pool.segments > self.reads.reads and (search := self._search(rung)):
            listed = search.placed or [0]
        return sorted(set(listed) - self.file.decoded)

    def _is_open(self, segments: Array) -> Array:
        is_in_scope = self.scope is None or np.isin(segments, list(self.scope))
        return ~np.isin(segments, list(self.file.decoded)) & is_in_scope

    def _note(self, search: Search, segments: dict[int, SegmentFindings]) -> None:
        scope = self.findings.scope
        placed = {each: count for each, count in search.placed.items() if scope is None or each in scope}
        self.findings = replace(
            self.findings, placed={**self.findings.placed, **placed}, segments={**self.findings.segments, **segments},
            fragments=search.fragments, calibration=search.calibration,
            searched_share=search.workspace.store.reads / self.workspace.run.reads if self.pair is not None else 1.0,
        )  # fmt: skip

    def _drop_searches(self) -> None:
        while self._searches:
            if search := self._searches.popitem()[1]:
                search.close()
