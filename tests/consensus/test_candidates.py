"""Sorting and thinning candidates, against lists."""

import math
from collections import Counter

import numpy as np
import pytest

from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates
from dnasi.consensus.coverage import uncovered_share
from dnasi.consensus.selection import select
from dnasi.kernels.arrays import ranks
from dnasi.kernels.grouping import grouped
from dnasi.reads.bases import PAD, ReadBatch
from tests.format.making import pool_with, random_bases

POOL = pool_with(segments=3, segment_oligos=5, scrambler_bits=1)


def random_candidates(seed, count, indices):
    random = np.random.RandomState(seed)
    reads = ReadBatch.of(random_bases(random, random.randint(9)) for _ in range(20))
    read, index = np.sort(random.randint(0, 20, count)), random.randint(0, indices, count)
    return Candidates(reads, read, index, random.rand(count).astype(np.float32))


def listed(candidates):
    return [
        (candidates.index[i], candidates.chance[i], candidates.reads[candidates.read[i]].tolist())
        for i in range(len(candidates))
    ]


def test_ranks_count_earlier_equals():
    assert ranks(np.array([5, 2, 5, 5, 2, 9])).tolist() == [0, 0, 1, 2, 1, 0]


@pytest.mark.parametrize("threads", [1, 3])
def test_joined_candidates_are_those_of_the_parts(threads):
    parts = [random_candidates(seed, count, 10) for seed, count in enumerate([25, 0, 40, 1])]
    assert listed(Candidates.join(parts, threads)) == [each for part in parts for each in listed(part)]
    assert not listed(Candidates.join([], threads))


def test_taken_candidates_keep_only_their_own_reads():
    candidates, which = random_candidates(0, 50, 30), np.arange(0, 50, 2)
    assert listed(taken := candidates.take(which)) == listed(candidates)[::2]
    assert len(taken.reads) == len(set(candidates.read[which]))


def test_candidates_are_sorted_into_bins():
    candidates = random_candidates(0, 50, 30)
    bins = np.array([70_000, 1, 2])[candidates.segments(POOL)]
    expected = [[candidate for candidate in listed(candidates) if candidate[0] // 10 == index] for index in (0, 2, 1)]
    assert [(number, listed(candidates.take(which))) for number, which in grouped(bins)] == [
        (1, expected[2]),
        (2, expected[1]),
        (70_000, expected[0]),
    ]
    assert not list(grouped(bins[:0]))


@pytest.mark.parametrize("most", [1, 4, 99])
@pytest.mark.parametrize("step", [1, -1])
def test_selection_keeps_the_best_of_each_insert_in_any_order_and_counts_all(most, step):
    parts = [random_candidates(seed, count, 10) for seed, count in enumerate([25, 0, 40, 30, 35])]
    counts, expected = Counter(), []
    everything = [candidate for part in parts for candidate in listed(part)]
    for candidate in sorted(
        everything, key=lambda candidate: -math.log(candidate[1] / (1 - candidate[1])) - 0.3 * len(candidate[2])
    ):
        queue = candidate[0] // 2, candidate[1] > LIKELY_CHANCE
        counts[queue] += 1
        expected += [candidate] * (counts[queue] <= most)
    candidates, seen = select(parts[::step], POOL, most)
    assert sorted(listed(candidates)) == sorted(expected)
    assert seen.tolist() == [counts[insert, True] for insert in range(5)]


def test_only_what_all_reads_pad_counts_as_uncovered():
    def share(*reads):
        count = len(reads)
        batch = ReadBatch.of(np.array(read, np.uint8) for read in reads)
        return uncovered_share(Candidates(batch, np.arange(count), np.zeros(count, np.int64), np.ones(count)), POOL)

    assert share([9] * 30 + [PAD] * 20 + [9] * 50, [9] * 40 + [PAD] * 60) == 0.1
    assert share([9] * 85) == share() == 0
