import numpy as np
import pytest

from dnasi.consensus.candidates import Candidates
from dnasi.consensus.molecules import one_per_molecule
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import Rates
from tests.reads.making import called, noisy


@pytest.mark.parametrize("least_sample", [0, 1000])
@pytest.mark.parametrize(("copies", "error_rate", "kept"), [(4, 0.13, 120), (1, 0.13, 120), (4, 0.01, 480)])
def test_copies_of_a_molecule_count_once_where_they_can_be_told(copies, error_rate, kept, least_sample, monkeypatch):
    monkeypatch.setattr("dnasi.consensus.molecules.LEAST_SAMPLE", least_sample)
    random = np.random.RandomState(0)
    molecules = [
        noisy(random, oligo, Rates.split(error_rate)) for oligo in random.randint(0, 4, (40, 150)).repeat(3, 0)
    ]
    reads = ReadBatch.of(called(noisy(random, each, Rates(0, 0, 0.002))) for each in molecules for _ in range(copies))
    numbers = np.arange(len(reads))
    left = one_per_molecule(Candidates(reads, numbers, numbers // (3 * copies), np.ones(len(reads))), 150, error_rate)
    assert kept <= len(left) <= 1.03 * kept
    assert np.bincount(left.index).min() >= 3
