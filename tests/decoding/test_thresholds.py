"""Guards the depth that a pool needs, by counting the runs that decode close to it.

At each depth about nine runs in ten decode, and with 5% fewer reads at most one in four. The bound lies between.
"""

import pytest

from tests.making import encoded, found_in, random_bytes, simulated

TRIALS = 25


def successes(error_rate, depth):
    oligos, count = encoded(random_bytes(19_456), error_rate=error_rate, density=1.0), 0
    for seed in range(TRIALS):
        with found_in(simulated(oligos, error_rate=error_rate, depth=depth, flip=0, seed=seed)) as decoder:
            count += decoder.try_decode()
    return count


@pytest.mark.parametrize(("error_rate", "depth"), [(0.01, 0.9), (0.05, 1.09)])
def test_most_runs_decode_at_the_threshold(error_rate, depth):
    assert successes(error_rate, depth) >= 0.6 * TRIALS
