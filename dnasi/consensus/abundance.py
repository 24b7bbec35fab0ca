"""Weighs a group of reads by its size, against the coverage of the pool.

Where oligos have fifty reads each, a lone read at an address is probably a *stray*: a read of another oligo,
whose address a sequencing error has turned into this one. Without this step, deep sequencing would fill every lost
oligo with wrong bases.
"""

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.scheme.channel import Channel

ITERATIONS = 12
KINDS_OF_EDIT = 7  # at one base, about equally likely; one of them leads to a given neighbouring address
LEAST_LOSS = 0.002  # the share of oligos that is taken to be lost, however few seem to be
ADDRESS_BASES = 16  # about
FEW_READS = 2  # which may well all have an unclear address
LEAST_SHARED = 0.01  # the share of all errors that is taken to be shared, whatever a sample says
LEAST_RARITY = 0.05  # a floor on P(size | false group) / P(size | true group)


def group_log_odds(
    best_log_odds: Array, sizes: Array, oligos: Array, count: int, channel: Channel, foreign_odds: float
) -> Array:
    """The log odds [group] that each group is really of its oligo, given its best read's log odds and its size.

    `oligos` [group] says which of the `count` oligos that is. The distributions of the sizes of true and of false
    groups are fitted by expectation maximisation, as histograms with a class for each power of two.
    """
    if not len(sizes):
        return best_log_odds
    sizes = np.maximum(np.rint(sizes), 1)
    classes = np.floor(np.log2(sizes)).astype(np.int64)
    widths = 2.0 ** np.arange(classes.max() + 1)
    # A group of strays has a geometric size, with the ratio `more`. Each stray needs the same edit of the same
    # neighbouring address, so there is mostly one, but a neighbour with a thousand reads sends several.
    groups, reads = np.bincount(classes), np.bincount(classes, sizes)
    more = 1 - 1 / (1 + reads / np.maximum(groups, 1) * channel.mean.total / KINDS_OF_EDIT)
    strays = more ** (sizes[:, None] - 1) @ (reads * (1 - more)) / count
    # The other false groups are of a foreign molecule, or of one with a synthesis error in its address. They may
    # have any size, so their distribution is learnt from the groups that seem false.
    lookalikes = np.clip(foreign_odds + channel.shared.total / channel.mean.total, 0.02, 1)

    # Among many reads of an oligo some have a clear address, unless all share an error. A large group with none is
    # more likely made of the second choices of a neighbour's reads.
    is_unclear, shared = best_log_odds < 0, np.clip(channel.shared.total / channel.mean.total, LEAST_SHARED, 1)
    unclear = max(1 - (1 - channel.mean.total) ** ADDRESS_BASES, sizes[is_unclear].sum() / sizes.sum())
    all_unclear = shared + (1 - shared) * unclear ** np.maximum(sizes - FEW_READS, 0)
    read_odds = np.exp(best_log_odds.astype(np.float64)) * np.where(is_unclear, all_unclear, 1)
    odds = read_odds
    for _ in range(ITERATIONS):
        true = np.bincount(classes, odds / (1 + np.bincount(oligos, odds, count))[oligos])  # [class]
        lost, density = max(1 - true.sum() / count, LEAST_LOSS), (true + 0.01) / widths / count
        rarity = np.maximum(_shares(groups - true) / _shares(true), LEAST_RARITY)
        odds = read_odds / ((lookalikes * rarity)[classes] + ((1 - lookalikes) * lost / density)[classes] * strays)
    return np.log(odds)


def _shares(counts: Array) -> Array:
    return (counts + 1) / (counts + 1).sum()
