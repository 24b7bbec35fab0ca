"""One command's work on some reads: what the pipeline found, and what became of each pool."""

import os
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dnasi.archiving.catalogue import Entry
from dnasi.archiving.metadata import split_name
from dnasi.archiving.primers import CATALOGUE
from dnasi.archiving.restoring import Restored
from dnasi.comparison.breaks import Breaks, measure_breaks
from dnasi.comparison.errors import MOST_SEARCHED, Errors, measure_errors
from dnasi.comparison.matching import Matcher
from dnasi.comparison.order import Comparison
from dnasi.decoding.ladder import may_be_broken
from dnasi.io.storage.safe_names import safe_name, safe_part
from dnasi.pipeline.findings import Findings
from dnasi.pipeline.pipeline import Pipeline
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.reads.bases import NO_QUALITY, ReadBatch
from dnasi.report.advice import Advice, Reads, advise, advise_on_order
from dnasi.report.diagnosis import Diagnosis, depth_and_margin, diagnose
from dnasi.report.fragments import counted_loss
from dnasi.report.reserve import Reserve, breaks_survived, reserve_of

BROKEN_BASES = 5_000_000  # of reads of known oligos, on which breaks are counted
MOST_REPEATED, MOST_CHANGED = 0.01, 0.004  # of the oligos of an order, and of their bases
MOST_CROWDED = 0.15  # of its addresses have two rows, one of them a header oligo or another pool's


