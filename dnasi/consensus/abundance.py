"""Weighs a group of reads by its size, against the coverage of the pool.

Where oligos have fifty reads each, a lone read at an address is probably a *stray*: a read of another oligo,
whose address a sequencing error has turned into this one. Without this step, deep sequencing would fill every lost
oligo with wrong bases.
"""

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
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
    odds, scratch = read_odds.copy(), np.empty((3, len(groups)))
    _fit(read_odds, classes, oligos, strays, groups, lookalikes, np.empty(count), scratch, odds)
    return np.log(odds)


@kernel
def _fit(
    read_odds: Array, classes: Array, oligos: Array, strays: Array, groups: Array, lookalikes: float, totals: Array,
    scratch: Array, odds: Array,
) -> None:  # fmt: skip
    """Improves the groups' `odds` in turn with how many of the `groups` [class] are true."""
    true, of_lookalikes, of_strays, count = scratch[0], scratch[1], scratch[2], len(totals)
    for _ in range(ITERATIONS):
        for oligo in range(count):
            totals[oligo] = 1
        for group in range(len(odds)):
            totals[oligos[group]] += odds[group]
        for class_ in range(len(true)):
            true[class_] = 0
        all_true = 0.0
        for group in range(len(odds)):
            share = odds[group] / totals[oligos[group]]
            true[classes[group]], all_true = true[classes[group]] + share, all_true + share
        lost = max(1 - all_true / count, LEAST_LOSS)
        for class_ in range(len(true)):
            among_false = (groups[class_] - true[class_] + 1) / (len(odds) - all_true + len(true))
            among_true = (true[class_] + 1) / (all_true + len(true))
            of_lookalikes[class_] = lookalikes * max(among_false / among_true, LEAST_RARITY)
            of_strays[class_] = (1 - lookalikes) * lost * count * (1 << class_) / (true[class_] + 0.01)
        for group in range(len(odds)):
            odds[group] = read_odds[group] / (of_lookalikes[classes[group]] + of_strays[classes[group]] * strays[group])
