"""The *reserve*: the share of a tube's remaining oligos that may yet be lost, if the tube is then read deeply.

Only oligos that have been read count as remaining, so a shallow run gives a lower bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.pipeline.findings import Findings, SegmentFindings
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.layouts import DEEP_DEPTH
from dnasi.planner.thresholds import crossing, loss_survived
from dnasi.report.counts import Counts

CONFIDENCE = 0.97  # that the tube survives a random loss of that size
THIN_RESERVE = 0.05  # below which it is a warning
MOST_ARRIVING = 0.05  # of the oligos: if a further run would find more, the reserve is only a bound
MOST_JUDGED = 3  # segments: those with most oligos unread


@dataclass(frozen=True)
class Reserve:
    share: float
    is_bound: bool  # whether the run is too shallow to tell lost oligos from unread ones, so that it may be more

    @property
    def is_thin(self) -> bool:
        return self.share < THIN_RESERVE and not self.is_bound


def reserve_of(findings: Findings) -> Reserve | None:
    """Takes the least over the segments and the header. It is None for fragments, whose oligos are lost in part."""
    if findings.fragments is not None or not findings.segments:
        return None
    pool, error_rate = findings.pool, findings.channel.mean.total
    weakest = sorted(findings.segments.values(), key=_unread, reverse=True)[:MOST_JUDGED]
    counts = max((Counts.of(np.array(each.coverage), error_rate) for each in weakest), key=lambda each: each.unread)
    conditions = replace(conditions_seen(findings.channel, pool), uncovered=weakest[0].uncovered)
    survived = loss_survived(pool, conditions, DEEP_DEPTH, CONFIDENCE) or 0.0
    of_data = 1 - (1 - survived) / max(1 - counts.unread, 1e-9)
    return Reserve(max(min(of_data, _of_header(findings)), 0.0), min(counts.arriving, counts.unread) > MOST_ARRIVING)


def _unread(segment: SegmentFindings) -> float:
    return segment.coverage[0] / sum(segment.coverage)


def _of_header(findings: Findings) -> float:
    """Every part must be left in some oligo. A path of an archive can also take its header from the catalogue."""
    if findings.primed_reads:
        return 1.0
    kinds, held = findings.calibration.header_oligos, parts_per_oligo(findings.pool.insert_length)
    copies = np.unique([np.roll(kinds[::-1], part + 1)[:held].sum() for part in range(PARTS)], return_counts=True)
    weights = 1 if held == PARTS else copies[1]  # where each oligo has all parts, they are lost together
    return crossing(lambda loss: np.sum(weights * loss ** copies[0]) <= 1 - CONFIDENCE, 1, 0, 10) or 0.0
