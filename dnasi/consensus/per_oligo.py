"""Turns a segment's candidates into soft reads: groups them by index, polishes each group, and weighs the result."""

from dataclasses import dataclass

import numpy as np

from dnasi.consensus.abundance import group_log_odds
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, log_odds_of
from dnasi.consensus.polishing import Groups, Polishing, polish
from dnasi.consensus.selection import scores
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, ranks
from dnasi.kernels.recycling import recycled
from dnasi.kernels.simd import LANES
from dnasi.scheme.channel import Channel
from dnasi.scheme.soft_reads import EMPTY, WEIGHTS, SoftReads, by_lane, into_batches

LEAST_CHANCE = 0.04  # for a candidate to take part in a consensus
SCORE_STEPS = 100  # to a unit of log odds, in which scores are compared


@dataclass(frozen=True)
class ConsensusSettings:
    """What polishing needs to know beside the candidates."""

    pool: Pool
    channel: Channel
    foreign_odds: float
    polishing: Polishing
    threads: int
    most_reads: int  # of one index
    sweeps: int  # the most groups of one index; each sweep regroups the reads that fitted no earlier consensus
    weighs_sizes: bool = True  # whether a group counts for less where others are far larger


def soft_reads(candidates: Candidates, seen: Array, settings: ConsensusSettings) -> SoftReads:
    """A soft read for each group of reads that share an index and a consensus, with the log odds that it is genuine.

    `seen` [oligo] is how many likely candidates each oligo had, before any were left out.
    """
    pool, layout = settings.pool, settings.pool.layout
    waiting = best_first(candidates, settings)
    oligos = candidates.oligos(pool)
    kept = np.bincount(oligos[waiting[candidates.chance[waiting] > LIKELY_CHANCE]], minlength=len(seen))
    places = int(candidates.reads.lengths.max(initial=0)) + settings.channel.spare_places(pool.insert_length)
    indices = int(np.count_nonzero(np.diff(candidates.index[waiting], prepend=-1)))
    room = min(len(waiting), settings.sweeps * indices) // LANES + settings.sweeps * layout.blocks
    weights = recycled((room, places, WEIGHTS, LANES))  # pages that stay unused cost nothing
    none = np.zeros((0, LANES), np.int64)
    lengths, seeds, sizes, lone_seeds, used = [none], [none], [none], [none], 0
    for _ in range(settings.sweeps):
        if not len(waiting):
            break
        groups, batches = groups_of(candidates, waiting, settings)
        firsts = groups.starts[:-1]
        is_lone = by_lane(np.diff(groups.starts), batches, 1).max(axis=1) == 1
        lone_seeds.append(by_lane(waiting[firsts], batches[is_lone], EMPTY))
        batches = batches[~is_lone]
        into, used = weights[used : used + len(batches)], used + len(batches)
        polished = polish(
            candidates.reads, groups, batches, settings.channel, into, settings.polishing, settings.threads
        )
        polished.members[firsts] = True
        lengths.append(polished.lengths)
        seeds.append(by_lane(waiting[firsts], batches, EMPTY))
        sizes.append(by_lane(np.add.reduceat(polished.members, firsts, dtype=np.int64), batches, 0))
        waiting = waiting[~polished.members]

    seed, alone = np.concatenate(seeds + lone_seeds), by_lane(candidates.read, np.concatenate(lone_seeds), EMPTY)
    lengths.append(by_lane(candidates.reads.lengths, alone, 0))
    sizes.append(alone != EMPTY)
    filled = seed != EMPTY
    own = oligos[seed[filled]]
    log_odds = np.zeros(seed.shape, np.float32)
    log_odds[filled] = best = log_odds_of(candidates.chance[seed[filled]])
    if settings.weighs_sizes:
        in_all = np.concatenate(sizes)[filled] * np.maximum(seen[own] / np.maximum(kept[own], 1), 1)
        log_odds[filled] = group_log_odds(best, in_all, own, layout.oligos, settings.channel, settings.foreign_odds)
    return SoftReads(
        weights[:used],
        np.concatenate(lengths).astype(np.uint32),
        by_lane(oligos, seed, EMPTY),
        keys_by_lane(candidates, seed, settings.pool),
        log_odds,
        candidates.reads,
        alone,
    )


def keys_by_lane(candidates: Candidates, batches: Array, pool: Pool) -> Array:
    """The keys [batch, position, lane] of the candidates `batches` [batch, lane]."""
    keys = pool.keys(by_lane(candidates.index, batches, 0).ravel())
    return np.ascontiguousarray(keys.reshape(-1, LANES, pool.insert_length).transpose(0, 2, 1))


def best_first(candidates: Candidates, settings: ConsensusSettings) -> Array:
    """The numbers of the candidates that go into a consensus, at most `most_reads` for each index.

    They are sorted by index and then by falling score, so that each group starts with its best seed.
    """
    usable = np.flatnonzero(candidates.chance > LEAST_CHANCE)
    steps = np.rint(-SCORE_STEPS * scores(candidates, settings.pool)[usable]).clip(-(2**15), 2**15 - 1)
    order = usable[np.lexsort([steps.astype(np.int16), *_digits(candidates.index[usable])])]
    return order[ranks(candidates.index[order]) < settings.most_reads]


def _digits(numbers: Array) -> list[Array]:
    """Keys of 16 bits that order alike, the main one last. numpy sorts those in linear time."""
    numbers = numbers - numbers.min(initial=2**62)
    return [(numbers >> shift).astype(np.uint16) for shift in range(0, int(numbers.max(initial=0)).bit_length(), 16)]


def groups_of(candidates: Candidates, order: Array, settings: ConsensusSettings) -> tuple[Groups, Array]:
    """Groups the candidates `order`, which are sorted by index. Also returns the groups' numbers as [batch, lane]."""
    starts = np.flatnonzero(np.diff(candidates.index[order], prepend=-1, append=-1))
    seeds = order[starts[:-1]]
    blocks = settings.pool.layout.block_of(candidates.oligos(settings.pool)[seeds])
    lengths = candidates.reads.lengths[candidates.read[order]]
    batches = into_batches(blocks, [-np.diff(starts), lengths[starts[:-1]], lengths[starts[1:] - 1]])
    return Groups(starts, candidates.read[order], log_odds_of(candidates.chance[order])), batches
