"""What the comparison with an order says of the pool that the vendor made."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from dnasi.comparison.order import Comparison
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.layouts import DEEP_DEPTH, RISK
from dnasi.planner.read_value import Conditions, unseen_share
from dnasi.planner.thresholds import crossing, further_loss

log = logging.getLogger("dnasi")

RARE_SHARE_OF_MEDIAN = 0.1  # of the median reads of those that have any: an oligo with no more is ordered again
LEAST_COVERED = 0.75  # the same for the share of a broken oligo that is in some read
NOTABLY_BY_CHANCE = 0.2  # of the oligos that would be ordered again
LEAST_DEPTH = 1.5  # below which lost oligos can hardly be told from unread ones
LEAST_DEPTH_FOR_LOSS = 0.25  # below which nothing is said of loss
LOSS_SIGMAS = 2.0  # of the number of oligos that are unread by chance
GC_STEP = 5  # per cent
MOST_JUDGED = 12  # segments: those that seem weakest


def too_rare(comparison: Comparison, among: slice = slice(None)) -> Array:
    """Picks the oligos that are missing or nearly so. Of broken ones it asks how much of each is left."""
    counts = comparison.counts[among]
    is_rare = counts <= RARE_SHARE_OF_MEDIAN * np.median(counts[counts > 0] if counts.any() else 0)
    return np.flatnonzero(is_rare if comparison.covered is None else comparison.covered[among] < LEAST_COVERED)


def unread_by_chance(counts: Array) -> int:
    """Estimates how many of the oligos without a read a deeper run would find."""
    share = max(unseen_share(fitted := coverage_of(counts), float(counts.mean())) - fitted.loss, 0)
    return round(min(share * len(counts), np.sum(counts == 0)))


def warn_of_chance(by_chance: int, listed: int) -> None:
    if by_chance > NOTABLY_BY_CHANCE * listed:
        log.warning(
            "this run is too shallow to tell lost oligos from unread ones: about %s of the %s in the new order are "
            "there, and went unread by chance; sequence more deeply before you pay for them",
            f"{by_chance:,}", f"{listed:,}",
        )  # fmt: skip


def coverage_of(counts: Array) -> Conditions:
    """The loss and the unevenness that explain these reads of each oligo."""
    mean, plain = float(counts.mean()), Conditions(0.0)
    return (
        fitted_to_coverage(plain, np.bincount(counts), mean, float(np.mean(counts == 0)))
        if mean > LEAST_DEPTH_FOR_LOSS
        else plain
    )


def order_figures(comparison: Comparison) -> dict[str, Any]:
    counts, oligos = comparison.counts, comparison.order.oligos
    mean, fitted, read = float(counts.mean()), coverage_of(counts), counts[counts > 0]
    gc = np.add.reduceat(oligos.symbols & 1, oligos.offsets[:-1], dtype=np.uint16) * np.int64(100) // oligos.lengths
    return {
        "pools": len(comparison.order.pools), "oligos": len(counts), "reads": int(counts.sum()), "depth": mean,
        "missing": len(counts) - len(read), "dropout": 1 - len(read) / len(counts),
        "unread_by_chance": unread_by_chance(counts),
        "too_rare": len(too_rare(comparison)) - len(counts) + len(read),
        "lost": fitted.loss, "cv": fitted.coverage_cv,
        "percentiles": {str(each): float(np.percentile(counts, each)) for each in (5, 50, 95)},
        "by_gc": [
            {
                "gc": GC_STEP * step, "oligos": len(which), "depth": round(float(counts[which].mean()), 3),
                "dropout": round(float(np.mean(counts[which] == 0)), 4),
            }
            for step, which in grouped(gc // GC_STEP)
        ],
        "further_loss_survived": _further_loss(comparison) if comparison.covered is None else None,
    }  # fmt: skip


def _further_loss(comparison: Comparison) -> float | None:
    """Gives the share of the weakest segment's remaining oligos that may be lost, if it is then read deeply."""
    segments = [(pool, comparison.counts[each]) for pool, all_ in comparison.order.pools.items() for each in all_]
    if comparison.errors is None or not segments or comparison.counts.mean() < LEAST_DEPTH:
        return None
    channel = comparison.errors.channel

    def spare(pool: Pool, counts: Array) -> float:
        fitted = coverage_of(counts) if counts.mean() > comparison.counts.mean() / 4 else Conditions(0.0, loss=1.0)
        conditions = replace(conditions_seen(channel, pool), coverage_cv=fitted.coverage_cv, loss=fitted.loss)
        return further_loss(pool, conditions, DEEP_DEPTH, 1 - RISK)

    segments.sort(key=lambda each: np.mean(each[1] > 0) / each[0].mean_rate)
    return min(spare(*each) for each in segments[:MOST_JUDGED])


def fitted_to_coverage(conditions: Conditions, coverage: Array, mean: float, unread: float) -> Conditions:
    """Assumes the least loss that the counts demand, since to call oligos lost is to advise using up stored DNA.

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
