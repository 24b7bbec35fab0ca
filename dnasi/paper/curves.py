"""Measures error-rate curves: runs frames at each p_ids, and chooses those points itself if none are given."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from dnasi.paper.arguments import chance, checked
from dnasi.paper.channel import AnyChannel, Channel, with_erasures
from dnasi.paper.detection import Detector
from dnasi.paper.frames import ErrorRates, Frame, Progress, check_frames, measure
from dnasi.paper.information_rates import Estimate, channel_and_detector, information_limit, information_rate
from dnasi.paper.schemes import Scheme
from dnasi.progress import step

STEP = 0.002  # of p_ids in a sweep, for 100,000 bits: about a third of a waterfall. Shorter codes take longer steps
FAR_STEPS = 3, 8  # past the first point at which every frame fails, to show the plateau
WIDEST_GAP = 2.6  # steps; between points further apart, interpolation would only guess at the waterfall
LOWEST_BER = 1e-5  # a sweep ends here, and does not follow an error floor all the way down
FAILURES_PER_FRAME_ASKED = 0.25  # a sweep's point stops once this share of the frames asked for have failed
FEWEST_FAILURES = 3


@dataclass(frozen=True)
class Point(ErrorRates):
    """The error rates at one `p_ids` of a curve, and the `information` rate there in bits per base."""

    p_ids: float
    information: Estimate


@dataclass(frozen=True)
class Curve:
    """The `points` that were measured for a `scheme` at the erasure rate `p_e`, and its information `limit`."""

    scheme: Scheme
    p_e: float
    limit: float | None  # the p_ids at which the information rate falls to the scheme's rate
    points: tuple[Point, ...]

    @property
    def waterfall(self) -> float | None:
        """The p_ids above which more than half of the frames fail, if two points enclose it closely."""
        falling = sorted((point for point in self.points if point.frames), key=lambda point: -point.p_ids)
        for above, below in itertools.pairwise(falling):
            gap = above.p_ids - below.p_ids
            if above.fer > 0.5 >= below.fer and gap < WIDEST_GAP * _step(self.scheme):
                return below.p_ids + gap * (0.5 - below.fer) / (above.fer - below.fer)
        return None


@checked
def measure_curve(
    scheme: Scheme, p_ids: Iterable[float] | None = None, p_e: float = 0, frames: int = 20, *,
    channel_at: Callable[[float], AnyChannel] = Channel.split, detector_at: Callable[[float], Detector] | None = None,
    first_frame: int = 0, seed: int = 0, threads: int | None = None, progress: Progress | None = None,
) -> Curve:  # fmt: skip
    """Runs all frames at each of `p_ids`. Without them it finds the waterfall, and sweeps it.

    `channel_at` gives the channel for any p_ids from 0 to 1, and a worse one for a greater. After it, an oligo is
    erased with the chance `p_e`. `detector_at` gives the detector for a p_ids, if that is not the channel itself. The
    other arguments are those of `measure`. With no frames, the points have only their information rates.
    """
    check_frames(frames, first_frame)
    given = [] if p_ids is None else list(p_ids)
    for each in given:
        chance("p_ids", each)
    with step(f"{scheme.label}, p_e = {p_e:g}", len(given) * frames or None) as advance:
        limit = information_limit(
            scheme, p_e, channel_at=channel_at, detector_at=detector_at, seed=seed, threads=threads
        )

        def frames_at(p: float, count: int, enough: float = math.inf) -> tuple[Frame, ...]:
            channel, detector = channel_and_detector(p, channel_at, detector_at)
            return measure(
                scheme, with_erasures(channel, p_e), count, detector=detector, first_frame=first_frame,
                enough_failures=enough, seed=seed, threads=threads,
                progress=lambda done: (advance(done), progress and progress(done)),
            ).frames  # fmt: skip

        def point_at(p: float, enough: float = math.inf) -> Point:
            channel, detector = channel_and_detector(p, channel_at, detector_at)
            rate = information_rate(scheme, with_erasures(channel, p_e), detector=detector, seed=seed, threads=threads)
            return Point(frames_at(p, frames, enough) if frames else (), p, rate)

        points = [point_at(p) for p in given]
        if frames and p_ids is None:
            enough, grid = max(FEWEST_FAILURES, FAILURES_PER_FRAME_ASKED * frames), _grid(scheme)
            within = bisect.bisect(grid, limit or 0)
            start = bisect.bisect(grid, False, 1, within, key=lambda p: _is_lost(frames_at(p, 1)[0])) - 1
            points = sweep(grid, start, lambda p: point_at(p, enough))
    return Curve(scheme, p_e, limit, tuple(points))


def sweep(grid: Sequence[float], start: int, point_at: Callable[[float], Point]) -> list[Point]:
    """Walks down the grid until the errors end, and up until every frame fails."""
    points = {start: point_at(grid[start])}
    low = high = start
    while low > 0 and points[low].ber >= LOWEST_BER:
        low -= 1
        points[low] = point_at(grid[low])
    while high + 1 < len(grid) and points[high].fer < 1:
        high += 1
        points[high] = point_at(grid[high])
    points |= {high + far: point_at(grid[high + far]) for far in FAR_STEPS if high + far < len(grid)}
    return [points[place] for place in sorted(points)]


def _step(scheme: Scheme) -> float:
    """The spacing of a sweep's points. A waterfall's width goes as one over the square root of the code's length."""
    return STEP * max(round(math.sqrt(100_000 / scheme.code_length)), 1)


def _grid(scheme: Scheme) -> list[float]:
    spacing = _step(scheme)
    return [round(spacing * count, 6) for count in range(int(1 / spacing) + 1)]


def _is_lost(frame: Frame) -> bool:
    """Tells the waterfall from the few wrong bits of an error floor."""
    return frame.bit_errors > frame.bits / 1000
