"""The cooperative decoder: the steps of the paper's Algorithm 1, which a schedule calls in its own order.

Each round has two codewords, one per *plane*: plane 0 is in the first bits of bases, and plane 1 in the second bits.
Line numbers in the docstrings are those of Algorithm 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dnasi.kernels.arrays import Array, aligned_empty, aligned_zeros
from dnasi.kernels.recycling import recycled
from dnasi.kernels.simd import LANES
from dnasi.kernels.threads import checkpoint
from dnasi.ldpc.code import Code
from dnasi.ldpc.decoder import Decoder, SumProduct
from dnasi.ldpc.elimination import solve
from dnasi.scheme import detector, mapping_nodes
from dnasi.scheme.channel import Channel
from dnasi.scheme.detector import CERTAIN, UNDECIDED
from dnasi.scheme.layout import NO_ROUND, Layout, Slots
from dnasi.scheme.mutual_information import information
from dnasi.scheme.soft_reads import EMPTY, SoftReads

PLANES = 0, 1

Codes = Callable[[int, int], Code]
"""Gives the code of a plane in a round."""


@dataclass(eq=False)
class _Codeword:
    """One codeword while it is being decoded."""

    slots: Slots
    decoder: Decoder
    likelihoods: Array  # [base, slot], from the detector
    other: Array  # the LLR of each slot's other bit


class CooperativeDecoder:
    """Decodes the codewords of one layout.

    `beliefs` [oligo, position] is the paper's Pi, the detector's priors. It carries what is known from round to
    round.
    """

    def __init__(
        self, layout: Layout, codes: Codes, decoder: Callable[[Code], Decoder] = SumProduct, threads: int = 1,
        doubt: float = 0.0,
    ) -> None:  # fmt: skip
        """`doubt` is the least chance that a soft read says nothing true of a base."""
        self._trust = np.float32(1 - doubt)
        self.layout, self.codes, self.threads, self._decoder = layout, codes, threads, decoder
        undecided = np.where(layout.rounds == NO_ROUND, 0, UNDECIDED).astype(np.uint32)
        self._beliefs = np.take(undecided[0] << 16 | undecided[1], layout.block_of(np.arange(layout.oligos)), axis=0)
        self._news: list[tuple[int, Slots, Array]] = []  # codewords that the beliefs do not have yet
        self.decoded: dict[tuple[int, int], Array] = {}  # codewords by plane and round
        self.eliminated: set[tuple[int, int]] = set()  # those of them that one wrong bit may have led far astray
        self._open: dict[tuple[int, int], _Codeword] = {}

    @property
    def beliefs(self) -> Array:
        """They are brought up to date only when asked for, since a good run decodes many rounds from one detection."""
        while self._news:
            plane, slots, codeword = self._news.pop(0)
            _believe(self._beliefs, self.layout, plane, slots, codeword * np.uint32(CERTAIN))
        return self._beliefs

    def observe(self, soft: SoftReads, channel: Channel, narrowing: int = 0) -> None:
        """Takes the soft reads to decode from. Better ones may follow at any time. `narrowing` is the detector's."""
        self._soft, self._channel, self._narrowing = soft, channel, narrowing
        self._baseline: Array | None = None
        self.receive(soft.oligos, recycled((len(soft), self.layout.length, 4, LANES)))

    def receive(self, oligos: Array, gamma: Array) -> None:
        """Takes another detector's `gamma` [batch, position, base, lane] of these oligos [batch, lane]."""
        self._oligos, self._gamma, self._blocks = oligos, gamma, self.layout.block_of(oligos[:, 0])
        self.shares = np.ones(oligos.shape, np.float32)

    def give(self, plane: int, round_: int, codeword: Array) -> None:
        """Takes a codeword as known: one that was decoded, or padding, which is empty."""
        self.decoded[plane, round_] = codeword
        word = self._open.pop((plane, round_), None)
        self._news.append((plane, word.slots if word else self.layout.slots(plane, round_), codeword))

    def is_decoded(self, round_: int) -> bool:
        return all((plane, round_) in self.decoded for plane in PLANES)

    def detect(self, rounds: Iterable[int]) -> None:
        """Lines 3 to 9: runs the detector for the positions of these rounds, with the current beliefs as priors.

        Also updates `shares` [batch, lane], the probability that each soft read is really of its oligo.
        """
        wanted = np.logical_or(*np.isin(self.layout.rounds, list(rounds)))
        soft = self._soft
        evidence = detector.detect(
            soft, self.layout, self._channel, self.beliefs, wanted, self._gamma, self.threads, self._narrowing
        )
        if self._baseline is None:  # `soft.log_odds` already accounts for the beliefs of the first detection
            self._baseline = evidence
        self.shares = _shares(soft.oligos, soft.log_odds + evidence - self._baseline, self.layout.oligos)

    def load_round(self, round_: int) -> None:
        """Passes the likelihoods from the last `detect` to the round's two LDPC decoders."""
        first = None
        for plane in PLANES:
            if (plane, round_) in self.decoded:
                continue
            word = self._open.get((plane, round_)) or self._start(plane, round_)
            slots, size = word.slots, word.slots.count
            if first is not None and first.slots.count == first.slots.shared == size:
                word.likelihoods = first.likelihoods
            else:
                word.likelihoods = aligned_empty((4, size + -size % LANES))
                word.likelihoods.fill(1)
                mapping_nodes.gather_likelihoods(
                    self._gamma,
                    self._oligos,
                    self._trust * self.shares,
                    self._blocks,
                    slots.origins,
                    word.likelihoods,
                )
            if slots.shared < size or (1 - plane, round_) in self.decoded:
                chances = np.zeros(size, np.uint32)
                mapping_nodes.exchange(self.beliefs, 1 - plane, slots.origins, self.layout.block_starts, chances, False)
                word.other[:] = mapping_nodes.to_llrs(chances[: len(word.other)])
            first = word

    def iterate(self, round_: int) -> float:
        """Lines 12 to 15: one iteration of each decoder. Returns the round's `uncertainty`."""
        checkpoint()
        words = [self._open.get((plane, round_)) for plane in PLANES]
        for plane, word in enumerate(words):
            if word is None:
                continue
            decoder, mate = word.decoder, words[1 - plane]
            mapping_nodes.update_channel(word.likelihoods, plane, word.other, decoder.channel, decoder.totals)
            decoder.iterate()
            done = decoder.is_codeword()
            if mate is not None:
                shared = slice(min(word.slots.shared, len(word.other), len(mate.other)))
                if done:
                    np.multiply(decoder.totals[shared], 1e9, out=mate.other[shared])  # which is more than KNOWN_LLR
                else:
                    np.subtract(decoder.totals[shared], decoder.channel[shared], out=mate.other[shared])
            if done:
                self.give(plane, round_, decoder.bits())
                words[plane] = None
        return self.uncertainty(round_)

    def solve(self, round_: int) -> None:
        """Tries to finish a stalled round by Gaussian elimination, which works if only erasures are left."""
        for plane in PLANES:
            if word := self._open.get((plane, round_)):
                checkpoint()
                codeword = solve(word.decoder.code, word.decoder.channel, word.decoder.totals)
                if codeword is not None:
                    self.give(plane, round_, codeword)
                    self.eliminated.add((plane, round_))

    def uncertainty(self, round_: int) -> float:
        """The mean `Decoder.uncertainty` of a round's codewords: 1 before any iteration, 0 once both are decoded."""
        undecoded = [(plane, round_) for plane in PLANES if (plane, round_) not in self.decoded]
        return sum(max(self._open[key].decoder.uncertainty, 1e-9) if key in self._open else 1 for key in undecoded) / 2

    def update_priors(self, round_: int) -> None:
        """Lines 18 to 20: the extrinsic LLRs of the round's undecoded codewords become the detector's priors."""
        for plane in PLANES:
            if word := self._open.get((plane, round_)):
                chances = np.empty(word.decoder.code.length, np.uint32)
                mapping_nodes.to_chances(word.decoder.totals - word.decoder.channel, chances)
                _believe(self.beliefs, self.layout, plane, word.slots, chances)

    def estimate(self, plane: int, round_: int) -> Array:
        """The likeliest bits of a codeword that has been loaded."""
        known = self.decoded.get((plane, round_))
        return self._open[plane, round_].decoder.bits() if known is None else known

    def information(self, round_: int) -> float:
        """The bits per base in the likelihoods of a round that has been loaded and is not yet decoded."""
        word = self._open[int((0, round_) in self.decoded), round_]
        return information(word.likelihoods, word.slots.count)

    def _start(self, plane: int, round_: int) -> _Codeword:
        code = self.codes(plane, round_)
        word = _Codeword(self.layout.slots(plane, round_), self._decoder(code), np.zeros(0), aligned_zeros(code.length))
        self._open[plane, round_] = word
        return word


def _believe(beliefs: Array, layout: Layout, plane: int, slots: Slots, chances: Array) -> None:
    padded = np.zeros(slots.count, np.uint32)
    padded[: len(chances)] = chances
    mapping_nodes.exchange(beliefs, plane, slots.origins, layout.block_starts, padded, True)


def _shares(oligos: Array, log_odds: Array, count: int) -> Array:
    """The probability [batch, lane] that each soft read is really of its oligo.

    The soft reads of one oligo exclude each other: had two been of the same sequence, they would be one consensus.
    """
    odds = np.where(oligos == EMPTY, 0, np.exp(log_odds.astype(np.float64).clip(-60, 300)))
    totals = 1 + np.bincount(oligos.clip(0).ravel(), odds.ravel(), count)
    return (odds / totals[oligos]).astype(np.float32)
