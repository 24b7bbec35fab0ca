"""The model of what a lab's reads offer: its limits, and which way it moves."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dnasi.planner.layouts import Request, design
from dnasi.planner.read_value import Conditions, by_reads, offered, unseen_share
from dnasi.planner.thresholds import crossing, depth_needed, loss_survived, surplus, zero_crossing

LAB = Conditions(0.05)


@pytest.fixture(scope="module")
def pool():
    return design(Request(20_000, 12, 150, LAB), 1.0).pool


def test_a_crossing_is_on_the_good_side_in_either_direction():
    assert 0.3 < crossing(lambda x: x > 0.3, 0, 1) < 0.3001
    assert 0.2999 < crossing(lambda x: x < 0.3, 1, 0) < 0.3
    assert crossing(lambda x: x > 2, 0, 1) is None


def test_unread_inserts_follow_poisson():
    assert unseen_share(LAB, 2) == pytest.approx(math.exp(-2))
    assert unseen_share(replace(LAB, loss=0.2), 2) == pytest.approx(0.2 + 0.8 * math.exp(-2.5))
    assert unseen_share(replace(LAB, copies=3), 2) == pytest.approx(math.exp(3 * math.expm1(-2 / 3)), rel=1e-3)


def test_perfect_reads_offer_all_of_each_insert_that_is_read():
    bits, unseen = offered(Conditions(0), 1.5)
    np.testing.assert_allclose(bits, 1 - unseen)


@pytest.mark.parametrize(
    "conditions", [LAB, Conditions(0.3, 0.05, copies=2, overwrite_rate=0.01, first_round_price=1.6)]
)
def test_more_reads_offer_more_up_to_a_bit_per_plane(conditions):
    bits = by_reads(conditions)
    assert 0 <= bits.min() < bits.max() <= 1
    assert np.diff(bits.mean(axis=(2, 3)), axis=1).min() > -1e-3


@pytest.mark.parametrize(
    "worse",
    [{"error_rate": 0.1}, {"synthesis_error": 0.01}, {"loss": 0.2}, {"coverage_cv": 1.0}, {"copies": 3},
     {"lasting_error": 0.01}, {"first_round_price": 1.6}],
)  # fmt: skip
def test_a_worse_lab_needs_more_depth(pool, worse):
    assert depth_needed(pool, replace(LAB, **worse)) > depth_needed(pool, LAB)


def test_no_prediction_beats_two_bits_per_base(pool):
    carried = 8 * pool.segment_bytes / (2 * pool.segment_oligos * (pool.insert_length - pool.address_length))
    assert 1 - math.exp(-depth_needed(pool, Conditions(0))) > carried
    assert loss_survived(pool, LAB, 100, 0.5) < 1 - carried
    assert depth_needed(pool, replace(LAB, loss=1 - carried)) is None


def test_the_thresholds_lie_on_one_boundary(pool):
    assert surplus(pool, LAB, depth_needed(pool, LAB)) == pytest.approx(0, abs=0.001)
    assert 0 < surplus(pool, replace(LAB, loss=loss_survived(pool, LAB, 2, 0.5)), 2) < 0.005
    assert depth_needed(pool, LAB, 0.999) > depth_needed(pool, LAB)


@pytest.mark.parametrize("value", [lambda x: x - 0.3, lambda x: np.tanh(9 * x - 7), lambda x: x**9 - 0.001, np.sign])
@pytest.mark.parametrize("steps", [3, 12])
def test_interpolation_finds_what_bisection_does(value, steps):
    assert zero_crossing(value, -1, 1, steps) == crossing(lambda x: value(x) > 0, -1, 1, steps)
    assert zero_crossing(value, 1, -1, steps) is None
