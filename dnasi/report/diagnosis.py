"""Compares the reads that there were with the reads that the pool needs, by the planner's model."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.kernels.arrays import Array
from dnasi.pipeline.findings import Findings
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.read_value import Conditions, unseen_share
from dnasi.planner.thresholds import crossing, depth_needed, loss_survived, usable
from dnasi.report.fragments import Library, fit_library

RETRY_CONFIDENCE = 0.97
MARGINAL_DEPTH_FACTOR = 3.0  # times the depth for half of all runs, when no depth is enough for nearly all
LOSS_SIGMAS = 2.0  # of the number of oligos that are unread by chance
LEAST_DEPTH_FOR_LOSS = 0.25  # reads per oligo, below which the counts cannot tell lost oligos from unread ones
STARVED_SEGMENT_SHARE = 0.6  # of the best segment's reads; chance does not leave a segment so few
# A pool has at most so many header oligos, and at most so many copies of its header for each data oligo, or so many in
# all. So their reads show how many other reads to expect.
MOST_HEADERS, MOST_HEADER_SHARE, LEAST_HEADERS = 600, 0.08, 21
FEW_ADDRESSES, LEAST_EXPECTED = 0.1, 40  # the share of those expected reads, and their number, to conclude anything
SURE_READS = 1.5  # of each molecule in a library of fragments
MARGIN_STEPS = 11  # of a bisection, which give the depth to under 1%
CROPPED_ADDRESS_BASES = 2  # bases of the address that reads must lack, for that to be why they failed


@dataclass(frozen=True)
class Diagnosis:
    depth: float  # reads of this pool per oligo
    worth: float  # the depth of ordinary reads that would offer as much; less if these are partial, say
    unread: float  # the share of oligos without a read
    loss: float  # the share that no further reads would find
    coverage_cv: float
    uncovered: float  # the share of each oligo that the reads are too short to reach
    depth_needed: float | None  # to decode half of such runs; None if no depth will do
    depth_advised: float | None  # to decode nearly all
    loss_survived: float | None  # at this depth
    starved: list[int]  # the segments that have not decoded, and have too few reads, and far fewer than others
    is_sure: bool  # whether the advised depth should do, or is only worth trying
    misses_addresses: bool  # the reads are of this pool, but next to none of them shows an address
    library: Library | None  # if the reads are fragments

    @property
    def margin(self) -> float:
        return _margin(self.depth, self.depth_needed)


class _Model(NamedTuple):
    """The planner's model, fitted to a run."""

    depth: float
    unread: float
    conditions: Conditions
    library: Library | None
    per_read: float  # a read, in the model's own unit of depth


def _model(findings: Findings, reads: int) -> _Model:
    pool, coverage = findings.pool, findings.coverage if findings.coverage.any() else np.ones(1)
    mean = float(coverage @ np.arange(len(coverage)) / coverage.sum())
    depth, unread = _depth(findings, reads, mean), _unread(findings, coverage, mean)
    seen = conditions_seen(findings.channel, pool)
    if findings.fragments is not None and (per_read := findings.fragments.per_read):
        library = fit_library(findings, findings.fragments, seen, reads)
        worth, conditions = _anchored(findings, library)
        return _Model(library.depth / per_read, unread, conditions, library, per_read * worth / library.depth)
    conditions = replace(seen, uncovered=_uncovered(findings))
    return _Model(
        depth,
        unread,
        fitted_to_coverage(conditions, coverage, mean, unread) if mean >= LEAST_DEPTH_FOR_LOSS else conditions,
        None,
        1,
    )


def depth_and_margin(findings: Findings, reads: int) -> tuple[float, float]:
    """As a `Diagnosis` has them, in a fifth of the time, which matters among a thousand pools."""
    model = _model(findings, reads)
    needed = depth_needed(findings.pool, model.conditions, steps=MARGIN_STEPS)
    return model.depth, _margin(model.depth, needed and needed / model.per_read)


def _margin(depth: float, needed: float | None) -> float:
    """The share of the reads that a successful run could have done without."""
    return min(max(1 - (needed or depth) / depth, 0), 0.99)