class PoolResult:
    """Ask for its diagnosis and its advice only when decoding has ended."""

    def __init__(self, decoder: PoolDecoder, run: "Run") -> None:
        self.decoder, self.pool, self.file = decoder, decoder.pool, decoder.file
        self._run, self.reads = run, run.pipeline.counts.reads
        self.status = "not tried"  # or "verified" or "failed", or "too few reads" if nobody expected it to decode
        self.saved: Restored | None = None
        self.reordered: int | None = None  # these two as in `Verified`
        self.reserve_mended: float | None = None

    @property
    def findings(self) -> Findings:
        return self.decoder.findings

    @property
    def is_member(self) -> bool:
        """Says whether it has the primers of an archive."""
        return self.decoder.pair is not None

    @property
    def is_catalogue(self) -> bool:
        return self.decoder.pair == CATALOGUE

    @property
    def is_aged(self) -> bool:
        return self.findings.fragments is not None or may_be_broken(self.findings.calibration)

    @property
    def entry(self) -> Entry | None:
        return row.entry if (row := self._run.pipeline.register.row_of(self.decoder)) else None

    @property
    def placed(self) -> int:
        """The pieces of a very long read are placed one by one, but are one read."""
        return min(self.findings.placed_reads, self.reads)

    @property
    def name(self) -> str | None:
        """The file's stored name, made safe, once a segment or the catalogue has decoded."""
        if (description := self.file.description) is None:
            return self._shown(os.fsencode(self.entry.path)) if self.entry else None
        return self._shown(split_name(description.name)[0])

    @property
    def version(self) -> int | None:
        """Gives the order that stored this path, if a later one has replaced it."""
        entry = self.entry
        return entry.order if entry and entry in self._run.pipeline.register.replaced else None

    @property
    def label(self) -> str | None:
        """Gives the name as `dnasi list` shows it, which tells an older version from the newest."""
        return f"{self.name}@{version}" if (version := self.version) else self.name

    def _shown(self, stored: bytes) -> str:
        """Only an archive stores folders in a name."""
        folders = os.fsdecode(stored).split("/")[:-1] if self.is_member or self.entry else []
        return "/".join(
            [*(safe_part(each) for each in folders if each not in ("", ".")), safe_name(stored, self.pool.name)]
        )

    @cached_property
    def _known(self) -> tuple[ReadBatch, Matcher] | None:
        """The oligos of a segment that has decoded."""
        if (decoded := self.findings.solution) is None or not len(decoded.indices):
            return None
        return (inserts := ReadBatch.of(decoded.inserts(self.pool) | NO_QUALITY << 2)), Matcher(inserts)

    def measure_errors(self) -> Errors | None:
        reads = self.decoder.reads
        return self._known and measure_errors(*self._known, reads.batches(), reads.reads)

    @cached_property
    def breaks(self) -> Breaks | None:
        """Takes up to a few seconds. Pieces of an archive's oligos lack its primers, so it searches the whole run."""
        if self.is_order or not self._known:
            return None
        run = self.decoder.workspace.run
        share = len(self._known[0]) / self.pool.oligos * max(self.findings.own_share, 1e-3)
        return measure_breaks(*self._known, run.thinned(round(min(BROKEN_BASES / share, MOST_SEARCHED))))

    @cached_property
    def is_order(self) -> bool:
        """Says whether the input is an order and no run: each oligo once, without qualities or errors.

        A sheet, or a file with an order's names, is one whatever its errors, and even if rows stand twice.
        """
        pipeline, coverage = self._run.pipeline, self.findings.coverage
        rows, counts, read = pipeline.store.sample.reads, pipeline.counts, coverage[1:].sum()
        if not read or np.any((rows.symbols >> 2 > 0) & (rows.symbols >> 2 < NO_QUALITY)):
            return False
        if 0 < counts.order_files == len(counts.inputs):
            return bool(coverage[3:].sum() <= MOST_CROWDED * read + 1)
        errors = self.findings.calibration.errors_by_position.sum(axis=1).mean()
        repeated = 1 - len({rows[each].tobytes() for each in range(len(rows))}) / len(rows)
        return bool(
            coverage[2:].sum() <= MOST_CROWDED * read + 1
            and errors < MOST_CHANGED + 3 * self.pool.overwrite_rate
            and (repeated <= MOST_REPEATED or read > coverage[0])  # a run that finds most oligos has many twice
        )

    @cached_property
    def _counted(self) -> Findings:
        """Adds the loss that the fragments of a pool which has decoded show, since no model of them tells it."""
        findings = self.findings
        if not (findings.fragments and self.decoder.is_done and findings.solution):
            return findings
        workspace = self.decoder.workspace
        loss = counted_loss(findings, findings.solution, workspace.run.batches(), workspace.threads)
        return replace(findings, fragments=replace(findings.fragments, loss=loss))

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self._counted, self.reads)

    @cached_property
    def depth_and_margin(self) -> tuple[float, float]:
        return depth_and_margin(self._counted, self.reads)

    @cached_property
    def reserve(self) -> Reserve | None:
        return reserve_of(self._counted, self.reads, self.is_order)

    @cached_property
    def further_breaks(self) -> float | None:
        """Gives the breaks per base that aged DNA would survive on top of those that it has."""
        return breaks_survived(self.findings, self.diagnosis.library, self.breaks) if self.breaks else None

    @cached_property
    def advice(self) -> Advice:
        scope = self.findings.scope
        if scope is not None and (absent := self.pool.segments - len(scope)) and self.decoder.is_done:
            return Advice("segments_not_given", f"{absent:,} of the segments were not given; decode them too.")
        if self.is_order:
            return advise_on_order(self.diagnosis)
        own = max(self.diagnosis.depth * self.pool.oligos, self.placed) + self.findings.header_reads
        others = self.reads * sum(each.findings.own_share for each in self._run.pools if each is not self)
        pipeline = self._run.pipeline
        of_library = max(own, pipeline.tube.reads.sure_reads.sum() if self.is_member else 0)
        return advise(self.diagnosis, Reads(self.reads, own, of_library, others, pipeline.counts.lack_first_mates))


class Moment(NamedTuple):
    """Says how far a live run had come at one look."""

    seconds: float
    reads: int
    reads_needed: int | None  # as they were then expected; None before a pool is found, or if no number would do


@dataclass
class Run:
    pipeline: Pipeline
    pools: list[PoolResult] = field(default_factory=list)
    started: float = field(default_factory=time.monotonic)
    progress: list[Moment] = field(default_factory=list)
    sample: str | None = None  # its name, where each has a run of its own
    comparison: Comparison | None = None  # with the order, which only `inspect` is given
    expected: list[Entry] = field(default_factory=list)  # the paths of an archive that had to come back

    def note_pools(self, decoders: list[PoolDecoder]) -> None:
        self.pools = [PoolResult(decoder, self) for decoder in decoders]

    def fates(self) -> dict[str, int]:
        """Says what became of the reads. The parts add up to the total."""
        total = self.pipeline.counts.reads
        placed = min(sum(each.placed for each in self.pools), total)
        header = min(sum(each.findings.header_reads for each in self.pools), total - placed)
        return {"total": total, "placed": placed, "header": header, "unplaced": total - placed - header}
