import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.io.reads.pairs.overlap import ABSENT, ALONE, LONGEST_MATE, merge_pairs
from dnasi.reads.bases import GAP, ReadBatch, to_symbols
from tests.io import twins
from tests.io.making import mates, other_strand, sequences, spelled


def with_quality(text: str, quality: int = 37):
    return to_symbols(text) & 3 | quality << 2


def merged(first, second):
    first, second = (with_quality(read) if isinstance(read, str) else read for read in (first, second))
    return merge_pairs(ReadBatch.of([first]), ReadBatch.of([second]), np.array([[0, 0]]))[0][0]


def noisy(read, rate: float, rng):
    return read ^ (rng.integers(1, 4, len(read), np.uint8) * (rng.random(len(read)) < rate))


@given(st.integers(0, 200), st.integers(0, 90), st.integers(0, 90), st.sampled_from([0, 0.1, 0.2]), st.integers(0, 99))
def test_merging_matches_its_twin(insert_length, first_length, second_length, error, seed):
    rng = np.random.default_rng(seed)
    first, second = mates(sequences(1, insert_length, seed)[0], 90)
    reads = []
    for text in first[:first_length], second[:second_length]:
        qualities = rng.choice(np.array([0, 2, 12, 25, 37, 37, 37, 37, 37, 61], np.uint8), len(text))
        reads.append((noisy(to_symbols(text) & 3, error, rng) | qualities << 2) * (qualities > 0))
    assert merged(*reads).tolist() == twins.merge(*(read.tolist() for read in reads))


@pytest.mark.parametrize("length", [20, 64, 100, 149, 150, 151, 220, 288])
def test_any_overlap_gives_the_insert_without_adapters_or_tails(length):
    insert = sequences(1, length, length)[0]
    assert spelled(merged(*mates(insert, 150))) == insert


def test_mates_that_do_not_overlap_are_joined_by_a_gap():
    for insert in sequences(300, 320):
        read = merged(*mates(insert, 150))
        assert spelled(read) == f"{insert[:150]}|{insert[-150:]}"
        assert read[150] == GAP << 2


def test_poly_g_does_not_match_poly_c():
    left, right = sequences(2, 80)
    assert spelled(merged(left + "A" + "G" * 69, right + "A" + "C" * 69)) == f"{left}A|T{other_strand(right)}"


@pytest.mark.parametrize("dead", ["G" * 150, "N" * 35, "G" * 70 + "A" + "G" * 60, "ACT" + "G" * 90])
def test_a_dead_mate_is_left_out(dead):
    (read,) = sequences(1, 150)
    assert spelled(merged(read, dead)) == spelled(merged(dead, read)) == read


def test_an_indel_in_one_mate_leaves_both_whole():
    insert = sequences(1, 150)[0]
    shorter = insert[:100] + insert[101:]
    assert spelled(merged(insert, other_strand(shorter))) == f"{insert}|{shorter}"


def test_qualities_combine():
    insert = "ACGTTGCATGCAAGTCCGATAGCTAGGCTA"
    first, turned = with_quality(insert, 30), with_quality(insert, 20)
    first[3], first[8], turned[15] = with_quality("A", 5)[0], 0, with_quality("A", 30)[0]
    read = merged(first, turned[::-1] ^ 2)
    assert spelled(read) == insert
    assert [read[i] >> 2 for i in (0, 3, 8, 15)] == [30, 15, 20, 1]


def test_one_substitution_in_ten_does_not_hide_the_overlap():
    rng, lengths = np.random.default_rng(0), random.Random(0).choices(range(60, 240), k=300)
    found = 0
    for seed, length in enumerate(lengths):
        first, second = (noisy(with_quality(read), 0.1, rng) for read in mates(sequences(1, length, seed)[0], 150))
        found += len(merged(first, second)) == length
    assert found >= 295


def test_long_mates_are_joined_without_a_search():
    insert = sequences(1, LONGEST_MATE + 1)[0]
    assert spelled(merged(insert, other_strand(insert))) == f"{insert}|{insert}"


def test_a_read_without_a_mate_stays_as_it_is():
    reads = ReadBatch.of([with_quality("AACG"), with_quality("")])
    result, kinds = merge_pairs(reads, reads, np.array([[0, ABSENT], [ABSENT, 0], [1, 0], [1, 1]]))
    assert ([spelled(result[i]) for i in range(4)], set(kinds)) == (["AACG", "AACG", "AACG", ""], {ALONE})
