"""The error model that the decoder assumes for its reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.reads.bases import GAP, QUALITIES, UNKNOWN
from dnasi.scheme.error_mix import PAPER_MIX

NOISY_ERROR_RATE = 0.13  # from this error rate on, two reads of one oligo can look unrelated
PAD_INDEL_RATE = 0.3  # lets the padding of a partial read take up whatever length is left


class Rates(NamedTuple):
    """Errors per base."""

    insertion: float = 0.0
    deletion: float = 0.0
    substitution: float = 0.0

    @classmethod
    def split(cls, error_rate: float) -> "Rates":
        """Divides a total error rate among the three kinds, in the paper's proportions."""
        return cls(*(share * error_rate for share in PAPER_MIX))

    @property
    def total(self) -> float:
        return sum(self)


@dataclass(frozen=True, eq=False)
class Channel:
    """A pair hidden Markov model of a read, given its oligo.

    The insertion and deletion rates in `by_quality` are gap-open probabilities. An open gap is extended with that
    probability plus the one in `bursts`. An inserted base is uniformly random, except for the paper's kind of
    insertion, `repeat`.
    """

    mean: Rates  # over all reads, bursts counted base by base
    by_quality: Array  # [quality, (insertion, deletion, substitution)]
    bursts: Rates = field(default_factory=Rates)
    at_ends: Rates = field(default_factory=Rates)  # added to the chance of an indel at a read's first and last base
    shared: Rates = field(default_factory=Rates)  # errors on which all reads of an oligo agree
    turns: Array | None = None  # [base, what it is read as]: factors on the substitutions, unless all are alike
    repeat: float = 0.0  # the paper's insertion: the chance that a base is sent twice
    most_drift: int = 0  # the paper's D_max, at which the drift is reflected; 0 for none

    @classmethod
    def independent(cls, rates: Rates) -> "Channel":
        """Independent errors at the same rates for every quality."""
        return cls(rates, np.tile(np.array(rates), (QUALITIES, 1)))

    @classmethod
    def of_paper(cls, rates: Rates, most_drift: int) -> "Channel":
        """The paper's channel: an insertion repeats its base, and the drift stays within `most_drift`."""
        by_quality = np.tile([0, rates.deletion, rates.substitution], (QUALITIES, 1))
        return cls(rates, by_quality, repeat=rates.insertion, most_drift=most_drift)

    @classmethod
    def of(cls, arrays: Sequence[Array]) -> "Channel":
        """Takes what `arrays` gave."""
        mean, bursts, at_ends, shared = (Rates(*each) for each in arrays[0].tolist())
        return cls(mean, arrays[1], bursts, at_ends, shared, arrays[2] if arrays[2:] else None)

    def arrays(self) -> list[Array]:
        """Gives all that is learnt of a run, which leaves out the two fields for the paper's channel."""
        rates = np.array([self.mean, self.bursts, self.at_ends, self.shared])
        return [rates, self.by_quality, *([] if self.turns is None else [self.turns])]

    @property
    def uses_qualities(self) -> bool:
        """Says whether the error rates depend on the quality."""
        return bool(np.ptp(self.by_quality, axis=0).any())

    @cached_property
    def weights(self) -> Array:
        """The table [(match, mismatch, insertion, deletion), quality] of likelihood ratios to a random base.

        If there are `turns`, their four rows follow, filled up with ones.
        """
        rates = self.by_quality.copy()
        rates[UNKNOWN, 2] = 0.75
        rates[GAP] = PAD_INDEL_RATE, PAD_INDEL_RATE, 0.75
        insertion, deletion, substitution = rates.T
        sent = 4 * (1 - insertion - deletion - self.repeat)
        rows = [sent * (1 - substitution), sent * substitution / 3, insertion, deletion]
        turns: Any = [] if self.turns is None else np.pad(self.turns, ((0, 0), (0, QUALITIES - 4)), constant_values=1)
        return np.array([*rows, *turns], np.float32, order="C")

    def drift_spread(self, length: int) -> float:
        """The standard deviation of the drift (insertions minus deletions) after `length` bases."""
        insertion, deletion, _ = self.mean
        bursty = [(1 + more) / (1 - more) for more in self.bursts]
        return float(np.sqrt(length * (insertion * bursty[0] + deletion * bursty[1])))

    def drift_reach(self, length: int) -> int:
        """The half-width of an alignment's band, around the straight line between its two ends."""
        spread = self.drift_spread(length)
        return max(1 + round(1.25 * spread), round(2 * spread) - 3, 2)  # a long read has more to lose by straying

    def spare_places(self, length: int) -> int:
        """Says by how much a consensus may outgrow its longest read.

        Where two reads differ, it often keeps the longer.
        """
        return 6 + int(0.8 * length * (self.mean.insertion + self.mean.deletion))
