"""The *reserve*: the share of a tube's remaining oligos that may yet be lost, if the tube is then read deeply.

Only oligos that have been read count as remaining, so a shallow run gives a lower bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.comparison.breaks import Breaks
from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.pipeline.findings import Findings, SegmentFindings
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.fragments import Breakage
from dnasi.planner.layouts import DEEP_DEPTH
from dnasi.planner.thresholds import crossing, further_loss, surplus
from dnasi.report.counts import Counts
from dnasi.report.diagnosis import fitted_model, wasted_alone
from dnasi.report.fragments import USUAL_CV, Library, as_stored, rate_of
from dnasi.simulator.presets import PRESETS

CONFIDENCE = 0.97  # that the tube survives a random loss of that size
MOST_CAUTION = 0.04  # a small pool's luck is mostly in how many oligos it loses, and a reserve states that number
THIN_RESERVE = 0.05  # below which it is a warning
MOST_ARRIVING = 0.05  # of the oligos: if a further run would find more, the reserve is only a bound
MOST_NEW_FRAGMENTS = 0.3  # the same for the share of reads that are of a molecule which no other has shown
DEEPER = 3  # times the reads, which then find nearly all of a library of fragments
MOST_BREAKS = 0.08  # per base, beyond those that there are
SURE_COPIES = 0.7  # of those that an assembly suggests
MOST_JUDGED = 3  # segments: those with most oligos unread


@dataclass(frozen=True)
class Reserve:
    share: float
    is_bound: bool  # whether the run is too shallow to tell lost oligos from unread ones, so that it may be more

    @property
    def is_thin(self) -> bool:
        return self.share < THIN_RESERVE and not self.is_bound


def reserve_of(findings: Findings, reads: int, is_order: bool = False) -> Reserve | None:
    """Takes the least over the segments and the header. `reads` is all that the run has."""
    if not findings.segments:
        return None
    pool, model = findings.pool, fitted_model(findings, reads) if findings.fragments else None
    if model and model.library:  # only as many molecules are counted on as it has shown
        is_bound = (model.library.new_share or 1) > MOST_NEW_FRAGMENTS
        depth = model.depth * model.per_read * (1 if is_bound else DEEPER)
        return Reserve(further_loss(pool, model.conditions, depth, CONFIDENCE), is_bound)
    weakest = sorted(findings.segments.values(), key=_unread, reverse=True)[:MOST_JUDGED]
    each = (Counts.of([segment], findings.channel.mean.total) for segment in weakest)
    counts = max(each, key=lambda counts: counts.unread)
    share = min(reserve_after(findings, counts.unread, weakest[0].uncovered), _of_header(findings))
    arriving = counts.unread if wasted_alone(findings) else min(counts.arriving, counts.unread)
    return Reserve(share, arriving > MOST_ARRIVING and not is_order)


def reserve_after(findings: Findings, loss: float, uncovered: float = 0.0) -> float:
    """Gives the reserve of the data oligos, if this share of them is lost and the others are whole."""
    conditions = replace(conditions_seen(findings.channel, findings.pool), loss=loss, uncovered=uncovered)
    sure, usual = (further_loss(findings.pool, conditions, DEEP_DEPTH, each) for each in (CONFIDENCE, 0.5))
    return max(sure, usual - MOST_CAUTION)


def breaks_survived(findings: Findings, library: Library | None, breaks: Breaks) -> float:
    """Gives the further breaks per base that the molecules which were read would survive, in a library like this one.

    If they are still whole enough to be read as such, it is the usual library of single strands.
    """
    pool, seen = findings.pool, findings.fragments
    selection, copies = as_stored(library, pool.insert_length) if library else (None, None)
    copies = float(f"{max(SURE_COPIES * (copies or 0), breaks.strands / 2):.2g}")
    loss = library.conditions.loss if library else float(findings.coverage[0] / findings.coverage.sum())
    conditions = replace(conditions_seen(findings.channel, pool), copies=copies, loss=loss, coverage_cv=USUAL_CV)

    def survives(rate: float) -> bool:
        breakage = Breakage(rate, selection or PRESETS["aged"].size_selection, seen.primer_bases if seen else 0)
        return surplus(pool, replace(conditions, breakage=breakage), DEEPER * DEEP_DEPTH, CONFIDENCE) > 0

    now = rate_of(library, breaks)
    return (crossing(survives, now + MOST_BREAKS, now, 6) or now) - now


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
