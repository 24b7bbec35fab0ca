"""Keeps the best few reads of each oligo, in bounded memory, however many the run has."""

from collections.abc import Iterable, Iterator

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
    counts, kept = np.zeros(2 * pool.segment_oligos, np.int64), list[Candidates]()
    for portion in _portions(parts, most * pool.segment_oligos // 2):
        candidates = Candidates.join(kept + portion)
        queues = 2 * candidates.oligos(pool) + (candidates.chance > LIKELY_CHANCE)
        counts += np.bincount(queues[sum(map(len, kept)) :], minlength=len(counts))
        kept = [_best(candidates, pool, queues, counts[queues] > most, most)]
    return Candidates.join(kept), counts[1::2]


def _portions(parts: Iterable[Candidates], size: int) -> Iterator[list[Candidates]]:
    portion, held = [], 0
    for part in parts:
        portion.append(part)
        if (held := held + len(part)) >= size:
            yield portion
            portion, held = [], 0
    if portion:
        yield portion


def _best(candidates: Candidates, pool: Pool, queues: Array, is_contested: Array, most: int) -> Candidates:
    """Keeps the best `most` of each queue, which is an oligo's likely candidates or its unlikely ones."""
    if not len(contested := np.flatnonzero(is_contested)):
        return candidates
    order = contested[np.argsort(-scores(candidates, pool)[contested], kind="stable")]
    is_kept = ~is_contested
    is_kept[order] = ranks(queues[order]) < most
    return candidates.where(is_kept)
