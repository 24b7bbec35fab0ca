"""The information in likelihoods, against its definition."""

import numpy as np
import pytest

from dnasi.scheme.mutual_information import information


def padded(likelihoods):
    return np.pad(likelihoods, ((0, 0), (0, -likelihoods.shape[1] % 16)), constant_values=1).astype(np.float32)


@pytest.mark.parametrize(("count", "tolerance"), [(1, 1e-4), (16, 1e-4), (4001, 1e-4), (100_003, 0.02)])
def test_the_kernel_matches_its_twin(count, tolerance):
    likelihoods = np.random.RandomState(count).gamma(0.3, 1, (4, count)) + 1e-9
    chances = likelihoods / likelihoods.sum(axis=0)
    expected = 2 + np.sum(chances * np.log2(chances)) / count
    assert information(padded(likelihoods), count) == pytest.approx(expected, abs=tolerance)


def test_a_known_base_has_two_bits_and_an_unread_one_none():
    assert information(padded(np.eye(4)), 4) == pytest.approx(2, abs=1e-4)
    assert information(padded(np.ones((4, 5))), 5) == pytest.approx(0, abs=1e-6)
