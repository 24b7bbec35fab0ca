"""Predicts whether a pool decodes: the information in its reads, against its rates and the codes' measured gaps."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from dnasi.format.pool import Outline, Pool
from dnasi.kernels.arrays import Array
from dnasi.planner.read_value import KNOWN_STEPS, STEPS, Conditions, offered, offered_by_fragments, single_read

MOST_DEPTH = 2000.0

# Fitted to benchmarks/thresholds.py. The gap is the bits by which a channel must exceed a code's rate, at rate 1/2.
LONG_CODE_GAP = 0.012
SHORT_CODE_GAP = 1.0  # over the root of the code's length
ROUND_LUCK = 0.8
LEAST_NARROWING = 0.6  # of the variance of the number of oligos that are seen
REMOTE_PRICE = 0.15  # of what known bases are worth
DECODED_ROUND_BITS = 7.0  # what earlier rounds are worth to a read's placement, as far as the short list reaches
SIBLING_PRICE = 0.5  # the bits by which an address must outweigh the number of indices


def by_round(bits: Array, round_steps: tuple[int, ...]) -> Array:
    """The bits [..., round, plane] that these rounds are offered, from the table's bits [..., step, plane].

    The bases of a large round lie further from the known ones than those that the table has measured.
    """
    rows, remoteness = _rows_of(round_steps)
    return bits[..., rows, :] - remoteness * (bits[..., -1:, :] - bits[..., :1, :])


@functools.cache
def _rows_of(round_steps: tuple[int, ...]) -> tuple[Array, Array]:
    steps = np.array(round_steps) * STEPS / sum(round_steps)
    rows = np.searchsorted(KNOWN_STEPS, np.cumsum(steps) - steps, side="right") - 1
    return rows, (REMOTE_PRICE * (steps - 4).clip(0) / STEPS * np.where(rows, 4 / KNOWN_STEPS[rows].clip(4), 0))[
        :, None
    ]


def code_lengths(outline: Outline) -> Array:
    """The bits in the codewords [round, 1]."""
    shares = np.array(outline.round_steps)[:, None] / sum(outline.round_steps)
    return outline.segment_oligos * (outline.insert_length - outline.address_length) * shares


def gaps(rates: Array, lengths: Array | float) -> Array:
    """The bits by which a channel must exceed these rates, for codewords of these `lengths` to decode."""
    shape = 4 * np.maximum(rates * (1 - rates), 0.02 * 0.98)
    return shape**0.6 * (LONG_CODE_GAP + SHORT_CODE_GAP / np.sqrt(lengths))


def luck(rates: Array, lengths: Array) -> Array:
    """Says by how much the bits that a round is offered vary from pool to pool, through the errors in its own bases."""
    return ROUND_LUCK * np.sqrt(np.maximum(rates * (1 - rates), 0.003) / lengths)


@functools.lru_cache(maxsize=256)
def bits_per_address_base(error_rate: float) -> float:
    return float(single_read(error_rate)[-2].sum())


def placed_share(pool: Pool, error_rate: float, known_bits: float) -> float:
    """The share of reads whose address tells its index, with `known_bits` of help."""
    needed = math.log2(pool.oligos) + pool.scrambler_bits + SIBLING_PRICE - known_bits
    return _share_bearing(needed, pool.address_length, error_rate)


@functools.lru_cache(maxsize=256)
def _share_bearing(needed: float, address_length: int, error_rate: float) -> float:
    per_error = (2 - bits_per_address_base(max(error_rate, 1e-3))) / max(error_rate, 1e-3)
    bearable = max(2 * address_length - needed, 0) / per_error
    mean = address_length * error_rate
    # Errors differ in what they cost, so a count near the bearable one is borne only in part.
    return sum(
        math.exp(-mean)
        * mean**errors
        / math.factorial(errors)
        * NormalDist().cdf((bearable - errors) / (0.3 * errors**0.5 + 0.05))
        for errors in range(40)
    )


def _from_placed_reads(pool: Pool, conditions: Conditions, depth: float, known_bits: float) -> tuple[Array, float]:
    """A molecule that was made with a wrong address loses all its reads, however many they are."""
    placed = placed_share(pool, conditions.total_error, known_bits)
    if conditions.copies is not None and not conditions.exact_depth:
        sound = placed_share(pool, conditions.synthesis_error, known_bits)
        conditions = replace(conditions, copies=conditions.copies * sound)
    return offered(conditions, depth * placed)


def usable(pool: Pool, conditions: Conditions, depth: float) -> tuple[Array, float]:
    """Works like `usable_by_step`, for the pool's own rounds."""
    bits, unseen = usable_by_step(pool, conditions, depth)
    return by_round(bits, pool.round_steps), unseen


