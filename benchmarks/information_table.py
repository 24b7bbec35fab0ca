"""Measures dnasi/planner/read_value.json, from which the planner works.

For each error rate and number of reads of an oligo, it is the bits per base that polishing and the detector offer a
round that starts at a given step of the ring, about the first bit and about the second given the first. It is scored
against the bases that were sent, so a badly calibrated detector would lose by it. The first steps have few known bases,
and so lean on the oligo's ends; they are measured at greater lengths too. Shorter oligos get no credit for their ends,
which are the worst part of real reads.

    python benchmarks/information_table.py > dnasi/planner/read_value.json
"""

import functools
import itertools
import json

import numpy as np

from dnasi.consensus.polishing import Groups, polish
from dnasi.format.v2.schedules import BLOCK_STRIDE, PERIOD, STEP_OF_PLACE, STEPS
from dnasi.kernels.arrays import aligned_zeros, offsets_of
from dnasi.kernels.threads import available_cores, in_parallel
from dnasi.reads.bases import NO_QUALITY, ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.detector import CERTAIN, UNDECIDED, detect
from dnasi.scheme.layout import Layout
from dnasi.scheme.soft_reads import WEIGHTS, SoftReads

ERROR_RATES = [0.001, 0.003, 0.006, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.13, 0.16, 0.2, 0.25, 0.3, 0.35]
READS = [1, 2, 3, 4, 6, 9, 14, 22, 36]
LENGTH, ADDRESS, BASES = 150, 10, 480_000
KNOWN_STEPS = [0, 1, 2, 3, *range(4, STEPS, 4)]
OTHER_LENGTHS, EARLY = [280, 511, 1500, 5000], 5
MOST_LONG_READS = 14  # of a long oligo; more are given no credit, which saves most of this script's time


def noisy_copies(oligos, reads, error_rate, rng):
    """`reads` reads of each oligo, in the order of the oligos. An inserted base is random."""
    insertion, deletion, substitution = Rates.split(error_rate)
    sent = np.repeat(oligos, reads, axis=0)
    event = rng.random(sent.shape)
    received = np.stack(
        [
            rng.integers(0, 4, sent.shape),
            sent ^ (rng.random(sent.shape) < substitution) * rng.integers(1, 4, sent.shape),
        ],
        axis=2,
    )
    kept = np.stack([event > 1 - insertion, event > deletion], axis=2)
    return ReadBatch((received[kept] | NO_QUALITY << 2).astype(np.uint8), offsets_of(kept.sum(axis=(1, 2))))


def offered(oligos, reads, groups, channel, measured):
    """[step, (first bit, second bit)]"""
    count, length = oligos.shape
    batches = np.argsort(reads.lengths[groups.reads[groups.starts[:-1]]]).reshape(-1, 16)
    weights = aligned_zeros(
        (len(batches), int(reads.lengths.max()) + channel.spare_places(length) + length // 100, WEIGHTS, 16)
    )
    polished = polish(reads, groups, batches, channel, weights)
    # The oligo is its own key, so every true base is 0.
    soft = SoftReads(weights, polished.lengths, batches, np.ascontiguousarray(oligos[batches].transpose(0, 2, 1)), None)
    layout = Layout(count, length, range(ADDRESS, length), 1, ([0], [0]))
    # Each oligo takes the ring from another block's place, and all positions are detected.
    places = (BLOCK_STRIDE * (np.arange(count)[:, None] % PERIOD) - np.arange(length - ADDRESS)) % STEPS
    steps = np.pad(np.array(STEP_OF_PLACE)[places], ((0, 0), (ADDRESS, 0)), constant_values=-1)
    gamma, result = aligned_zeros((len(batches), length, 4, 16)), []
    for known, following in itertools.islice(itertools.pairwise([*KNOWN_STEPS, STEPS]), measured):
        beliefs = np.where(steps < known, 0, UNDECIDED * (CERTAIN + 2)).astype(np.uint32)
        detect(soft, layout, channel, beliefs, np.ones((1, length), bool), gamma)
        chances = gamma.transpose(0, 3, 1, 2)[((steps >= known) & (steps < following))[batches]][:, None] + 1e-7
        first = chances[:, :, :2].sum(axis=2)
        result.append([1 + np.log2(first / chances.sum(axis=2)).mean(), 1 + np.log2(chances[:, :, 0] / first).mean()])
    return np.array(result, float)


def measure(length, error_rate):
    return [with_reads(length, error_rate, min(reads, MOST_LONG_READS) if length > 1000 else reads) for reads in READS]


@functools.cache
def with_reads(length, error_rate, reads):
    rng, measured = np.random.default_rng(0), len(KNOWN_STEPS) if length == LENGTH else EARLY
    oligos = rng.integers(0, 4, (BASES * (2 if length == LENGTH else 1) // length // 16 * 16, length), dtype=np.uint8)
    rates = Rates.split(error_rate)
    channel = Channel(rates, Channel.independent(rates).by_quality, shared=Rates.split(error_rate / 100))
    count = max(len(oligos) // reads // 16, len(oligos) // 320, 1) * 16
    copies = noisy_copies(oligos[:count], reads, error_rate, rng)
    groups = Groups(np.arange(count + 1) * reads, np.arange(count * reads), np.full(count * reads, 8, np.float32))
    bits = offered(oligos[:count], copies, groups, channel, measured)
    return np.rint(1000 * bits).astype(int).tolist()


def table(length):
    return "[\n" + ",\n".join(json.dumps(list(measure(length, rate)), separators=",:") for rate in ERROR_RATES) + "\n]"


def main():
    lengths = [LENGTH, *OTHER_LENGTHS]
    tables = ", ".join(in_parallel(table, lengths, available_cores()))
    print(f'{{"lengths": {lengths},\n"steps": {KNOWN_STEPS},')
    print(f'"error_rates": {ERROR_RATES},\n"reads": {READS},\n"millibits": [{tables}]}}')


if __name__ == "__main__":
    main()
