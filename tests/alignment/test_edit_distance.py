"""Myers' matching against a plain table of edit distances."""

import numpy as np
import pytest

from dnasi.alignment.edit_distance import LONGEST_PATTERN, SEED, find, seeded
from dnasi.reads.bases import ReadBatch, reverse_complement, to_bases, to_text
from dnasi.scheme.channel import Rates
from tests.alignment.twins import slow_matches
from tests.format.making import random_bases
from tests.reads.making import called, noisy


@pytest.mark.parametrize(("count", "orientations"), [(1, 2), (5, 1), (16, 2)])
def test_hits_are_those_of_the_table(count, orientations):
    random = np.random.RandomState(count)
    lengths = [LONGEST_PATTERN, 1, 31, *random.randint(2, LONGEST_PATTERN, 13)][:count]
    patterns, limits = [random_bases(random, length) for length in lengths], [length // 4 for length in lengths]
    reads = [called([]), called([2]), called(patterns[0])]
    for pattern in patterns:
        read = called(
            random_bases(random, random.randint(9)), *(noisy(random, pattern, Rates.split(0.15)) for _ in "ab")
        )
        reads.append(reverse_complement(read) if random.rand() < 0.5 else read)
    expected = [
        (index, orientation, lane, *match)
        for index, read in enumerate(reads)
        for orientation, text in enumerate([read & 3, reverse_complement(read) & 3][:orientations])
        for lane, pattern in enumerate(patterns)
        for match in slow_matches(pattern.tolist(), text.tolist(), limits[lane])
    ]
    hits = find(ReadBatch.of(reads), patterns, limits, orientations)
    assert sorted(hits.tolist()) == expected != []
    assert (np.diff(hits["read"]) >= 0).all()


def test_no_hit_is_lost_when_there_are_far_more_than_reads():
    hits = find(ReadBatch.of([called(to_bases("ACCTG" * 5000))]), [to_bases("CCT")], [0])
    assert hits["end"].tolist() == list(range(4, 25_000, 5))


def test_no_reads_or_no_patterns_give_no_hits():
    assert not len(find(ReadBatch.of([]), [to_bases("ACGT")], [1]))
    assert not len(find(ReadBatch.of([called([0, 1])]), [], []))


def test_seeded_reads_are_those_that_share_a_stretch_with_either_strand_of_a_pattern():
    random = np.random.RandomState(0)
    patterns = [random_bases(random, 20) for _ in range(3)]
    patterns += list(map(reverse_complement, patterns))
    reads = [called(noisy(random, patterns[each % 6], Rates.split(0.2))) for each in range(300)]
    seeds = {to_text(pattern[at : at + SEED]) for pattern in patterns for at in range(21 - SEED)}
    expected = [at for at, read in enumerate(reads) if any(seed in "A" * (SEED - 1) + to_text(read) for seed in seeds)]
    assert seeded(ReadBatch.of(reads), patterns[:3]).tolist() == expected
    assert 50 < len(expected) < 250
