"""Reads with known errors, and placers for reads of a known structure."""

import numpy as np

from dnasi.assignment.by_address import ReadModel
from dnasi.assignment.flanks import Flank
from dnasi.assignment.sites import ReadStructure
from dnasi.reads.bases import NO_QUALITY, reverse_complement
from dnasi.scheme.channel import Channel, Rates
from tests.format.making import random_bases


def called(*parts):
    """These bases, joined, as a read without qualities."""
    return np.concatenate(parts).astype(np.uint8) | np.uint8(NO_QUALITY << 2)


def noisy(random, bases, rates):
    read = []
    for base in bases:
        while random.rand() < rates.insertion:
            read.append(random.randint(4))
        if random.rand() >= rates.deletion:
            read.append(base ^ random.randint(1, 4) if random.rand() < rates.substitution else base)
    return np.array(read, np.uint8)


def channel_with_qualities(random, bursts):
    """Every quality has rates of its own, so that a weight from the wrong place shows."""
    by_quality = random.uniform(0.02, 0.06, (64, 3))
    return Channel(Rates(0.04, 0.04, 0.04), by_quality, bursts=bursts)


def with_qualities(random, bases):
    return bases | random.randint(1, NO_QUALITY + 1, len(bases), np.uint8) << 2


def inserts_of(random, pool, indices):
    """Random data under these indices' addresses."""
    inserts = random_bases(random, len(indices), pool.insert_length)
    inserts[:, : pool.address_length] = 0
    return inserts ^ pool.keys(np.array(indices))


def model_for(pool, channel=None, primers=(), anywhere=0.0):
    """For reads that are the bare insert, or else have the left and right `primers`."""
    sides = [primers[0], reverse_complement(primers[1])] if primers else []
    flanks, bare = [Flank(bases, 3, np.zeros(2, np.int64)) for bases in sides], not primers
    structure = ReadStructure(
        length=pool.insert_length, tolerance=10, shortest=pool.insert_length // 5, end_margin=4,
        left_flanks=len(flanks) // 2,
        flank_lengths=np.array([len(bases) for bases in sides], np.int64), orientations=np.full(2, 0.5),
        bare=np.full(2, float(bare)), offset=np.zeros(2, np.int64), at_offset=np.zeros(2),
        spread=np.zeros(2, np.int64),
        anywhere=anywhere, flank_spreads=np.zeros(len(sides), np.int64),
        tail=np.zeros(2, np.int64), has_tail=np.full(2, bare), ends_bare=np.full(2, bare),
    )  # fmt: skip
    return ReadModel(pool, channel or Channel.independent(Rates.split(0.03)), structure, flanks, 0.05)
