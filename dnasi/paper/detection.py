"""From reads and priors to likelihoods, by the forward-backward detector or by a program's own."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dnasi.consensus.polishing import Groups, polish
from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array, aligned_empty, aligned_zeros, offsets_of
from dnasi.kernels.simd import LANES
from dnasi.kernels.threads import checkpoint, thread_count
from dnasi.paper import arguments
from dnasi.paper.channel import AnyChannel, Channel, Reads, Received
from dnasi.reads.bases import QUALITIES, ReadBatch
from dnasi.reads.slicing import take
from dnasi.scheme import detector as trellis
from dnasi.scheme.channel import Channel as Model
from dnasi.scheme.channel import Rates
from dnasi.scheme.detector import CERTAIN, UNDECIDED
from dnasi.scheme.layout import Layout
from dnasi.scheme.soft_reads import EMPTY, WEIGHTS, SoftReads, by_lane, into_batches

OWN_READ_LOG_ODDS = 1e5  # each read is known to be of its oligo, however badly it fits the first consensus
# A consensus starts with errors, so a read must be able to differ from it in ways that the channel does not have.
LEAST_TURN = 3e-5  # the chance of each substitution
STRAY_INDELS = 1e-3  # the chance of an indel of any base, as a share of the channel's indels
_LEAST_CHANCE = 1e-15  # stands for 0 where that would be divided by
_FIRST_QUALITY = 16  # of the 16 that stand for a pair of bases; none of them is UNKNOWN or GAP

Detector = Channel | Callable[[Reads, Array], ArrayLike]
"""The channel that the forward-backward detector assumes, or any function that is like `detect` without it."""


@arguments.checked
def detect(reads: Reads, priors: ArrayLike, channel: Channel, *, threads: int | None = 1) -> Array:
    """Gives gamma(k, v), which is P(reads | base k is v) with the other bases drawn from their priors.

    `priors` [oligo, position, 2] are the LLRs of each base's two bits: 0 if nothing is known, and infinite for a known
    bit. The result is [oligo, position, base], scaled to add up to 1 over the bases. It is exact for one read, but for
    rounding. Several reads are first merged, as for a file, into their consensus with the weight of each single edit.
    Without indels that only holds each read's odds to about 30,000 to 1. With them it is an approximation.
    """
    received = Received.of(reads)
    llrs = arguments.llrs("priors", priors, len(received.counts), "position", 2)
    if not llrs.size:
        return np.zeros((*llrs.shape[:2], 4), np.float32)
    chances = np.rint(CERTAIN / (1 + np.exp(llrs.clip(-50, 50))))
    chances = np.where(np.isinf(llrs), chances, chances.clip(1, CERTAIN - 1)).astype(np.uint32)
    detection = Detection(received, one_block(*llrs.shape[:2]), channel, threads=thread_count(threads))
    gamma = detection.by_oligo(chances[..., 0] << 16 | chances[..., 1], np.ones(llrs.shape[1], bool))[1]
    return gamma / gamma.sum(axis=2, keepdims=True)


def one_block(oligos: int, length: int) -> Layout:
    return Layout(oligos, length, range(length), 1, ((0,), (0,)))


def detector_for(channel: AnyChannel, detector: Detector | None) -> Detector:
    if detector is not None:
        return detector
    if not isinstance(channel, Channel):
        raise SettingsError("a channel of your own needs a detector: a function, or the Channel that is to be assumed")
    return channel


class Detection:
    """Detects the oligos of a layout, which were sent XORed with `key`. Beliefs and gamma are of them without it."""

    def __init__(
        self, received: Received, layout: Layout, detector: Detector, key: Array | None = None, threads: int = 1
    ) -> None:
        self._received, self._layout, self._detector, self._threads = received, layout, detector, threads
        self._key = np.zeros((len(received.counts), layout.length), np.uint8) if key is None else key
        self._soft: dict[int, list[tuple[SoftReads, Model]]] = {}  # of the blocks that were last wanted

    def run(self, beliefs: Array, wanted: Array) -> tuple[Array, Array, Array]:
        """`wanted` is [block, position]. Gives the oligos [batch, lane] that have reads, their evidence and gamma."""
        checkpoint()
        blocks, channel = np.flatnonzero(wanted.any(axis=1) | (len(wanted) == 1)).tolist(), self._detector
        if not isinstance(channel, Channel):
            return self._by_function(channel, beliefs, np.concatenate([self._arrived(each) for each in blocks]))
        self._soft = {each: self._soft.get(each) or list(self._soft_reads(channel, each)) for each in blocks}
        parts = [part for each in self._soft.values() for part in each]
        oligos = np.concatenate([np.zeros((0, LANES), np.int64), *(soft.oligos for soft, _ in parts)])
        evidence, gamma = np.zeros(oligos.shape), aligned_empty((len(oligos), self._layout.length, 4, LANES))
        for (soft, model), first in zip(parts, offsets_of(np.array([len(each) for each, _ in parts])), strict=False):
            own = slice(first, first + len(soft))
            evidence[own] = trellis.detect(soft, self._layout, model, beliefs, wanted, gamma[own], self._threads)
        return oligos, evidence, gamma

    def by_oligo(self, beliefs: Array, wanted: Array) -> tuple[Array, Array]:
        """For a layout of one block. Gives the evidence [oligo], and gamma [oligo, wanted position, base]."""
        oligos, evidence, gamma = self.run(beliefs, wanted[None])
        of_all = np.zeros(len(beliefs) + 1), np.ones((len(beliefs) + 1, wanted.sum(), 4), np.float32)
        of_all[0][oligos], of_all[1][oligos] = evidence, gamma[:, wanted].transpose(0, 3, 1, 2)
        return of_all[0][:EMPTY], of_all[1][:EMPTY]

    def _arrived(self, block: int) -> Array:
        first, last = self._layout.block_starts[block : block + 2]
        return first + np.flatnonzero(self._received.counts[first:last])

    def _soft_reads(self, channel: Channel, block: int) -> Iterator[tuple[SoftReads, Model]]:
        arrived, counts = self._arrived(block), self._received.counts
        for some, make in (arrived[counts[arrived] == 1], _alone), (arrived[counts[arrived] > 1], _merged):
            if len(some):
                oligos = by_lane(some, into_batches(0 * some, [counts[some]]), EMPTY)
                soft, model = make(self._received, oligos, channel, self._layout.length)
                yield replace(soft, keys=by_lane(self._key, oligos, 0)), model

    def _by_function(
        self, function: Callable[[Reads, Array], ArrayLike], beliefs: Array, arrived: Array
    ) -> tuple[Array, Array, Array]:
        key, length = self._key[arrived], self._layout.length
        chances = np.stack([beliefs[arrived] >> 16, beliefs[arrived] & CERTAIN], axis=2)
        with np.errstate(divide="ignore"):
            priors = np.where(chances == UNDECIDED, 0, np.log((CERTAIN - chances) / chances))
        priors *= 1 - 2.0 * np.stack([key >> 1, key & 1], axis=2)
        given = function(self._received.lists(arrived), priors) if len(arrived) else np.ones((0, length, 4))
        gamma = arguments.likelihoods("the detector's likelihoods", given, len(arrived), length)
        gamma = np.take_along_axis(gamma, key[..., None] ^ np.arange(4, dtype=np.uint8), axis=2)
        batches = into_batches(self._layout.block_of(arrived), [arrived])
        return by_lane(arrived, batches, EMPTY), np.full(batches.shape, np.nan), by_lane(gamma, batches, 1)


@dataclass(frozen=True, eq=False)
class _MatrixModel(Model):
    """A model with any `law` [sent, read], for the reads that `_labelled` gives.

    The kernels weigh a match by the read's quality alone, and take `turns` only beside a much smaller mismatch.
    """

    law: Array = field(kw_only=True)
    stray: float = 0.0  # is added to the chance of either indel

    @cached_property
    def weights(self) -> Array:
        insertion, deletion, _ = self.by_quality[0]
        law, (before, bases) = np.maximum(self.law, _LEAST_CHANCE), np.divmod(np.arange(QUALITIES) % 16, 4)
        match = 4 * (1 - insertion - deletion - self.repeat) * law.diagonal()[bases]
        extra = 4 * insertion * (law.T @ law / law.sum(axis=0))[bases, before]  # a second copy of the base before it
        turns = (4 * law / law.diagonal())[:, bases]
        rows = [match, match / 4, extra + self.stray, np.full(QUALITIES, deletion + self.stray), *turns]
        return np.array(rows, np.float32)


def _labelled(received: Received, which: Array, law: Array) -> tuple[ReadBatch, Array]:
    """Gives these reads with qualities that name each base and the one before it, and the law by which they were read.

    Their bases are renamed so that most stand for themselves, since a consensus starts as a read.
    """
    order = list(max(itertools.permutations(range(4)), key=lambda each: law[range(4), each].sum()))
    reads = take(received.reads, which)
    bases = np.argsort(order).astype(np.uint8)[reads.symbols & 3]
    before, firsts = np.roll(bases, 1), reads.offsets[:-1][reads.lengths > 0]
    before[firsts] = bases[firsts] ^ 1  # a read's first base repeats nothing
    return ReadBatch(_FIRST_QUALITY + 4 * before + bases << 2 | bases, reads.offsets), law[:, order]


def _law(channel: Channel) -> Array:
    given = np.array(channel.substitution)
    return given if given.ndim else np.where(np.eye(4), 1 - given, given / 3)


def _alone(received: Received, oligos: Array, channel: Channel, length: int) -> tuple[SoftReads, Model]:
    reads, law = _labelled(received, received.firsts[oligos[oligos != EMPTY]], _law(channel))
    rates = Rates(channel.insertion, channel.deletion, 1 - law.trace() / 4)
    model = _MatrixModel(**vars(Model.of_paper(rates, channel.most_drift(length))), law=law)
    return SoftReads.of_single_reads(reads, _numbered(oligos), oligos, oligos, np.full(oligos.shape, np.inf)), model


def _merged(received: Received, oligos: Array, channel: Channel, length: int) -> tuple[SoftReads, Model]:
    """The consensus starts as the read whose length is nearest the oligo's."""
    own = oligos[oligos != EMPTY]
    starts, groups = offsets_of(counts := received.counts[own]), np.repeat(np.arange(len(own)), received.counts[own])
    members = np.arange(starts[-1]) + np.repeat(received.firsts[own] - starts[:-1], counts)
    members = members[np.lexsort([abs(received.reads.lengths[members] - length), groups])]
    reads, law = _labelled(received, members, _law(channel))
    rates = Rates(channel.insertion, channel.deletion, 1 - law.trace() / 4)
    stray = STRAY_INDELS * (rates.insertion + rates.deletion)
    model = _MatrixModel(**vars(Model.independent(rates)), law=np.maximum(law, LEAST_TURN), stray=stray)
    weights = aligned_zeros((len(oligos), int(reads.lengths.max()) + model.spare_places(length), WEIGHTS, LANES))
    odds = np.full(len(reads), OWN_READ_LOG_ODDS, np.float32)
    lengths = polish(reads, Groups(starts, np.arange(len(reads)), odds), _numbered(oligos), model, weights).lengths
    return SoftReads(weights, lengths, oligos, oligos, np.full(oligos.shape, np.inf)), model


def _numbered(oligos: Array) -> Array:
    return np.where(oligos == EMPTY, EMPTY, np.arange(oligos.size).reshape(oligos.shape))
