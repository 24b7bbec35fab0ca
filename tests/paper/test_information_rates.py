import itertools
import math

import numpy as np
import pytest

from dnasi.paper import Channel, Code, Scheme, detect, information_rates, search
from dnasi.paper.information_rates import (
    Sample,
    information_limit,
    information_rate,
    joint_information,
    shifted_information,
)
from dnasi.paper.schemes import choose_scheme, rising


def sample_of(length, p_ids, bases=20_000):
    return Sample(length, Channel.split(p_ids), np.random.RandomState(0), bases)


def test_one_base_has_the_information_of_its_closed_form():
    """It is lost, seen once or seen twice, through a quaternary symmetric channel."""
    insertion, deletion, substitution = 0.17 * 0.5, 0.40 * 0.5, 0.43 * 0.5
    once = np.where(np.eye(4), 1 - substitution, substitution / 3)
    twice = (once[:, :, None] * once[:, None, :]).reshape(4, 16)
    by_copies = [(law * np.log2(law / law.mean(axis=0))).sum() / 4 for law in (once, twice)]
    expected = (1 - insertion - deletion) * by_copies[0] + insertion * by_copies[1]
    assert shifted_information(sample_of(1, 0.5, 100_000), rising(0)).mean() == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("shifts", [rising(11), ((5, 0, 7, 2), (5, 0, 7, 2))])
def test_a_shift_for_each_base_meets_the_chain_rule_oligo_by_oligo(shifts):
    """The left side comes from gamma and the right from the evidence."""
    length = len(shifts[0])
    sample = sample_of(length, 0.1)
    joint = joint_information(sample, choose_scheme("naive", oligo_length=length))
    assert shifted_information(sample, shifts) == pytest.approx(joint, abs=2e-3)


@pytest.mark.parametrize("plane", [0, 1])
def test_the_code_that_is_decoded_with_no_help_bounds_both(plane):
    """Its bits come first in every base, so it sees the detector's output with nothing known."""
    sample = sample_of(20, 0.1)
    _, gamma = sample.detect(sample.beliefs(np.zeros((2, 20), bool)), np.ones(20, bool))
    unaided = 1 + np.log2((gamma[0] + gamma[1 + plane]) / gamma.sum(axis=0)).mean()
    shifts = ((0,), (1,)) if plane else ((1,), (0,))
    assert shifted_information(sample, shifts).mean() == pytest.approx(2 * unaided, abs=1e-4)


def test_more_shifts_give_more_information_but_never_that_of_the_channel():
    sample = sample_of(100, 0.1, 100_000)
    rates = [shifted_information(sample, rising(t_max)).mean() for t_max in (0, 1, 3, 9)]
    assert rates == pytest.approx([0.65, 1.08, 1.26, 1.35], abs=0.02)
    assert rates[-1] < joint_information(sample, choose_scheme("naive")).mean() < rates[-1] + 0.03


def test_a_clean_channel_carries_all_but_the_markers_and_the_erasures():
    assert information_rate(choose_scheme(t_max=1), Channel(erasure=0.25)).value == pytest.approx(1.5, abs=1e-4)
    assert information_rate(choose_scheme("marker"), Channel()).value == pytest.approx(1.6, abs=1e-4)


@pytest.mark.parametrize(("name", "p_e"), [("naive", 0), ("marker", 0.2), ("naive", 0.49)])
def test_at_the_limit_the_information_is_the_rate(name, p_e):
    scheme = choose_scheme(name)
    limit = information_limit(scheme, p_e)
    assert information_rate(scheme, Channel.split(limit, p_e)).value == pytest.approx(
        scheme.transmission_rate, abs=2e-3
    )


def test_half_of_the_oligos_lost_leaves_no_limit():
    assert information_limit(choose_scheme(), 0.5) is None


def test_the_standard_error_is_the_spread_between_seeds():
    estimates = [information_rate(choose_scheme("naive"), Channel.split(0.1), seed=seed) for seed in range(8)]
    spread = np.std([estimate.value for estimate in estimates], ddof=1)
    assert abs(math.log(spread / estimates[0].error)) < math.log(2)


def test_the_search_finds_that_two_shifts_should_not_have_equal_shares(monkeypatch):
    monkeypatch.setattr(search, "MOST_PAIRS", 30)
    start = choose_scheme(t_max=1)
    found, gain = search.search_shifts(start, channel := Channel.split(0.12), progress=(tried := []).append)
    assert (len(tried), found.t_max) == (30, 1)
    assert np.mean([found.t1, found.t2]) < 0.45
    before, after = (information_rate(scheme, channel, seed=1).value for scheme in (start, found))
    assert after - before == pytest.approx(gain.value, abs=0.01)
    assert gain.value > 0.05


