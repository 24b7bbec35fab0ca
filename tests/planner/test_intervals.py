import numpy as np
import pytest

from dnasi.planner.intervals import bit_error_interval, frame_error_interval


@pytest.mark.parametrize(
    ("failures", "frames", "expected"),
    [(0, 20, (0, 0.1684)), (1, 10, (0.0025, 0.4450)), (5, 10, (0.1871, 0.8129)), (20, 20, (0.8316, 1))],
)
def test_the_frame_interval_is_the_tabulated_one(failures, frames, expected):
    assert frame_error_interval(failures, frames) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("failures", [0, 1, 7, 20])
def test_frames_that_are_right_or_lost_give_the_frame_interval(failures):
    rates = [0.5] * failures + [0.0] * (20 - failures)
    assert 2 * np.array(bit_error_interval(rates)) == pytest.approx(frame_error_interval(failures, 20), rel=0.1)


def test_errors_in_one_frame_say_less_than_the_same_errors_spread_out():
    clustered, spread = bit_error_interval([0.1] + [0.0] * 99), bit_error_interval([0.001] * 100)
    assert clustered[0] < spread[0] / 10
    assert np.ptp(clustered) > np.ptp(spread)


@pytest.mark.parametrize("fer", [0.02, 0.3, 0.95])
def test_the_bit_interval_covers_the_truth_when_errors_cluster(fer):
    random = np.random.RandomState(0)
    runs = (random.random_sample((60, 12)) < fer) * random.uniform(0, 0.4, (60, 12))
    intervals = np.array([bit_error_interval(run.tolist()) for run in runs])
    assert np.mean((intervals[:, 0] <= 0.2 * fer) & (0.2 * fer <= intervals[:, 1])) >= 0.95
