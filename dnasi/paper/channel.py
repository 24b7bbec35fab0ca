"""The paper's channel (its section 2) with the extensions that it names, and what any channel gives the receiver."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import RandomState
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.paper.arguments import at_least, chance, checked, numbers, shaped, symbols
from dnasi.reads.bases import NO_QUALITY, ReadBatch, join
from dnasi.scheme.channel import Rates
from dnasi.simulator.base_errors import paper_channel
from dnasi.simulator.random_numbers import generator

FRAME, INFORMATION, SEARCH, PADDING = range(4)  # what a random stream is for

Reads = Sequence[Sequence[Any]]
"""For each oligo its reads, each an array of bases. An erased oligo has none."""
AnyChannel = Callable[[Array, RandomState], Reads]
"""A `Channel`, or any function from oligos [oligo, position] and a source of random numbers to their reads."""


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**63:
        raise SettingsError(f"--seed must be from 0 to 2^63 - 1, not {seed}")


def stream(seed: int, purpose: int, index: int = 0) -> RandomState:
    """Random numbers that depend on these three alone."""
    check_seed(seed)
    return generator((seed * 4 + purpose << 64) + index)


@dataclass(frozen=True, init=False)
class Channel:
    """The IDS channel, and then the block erasure channel.

    Each base is sent twice with the chance `insertion`, and not at all with the chance `deletion`. `substitution` is
    the chance that a copy then turns into one of the other three, or a matrix of P(read | sent) [sent, read]. An oligo
    is erased with the chance `erasure`, and otherwise has so many independent `reads`.
    """

    insertion: float
    deletion: float
    substitution: float | tuple[tuple[float, ...], ...]
    erasure: float
    reads: int

    @checked
    def __init__(
        self, insertion: float = 0, deletion: float = 0, substitution: ArrayLike = 0, erasure: float = 0, reads: int = 1
    ) -> None:
        if (matrix := numbers("substitution", substitution, "...")).ndim:
            shaped("substitution", matrix, 4, 4)
        if (
            not all(0 <= each <= 1 for each in (insertion, deletion, erasure, *matrix.flat))
            or insertion + deletion >= 1
        ):
            raise SettingsError("a channel's chances must be from 0 to 1, and insertions plus deletions less than 1")
        if matrix.ndim and not np.allclose(matrix.sum(axis=1), 1, atol=1e-4):
            raise SettingsError("each row of substitution is P(read | sent) for one base, and must add up to 1")
        if reads < 1:
            raise SettingsError(f"reads must be a whole number from 1 up, not {reads}")
        vars(self).update(
            insertion=float(insertion), deletion=float(deletion), erasure=float(erasure), reads=reads,
            substitution=tuple(map(tuple, matrix.tolist())) if matrix.ndim else float(matrix),
        )  # fmt: skip

    @classmethod
    @checked
    def split(cls, p_ids: float, p_e: float = 0, reads: int = 1) -> "Channel":
        """The channel of the paper's section 4, where p_i : p_d : p_s = 0.17 : 0.40 : 0.43 and they add up to p_ids."""
        chance("p_ids", p_ids)
        return cls(*Rates.split(p_ids), p_e, reads)

    @checked
    def __call__(self, oligos: ArrayLike, random: RandomState | np.random.Generator | int = 0) -> list[list[Array]]:
        """Gives the reads of each of `oligos` [oligo, position]. `random` may be a seed."""
        if not isinstance(random, RandomState):
            random = generator(int(random.integers(2**62)) if isinstance(random, np.random.Generator) else random)
        bases = symbols("oligos", shaped("oligos", oligos, "oligo", "position"), 4)
        return self._transmit(bases, random).lists(np.arange(len(bases)))

    @checked
    def most_drift(self, length: int) -> int:
        """D_max, at which the drift is reflected: its mean at an oligo's end and five standard deviations."""
        at_least("length", length, 0)
        mean = self.insertion - self.deletion
        return math.ceil(abs(length * mean) + 5 * math.sqrt(length * (self.insertion + self.deletion - mean**2)))

    def _transmit(self, oligos: Array, random: RandomState) -> "Received":
        reads = paper_channel(
            np.repeat(oligos, self.reads, axis=0), self.insertion, self.deletion,
            0.0 if isinstance(self.substitution, tuple) else self.substitution,
            int(random.randint(2**62, dtype=np.int64)), self.most_drift(oligos.shape[1]),
        )  # fmt: skip
        counts = self.reads * (random.random_sample(len(oligos)) >= self.erasure)
        if isinstance(self.substitution, tuple):
            bounds = np.cumsum(self.substitution, axis=1)[reads.symbols & 3, :3]
            reads.symbols[:] = NO_QUALITY << 2 | np.sum(random.random_sample((len(bounds), 1)) >= bounds, axis=1)
        return Received(reads, self.reads * np.arange(len(oligos)), counts)


@dataclass(frozen=True, eq=False)
class Received:
    """Oligo i has `counts[i]` of the reads, from number `firsts[i]` on."""

    reads: ReadBatch
    firsts: Array
    counts: Array

    @classmethod
    def of(cls, reads: Reads) -> "Received":
        try:
            lengths, counts = [len(read) for each in reads for read in each], [len(each) for each in reads]
            bases = np.concatenate([np.zeros(0, np.uint8), *itertools.chain.from_iterable(reads)])
        except (TypeError, ValueError):
            raise SettingsError("reads must be a list for each oligo, with an array of bases for each read") from None
        batch = ReadBatch(symbols("reads", bases, 4) | np.uint8(NO_QUALITY << 2), offsets_of(np.array(lengths, int)))
        return cls(batch, offsets_of(np.array(counts, int))[:-1], np.array(counts, np.int64))

    @classmethod
    def side_by_side(cls, frames: Sequence["Received"], width: int) -> "Received":
        """Oligo i of frame f becomes oligo `i * width + f`. The frames that are lacking are erased."""
        firsts, counts = np.zeros((2, len(frames[0].counts), width), np.int64)
        starts = offsets_of(np.array([len(each.reads) for each in frames]))
        for lane, each in enumerate(frames):
            firsts[:, lane], counts[:, lane] = each.firsts + starts[lane], each.counts
        return cls(join([each.reads for each in frames]), firsts.ravel(), counts.ravel())

    def lists(self, oligos: Array) -> list[list[Array]]:
        bases = ReadBatch(self.reads.symbols & 3, self.reads.offsets)
        spans = zip(self.firsts[oligos].tolist(), self.counts[oligos].tolist(), strict=True)
        return [[bases[first + each] for each in range(count)] for first, count in spans]


def with_erasures(channel: AnyChannel, p_e: float) -> AnyChannel:
    """Puts the block erasure channel after any channel."""
    if not p_e:
        return channel
    if type(channel) is Channel:
        return replace(channel, erasure=p_e + channel.erasure * (1 - p_e))
    return lambda oligos, random: [each if random.random_sample() >= p_e else [] for each in channel(oligos, random)]


def transmit(channel: AnyChannel, oligos: Array, random: RandomState) -> Received:
    if type(channel) is Channel:
        return channel._transmit(oligos, random)
    if len((received := Received.of(channel(oligos.copy(), random))).counts) != len(oligos):
        raise SettingsError(f"the channel gave {len(received.counts)} lists of reads for {len(oligos)} oligos")
    return received
