"""Gives both parts of a read that has lost a long stretch from within its insert.

Such a read is short, and at first counts as cut short: it has its bases, and then padding. Its start is in step with
the oligo's start, and its end with the oligo's end. Whole reads of the oligo, and its decoded bases, show where the
one part gives way to the other.
"""

import numpy as np

from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, padding
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.reads.slicing import cut
from dnasi.scheme.detector import CERTAIN

SHORTEST_GAP = 8  # bases
MOST_SHORT_SHARE = 0.4  # of the reads; if more are short, it is the sequencer that stops
DRIFTS = np.arange(-2, 3)  # that small indels may add up to in either part
INDEL_RATE, MISMATCH_RATE = 0.005, 0.03
SIDE_CHANCE = 0.8  # from which a base is taken to be of one part


def with_inner_gaps(candidates: Candidates, beliefs: Array, pool: Pool) -> Candidates:
    """Moves the padding of such reads to where the gap is. `beliefs` [oligo, position] are the detector's priors."""
    reads, length, is_likely = candidates.reads, pool.insert_length, candidates.chance > LIKELY_CHANCE
    gaps = padding(reads)[candidates.read]
    sizes = reads.lengths[candidates.read] - gaps
    is_short = is_likely & (gaps >= SHORTEST_GAP) & (sizes < length) & (sizes > pool.address_length)
    is_short[is_short] = reads.symbols[reads.offsets[candidates.read[is_short] + 1] - gaps[is_short]] >= PAD
    if not 0 < len(short := np.flatnonzero(is_short)) < MOST_SHORT_SHARE * is_likely.sum():
        return candidates
    rows, sizes = cut(reads, candidates.read[short], 0, 0, length).symbols.reshape(-1, length), sizes[short]
    odds = _base_odds(candidates, short, np.flatnonzero(is_likely & (gaps < SHORTEST_GAP)), beliefs, pool)
    places = np.arange(length)
    from_end = np.take_along_axis(rows, (sizes[:, None] - 1 - places).clip(0), axis=1)
    heads, tails = _in_step(rows, odds), _in_step(from_end, odds[:, ::-1])
    # The likelihood [read, bases before the gap]. With all of them before it, the read was indeed cut short.
    logs = heads + np.take_along_axis(tails, (sizes[:, None] - places).clip(0), axis=1)
    logs[(places > sizes[:, None]) | (places < pool.address_length - 1)] = -np.inf
    likelihoods, is_last, cut_short = np.exp(logs - logs.max(axis=1, keepdims=True)), places == sizes[:, None], 0.5
    for _ in range(5):  # the share of these reads that are cut short, by expectation maximisation
        chances = likelihoods * np.where(is_last, cut_short, (1 - cut_short) / (sizes[:, None] - pool.address_length))
        chances /= chances.sum(axis=1, keepdims=True)
        cut_short = (chances[is_last].sum() + 1) / (len(short) + 2)
    is_past = np.cumsum(chances, axis=1)
    head, tail = np.sum(is_past < 1 - SIDE_CHANCE, axis=1), sizes - np.sum(is_past < SIDE_CHANCE, axis=1)
    mended = np.where(places < head[:, None], rows, np.where(places[::-1] < tail[:, None], from_end[:, ::-1], PAD))
    split = Candidates(ReadBatch.of(mended), np.arange(len(short)), candidates.index[short], candidates.chance[short])
    return Candidates.join([candidates.take(np.flatnonzero(~is_short)), split])


def _base_odds(candidates: Candidates, short: Array, whole: Array, beliefs: Array, pool: Pool) -> Array:
    """Gives the odds [short read, position, base] of each base of its oligo, against a random one."""
    indices = candidates.index[short]
    first, second = (beliefs[pool.oligo_of(indices)][..., None] >> shift & CERTAIN for shift in (16, 0))
    bases = np.arange(4) ^ pool.keys(indices)[..., None]
    chances = (
        np.where(bases & 2, first, CERTAIN - first) / CERTAIN * np.where(bases & 1, second, CERTAIN - second) / CERTAIN
    )
    known, firsts = np.unique(candidates.index[whole], return_index=True)
    has_sibling = np.isin(indices, known)
    siblings = candidates.read[whole[firsts[np.searchsorted(known, indices[has_sibling])]]]
    symbols = cut(candidates.reads, siblings, 0, 0, pool.insert_length).symbols.reshape(-1, pool.insert_length, 1)
    is_open = (
        chances[has_sibling].max(axis=2, keepdims=True) < 0.9
    )  # a sibling's indels put it out of step with the rest
    chances[has_sibling] *= np.where(is_open & (symbols < PAD) & (symbols & 3 != np.arange(4)), MISMATCH_RATE, 1)
    return (4 * (1 - MISMATCH_RATE) * chances / chances.sum(axis=2, keepdims=True) + MISMATCH_RATE).astype(np.float32)


def _in_step(rows: Array, odds: Array) -> Array:
    """Gives the log odds [read, bases] that so many of its first bases are in step with the oligo's start."""
    (count, length), everyone = rows.shape, np.arange(len(rows))[:, None]
    weights, logs = np.tile((DRIFTS == 0) + 0.01, (count, 1)), np.zeros((count, length))
    steps = np.eye(len(DRIFTS)) + INDEL_RATE * (abs(DRIFTS - DRIFTS[:, None]) == 1)
    for place in range(length - 1):
        weights = weights @ steps * odds[everyone, (place + DRIFTS).clip(0, length - 1), rows[:, place, None] & 3]
        logs[:, place + 1] = logs[:, place] + np.log(totals := weights.sum(axis=1))
        weights /= totals[:, None]
    return logs
