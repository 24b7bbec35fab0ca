"""Measures error rates: sends random codewords through a channel, and decodes them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dnasi.errors import SettingsError
from dnasi.kernels.threads import in_parallel, thread_count
from dnasi.paper.algorithm import decode_frames, key_of, oligos_of
from dnasi.paper.arguments import at_least, checked
from dnasi.paper.channel import FRAME, AnyChannel, stream, transmit
from dnasi.paper.codes import width_of
from dnasi.paper.detection import Detector, detector_for
from dnasi.paper.schemes import Scheme, rounds_sent
from dnasi.planner.intervals import Interval, bit_error_interval, frame_error_interval

Progress = Callable[[int], object]
"""Is called with the number of steps that have just been done, as is the `update` of a progress bar."""


@dataclass(frozen=True)
class Frame:
    """The outcome of one frame. Its `index` is the `first_frame` that replays it."""

    index: int
    bits: int  # of data, in both codewords of every round that was decoded
    bit_errors: int
    iterations: float  # per round


@dataclass(frozen=True)
class ErrorRates:
    """The BER counts the data bits of both codes, and a frame fails if one of those is wrong. Intervals are of 95%.

    With no `frames`, the rates and the iterations are NaN and the intervals reach from 0 to 1.
    """

    frames: tuple[Frame, ...]

    @property
    def failed(self) -> list[int]:
        """The indices of the frames that failed."""
        return [frame.index for frame in self.frames if frame.bit_errors]

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return _ratio(len(self.failed), len(self.frames))

    @property
    def ber(self) -> float:
        """The bit error rate."""
        return _ratio(sum(frame.bit_errors for frame in self.frames), sum(frame.bits for frame in self.frames))

    @property
    def iterations(self) -> float:
        """The mean number of iterations in a round."""
        return _ratio(sum(frame.iterations for frame in self.frames), len(self.frames))

    @property
    def fer_interval(self) -> Interval:
        """The Clopper-Pearson interval, as (low, high)."""
        return frame_error_interval(len(self.failed), len(self.frames))

    @property
    def ber_interval(self) -> Interval:
        """A Bayesian bootstrap over the frames and one unseen frame, as (low, high)."""
        rates = [frame.bit_errors / frame.bits for frame in self.frames]
        return bit_error_interval(rates) if rates else (0.0, 1.0)


def _ratio(part: float, whole: int) -> float:
    return part / whole if whole else math.nan


@checked
def measure(
    scheme: Scheme, channel: AnyChannel, frames: int = 20, *, detector: Detector | None = None, first_frame: int = 0,
    enough_failures: float = math.inf, seed: int = 0, threads: int | None = None, progress: Progress | None = None,
) -> ErrorRates:  # fmt: skip
    """Runs so many frames, or until `enough_failures` have failed. `progress` counts frames.

    `channel` is a `Channel`, or a function that is called like one. `detector` is as for `decode`, and by default the
    channel itself. A frame depends on the seed and its own number, and never on the threads.
    """
    check_frames(frames, first_frame, least=1)
    at_least("enough_failures", enough_failures, 1)
    width, wanted = width_of(*scheme.codes), range(first_frame, first_frame + frames)
    assumed = detector_for(channel, detector)
    batches = in_parallel(
        lambda first: _run_frames(scheme, channel, assumed, seed, range(first, first + width)),
        range(first_frame - first_frame % width, wanted.stop, width), thread_count(threads),
    )  # fmt: skip
    every = (frame for batch in batches for frame in batch if frame.index in wanted)
    return ErrorRates(tuple(_until(every, enough_failures, progress or int)))


def check_frames(frames: int, first_frame: int, least: int = 0) -> None:
    for flag, count, low in ("--frames", frames, least), ("--first-frame", first_frame, 0):
        if not low <= count < 2**63:
            raise SettingsError(f"{flag} must be from {low} to 2^63 - 1, not {count}")


def _run_frames(scheme: Scheme, channel: AnyChannel, detector: Detector, seed: int, indices: range) -> list[Frame]:
    """A seed and an index give the same data and the same random draws on every channel."""
    rounds, sizes = scheme.chain or 1, [code.dimension for code in scheme.codes]
    touched, sent, received, keys = (rounds + scheme.t_max) * scheme.block_size, [], [], []
    for random in (stream(seed, FRAME, index) for index in indices):
        packed = random.randint(0, 256, (rounds_sent(scheme), 2, -(-max(sizes) // 8)), np.uint8)
        sent.append(
            [np.unpackbits(packed[:, u], axis=1, count=size, bitorder="little") for u, size in enumerate(sizes)]
        )
        keys.append(key_of(scheme, random)[:touched])
        received.append(transmit(channel, oligos_of(scheme, sent[-1])[:touched] ^ keys[-1], random))
    frames = []
    for index, data, found in zip(indices, sent, decode_frames(scheme, received, keys, detector), strict=True):
        errors = sum(int(np.sum(own[:rounds] != bits)) for own, bits in zip(data, found.data, strict=True))
        frames.append(Frame(index, rounds * sum(sizes), errors, sum(each.iterations for each in found.rounds) / rounds))
    return frames


def _until(frames: Iterator[Frame], enough_failures: float, progress: Progress) -> Iterator[Frame]:
    """The frames up to the one that makes enough failures. They come in order, so threads do not change where."""
    failures = 0
    for frame in frames:
        progress(1)
        yield frame
        failures += frame.bit_errors > 0
        if failures >= enough_failures:
            return
