"""Looks for the shift pair with the highest information rate, which the paper leaves as future work.

There are (Tmax + 1)^(2m) pairs, so this is a local search and proves nothing about the best of all. Every pair is
scored on the same reads, which leaves little noise in their differences, and the winner must win again on fresh ones.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import RandomState

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import thread_count
from dnasi.paper.arguments import checked
from dnasi.paper.channel import SEARCH, AnyChannel, stream
from dnasi.paper.detection import Detector
from dnasi.paper.frames import Progress
from dnasi.paper.information_rates import SAMPLE_BASES, Estimate, Sample, rates_of, shifted_information
from dnasi.paper.schemes import Scheme, Shifts
from dnasi.progress import step

SEARCH_BASES = 50_000  # scored for each pair; fewer would let the search fit their noise
MOST_PAIRS = 1000  # that are scored; bounds the time for long vectors
FEWEST_ROWS = 10  # shorter vectors are repeated first; more rows allow finer shares for the shifts, but cost time
LEAST_GAIN = 1e-4  # bits; a smaller step is noise

_PLANES_MOVED = [0, 1], [0], [1]


@checked
def search_shifts(
    scheme: Scheme, channel: AnyChannel, *, detector: Detector | None = None, seed: int = 0, threads: int | None = None,
    progress: Progress | None = None,
) -> tuple[Scheme, Estimate]:  # fmt: skip
    """Gives the scheme with the best pair found, none of whose shifts is beyond its Tmax. `progress` counts pairs.

    It also gives that pair's gain in bits per base, on reads that the search did not see. If none is measurably better,
    it gives the scheme as it was.
    """
    if not scheme.t_max or scheme.detections > 1:
        raise SettingsError("a search needs shifts to choose from: a Tmax of 1 or more, with one detection")
    start, length, rates, rows = (scheme.t1, scheme.t2), scheme.oligo_length, rates_of(scheme), len(scheme.t1)
    repeats = min(-(-FEWEST_ROWS // rows), length // rows)
    random = stream(seed, SEARCH)
    sample = Sample(length, channel, random, SEARCH_BASES, detector, thread_count(threads))
    memo: dict[bytes, Array] = {}
    with step("Searching for shifts") as advance:

        @functools.cache
        def score(shifts: Shifts) -> float:
            advance(1)
            (progress or int)(1)
            return float(shifted_information(sample, shifts, memo, rates).mean())

        def is_spent() -> bool:
            return score.cache_info().currsize >= MOST_PAIRS

        starts = [(scheme.t1 * repeats, scheme.t2 * repeats), *_strided(rows * repeats, scheme.t_max)]
        starts.sort(key=score, reverse=True)
        best = max((_climb(shifts, scheme.t_max, score, is_spent, random) for shifts in starts), key=score)

    fresh = Sample(length, channel, random, SAMPLE_BASES, detector, thread_count(threads))
    gains = shifted_information(fresh, best, rates=rates) - shifted_information(fresh, start, rates=rates)
    gain = Estimate(float(gains.mean()), float(gains.std(ddof=1) / math.sqrt(len(gains))))
    if gain.value <= 2 * gain.error:
        return scheme, Estimate(0.0, 0.0)
    return dataclasses.replace(scheme, t1=best[0], t2=best[1]), gain


def _strided(rows: int, t_max: int) -> Iterator[Shifts]:
    """Starting pairs that use all shifts equally, permuted by a stride so that the known bases are spread out.

    The local search would be slow to reach these by single moves.
    """
    for stride in range(1, rows // 2 + 1):
        if math.gcd(stride, rows) == 1:
            shifts = tuple(row * stride % rows * (t_max + 1) // rows for row in range(rows))
            yield shifts, shifts


def _climb(
    shifts: Shifts, t_max: int, score: Callable[[Shifts], float], is_spent: Callable[[], bool], random: RandomState
) -> Shifts:
    """First-improvement hill climbing: takes the first neighbour that scores higher, until none does."""
    while True:
        affordable = itertools.takewhile(lambda _: not is_spent(), neighbours(shifts, t_max, random))
        better = next((pair for pair in affordable if score(pair) > score(shifts) + LEAST_GAIN), None)
        if better is None:
            return shifts
        shifts = better


def neighbours(shifts: Shifts, t_max: int, random: RandomState) -> Iterator[Shifts]:
    """Yields the neighbours in random order: two rows swapped, or one row's shift changed by one.

    First in both vectors, then in either.
    """
    rows = range(len(shifts[0]))
    moves = [(row, other, 0) for row, other in itertools.combinations(rows, 2)]
    moves += [(row, row, change) for row in rows for change in (-1, 1)]
    for planes in _PLANES_MOVED:
        for choice in random.permutation(len(moves)):
            row, other, change = moves[choice]
            moved = np.array(shifts)
            moved[planes, row], moved[planes, other] = moved[planes, other] + change, moved[planes, row] + change
            if moved.min() >= 0 and moved.max() <= t_max and not np.array_equal(moved, shifts):
                yield tuple(moved[0].tolist()), tuple(moved[1].tolist())
