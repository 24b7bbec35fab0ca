"""Achievable information rates, by Monte Carlo on the detector. They are in bits per base sent.

With one detection per round, the two decoders see a memoryless multiple-access channel: each base's gamma, with
the bits of earlier rounds known and those of later ones not. Its capacity region is

    R1 <= I(B1; gamma | B2),   R2 <= I(B2; gamma | B1),   R1 + R2 <= I(B1, B2; gamma),

each averaged over a codeword's places. With R1 : R2 as the two codes have it, the tightest of the three bounds
R1 + R2.

A receiver that iterates with the detector is bound only by I(X; Y) for independent, uniform bases. By the chain
rule, that is also what the shifts approach as Tmax grows.

A detector that is not exact gives the rates of a receiver that trusts it, which are lower. The erasures of a `Channel`
multiply either rate by exactly 1 - p_e, so they are not simulated.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.kernels.simd import LANES
from dnasi.kernels.threads import thread_count
from dnasi.paper.arguments import chance, checked
from dnasi.paper.channel import INFORMATION, AnyChannel, Channel, stream, transmit
from dnasi.paper.detection import Detection, Detector, detector_for, one_block
from dnasi.paper.frames import Progress
from dnasi.paper.schemes import Scheme, Shifts, coded
from dnasi.scheme.detector import CERTAIN, UNDECIDED
from dnasi.scheme.mapping_nodes import FLOOR

SAMPLE_BASES = 400_000  # gives a standard error near 0.003 bit; the time is in proportion
LIMIT_TOLERANCE = 1e-3  # bits; finer than the sample can tell
CHAIN_TERMS = 10  # of the chain rule that are sampled in each oligo; each takes a pass of the detector
_MOST_STEPS = 16  # of the search for a limit, which as a rule takes four
_MOST_GROWTH = 1.5  # of sqrt(p_ids) in one step, since a channel's rate may rise again as p_ids nears 1


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate: its `value`, and the standard `error` of that."""

    value: float
    error: float  # one standard error, with whole oligos as the independent trials


