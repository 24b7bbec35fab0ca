"""The paper's channel with the settings of its section 4, from oligos to what the detector takes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import SoftReads, by_lane, into_batches
from dnasi.simulator.base_errors import paper_channel
from dnasi.simulator.random_numbers import generator

FRAME, INFORMATION, SEARCH = range(3)  # what a random stream is for


def stream(seed: int, purpose: int, index: int = 0) -> RandomState:
    """Random numbers that depend on these three alone."""
    return generator((seed * 4 + purpose << 64) + index)


def most_drift(rates: Rates, length: int) -> int:
    """D_max: the mean drift at an oligo's end and five standard deviations, rounded up."""
    mean = rates.insertion - rates.deletion
    return math.ceil(abs(length * mean) + 5 * math.sqrt(length * (rates.insertion + rates.deletion - mean**2)))


@dataclass(frozen=True, eq=False)
class Received:
    """All that the receiver has: one read of each oligo that was not erased, the key, and the channel's law."""

    reads: ReadBatch
    arrived: Array  # the oligos that were not erased
    key: Array
    channel: Channel

    def soft_reads(self, oligos: Array, blocks: Array) -> SoftReads:
        """The soft reads of these oligos, which are in these blocks. Each read is known to be of its oligo."""
        batches = into_batches(blocks, [oligos])
        batches = np.where(batches < 0, batches, oligos[batches])
        keys = by_lane(self.key, batches, 0)
        return SoftReads.of_single_reads(self.reads, batches, batches, keys, np.full(batches.shape, np.inf))


def transmit(oligos: Array, key: Array, p_ids: float, p_e: float, random: RandomState) -> Received:
    """Sends `oligos ^ key` [oligo, position] through the IDS channel and then the block erasure channel."""
    rates = Rates.split(p_ids)
    drift = most_drift(rates, oligos.shape[1])
    reads = paper_channel(oligos ^ key, *rates, seed=int(random.randint(2**62, dtype=np.int64)), max_drift=drift)
    arrived = np.flatnonzero(random.random_sample(len(oligos)) >= p_e)
    return Received(reads, arrived, key, Channel.of_paper(rates, drift))
