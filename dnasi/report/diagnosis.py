"""Compares the reads that there were with the reads that the pool needs.

The oligos' abundance comes from the run's own counts, and what a read is worth from the planner's table. After a
failure, the table is corrected by the information that the decoder really got.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from dnasi.decoding.ladder import SWAMPED_SHARE
from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.format.pool import Pool
from dnasi.pipeline.findings import Findings
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.read_value import UNCOVERED_PRICE, Conditions
from dnasi.planner.thresholds import MOST_DEPTH, crossing, depth_needed, loss_survived, surplus, usable
from dnasi.report.counts import Counts, Loss
from dnasi.report.fragments import Library, fit_library

RETRY_CONFIDENCE = 0.97
MARGINAL_DEPTH_FACTOR = 3.0  # times the depth for half of all runs, when no depth is enough for nearly all
MOST_EXTRAPOLATION = 20  # times a run, or one read per oligo if that is more; counts say nothing of a larger one
STARVED_SEGMENT_SHARE = 0.6  # of the best segment's reads; chance does not leave a segment so few
SURE_READS = 1.5  # of each molecule in a library of fragments
MARGIN_STEPS = 11  # of a bisection, which give the depth to under 1%
UNPLACED_PER_ERROR = 5.0  # the most reads of a pool that a search leaves out, for each that it places and each error
HEADER_READS_NEEDED = 2.0  # of each part
SHORTEST_FLANK = 9  # bases
LOOSE_END_PRICE = 0.25  # of a read's worth, if nothing marks where its insert ends
SATURATING_DEPTH = 5.0  # from which what a round lacks against the table is put down to the molecules, not the reads
LEAST_GAIN = 0.015  # of the information; if more reads add less, only luck could make them decode
LONE_READ_DEPTH = 1.3  # reads per oligo, with which about as many oligos have two reads as had one without
FEW_PLACED = 0.2  # reads per oligo, which among a flood of foreign ones say nothing of the true depth
LEAST_START_SHARE, LEAST_HEADER_READS = 0.03, 15  # of the header reads show an insert's start, unless reads miss it
# The reads that were not placed are surely not the pool's, if few of those with its flanks lack an address, and most
# of those with an address were placed.
MOST_FOREIGN_ODDS, LEAST_PLACED_SHARE = 0.5, 0.6


@dataclass(frozen=True)
class Diagnosis:
    depth: float  # reads of this pool per oligo
    worth: float  # the depth of ordinary reads that would offer as much; less if these are partial, say
    unread: float  # the share of oligos without a read
    loss: Loss
    coverage_cv: float
    uncovered: float  # the share of each oligo that the reads are too short to reach
    depth_needed: float | None  # to decode half of such runs; None if no depth will do, as far as can be seen
    depth_advised: float | None  # to decode nearly all
    loss_survived: float | None  # at this depth
    starved: list[int]  # the segments that have not decoded, and have too few reads, and far fewer than others
    is_sure: bool  # whether the advised depth should do, or is only worth trying
    is_spent: bool  # whether it is proved that no more reads of this library would do
    unplaced_may_be_own: bool
    misses_addresses: bool  # the reads are of this pool, but do not reach its addresses
    is_swamped: bool  # the header's reads show the pool, but its others are lost among foreign ones
    library: Library | None  # if the reads are fragments


class Model(NamedTuple):
    """The planner's model, fitted to a run."""

    depth: float
    counts: Counts
    conditions: Conditions
    library: Library | None
    per_read: float  # a read, in the model's own unit of depth


def fitted_model(findings: Findings, reads: int) -> Model:
    counts = Counts.of(findings.segments.values(), findings.channel.mean.total)
    seen = conditions_seen(findings.channel, findings.pool)
    if findings.fragments is not None and (per_read := findings.fragments.per_read):
        library = fit_library(findings, findings.fragments, seen, reads)
        worth, conditions = _anchored(findings, library)
        return Model(library.depth / per_read, counts, conditions, library, per_read * worth / library.depth)
    conditions = counts.within(
        replace(seen, uncovered=_uncovered(findings), wasted=LOOSE_END_PRICE * _has_loose_end(findings))
    )
    return Model(_depth(findings, reads, counts.mean), counts, conditions, None, 1)


def depth_and_margin(findings: Findings, reads: int) -> tuple[float, float]:
    """Gives the reads per oligo, and the share of them that a run which has decoded could have done without."""
    model, pool = fitted_model(findings, reads), findings.pool
    needed = (depth_needed(pool, model.conditions, steps=MARGIN_STEPS) or math.inf) / model.per_read
    # One foreign molecule with a dubious address and very many reads passes for a share of the pool, but is not placed.
    sure = math.inf if model.library else model.counts.mean * (1 + UNPLACED_PER_ERROR * findings.channel.mean.total)
    needed = (needed + wasted_alone(findings)) / (min(model.depth, sure) or model.depth)
    of_header = HEADER_READS_NEEDED * PARTS / parts_per_oligo(pool.insert_length) / max(findings.header_reads, 1)
    return model.depth, min(max(1 - max(needed, of_header if findings.header_reads else 0), 0), 0.99)


