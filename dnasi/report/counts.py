"""What a run's own counts of reads say of its oligos: how abundant each is, and whether new ones still come.

The counts are fitted with a mixture of Poisson distributions, which assumes no shape. So a few oligos that have taken
over a PCR change nothing of what is said of the others. Any mixture that fits gives the same counts for a share of the
run, as binomial thinning does. For a larger run it says what Good and Toulmin's series does, without diverging.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.pipeline.findings import SegmentFindings
from dnasi.planner.read_value import Conditions

RAREST = 0.05  # reads; an oligo that is expected to have fewer cannot be told from a lost one
USUAL_SIGMA, ODD_SHARE = 0.5, 0.02  # the fit starts from a log-normal abundance, with a share of any other
LEAST_GAIN, MOST_STEPS = 0.03, 300  # in log likelihood; stopping there keeps the fit from following chance
STRAYS_PER_ERROR = 1.0  # the most reads that a lost oligo gets from its neighbours, for each of theirs and each error
LIKELY_HORIZON, SURE_HORIZON = 10, 60  # reads per oligo: what so deep a run would not find is likely, or surely, gone
LATE_RUNS = 3  # the horizon of a deep run, in runs of its size


@dataclass(frozen=True)
class Loss:
    """Bounds the share of the oligos that are gone."""

    least: float  # as far as it is proved
    likely: float
    most: float


@dataclass(frozen=True)
class Counts:
    mean: float
    typical: float  # the mean without what the most abundant oligos have beyond the others
    unread: float  # the share of the oligos with no read of their own
    arriving: float  # those of them, as a share of all oligos, that another run of this size should find
    loss: Loss
    abundance: tuple[tuple[float, float], ...]  # as in `Conditions`
    cv: float  # of the oligos that are not lost

    @classmethod
    def of(cls, segments: Iterable[SegmentFindings], error_rate: float) -> "Counts":
        own = [_without_strays(each, error_rate) for each in segments]
        histogram = np.zeros(max((len(each) for each in own), default=3), np.int64)
        for each in own:
            histogram[: len(each)] += each
        if not histogram[1:].any():
            return cls(0.0, 0.0, 1.0, 1.0, Loss(0.0, 0.0, 1.0), ((1.0, 1.0),), 0.0)
        counts, oligos, typical = np.flatnonzero(histogram), int(histogram.sum()), _typical(histogram)
        mean = float(histogram[counts] @ counts / oligos)
        rates, weights = _mixture(counts, histogram[counts], typical)
        rates[rates <= STRAYS_PER_ERROR * error_rate * typical] = 0
        present = weights * (rates > 0) / max(weights @ (rates > 0), 1e-9)
        cv = math.sqrt(max(present @ rates**2 / max(present @ rates, 1e-9) ** 2 - 1, 0))
        abundance = tuple((rate / mean, weight) for rate, weight in zip(rates, weights, strict=True) if weight > 1e-7)
        unread, arriving = (histogram[:2] / oligos).tolist()  # the second by Good and Turing
        return cls(mean, typical, unread, arriving, _loss(histogram, typical), abundance, cv)

    def within(self, conditions: Conditions) -> Conditions:
        return replace(conditions, abundance=self.abundance, coverage_cv=0.0, loss=0.0)


def _typical(histogram: Array) -> float:
    counts, read = np.arange(len(histogram)), np.cumsum(histogram) - histogram[0]
    return float(histogram @ np.minimum(counts, 2 * np.searchsorted(read, 0.9 * read[-1])) / histogram.sum())


def _without_strays(segment: SegmentFindings, error_rate: float) -> Array:
    """Gives how many oligos had 0, 1, 2 ... reads, if those that had only their neighbours' count as unread.

    The consensus says how many they are. They are taken to be those with fewest reads.
    """
    histogram = np.array([*segment.coverage, 0, 0])
    strays = STRAYS_PER_ERROR * error_rate * _typical(histogram)
    false = min(strays * histogram[0], histogram[1])
    if segment.attempt.seen:
        unseen = (1 - segment.attempt.seen) * histogram.sum()
        false = np.clip(unseen - histogram[0], 0, -math.expm1(-strays) * unseen)
    moved = np.diff(np.minimum(np.cumsum(histogram[1:]), round(false)), prepend=0)
    histogram[0] += moved.sum()
    histogram[1:] -= moved
    # An oligo that has no more reads than strays give may have only one of its own.
    faint = slice(2, np.flatnonzero(moved).max(initial=0) + 2)
    histogram[1] += histogram[faint].sum()
    histogram[faint] = 0
    return histogram


def _loss(histogram: Array, typical: float) -> Loss:
    """New oligos come ever more slowly, so no later run finds more than the next. Chao's bound is the fewest to come.

    A shallow run thus proves no loss: the few that it still finds may add up to all that it lacks.
    """
    (unread, once, twice), oligos = histogram[:3].tolist(), int(histogram.sum())
    most_found = (once + math.sqrt(once) + 1) * max(SURE_HORIZON / typical, LATE_RUNS)
    likely_found = once * max(LIKELY_HORIZON / typical, LATE_RUNS)
    least_found = min(once * (once - 1) / (2 * twice + 2), likely_found)
    return Loss(*(max(unread - found, 0) / oligos for found in (most_found, likely_found, least_found)))


def _mixture(counts: Array, oligos: Array, typical: float) -> tuple[Array, Array]:
    """Fits the shares of the oligos that expect each number of reads, by expectation maximisation."""
    rates = np.geomspace(RAREST, top := max(counts.max(), 4 * typical, 1), round(6 * math.log(top / RAREST)))
    usual = np.exp(-0.5 * (np.log(rates / typical) / USUAL_SIGMA + USUAL_SIGMA / 2) ** 2) + 1e-300
    weights = np.append(ODD_SHARE, (1 - 2 * ODD_SHARE) * usual / usual.sum() + ODD_SHARE / len(rates))
    rates = np.append(1e-9, rates)
    logs = counts[:, None] * np.log(rates) - rates
    likelihoods, before = np.exp(logs - logs.max(axis=1, keepdims=True)), -math.inf
    for _ in range(MOST_STEPS):
        totals = likelihoods @ weights
        weights = weights * (oligos / totals @ likelihoods) / oligos.sum()
        if (now := float(oligos @ np.log(totals))) - before < LEAST_GAIN:
            break
        before = now
    return rates, weights
