"""Greedy clustering of a few hundred short stretches of reads, with each cluster's consensus."""

from dataclasses import dataclass

import numpy as np

from dnasi.consensus.polishing import Groups, polish
from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.simd import LANES
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import EMPTY, WEIGHTS

MOST_MEMBERS = 60  # more say nothing new, even at an error rate of 30%
LOG_ODDS = 0.5  # the prior log odds that a stretch belongs to the cluster


@dataclass(frozen=True)
class Cluster:
    bases: Array
    weights: Array  # [place, WEIGHTS] of its soft read
    size: int


def clusters(stretches: ReadBatch, kinds: list[Array], error_rate: float, most: int) -> list[list[Cluster]]:
    """Finds up to `most` clusters for each kind, largest first.

    Each of up to 16 `kinds` lists the numbers of stretches that are clustered together, the best first. The first
    stretch seeds a consensus, those that fit it form a cluster, and the same is repeated on the rest.
    """
    channel = Channel.independent(Rates(0.2 * error_rate, 0.4 * error_rate, 0.4 * error_rate))
    found: list[list[Cluster]] = [[] for _ in kinds]
    left = list(kinds)
    for _ in range(most):
        lanes = [kind for kind, entries in enumerate(left) if len(entries)]
        if not lanes:
            break
        entries = [left[kind][:MOST_MEMBERS] for kind in lanes]
        starts = np.cumsum([0, *map(len, entries)])
        groups = Groups(starts, np.concatenate(entries), np.full(starts[-1], LOG_ODDS, np.float32))
        batch = np.where(np.arange(LANES) < len(lanes), np.arange(LANES), EMPTY)[None]
        weights = aligned_zeros((1, int(stretches.lengths.max()) + 8, WEIGHTS, LANES))
        polished = polish(stretches, groups, batch, channel, weights)
        for lane, kind in enumerate(lanes):
            members = polished.members[starts[lane] : starts[lane + 1]]
            bases = polished.consensus[0, : polished.lengths[0, lane], lane] & 3
            found[kind].append(Cluster(bases, weights[0, :, :, lane], int(members.sum())))
            left[kind] = np.delete(left[kind], [0, *np.flatnonzero(members)])
    return [sorted(each, key=lambda cluster: -cluster.size) for each in found]
