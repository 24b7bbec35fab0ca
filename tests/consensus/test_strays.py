import numpy as np

from dnasi.consensus.candidates import Candidates
from dnasi.consensus.strays import is_of_header, without_strays
from dnasi.format.markers import MARKERS
from dnasi.reads.bases import ReadBatch
from tests.format.making import random_bases
from tests.reads.making import called


def test_a_read_of_a_better_read_oligo_is_dropped_and_a_lone_one_is_not():
    deep, lone, filler = random_bases(np.random.RandomState(0), 3, 100)
    reads = ReadBatch.of([*[called(deep)] * 6, called(deep[1:]), called(lone), called(MARKERS[1], filler[20:])])
    candidates = Candidates(reads, np.arange(9), np.array([5] * 6 + [7, 8, 9]), np.full(9, 0.95))
    assert without_strays(candidates).index.tolist() == [5] * 6 + [8, 9]
    assert is_of_header(reads).tolist() == is_of_header(reads, by_seeds=True).tolist() == [False] * 8 + [True]


def test_one_dim_marker_may_be_chance_and_two_are_not():
    filler, dim = random_bases(np.random.RandomState(0), 1, 24)[0], MARKERS.copy()
    dim[:, [3, 9, 15]] ^= 1
    reads = ReadBatch.of([called(dim[0], filler, filler), called(dim[0], filler, dim[1])])
    assert is_of_header(reads).tolist() == [False, True]
