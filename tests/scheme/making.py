"""Inputs for the detector, and its outputs in plain order."""

import dataclasses

import numpy as np

from dnasi.consensus.polishing import LIGHT_POLISHING, Groups, polish
from dnasi.kernels.arrays import aligned_zeros
from dnasi.reads.bases import NO_QUALITY, ReadBatch
from dnasi.scheme.detector import CERTAIN, detect
from dnasi.scheme.layout import Layout
from dnasi.scheme.soft_reads import EMPTY, WEIGHTS, SoftReads, by_lane, into_batches


def without_qualities(reads):
    return ReadBatch.of(np.array(read, np.uint8) | np.uint8(NO_QUALITY << 2) for read in reads)


def soft_reads(reads, layout, key, channel, oligos=None, log_odds=None):
    """Read i is of `oligos[i]`, or of oligo i."""
    oligos = np.arange(len(reads)) if oligos is None else np.array(oligos)
    log_odds = np.full(len(reads), 100.0) if log_odds is None else np.array(log_odds, float)
    batches = into_batches(layout.block_of(oligos), [np.arange(len(reads))])
    placed, keys = by_lane(oligos, batches, EMPTY), by_lane(key[oligos], batches, 0)
    return SoftReads.of_single_reads(reads, batches, placed, keys, by_lane(log_odds, batches, 0))


def weights_of(reads, chosen, channel):
    """Those of each of the reads `chosen` [batch, lane] by itself, written out."""
    groups = Groups(np.arange(len(reads) + 1), np.arange(len(reads)), np.zeros(len(reads), np.float32))
    weights = aligned_zeros((len(chosen), int(reads.lengths.max()) + 2, WEIGHTS, 16))
    polish(reads, groups, chosen, channel, weights, LIGHT_POLISHING)
    return weights


def written_out(soft, channel, batches):
    """The same soft reads, with weights for the first batches."""
    weights = weights_of(soft.reads, soft.alone[:batches], channel)
    return dataclasses.replace(soft, weights=weights, alone=soft.alone[batches:])


def one_block(count, length):
    return Layout(count, length, range(length), 1, ((0,), (0,)))


def random_beliefs(shape, random):
    """A fifth of the bits are sure."""
    first, second = (random.uniform(-0.125, 1.125, (2, *shape)).clip(0, 1) * CERTAIN).astype(np.uint32)
    return first << 16 | second


def chances_of(beliefs):
    """P(bit is 1) [plane, ...]."""
    return np.array([beliefs >> 16, beliefs & CERTAIN]) / CERTAIN


def priors_of(beliefs):
    """[..., base]"""
    first, second = chances_of(beliefs)
    return np.stack([(1 - first) * (1 - second), (1 - first) * second, first * (1 - second), first * second], axis=-1)


def detected(soft, layout, channel, beliefs, wanted=None, threads=1):
    """The evidence [soft read] and gamma [soft read, position, base], without the empty lanes."""
    wanted = np.ones((layout.blocks, layout.length), bool) if wanted is None else wanted
    gamma = aligned_zeros((len(soft), layout.length, 4, 16))
    evidence = detect(soft, layout, channel, beliefs, wanted, gamma, threads)
    return evidence[soft.oligos != EMPTY], np.moveaxis(gamma, 3, 1)[soft.oligos != EMPTY]
