"""Keeps the best few reads of each oligo, in bounded memory, however many the run has."""

from collections.abc import Iterable

import numpy as np

from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, log_odds_of, padding
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, ranks

LENGTH_PENALTY, PADDING_PENALTY = 0.3, 0.03  # in log odds, for each base too many or too few, and each that is unread


def scores(candidates: Candidates, pool: Pool) -> Array:
    """A candidate scores high if it is likely, and its read is whole and of the right length."""
    reads = candidates.reads
    penalties = LENGTH_PENALTY * abs(reads.lengths - pool.insert_length) + PADDING_PENALTY * padding(reads)
    return log_odds_of(candidates.chance) - penalties[candidates.read]


def select(parts: Iterable[Candidates], pool: Pool, most: int) -> tuple[Candidates, Array]:
    """Keeps the best `most` likely and the best `most` unlikely candidates of each oligo in a segment.

    Also returns how many likely ones each oligo had in all, which is its coverage.
    """
    counts = np.zeros(2 * pool.segment_oligos, np.int64)
    score_to_beat = np.full(2 * pool.segment_oligos, -np.inf)
    kept: list[Candidates] = []
    surplus = 0
    for part in parts:
        queues = _queues(part, pool)
        np.add.at(counts, queues, 1)
        if (is_full := counts[queues] > most).any():
            is_good = scores(part, pool) > score_to_beat[queues]
            surplus += int(np.sum(is_full & is_good))
            part = part if is_good.all() else part.take(np.flatnonzero(is_good))
        kept.append(part)
        if surplus > most * pool.segment_oligos // 4:
            kept, surplus = [_best(Candidates.join(kept), pool, most, score_to_beat)], 0
    candidates = Candidates.join(kept)
    return _best(candidates, pool, most, score_to_beat) if surplus else candidates, counts[1::2]


def _queues(candidates: Candidates, pool: Pool) -> Array:
    """The queue of each candidate: `2 * oligo` if it is unlikely, and `2 * oligo + 1` if it is likely."""
    return 2 * candidates.oligos(pool) + (candidates.chance > LIKELY_CHANCE)


def _best(candidates: Candidates, pool: Pool, most: int, score_to_beat: Array) -> Candidates:
    """Keeps the best `most` of each queue, and updates the score that a new candidate must beat to join a full one."""
    queues, score = _queues(candidates, pool), scores(candidates, pool)
    full = np.flatnonzero(np.bincount(queues)[queues] >= most)
    order = full[np.argsort(-score[full], kind="stable")]
    rank = np.zeros(len(candidates), np.int64)
    rank[order] = ranks(queues[order])
    last = order[rank[order] == most - 1]
    score_to_beat[queues[last]] = score[last]
    return candidates.take(np.flatnonzero(rank < most))
