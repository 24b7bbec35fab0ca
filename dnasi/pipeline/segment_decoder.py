"""Decodes one segment from its candidates: the paper's single pass through the rounds, and more where that stalls.

One pass through the rounds is a *lap*. The quick decoder makes one. The thorough decoder then uses the decoded bases
to weigh the candidates again and to place the contigs that have no address, and makes further laps while they help.
"""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.assignment.by_known_bases import UnassignedContigs
from dnasi.assignment.rescoring import rescore
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates
from dnasi.consensus.coverage import histogram, placed_share
from dnasi.consensus.molecules import one_per_molecule
from dnasi.consensus.per_oligo import ConsensusSettings, soft_reads
from dnasi.consensus.shared_errors import with_shared_errors
from dnasi.consensus.strays import without_strays
from dnasi.format.contents import Piece
from dnasi.kernels.arrays import Array
from dnasi.ldpc.decoder import SumProduct
from dnasi.ldpc.min_star import MinStar
from dnasi.pipeline.effort import expected_information, leanest_first
from dnasi.pipeline.findings import DecodedOligos, RoundFindings, SegmentFindings
from dnasi.pipeline.laps import ALMOST, quick_lap, thorough_lap
from dnasi.scheme.cooperative import CooperativeDecoder

MOST_LAPS, HASTY_LAPS = 16, 3
LEAST_GAIN = 0.01  # of the uncertainty, for another lap


@dataclass(frozen=True)
class Segment:
    number: int
    candidates: Candidates
    counts: Array  # [oligo]: its likely candidates, before the best were selected
    unassigned: UnassignedContigs | None
    is_last_try: bool = True  # otherwise more reads will come, and a near miss is not worth many laps


@dataclass(frozen=True)
class Solution:
    piece: Piece
    oligos: DecodedOligos


def decode_segment(segment: Segment, settings: ConsensusSettings, findings: SegmentFindings) -> Solution | None:
    """Notes in `findings` how it went."""
    pool, candidates = settings.pool, segment.candidates
    findings.effort = "thorough" if settings.thorough else "quick"
    # A code needs a share of the oligos as large as its rate. Of fragments, only round 0 must decode from the
    # contigs that have an address.
    least = pool.rates[0].mean() if segment.unassigned else pool.mean_rate
    if np.count_nonzero(np.bincount(candidates.oligos(pool))) < 0.9 * least * pool.segment_oligos:
        return None
    segment = _cleaned(segment, settings)
    settings = with_shared_errors(segment.candidates, segment.counts, settings)
    findings.shared_errors = list(settings.channel.shared)
    attempts = (_attempt(segment, each, findings) for each in leanest_first(settings, histogram(segment.counts)))
    solution = next(filter(None, attempts), None)
    findings.decoded = solution is not None
    return solution


def learnt_from(segment: Segment, settings: ConsensusSettings) -> ConsensusSettings:
    """With the errors that survive a consensus in this segment, which a quick decoder then takes for all others."""
    segment = _cleaned(segment, settings)
    return with_shared_errors(segment.candidates, segment.counts, settings)


def _cleaned(segment: Segment, settings: ConsensusSettings) -> Segment:
    """Without the candidates that would mislead a consensus, and with the counts lowered to match."""
    pool, before = settings.pool, segment.candidates
    after = without_strays(before) if settings.thorough else before
    if (after := one_per_molecule(after, pool.insert_length, settings.channel.mean.total)) is before:
        return segment
    had, has = (
        np.bincount(each.oligos(pool), each.chance > LIKELY_CHANCE, pool.segment_oligos) for each in (before, after)
    )
    return replace(segment, candidates=after, counts=np.rint(segment.counts * has / had.clip(1)).astype(np.int64))


def _attempt(segment: Segment, settings: ConsensusSettings, findings: SegmentFindings) -> Solution | None:
    pool, candidates, unassigned = settings.pool, segment.candidates, segment.unassigned
    rounds = findings.rounds = [RoundFindings(float(rate)) for rate in pool.rates.sum(axis=1)]
    decoder = CooperativeDecoder(pool.layout, pool.code, SumProduct if settings.thorough else MinStar, settings.threads)
    first_beliefs, left = decoder.beliefs.copy() if settings.thorough else None, float(pool.rounds)
    for _ in range(MOST_LAPS if segment.is_last_try or unassigned else HASTY_LAPS):
        decoder.observe(soft_reads(candidates, segment.counts, settings), settings.channel, not settings.thorough)
        if settings.thorough:
            thorough_lap(decoder, rounds)
        else:
            quick_lap(decoder, rounds, expected_information(settings, histogram(segment.counts)))
        findings.seen = float(decoder.shares.sum() / pool.segment_oligos)
        by_round = [decoder.uncertainty(round_) for round_ in range(pool.rounds)]
        if np.average(by_round, weights=pool.round_steps) < 10 * ALMOST:
            content = pool.extract([decoder.estimate(*codeword) for codeword in pool.codewords])
            if piece := pool.read_segment(segment.number, content):
                return Solution(piece, DecodedOligos(content, candidates.index[candidates.chance > LIKELY_CHANCE]))
        before, left = left, sum(by_round)
        if first_beliefs is None or before - left < LEAST_GAIN * min(left, 1):
            break
        candidates = rescore(segment.candidates, decoder.beliefs, first_beliefs, settings)
        if unassigned:
            candidates = unassigned.fill_gaps(
                segment.number, candidates, decoder.beliefs, [each.decoded for each in rounds]
            )
            findings.placed_bases = placed_share(candidates, pool)
    return None