def test_the_search_keeps_a_pair_that_cannot_be_beaten(monkeypatch):
    """With a shift for each base, the chain rule leaves nothing to gain."""
    monkeypatch.setattr(search, "MOST_PAIRS", 10)
    start = choose_scheme(t_max=3, oligo_length=4)
    assert search.search_shifts(start, Channel.split(0.1))[0] == start


def test_neighbours_are_one_move_away_and_within_bounds():
    found = set(search.neighbours(((0, 1), (0, 1)), 1, np.random.RandomState(0)))
    moved = [(1, 0), (1, 1), (0, 0)]
    assert found == {pair for new in moved for pair in [(new, new), (new, (0, 1)), ((0, 1), new)]}


def test_an_asymmetric_channel_has_the_information_of_its_closed_form():
    law = np.array([[1, 0, 0, 0], [0, 0.7, 0.3, 0], [0, 0, 1, 0], [0.2, 0, 0, 0.8]])
    expected = np.sum(law * np.log2(np.maximum(law, 1e-9) / law.mean(axis=0))) / 4
    found = information_rate(Scheme([0], detections=2), Channel(substitution=law))
    assert found.value == pytest.approx(expected, abs=4 * found.error)


def test_the_code_of_the_higher_rate_bounds_the_sum():
    codes = [Code.from_degrees(600, {3: 1}, {size: 1}) for size in (4, 12)]
    scheme, rates = Scheme([0], codes=codes), [each.rate for each in codes]
    assert information_rate(scheme, Channel()).value == pytest.approx(sum(rates) / rates[1], abs=1e-3)
    assert information_limit(scheme, 0.26) is None


def test_a_channel_and_a_detector_of_ones_own_give_the_same_rate():
    scheme, channel = Scheme(range(2)), Channel.split(0.1, 0.2)
    own = information_rate(scheme, channel.__call__, detector=lambda reads, priors: detect(reads, priors, channel))
    assert own.value == pytest.approx(information_rate(scheme, channel).value, abs=4 * own.error)


C_AS_T, ROTATED = np.eye(4)[[0, 2, 2, 3]], np.eye(4)[[1, 2, 3, 0]]
MOSTLY_G = np.array([[0.4, 0.3, 0.3, 0], [0, 0, 0, 1], [0, 0.1, 0, 0.9], [0, 0, 0, 1]])


@pytest.mark.parametrize("law", [C_AS_T, ROTATED, MOSTLY_G, (1 - np.eye(4)) / 3])
@pytest.mark.parametrize("reads", [2, 4])
def test_several_reads_without_indels_have_the_information_of_the_closed_form(law, reads):
    joint = law[:, list(itertools.product(range(4), repeat=reads))].prod(axis=2) + 1e-30
    expected = np.sum(joint * np.log2(joint / joint.mean(axis=0))) / 4
    sample = Sample(100, Channel(substitution=law, reads=reads), np.random.RandomState(0), 20_000)
    assert joint_information(sample, choose_scheme("naive")).mean() == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("law", [C_AS_T, ROTATED, np.eye(4)[[0, 2, 2, 0]]])
def test_with_indels_too_more_reads_give_more(law):
    samples = (Sample(100, Channel(0.03, 0.06, law, reads=k), np.random.RandomState(0), 20_000) for k in (1, 2, 4))
    assert np.diff([shifted_information(each, rising(3)).mean() for each in samples]).min() > 0.03


def test_a_baseline_has_its_rate_with_a_detector_of_ones_own(monkeypatch):
    scheme, channel, passes = choose_scheme("marker"), Channel.split(0.1), []
    expected = information_rate(scheme, channel, progress=passes.append)
    assert passes == [1, 1]
    monkeypatch.setattr(information_rates, "SAMPLE_BASES", 50_000)
    own = information_rate(scheme, channel, detector=lambda reads, priors: detect(reads, priors, channel))
    assert own.value == pytest.approx(expected.value, abs=0.05)


@pytest.mark.parametrize(
    ("channel_at", "limit"),
    [
        (lambda p: Channel(substitution=p), pytest.approx(0.1893, abs=0.002)),  # 2 - h(p) - p log2(3) = 1
        (lambda p: Channel(erasure=0.3 + 0.7 * p), pytest.approx(2 / 7, abs=0.002)),
        (lambda p: Channel(erasure=0.6), None),
        (lambda p: Channel(erasure=p / 4), 1),
    ],
)
def test_any_family_of_channels_has_its_limit(channel_at, limit):
    assert information_limit(Scheme([0], codes=1024), channel_at=channel_at) == limit