def diagnose(findings: Findings, reads: int) -> Diagnosis:
    """`reads` is all that the run has, of this pool or not."""
    pool, (depth, counts, conditions, library, per_read) = findings.pool, fitted_model(findings, reads)
    measured = conditions
    conditions = conditions if library else _with_lasting_shortfall(findings, conditions, depth, counts.typical)
    most = math.inf if library else MOST_EXTRAPOLATION * depth / min(counts.typical or 1e-9, 1)
    needed, advised = (depth_needed(pool, conditions, confidence) for confidence in (0.5, RETRY_CONFIDENCE))
    needed, advised = (
        each / per_read + wasted_alone(findings) if each and each <= most else None for each in (needed, advised)
    )
    has_failed = any(not each.decoded for each in findings.attempts.values())
    if library and library.is_saturated and _failed_round(findings):
        needed = advised = None
    worth = depth if library else _worth(findings, conditions, depth)
    is_deep = has_failed and not library and counts.typical > SATURATING_DEPTH
    is_saturated = is_deep and _gain(pool, measured, depth, min(most, MOST_DEPTH)) < LEAST_GAIN
    if is_saturated or (is_deep and (advised or math.inf) < worth / 2):  # it should have decoded long ago
        needed = advised = None
    loss = Loss(min(conditions.loss, counts.loss.least), conditions.loss, conditions.loss) if library else counts.loss
    if library:  # its size is only roughly known, so it is no sure thing to read nearly all of it
        is_sure = advised is not None and advised * per_read <= SURE_READS * (conditions.copies or math.inf)
    else:
        is_sure = advised is not None and _may_decode(pool, measured, loss.most, RETRY_CONFIDENCE)
    if advised is None and needed is not None and depth < MARGINAL_DEPTH_FACTOR * needed:
        advised = MARGINAL_DEPTH_FACTOR * needed
    if may_be_own := (not library or loss.most > 0) and _unplaced_may_be_own(findings, reads):
        loss = Loss(0.0, 0.0, loss.most)
    # A shortfall that nothing explains proves nothing. Where all has been read and has failed, bad luck explains it.
    if library:  # the model alone proves no loss, since a few abundant oligos may have taken a shallow run's reads
        is_spent = loss.least == loss.most or not _may_decode(pool, measured, loss.least, 0.5)
    else:
        confidence = RETRY_CONFIDENCE if is_saturated else 0.5
        is_spent = counts.typical > SATURATING_DEPTH / 2 and not _may_decode(pool, measured, loss.least, confidence)
    is_swamped = _is_rare(findings) and findings.placed_reads < min(findings.header_reads, FEW_PLACED * pool.oligos)
    return Diagnosis(
        depth, worth, counts.unread, loss, conditions.coverage_cv if library else counts.cv, _uncovered(findings),
        needed, advised, loss_survived(pool, conditions, depth * per_read, 0.5), _starved(findings, reads, advised),
        is_sure, is_spent and not may_be_own, may_be_own, _misses_addresses(findings), is_swamped, library,
    )  # fmt: skip


def wasted_alone(findings: Findings) -> float:
    """Gives the further depth that it takes where an oligo's only read cannot be told from a foreign one."""
    return LONE_READ_DEPTH if findings.calibration.model.foreign_odds > 1 and _is_rare(findings) else 0.0


def _is_rare(findings: Findings) -> bool:
    return findings.calibration.own_share < SWAMPED_SHARE and findings.fragments is None


def _may_decode(pool: Pool, conditions: Conditions, loss: float, confidence: float) -> bool:
    """Says whether the pool decodes after this loss, if all the other oligos are read as often as need be."""
    return loss < 1 and surplus(pool, replace(conditions, abundance=(), loss=loss), MOST_DEPTH, confidence) > 0


def _gain(pool: Pool, conditions: Conditions, depth: float, deeper: float) -> float:
    """Gives the share by which the deeper run offers more information."""
    return (1 + surplus(pool, conditions, deeper)) / max(1 + surplus(pool, conditions, depth), 1e-9) - 1


def _with_lasting_shortfall(findings: Findings, conditions: Conditions, depth: float, typical: float) -> Conditions:
    """What oligos with many reads lack against the table, they will still lack with more."""
    if (failed := _failed_round(findings)) is None:
        return conditions
    expected = usable(findings.pool, conditions, depth)[0][failed[0]].sum()
    shortfall = max(1 - failed[1] / max(expected, 1e-9), 0) * min(typical / SATURATING_DEPTH, 1) ** 2
    return replace(
        conditions, uncovered=conditions.uncovered + shortfall * (1 / UNCOVERED_PRICE - conditions.uncovered)
    )


