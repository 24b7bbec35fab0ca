"""Which pair of the list a read has."""

import random

import numpy as np

from dnasi.archiving.primers import pairs
from dnasi.assignment.by_primers import GUESSES, KMER, ONE_OLIGO, SURE_PRIMER_SCORE, best_pairs, deal
from dnasi.reads.bases import ReadBatch, to_symbols
from tests.making import fasta, random_bases, reverse_complement, sequences, simulated

EVERY = np.ones(len(pairs()), bool)


def oligo(draw, number, length=100):
    return pairs()[number].forward + random_bases(draw, length) + reverse_complement(pairs()[number].reverse)


def slow_score(read, pair):
    def longest_chain(primer):
        places = [at for at in range(len(read) - KMER + 1) if read[at : at + KMER] in primer]
        chains = np.split(places, np.flatnonzero(np.diff(places) > len(primer) - KMER) + 1)
        return max(map(len, chains))

    return max(longest_chain(left) + longest_chain(reverse_complement(right)) for left, right in (pair, pair[::-1]))


def test_the_scores_are_the_best_that_trying_every_pair_finds():
    draw, likely = random.Random(0), np.arange(len(pairs())) < 40
    reads = sequences(simulated(fasta(oligo(draw, number, ONE_OLIGO + 50) for number in range(8)), error_rate=0.12))
    numbers, scores = best_pairs(ReadBatch.of(map(to_symbols, reads)), likely)
    for read, found, scored in zip(reads, numbers, scores, strict=True):
        expected = [slow_score(read, pair) for pair in pairs()[:40]]
        assert scored.tolist() == sorted(expected, reverse=True)[:GUESSES]
        assert [expected[number] for number in found] == scored.tolist()


def test_noisy_reads_find_their_pair_among_all():
    draw = random.Random(1)
    oligos = [oligo(draw, number) for number in range(len(pairs()))]
    noisy = [
        sequences(simulated(fasta([each]), error_rate=0.05, depth=1, seed=n))[0] for n, each in enumerate(oligos[:300])
    ]
    which, numbers, is_sure = deal(ReadBatch.of(map(to_symbols, noisy)), EVERY, 2)
    assert np.sum(which == numbers) >= 294
    assert np.sum(is_sure & (which != numbers)) <= 1


def test_random_reads_have_no_sure_pair_and_a_concatemer_has_all_of_its_own():
    draw = random.Random(2)
    scores = best_pairs(ReadBatch.of(to_symbols(random_bases(draw, 150)) for _ in range(3000)), EVERY)[1]
    assert np.sum(scores >= SURE_PRIMER_SCORE) <= 6
    joined = ReadBatch.of([to_symbols("".join(oligo(draw, number, 150) for number in (7, 900, 33)))])
    assert sorted(deal(joined, ~EVERY, 2)[1]) == [7, 33, 900]