def diagnose(findings: Findings, reads: int) -> Diagnosis:
    """`reads` is all that the run has, of this pool or not."""
    pool, (depth, unread, conditions, library, per_read) = findings.pool, _model(findings, reads)
    needed, advised = (depth_needed(pool, conditions, confidence) for confidence in (0.5, RETRY_CONFIDENCE))
    needed, advised = needed and needed / per_read, advised and advised / per_read
    if library and library.is_saturated and _failed_round(findings):
        needed = advised = None
    # A library's size is only roughly known, so it is no sure thing to read nearly all of it.
    is_sure = advised is not None and not (
        library and advised * per_read > SURE_READS * (conditions.copies or math.inf)
    )
    if advised is None and needed is not None and depth < MARGINAL_DEPTH_FACTOR * needed:
        advised = MARGINAL_DEPTH_FACTOR * needed
    return Diagnosis(
        depth, depth if library else _worth(findings, conditions, depth), unread, conditions.loss,
        conditions.coverage_cv, _uncovered(findings), needed, advised,
        loss_survived(pool, conditions, depth * per_read, 0.5), _starved(findings, reads, advised), is_sure,
        _misses_addresses(findings, reads), library,
    )  # fmt: skip


def _depth(findings: Findings, reads: int, mean_coverage: float) -> float:
    """A search does not place every read of the pool, but calibration's estimate of its share counts them all."""
    pool, placed = findings.pool, max(findings.placed_per_oligo, mean_coverage)
    estimated = findings.own_share * reads / pool.oligos
    return max(min(max(estimated, placed), 2 * placed), 1 / pool.oligos)


def _unread(findings: Findings, coverage: Array, mean_coverage: float) -> float:
    """In a deep run even a lost oligo gets a few stray reads, which only the detector tells from its own."""
    seen = float(np.mean([each.seen for each in findings.attempts.values()] or 0))
    return max(float(coverage[0] / coverage.sum()), 1 - seen if seen and mean_coverage >= 5 else 0)


def _uncovered(findings: Findings) -> float:
    """Leaves out the few last bases that the decoder gives up where it cannot see an insert's end."""
    share = next((each.uncovered for each in list(findings.segments.values())[::-1]), 0.0)
    return share if share * findings.pool.insert_length > findings.calibration.model.structure.end_margin + 1 else 0.0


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


def _misses_addresses(findings: Findings, reads: int) -> bool:
    pool = findings.pool
    copies = max(MOST_HEADER_SHARE * pool.oligos, LEAST_HEADERS)
    expected = (
        findings.header_reads * pool.oligos / min(MOST_HEADERS, copies * PARTS / parts_per_oligo(pool.insert_length))
    )
    # Short addresses are spelt by chance too, which calibration's share allows for.
    found = min(findings.placed_per_oligo * pool.oligos, findings.own_share * reads)
    if expected > LEAST_EXPECTED and found < FEW_ADDRESSES * expected:
        return True
    # Reads that lack a few bases of their addresses are placed, but anywhere. The header reads lack the same bases.
    return bool(
        findings.calibration.left.offset.max() <= -CROPPED_ADDRESS_BASES
        and findings.calibration.left.at_offset.min() > 0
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


def fitted_to_coverage(conditions: Conditions, coverage: Array, mean: float, unread: float) -> Conditions:
    """With the least loss that the counts demand, since to call oligos lost is to advise using up stored DNA.

    Lost oligos and uneven ones both widen the counts, but lost ones add more to the share that is unread.
    """
    counts, oligos = np.arange(len(coverage)), coverage.sum()
    widening = max(float(coverage @ (counts * (counts - 1.0))) / oligos / mean**2, 1)

    def with_loss(loss: float) -> Conditions:
        return replace(conditions, loss=loss, coverage_cv=math.sqrt(max(widening * (1 - loss) - 1, 0)))

    def explains(loss: float) -> bool:
        expected = unseen_share(with_loss(loss), mean)
        return expected + LOSS_SIGMAS * math.sqrt(max(expected - loss, 0) / oligos) >= unread

    most = min(unread, 1 - 1 / widening + (0.02 if mean >= 5 else 0))
    loss = 0 if explains(0) else crossing(explains, 0, most, 10)
    return with_loss(most if loss is None else loss)