class Sample:
    """Random oligos with their reads, which the detector can be shown under any beliefs."""

    def __init__(
        self, length: int, channel: AnyChannel, random: np.random.RandomState, bases: int = SAMPLE_BASES,
        detector: Detector | None = None, threads: int = 1, progress: Progress | None = None,
    ) -> None:  # fmt: skip
        self._progress = progress or int
        count = LANES * max(bases // (LANES * length), 1)
        self.oligos = random.randint(0, 4, (count, length), np.uint8)
        received, assumed = transmit(channel, self.oligos, random), detector_for(channel, detector)
        self._detection = Detection(received, one_block(count, length), assumed, threads=threads)

    def beliefs(self, known: Array) -> Array:
        """The detector's priors [oligo, position]: the true bits where `known` [plane, position], else uniform."""
        bases = np.arange(4)[:, None]
        halves = np.where(known[:, None], CERTAIN * np.array([bases >> 1, bases & 1]), UNDECIDED).astype(np.uint32)
        return (halves[0] << 16 | halves[1])[self.oligos, np.arange(known.shape[1])]

    def detect(self, beliefs: Array, wanted: Array) -> tuple[Array, Array]:
        """Runs the detector. Returns its evidence [oligo] in bits, and gamma [error, oligo, wanted position].

        `gamma[e]` is for the true base XOR e: 0 is right, 1 has the second bit wrong, 2 the first, and 3 both.
        """
        evidence, gamma = self._detection.by_oligo(beliefs, wanted)
        self._progress(1)
        by_error = np.take_along_axis(gamma, self.oligos[:, wanted, None] ^ np.arange(4, dtype=np.uint8), axis=2)
        return evidence / math.log(2), np.maximum(by_error.transpose(2, 0, 1), FLOOR)


@checked
def information_rate(
    scheme: Scheme, channel: AnyChannel, *, detector: Detector | None = None, seed: int = 0, threads: int | None = None,
    progress: Progress | None = None,
) -> Estimate:  # fmt: skip
    """Gives the bits per base sent that the scheme's receiver could carry with ideal codes, without a chain's padding.

    With one detection it is the most R1 + R2, in the ratio of the scheme's codes, for which R1 <= I(B1; gamma | B2),
    R2 <= I(B2; gamma | B1) and R1 + R2 <= I(B1, B2; gamma). With more, or with markers, it is I(X; Y).

    `progress` counts the detector's passes over the sample. The other arguments are those of `measure`.
    """
    if type(channel) is not Channel or detector is not None:
        return _measured(scheme, channel, detector, seed, thread_count(threads), progress)
    estimate = _remembered if progress is None else _measured
    whole = estimate(scheme, replace(channel, erasure=0), None, seed, thread_count(threads), progress)
    return Estimate((1 - channel.erasure) * whole.value, (1 - channel.erasure) * whole.error)


@checked
def information_limit(
    scheme: Scheme, p_e: float = 0, *, channel_at: Callable[[float], AnyChannel] = Channel.split,
    detector_at: Callable[[float], Detector] | None = None, seed: int = 0, threads: int | None = None,
    progress: Progress | None = None,
) -> float | None:  # fmt: skip
    """Gives the p_ids at which the information rate falls to that of the codes. None if it is no higher even at 0.

    `p_e`, `channel_at` and `detector_at` are as for `measure_curve`, and the rest as for `information_rate`.
    """
    chance("p_e", p_e)
    share = len(coded(scheme)) / scheme.oligo_length

    def excess(p_ids: float) -> float:
        """log(rate / needed), which is nearly linear in sqrt(p_ids), so the secant method converges quickly."""
        channel, detector = channel_and_detector(p_ids, channel_at, detector_at)
        rate = information_rate(scheme, channel, detector=detector, seed=seed, threads=threads, progress=progress)
        per_coded_base = min(rate.value / share, 2)  # rounding may give a little more
        return math.log(max((1 - p_e) * per_coded_base / sum(rates_of(scheme)), 1e-3))

    if (last_excess := excess(0.0)) <= 0:
        return None
    low, high, last, root = 0.0, math.inf, 0.0, 0.35  # the root lies between `low` and `high`
    for _ in range(_MOST_STEPS):
        here = excess(root**2)
        low, high = (root, high) if here > 0 else (low, root)
        slope, top = (here - last_excess) / (root - last), min(high, _MOST_GROWTH * root, 1.0)
        secant = root - here / slope if slope < 0 else math.inf
        last, last_excess, root = root, here, min(secant, top) if low <= secant < high else (low + top) / 2
        if abs(here) < LIMIT_TOLERANCE or root == last:
            break
    return root**2


def channel_and_detector(
    p_ids: float, channel_at: Callable[[float], AnyChannel], detector_at: Callable[[float], Detector] | None
) -> tuple[AnyChannel, Detector | None]:
    if isinstance(channel_at, Channel) or isinstance(detector_at, Channel):
        raise SettingsError("channel_at and detector_at take a function of p_ids, such as Channel.split, not a Channel")
    return channel_at(p_ids), None if detector_at is None else detector_at(p_ids)


def rates_of(scheme: Scheme) -> tuple[float, float]:
    return scheme.codes[0].rate, scheme.codes[1].rate


def _detects_once(scheme: Scheme) -> bool:
    return scheme.detections == 1 and not scheme.marker_every


def _measured(
    scheme: Scheme, channel: AnyChannel, detector: Detector | None, seed: int, threads: int, progress: Progress | None
) -> Estimate:
    sample = Sample(scheme.oligo_length, channel, stream(seed, INFORMATION), SAMPLE_BASES, detector, threads, progress)
    if _detects_once(scheme):
        bits = shifted_information(sample, (scheme.t1, scheme.t2), rates=rates_of(scheme))
    elif isinstance(detector_for(channel, detector), Channel):
        bits = joint_information(sample, scheme)
    else:
        bits = _chained_information(sample, scheme)
    return Estimate(float(bits.mean()), float(bits.std(ddof=1) / math.sqrt(len(bits))))


_remembered = functools.lru_cache(maxsize=256)(_measured)


def joint_information(sample: Sample, scheme: Scheme) -> Array:
    """log2 P(read | oligo) / P(read | markers), per base, for each oligo."""
    everywhere = np.ones((2, scheme.oligo_length), bool)
    markers = everywhere & ~np.isin(np.arange(scheme.oligo_length), coded(scheme))
    given_all, given_markers = (
        sample.detect(sample.beliefs(known), ~everywhere[0])[0] for known in (everywhere, markers)
    )
    return (given_all - given_markers).astype(np.float64) / scheme.oligo_length


def _chained_information(sample: Sample, scheme: Scheme) -> Array:
    """Estimates the same from gamma alone, by the chain rule: what is learnt of a base if those before it are known."""
    places, positions, oligos = np.array(coded(scheme)), np.arange(scheme.oligo_length), np.arange(len(sample.oligos))
    everywhere = np.ones((2, scheme.oligo_length), bool)
    truth, markers = sample.beliefs(everywhere), sample.beliefs(everywhere & ~np.isin(positions, places))
    bits = np.zeros(len(oligos))
    for term in range(CHAIN_TERMS):
        asked = places[(oligos + term * len(places) // CHAIN_TERMS) % len(places)]
        gamma = sample.detect(np.where(positions < asked[:, None], truth, markers), everywhere[0])[1][:, oligos, asked]
        bits += np.log2(4 * gamma[0] / gamma.sum(axis=0))
    return bits / CHAIN_TERMS * len(places) / scheme.oligo_length


def shifted_information(
    sample: Sample, shifts: Shifts, memo: dict[bytes, Array] | None = None, rates: tuple[float, float] = (1, 1)
) -> Array:
    """The tightest of the three bounds, per base, for each oligo. `memo` saves work between pairs on one sample.

    Each oligo stands in turn for every block that a round touches. The terms then nearly add up to the oligo's
    joint information, whatever the shifts, and so the difference between two pairs has very little noise.
    """
    length = sample.oligos.shape[1]
    by_position = np.array(shifts)[:, np.arange(length) % len(shifts[0])]
    memo = {} if memo is None else memo
    bounds = np.zeros((3, len(sample.oligos)))
    for block in np.unique(by_position):
        ages = np.sign(by_position - block).astype(np.int8)
        if ages.tobytes() not in memo:
            memo[ages.tobytes()] = _block_bounds(sample, known=ages > 0, current=ages == 0)
        bounds += memo[ages.tobytes()]
    bounds[:2] *= sum(rates) / np.array(rates)[:, None]
    return bounds[bounds.sum(axis=1).argmin()] / length


def _block_bounds(sample: Sample, known: Array, current: Array) -> Array:
    """One block's terms [bound, oligo] of the three bounds, in bits per oligo.

    The masks [plane, position] mark the bits of earlier rounds (`known`) and those of the round being decoded.
    """
    wanted = current[0] | current[1]
    _, (right, second_wrong, first_wrong, both_wrong) = sample.detect(sample.beliefs(known), wanted)
    joint = np.log2(4 * right / (right + second_wrong + first_wrong + both_wrong))
    given_other = np.log2(2 * right / (right + np.array([first_wrong, second_wrong])))
    known, current = known[:, None, wanted], current[:, None, wanted]
    # Where the other bit belongs to a later round, the chain rule gives I(B1) = I(B1, B2) - I(B2 | B1).
    own = current * np.where((known | current)[::-1], given_other, joint - given_other[::-1])
    total = np.where(current.all(axis=0), joint, own.sum(axis=0))
    return np.array([*own, total]).sum(axis=2)
