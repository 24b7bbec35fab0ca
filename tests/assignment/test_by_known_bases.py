"""Contigs without an address, placed by the bases of decoded rounds."""

import math
from collections import defaultdict

import numpy as np
import pytest

from dnasi.assignment import by_known_bases as module
from dnasi.assignment.by_known_bases import UnassignedContigs, index_seeds
from dnasi.consensus.candidates import Candidates
from dnasi.reads.bases import ANY, PAD, ReadBatch, reverse_complement
from dnasi.reads.contig_qualities import with_rates
from dnasi.scheme.detector import CERTAIN, UNDECIDED
from tests.format.making import pool_with, random_bases

POOL = pool_with(insert_length=120, rounds=6)


def contig(bases):
    return with_rates(bases, np.zeros((3, len(bases))))


def beliefs_of(data, known_rounds):
    beliefs = (data >> 1).astype(np.uint32) * CERTAIN << 16 | (data & 1).astype(np.uint32) * CERTAIN
    is_known = np.arange(data.shape[1]) % POOL.rounds < known_rounds
    return np.where(is_known, beliefs, UNDECIDED << 16 | UNDECIDED).astype(np.uint32)


def test_the_index_lists_every_place_under_its_seed():
    random, comb = np.random.RandomState(0), np.array([0, 1, 6, 7])
    contigs = ReadBatch.of(contig(random_bases(random, length)) for length in (30, 7, 8, 200))
    expected = defaultdict(list)
    for first, last in zip(contigs.offsets, contigs.offsets[1:], strict=False):
        for place in range(first, last - 7):
            expected[int("".join(map(str, contigs.symbols[place + comb] & 3)), 4)].append(place)
    seeds = index_seeds(contigs, comb, 6, 1)
    found = {code: seeds.places[seeds.starts[code] : seeds.starts[code + 1]].tolist() for code in range(256)}
    assert {code: places for code, places in found.items() if places} == expected


@pytest.mark.parametrize(("length", "starts"), [(10, [0]), (31, [9]), (61, [0, 24, 48]), (65, [2, 26, 50])])
def test_a_sparse_index_has_whole_periods_around_the_middle(length, starts):
    contigs = ReadBatch.of([contig(random_bases(np.random.RandomState(0), length))])
    expected = [place for start in starts for place in range(start, min(start + 6, length - 7))]
    assert sorted(index_seeds(contigs, np.array([0, 1, 6, 7]), 6, 4).places) == expected


def slow_score(bases, start, known, row, log_odds):
    end = start + len(bases)
    is_flush = min(abs(start), abs(end - len(known))) <= module.FLUSH
    score = math.log(module.FLUSH_RATE if is_flush else module.START_RATE)
    for position, symbol in enumerate(bases, start):
        if not 0 <= position < len(known):
            score -= 0.1
        elif known[position] != ANY or row[position] < PAD:
            base = row[position] & 3 if known[position] == ANY else known[position]
            score += log_odds[symbol >> 2, int(symbol & 3 != base)]
    return score


def test_the_search_finds_what_trying_every_place_finds():
    random, length = np.random.RandomState(0), POOL.insert_length
    oligos = random_bases(random, 4, length)
    pieces = [oligos[0, 50:110], reverse_complement(oligos[1, -55:]), oligos[2, 20:90], random_bases(random, 70)]
    contigs = ReadBatch.of(map(contig, pieces))
    rows = np.where(np.arange(length) < 25, contig(oligos.ravel()).reshape(oligos.shape), PAD).astype(np.uint8)
    known = np.where(np.arange(length) % POOL.rounds < POOL.rounds // 2, oligos, ANY).astype(np.uint8)
    unassigned = UnassignedContigs(contigs, POOL)
    hits = unassigned._hits(module._Tracks(known, rows), unassigned._seeds_of(2, POOL.rounds))
    expected = []
    for track, number, orientation in np.ndindex(4, 4, 2):
        bases = reverse_complement(contigs[number]) if orientation else contigs[number]
        for start in range(-10, length):
            score = slow_score(bases, start, known[track], rows[track], unassigned._contigs.log_odds)
            if (score := score + unassigned._contigs.log_priors[number]) > 8:
                expected.append([track, number, orientation, start, round(1000 * score)])
    assert hits[hits[:, -1] > 8000].tolist() == expected
    assert len(expected) == 3


def test_writing_fills_only_gaps_and_skips_a_contradiction():
    random = np.random.RandomState(0)
    oligo, other = (contig(each) for each in random_bases(random, 2, 60))
    pieces = ReadBatch.of([oligo[10:35], other[20:50], reverse_complement(oligo[45:])])
    rows = np.where(np.arange(60) < 15, oligo, PAD).astype(np.uint8)[None]
    module._write(
        pieces.symbols, pieces.offsets, np.array([[0, 0, 0, 10, 0], [0, 1, 0, 20, 0], [0, 2, 1, 45, 0]]), rows
    )
    assert rows[0].tolist() == [*oligo[:35], *[PAD] * 10, *oligo[45:]]


@pytest.mark.parametrize(("known_rounds", "dense"), [(0, 10**9), (POOL.rounds // 2, 10**9), (POOL.rounds // 2, 3000)])
def test_gaps_are_filled_once_rounds_are_known_and_never_with_foreign_contigs(known_rounds, dense, monkeypatch):
    monkeypatch.setattr(module, "DENSE_BASES", dense)
    random, count, length = np.random.RandomState(1), POOL.segment_oligos, POOL.insert_length
    data = random_bases(random, count, length)
    indices = np.arange(count) << POOL.scrambler_bits
    oligos = data ^ POOL.keys(indices)
    starts = ReadBatch.of(np.append(contig(oligo[:40]), np.full(length - 40, PAD, np.uint8)) for oligo in oligos[1:])
    candidates = Candidates(starts, np.arange(count - 1), indices[1:], np.full(count - 1, 0.999, np.float32))
    others = ReadBatch.of(map(contig, [*oligos[:, 60:], *random_bases(random, 300, 60)]))
    decoded = [round_ < known_rounds for round_ in range(POOL.rounds)]
    filled = UnassignedContigs(others, POOL).fill_gaps(0, candidates, beliefs_of(data, known_rounds), decoded)
    rows = filled.reads.symbols.reshape(-1, length)[filled.read]
    assert np.all((rows >= PAD) | (rows & 3 == oligos[filled.oligos(POOL)]))
    assert np.sum(rows[:, 60:] < PAD) == (count * (length - 60) if known_rounds else 0)


def test_a_long_contig_with_an_indel_is_placed_once():
    random = np.random.RandomState(0)
    oligo, others = random_bases(random, 1, 900), random_bases(random, 30, 600)
    unassigned = UnassignedContigs(ReadBatch.of(map(contig, [np.delete(oligo[0, 200:800], 400), *others])), POOL)
    known = np.where(np.arange(900) % POOL.rounds < 2, oligo, ANY).astype(np.uint8)
    tracks = module._Tracks(known, np.full_like(known, PAD))
    hits, _ = module._likely(unassigned._hits(tracks, unassigned._seeds_of(2, POOL.rounds)))
    assert hits[:, :4].tolist() == [[0, 0, 0, 200]]
