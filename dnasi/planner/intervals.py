"""Confidence intervals for error rates.

Frames are independent and bits are not: one failed frame has thousands of wrong bits. So the frame is the trial.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dnasi.simulator.random_numbers import generator

TAIL = 0.025  # on each side, for 95%
GUESSING = 0.5  # the bit error rate of a frame that is wholly lost
_DRAWS = 20_000  # of the bootstrap; fixes an interval's ends to a few per cent

Interval = tuple[float, float]


def frame_error_interval(failures: int, frames: int) -> Interval:
    """The 95% Clopper-Pearson interval. It also holds for a run that was stopped at a set number of failures."""
    return _least_chance(failures, frames), 1 - _least_chance(frames - failures, frames)


def _least_chance(events: int, trials: int) -> float:
    """The p at which P(Binomial(trials, p) >= events) = TAIL, by bisection."""
    if not events:
        return 0.0
    counts = np.arange(events, trials + 1)
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, trials + 1))))
    ways = log_factorials[trials] - log_factorials[counts] - log_factorials[trials - counts]
    low, high = 0.0, 1.0
    for _ in range(45):
        chance = (low + high) / 2
        tail = np.exp(ways + counts * math.log(chance) + (trials - counts) * math.log1p(-chance)).sum()
        low, high = (chance, high) if tail < TAIL else (low, chance)
    return low


def bit_error_interval(rates: Sequence[float]) -> Interval:
    """A 95% interval for the BER, by a Bayesian bootstrap over the frames' bit error rates and one unseen frame.

    The unseen frame has no errors for the lower end, and is wholly lost for the upper end. So a run without errors
    does not get an interval of no width. If every frame is either right or wholly lost, this is the Clopper-Pearson
    interval.
    """
    random = generator(0)
    unseen = random.standard_gamma(1, _DRAWS)
    total, errors = unseen.copy(), np.zeros(_DRAWS)
    for rate, count in sorted(Counter(rates).items()):
        weight = random.standard_gamma(count, _DRAWS)
        total += weight
        errors += weight * rate
    worst = max(GUESSING, *rates)
    return float(np.quantile(errors / total, TAIL)), float(np.quantile((errors + unseen * worst) / total, 1 - TAIL))
