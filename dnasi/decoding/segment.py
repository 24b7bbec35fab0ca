"""One attempt at one segment: its candidates and an effort give an `Attempt`. It changes nothing that it is given.

The candidates are cleaned and polished into soft reads, and a lap is made through the rounds. While the effort allows
more laps and they help, the decoded bases weigh the candidates again and place the contigs that have no address.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dnasi.assignment.by_known_bases import UnassignedContigs
from dnasi.assignment.inner_gaps import with_inner_gaps
from dnasi.assignment.rescoring import rescore
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates
from dnasi.consensus.coverage import histogram, placed_share
from dnasi.consensus.molecules import one_per_molecule
from dnasi.consensus.per_oligo import ConsensusSettings, soft_reads
from dnasi.consensus.shared_errors import with_shared_errors
from dnasi.consensus.strays import without_strays
from dnasi.decoding.effort import Effort
from dnasi.decoding.laps import UNCERTAINTY_LEFT_TO_OUTER_CODE, Round
from dnasi.format.contents import Piece
from dnasi.format.pool import Pool
from dnasi.format.versions import read_header
from dnasi.kernels.arrays import Array
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.read_value import by_reads
from dnasi.planner.thresholds import by_round, code_lengths, gaps
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.cooperative import CooperativeDecoder

LEAST_OLIGO_SHARE = 0.9  # of those that the code needs, for an attempt to be worth making
LEAST_BELIEVED = 0.5  # of the oligos that have likely candidates
LEAST_GAIN = 0.01  # of the uncertainty, for another lap
LEAN_SURPLUS = 1.12  # of information, for a first try with fewer reads; less costs more iterations than it saves


@dataclass(frozen=True)
class Segment:
    """Holds all that an attempt depends on, so `np.savez(file, **segment.arrays())` saves a failure for replay."""

    pool: Pool
    number: int
    channel: Channel  # whose shared errors are estimated from the candidates, if it has none
    foreign_odds: float
    candidates: Candidates
    counts: Array  # [oligo]: its likely candidates, before the best were selected
    unassigned: UnassignedContigs | None = None

    def arrays(self) -> dict[str, Array]:
        contigs = [self.unassigned.contigs.symbols, self.unassigned.contigs.offsets] if self.unassigned else []
        own = [np.frombuffer(self.pool.pack(), np.uint8), np.array([self.number, self.foreign_odds]), self.counts]
        parts = {"own": own, "channel": self.channel.arrays(), "reads": self.candidates.arrays(), "contigs": contigs}
        return {f"{part}{at}": array for part, arrays in parts.items() for at, array in enumerate(arrays)}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Segment":
        (header, (number, odds), counts), channel, reads, contigs = (
            [arrays[name] for name in arrays if name.startswith(part)]
            for part in ("own", "channel", "reads", "contigs")
        )
        pool = read_header(header.tobytes())
        unassigned = UnassignedContigs(ReadBatch(*contigs), pool) if contigs else None
        return cls(pool, int(number), Channel.of(channel), float(odds), Candidates.of(reads), counts, unassigned)


@dataclass(frozen=True)
class Attempt:
    effort: str | None = None  # None if there has been no attempt
    decoded: bool = False
    shared_errors: Rates | None = None  # which survive a consensus
    seen: float = 0.0  # the share of oligos that have a consensus of their own reads, and not just of strays
    placed_bases: float | None = None  # the share of the segment that has a contig, if known bases have placed any
    rounds: tuple[Round, ...] = ()
    start: bytes = field(
        default=b"", repr=False
    )  # of a segment that failed: what its first rounds hold, if they decoded


@dataclass(frozen=True)
class Solution:
    piece: Piece
    content: Array  # the segment's bytes
    indices: Array  # that the reads showed, which tell each oligo's scrambler

    def inserts(self, pool: Pool) -> Array:
        """Gives the inserts [oligo that was read, position], but for the few bases that sequence rules overwrote."""
        indices = np.unique(self.indices)
        return pool.encode(self.content)[pool.oligo_of(indices)] ^ pool.keys(indices)


def attempt(segment: Segment, effort: Effort, threads: int = 1) -> tuple[Attempt, Solution | None]:
    """Tries with few reads if the effort starts lean, then with all, and then doubting its model if the effort does."""
    pool = segment.pool
    # A code needs a share of the oligos as large as its rate, from 0 to 1. Of fragments, only round 0 must decode
    # from the contigs that have an address.
    least = pool.rates[0].mean() if segment.unassigned else pool.mean_rate
    if np.count_nonzero(np.bincount(segment.candidates.oligos(pool))) < LEAST_OLIGO_SHARE * least * pool.segment_oligos:
        return Attempt(effort.name), None
    segment, settings = prepared(segment, effort, threads)
    for most_reads in _numbers_of_reads(segment, settings, effort):
        outcome, solution = _laps(segment, replace(settings, most_reads=most_reads), effort)
        if solution:
            return outcome, solution
    # A round that fails with information to spare refutes the model, as do rounds that all decode to a wrong checksum:
    # some reads are not what they surely seemed. And if most oligos' reads were taken for strays, they may not be.
    stalled = next((each for each in outcome.rounds if not each.decoded), None)
    is_too_wary = outcome.seen < LEAST_BELIEVED * np.mean(segment.counts > 0)
    if effort.doubt and (is_too_wary or stalled is None or stalled.information > stalled.rate):
        doubtful, solution = _laps(segment, replace(settings, weighs_sizes=not is_too_wary), effort, effort.doubt)
        outcome = doubtful if solution else outcome
    return outcome, solution


def prepared(segment: Segment, effort: Effort, threads: int) -> tuple[Segment, ConsensusSettings]:
    """Drops the candidates that would mislead a consensus, and finds the errors that survive one."""
    pool, before, error_rate = segment.pool, segment.candidates, segment.channel.mean.total
    after = one_per_molecule(without_strays(before) if effort.drops_strays else before, pool.insert_length, error_rate)
    if after is not before:
        had, has = (np.bincount(c.oligos(pool), c.chance > LIKELY_CHANCE, pool.segment_oligos) for c in (before, after))
        segment = replace(segment, candidates=after, counts=np.rint(segment.counts * has / had.clip(1)).astype(int))
    settings = ConsensusSettings(
        pool, segment.channel, segment.foreign_odds, effort.polishing, threads, effort.most_reads(error_rate),
        effort.sweeps,
    )  # fmt: skip
    return segment, settings if segment.channel.shared.total else with_shared_errors(after, segment.counts, settings)


def _numbers_of_reads(segment: Segment, settings: ConsensusSettings, effort: Effort) -> Iterator[int]:
    """Yields the reads of each oligo to polish: the fewest that should do, if the effort starts lean, and then all."""
    if effort.starts_lean:
        pool = segment.pool
        needed = (pool.rates + gaps(pool.rates, code_lengths(pool.outline))).sum(axis=1)
        wanted = np.minimum(LEAN_SURPLUS * needed, (needed + 2) / 2)
        for most in range(1, min(settings.most_reads, segment.counts.max())):
            if np.all(_expected_information(segment, replace(settings, most_reads=most)) >= wanted):
                yield most
                break
    yield settings.most_reads


def _expected_information(segment: Segment, settings: ConsensusSettings) -> Array:
    """Gives the bits per base [round] that the planner expects of the reads that are polished."""
    pool, coverage = segment.pool, histogram(segment.counts)
    counts = np.flatnonzero(coverage[1:]) + 1
    offered = by_round(by_reads(conditions_seen(settings.channel, pool))[0], pool.round_steps).sum(axis=2)
    return coverage[counts] / coverage.sum() @ offered[np.minimum(counts, settings.most_reads) - 1]


def _laps(
    segment: Segment, settings: ConsensusSettings, effort: Effort, doubt: float = 0.0
) -> tuple[Attempt, Solution | None]:
    pool, placed_bases, solution = segment.pool, None, None
    decoder = CooperativeDecoder(pool.layout, pool.code, effort.ldpc, settings.threads, doubt)
    rounds, left = [Round(float(rate)) for rate in pool.rates.sum(axis=1)], float(pool.rounds)
    ignorance = decoder.beliefs.copy() if effort.most_laps > 1 else decoder.beliefs
    for lap in range(effort.most_laps):
        candidates = segment.candidates
        if effort.finds_inner_gaps and not segment.unassigned:
            candidates = with_inner_gaps(candidates, decoder.beliefs, pool)
        if lap:
            candidates = rescore(candidates, decoder.beliefs, ignorance, settings)
        if lap and segment.unassigned:
            decoded = [each.decoded for each in rounds]
            candidates = segment.unassigned.fill_gaps(segment.number, candidates, decoder.beliefs, decoded)
            placed_bases = placed_share(candidates, pool)
        decoder.observe(soft_reads(candidates, segment.counts, settings), settings.channel, effort.narrowing)
        rounds = effort.lap(decoder, rounds, _expected_information(segment, settings))
        uncertainties = [decoder.uncertainty(number) for number in range(pool.rounds)]
        if np.average(uncertainties, weights=pool.round_steps) < 10 * UNCERTAINTY_LEFT_TO_OUTER_CODE:
            content = pool.extract([decoder.estimate(*codeword) for codeword in pool.codewords])
            if piece := pool.read_segment(segment.number, content):
                solution = Solution(piece, content, candidates.index[candidates.chance > LIKELY_CHANCE])
        before, left = left, sum(uncertainties)
        if solution or before - left < LEAST_GAIN * min(left, 1):
            break
    seen = float(decoder.shares.sum() / pool.segment_oligos)
    trusted = set() if solution else decoder.decoded.keys() - decoder.eliminated
    sure = list(itertools.takewhile(trusted.__contains__, pool.codewords))
    start = pool.extract([decoder.estimate(*codeword) for codeword in sure]).tobytes() if sure else b""
    outcome = Attempt(effort.name, bool(solution), settings.channel.shared, seen, placed_bases, tuple(rounds), start)
    return outcome, solution
