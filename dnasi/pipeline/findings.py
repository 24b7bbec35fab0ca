"""What the decoder has found out about a pool. Reports are made from this, and the ladder never looks at it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dnasi.calibration.calibrate import Calibration
from dnasi.decoding.segment import Attempt, Solution
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.scheme.channel import Channel, Rates


@dataclass(frozen=True)
class SegmentFindings:
    coverage: list[int]  # how many oligos had 0, 1, 2 ... reads
    uncovered: float  # the share of an insert's positions that next to no read reaches
    addressed_bases: float  # the share of its bases that are in a read or contig with an address
    attempt: Attempt = field(default_factory=Attempt)


@dataclass(frozen=True)
class FragmentFindings:
    """Describes the fragments that went into an assembly."""

    lengths: list[int]  # these three as in `census.Census`
    new_share: float | None
    distinct_share: float
    per_read: float  # the fragments that a read gives: fewer if it is too short, and two if its mates do not meet
    primer_bases: int = 0
    at_start: float = 0.0  # the share of the fragments on addressed contigs that lie at the address
    loss: float | None = None  # the share of the oligos without a fragment, once they are known and it has been counted


@dataclass(frozen=True)
class Findings:
    calibration: Calibration
    header_reads: int = 0
    primed_reads: float = 0  # that surely have its primers, if it is of an archive
    searched_share: float = 1.0  # of the run's reads; less if only those with the pool's primers are
    placed: Mapping[int, int] = field(default_factory=dict)  # the reads of each segment that was at hand
    segments: Mapping[int, SegmentFindings] = field(default_factory=dict)
    fragments: FragmentFindings | None = None
    solution: Solution | None = None  # of the first segment that decoded
    scope: frozenset[int] | None = None  # the segments whose reads were at hand, if not all

    @property
    def pool(self) -> Pool:
        return self.calibration.model.pool

    @property
    def own_share(self) -> float:
        """The share of the run's reads that have an address of this pool."""
        return self.calibration.own_share * self.searched_share

    @property
    def placed_reads(self) -> int:
        return sum(self.placed.values())

    @property
    def placed_per_oligo(self) -> float:
        return self.placed_reads / (len(self.scope) * self.pool.segment_oligos if self.scope else self.pool.oligos)

    @property
    def attempts(self) -> dict[int, Attempt]:
        return {number: each.attempt for number, each in sorted(self.segments.items()) if each.attempt.effort}

    @property
    def coverage(self) -> Array:
        """Says how many oligos had 0, 1, 2 ... reads, in the segments that were looked at."""
        total = np.zeros(max((len(each.coverage) for each in self.segments.values()), default=1), np.int64)
        for each in self.segments.values():
            total[: len(each.coverage)] += each.coverage
        return total

    @property
    def shared_errors(self) -> Rates | None:
        return next((each.shared_errors for each in self.attempts.values() if each.shared_errors), None)

    @property
    def channel(self) -> Channel:
        return replace(self.calibration.model.channel, shared=self.shared_errors or Rates())