def usable_by_step(pool: Pool, conditions: Conditions, depth: float) -> tuple[Array, float]:
    """The bits [step, plane] from the reads that get placed, and the share of the oligos that have none."""
    conditions, depth = replace(conditions, overwrite_rate=pool.overwrite_rate), depth * (1 - conditions.wasted)
    if conditions.breakage is None:
        bits, unseen = _from_placed_reads(pool, conditions, depth, DECODED_ROUND_BITS)
        unaided = _from_placed_reads(pool, conditions, depth, 0)[0][:4]
        bits[:4] += (1 - np.arange(4) / 4)[:, None] * (unaided - bits[:4])
    else:
        bits, unseen = offered_by_fragments(conditions, pool.oligos, depth)
    return bits, unseen


def _bad_luck(oligos: int, unseen: float, lost: float, sigmas: float) -> float:
    """Gives the share of its information that a pool lacks, if so many sigmas more of its oligos go unseen.

    It takes the binomial's own tail, by Chernoff's bound. In a pool of a dozen oligos that is far from normal.
    """
    if sigmas <= 0 or not 0 < unseen < 1:
        return 0.0
    # With a fixed number of reads, those that one oligo lacks go to another, which narrows the spread.
    narrowing = max(1 + max(unseen - lost, 0) * math.log(unseen) / (1 - unseen), LEAST_NARROWING)

    def is_rarer(share: float) -> bool:
        divergence = share * math.log(share / unseen) + (1 - share) * math.log((1 - share) / (1 - unseen))
        return oligos / narrowing * divergence > sigmas**2 / 2

    return ((crossing(is_rarer, unseen, 1 - 1e-9) or 1) - unseen) / (1 - unseen)


def surplus(pool: Pool, conditions: Conditions, depth: float, confidence: float = 0.5) -> float:
    """The share by which the information exceeds what the weakest rounds need, in so many of all pools."""
    bits, unseen = usable(pool, conditions, depth)
    rates, lengths = pool.rates, code_lengths(pool.outline)
    needed = (rates + gaps(rates, lengths)).sum(axis=1)
    sigmas = NormalDist().inv_cdf(confidence ** (1 / pool.segments))
    of_oligos = _bad_luck(pool.segment_oligos, unseen, conditions.loss, sigmas)
    ratios = bits.sum(axis=1) / needed * (1 - np.hypot(of_oligos, sigmas * luck(rates, lengths).sum(axis=1) / needed))
    # A round that falls a little short is pulled through by looking ahead.
    return float(0.5 * (ratios.min() + np.sort(ratios)[: 1 + pool.rounds // 4].mean()) - 1)


def crossing(holds: Callable[[float], bool], bad: float, good: float, steps: int = 16) -> float | None:
    """The value nearest to `bad` that holds, by bisection. None if not even `good` does."""
    if not holds(good):
        return None
    for _ in range(steps):
        middle = (bad + good) / 2
        bad, good = (bad, middle) if holds(middle) else (middle, good)
    return good


def zero_crossing(value: Callable[[float], float], bad: float, good: float, steps: int) -> float | None:
    """Gives the `crossing` of `value(x) > 0`, in fewer tries: each is where a line through the nearest two predicts.

    An end that stays is given ever less weight (the Illinois rule), so that a curved `value` cannot stall it.
    """
    if not (above := value(good)) > 0:
        return None
    low, high, below, held = 0, 2**steps, math.nan, None
    while high - low > 1:
        share = below / (below - above) if below < 0 else 0.5
        middle = min(max(round(low + share * (high - low)), low + 1), high - 1)
        found = value(bad + (good - bad) * middle / 2**steps)
        if found > 0:
            high, above, below = middle, found, below / 2 if held else below
        else:
            low, below, above = middle, found, above / 2 if held is False else above
        held = found > 0
    return bad + (good - bad) * high / 2**steps


def depth_needed(pool: Pool, conditions: Conditions, confidence: float = 0.5, steps: int = 16) -> float | None:
    """Reads per oligo, or None if no number of reads is enough."""
    found = zero_crossing(
        lambda log: surplus(pool, conditions, math.exp(log), confidence), -5, math.log(MOST_DEPTH), steps
    )
    return None if found is None else math.exp(found)


def loss_survived(pool: Pool, conditions: Conditions, depth: float, confidence: float) -> float | None:
    return zero_crossing(lambda loss: surplus(pool, replace(conditions, loss=loss), depth, confidence), 0.999, 0.0, 11)


def further_loss(pool: Pool, conditions: Conditions, depth: float, confidence: float) -> float:
    """Gives the share of the oligos that are not lost yet which may be lost too."""
    survived = loss_survived(pool, conditions, depth, confidence) or 0.0
    return max(1 - (1 - survived) / max(1 - conditions.loss, 1e-9), 0.0)
