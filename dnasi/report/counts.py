"""What a run's own counts of reads say of its oligos: how abundant each is, and whether new ones still come.

The counts are fitted with a mixture of Poisson distributions, which assumes no shape. So a few oligos that have taken
over a PCR change nothing of what is said of the others. Any mixture that fits gives the same counts for a share of the
run, as binomial thinning does. For a larger run it says what Good and Toulmin's series does, without diverging.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.planner.read_value import Conditions

RAREST = 0.05  # reads; an oligo that is expected to have fewer cannot be told from a lost one
USUAL_SIGMA, ODD_SHARE = 0.5, 0.02  # the fit starts from a log-normal abundance, with a share of any other
LEAST_GAIN, MOST_STEPS = 0.03, 300  # in log likelihood; stopping there keeps the fit from following chance
STRAYS_PER_ERROR = 1.0  # the reads that a lost oligo gets from its neighbours, for each of theirs and each error a base
STOPPED_SHARE = 0.15  # of the unread oligos: if another such run would find fewer, new ones have stopped coming
LATE_RUNS = 3  # times those that it would find are still taken to be there


@dataclass(frozen=True)
class Counts:
    oligos: int
    mean: float
    typical: float  # the mean without what the most abundant oligos have beyond the others
    unread: float  # the share of the oligos with no read of their own
    arriving: float  # those of them, as a share of all oligos, that another run of this size should find
    most_arriving: float  # the same with room for chance
    abundance: tuple[tuple[float, float], ...]  # as in `Conditions`
    cv: float  # of the oligos that are not lost

    @classmethod
    def of(cls, histogram: Array, error_rate: float) -> "Counts":
        """`histogram` says how many oligos had 0, 1, 2 ... reads."""
        counts = np.flatnonzero(histogram)
        shares, oligos = histogram[counts] / histogram.sum(), int(histogram.sum())
        if not (mean := float(shares @ counts)):
            return cls(oligos, 0.0, 0.0, 1.0, 1.0, 1.0, ((1.0, 1.0),), 0.0)
        read = np.cumsum(shares * (counts > 0))
        typical = float(shares @ np.minimum(counts, 2 * counts[np.searchsorted(read, 0.9 * read[-1])]))
        strays = STRAYS_PER_ERROR * error_rate * typical
        rates, weights = _mixture(counts, histogram[counts], typical)
        rates[rates <= strays] = 0
        unread, once = float(weights @ np.exp(-rates)), np.append(histogram, 0)[1]
        arriving = float(max(once - strays * histogram[0], 0) / oligos)  # by Good and Turing
        present = weights * (rates > 0) / max(weights @ (rates > 0), 1e-9)
        cv = math.sqrt(max(present @ rates**2 / max(present @ rates, 1e-9) ** 2 - 1, 0))
        abundance = tuple((rate / mean, weight) for rate, weight in zip(rates, weights, strict=True) if weight > 1e-7)
        unread = max(unread * (strays > RAREST), float(histogram[0] / oligos))
        return cls(
            oligos, mean, typical, unread, arriving, arriving + (2 * math.sqrt(once) + 1) / oligos, abundance, cv
        )

    def lost(self, surely: bool) -> float:
        """The share of the oligos that are gone, surely or likely. It is 0 while new ones still come."""
        arriving = self.most_arriving if surely else self.arriving
        has_stopped = arriving <= STOPPED_SHARE * self.unread or arriving < 0.01
        return max(self.unread - LATE_RUNS * arriving, 0) if has_stopped else 0.0

    def within(self, conditions: Conditions) -> Conditions:
        return replace(conditions, abundance=self.abundance, coverage_cv=0.0, loss=0.0)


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