def _unplaced_may_be_own(findings: Findings, reads: int) -> bool:
    """Reads of the pool whose addresses are spoilt look like foreign ones, unless they lack its flanks."""
    placed, share = findings.placed_per_oligo * findings.pool.oligos, findings.own_share
    if placed + findings.header_reads > LEAST_PLACED_SHARE * reads * findings.searched_share:
        return False
    return findings.calibration.model.foreign_odds > MOST_FOREIGN_ODDS or placed < LEAST_PLACED_SHARE * share * reads


def _depth(findings: Findings, reads: int, mean_coverage: float) -> float:
    """A search does not place every read of the pool, but calibration's estimate of its share counts them all."""
    pool, placed = findings.pool, max(findings.placed_per_oligo, mean_coverage)
    estimated = 0 if _is_rare(findings) else findings.own_share * reads / pool.oligos  # a sample has too few of those
    return max(min(max(estimated, placed), 2 * placed), 1 / pool.oligos)


def _uncovered(findings: Findings) -> float:
    """Leaves out the few last bases that the decoder gives up where it cannot see an insert's end."""
    share = next((each.uncovered for each in list(findings.segments.values())[::-1]), 0.0)
    return share if share * findings.pool.insert_length > findings.calibration.model.structure.end_margin + 1 else 0.0


def _has_loose_end(findings: Findings) -> bool:
    """Says whether neither a flank nor a steady distance to the read's end marks where an insert ends."""
    structure, right = findings.calibration.model.structure, findings.calibration.right
    return not (structure.has_tail.any() or (right.flanks and right.offset.max() >= SHORTEST_FLANK))


def _failed_round(findings: Findings) -> tuple[int, float] | None:
    """The first round that failed, and the information that it got."""
    rounds = (
        each for segment in findings.attempts.values() if not segment.decoded for each in enumerate(segment.rounds)
    )
    return next(((number, each.information) for number, each in rounds if not each.decoded), None)


def _worth(findings: Findings, conditions: Conditions, depth: float) -> float:
    """The depth at which the model gives the first round that failed the information that it really got."""
    if (failed := _failed_round(findings)) is None:
        return depth
    return (
        crossing(lambda at: usable(findings.pool, conditions, at)[0][failed[0]].sum() >= failed[1], 0, depth) or depth
    )


def _anchored(findings: Findings, library: Library) -> tuple[float, Conditions]:
    """The depth and the conditions under which the model does as badly as a run of fragments did.

    The library's size is scaled along with the depth, since the census has measured their ratio.
    """

    def scaled(factor: float) -> tuple[float, Conditions]:
        copies = library.conditions.copies
        return factor * library.depth, replace(library.conditions, copies=copies and factor * copies)

    def offers_as_much(factor: float) -> bool:
        depth, conditions = scaled(factor)
        bits = usable(findings.pool, conditions, depth)[0].sum(axis=1)
        return bool(bits[failed[0]] >= failed[1] if failed else bits[0] >= 2 * addressed)

    failed, lacking = _failed_round(findings), [each for each in findings.segments.values() if each.attempt.effort]
    lacking = [each for each in lacking if not each.attempt.decoded]
    addressed = lacking[0].addressed_bases * 0.9 if lacking else 0  # at most what round 0 would have got, per bit
    return scaled((lacking and crossing(offers_as_much, 0, 1, 5)) or 1)


def _misses_addresses(findings: Findings) -> bool:
    """The header reads show whether reads reach an insert's start, and how many bases they lack there."""
    calibration, pool = findings.calibration, findings.pool
    spare_bases = pool.address_length - math.log2(pool.addresses.indices) / 2
    is_cropped = calibration.left.offset.max() < -spare_bases and calibration.left.at_offset.min() > 0
    return findings.header_reads >= LEAST_HEADER_READS and bool(
        calibration.start_share < LEAST_START_SHARE or is_cropped
    )


def _starved(findings: Findings, reads: int, depth_advised: float | None) -> list[int]:
    most = max(findings.placed.values(), default=0)
    least = min(
        STARVED_SEGMENT_SHARE * most - 4 * most**0.5, (depth_advised or math.inf) * findings.pool.segment_oligos
    )
    # A made-up header may state millions of segments, but more segments than reads say nothing.
    segments = range(min(findings.pool.segments, reads)) if findings.scope is None else sorted(findings.scope)
    decoded = {number for number, each in findings.attempts.items() if each.decoded}
    return [number for number in segments if findings.placed.get(number, 0) < least and number not in decoded]
