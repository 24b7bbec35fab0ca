"""The channel has the paper's law, and the detector gives that law's likelihoods."""

import itertools

import numpy as np
import pytest

from dnasi import SettingsError
from dnasi.paper import Channel, detect

DEAMINATION = [[0.97, 0.01, 0.01, 0.01], [0.02, 0.7, 0.26, 0.02], [0, 0.05, 0.95, 0], [0.1, 0, 0.05, 0.85]]


def chance(read, oligo, channel):
    """P(read | oligo), by the three events of the paper's section 2."""
    if not len(oligo):
        return float(not len(read))
    law = channel.substitution
    turns = law[oligo[0]] if isinstance(law, tuple) else np.where(np.arange(4) == oligo[0], 1 - law, law / 3)
    events = channel.deletion, 1 - channel.deletion - channel.insertion, channel.insertion
    return sum(
        events[copies] * np.prod([turns[each] for each in read[:copies]]) * chance(read[copies:], oligo[1:], channel)
        for copies in range(min(len(read), 2) + 1)
    )


@pytest.mark.parametrize("substitution", [0.1, DEAMINATION])
def test_gamma_is_the_sum_over_all_oligos(substitution):
    channel, random = Channel(0.15, 0.2, substitution), np.random.RandomState(1)
    oligos, every = random.randint(0, 4, (8, 4)), np.array(list(itertools.product(range(4), repeat=4)))
    priors = random.normal(0, 2, (8, 4, 2))
    priors[:, 1, 0] = np.where(oligos[:, 1] >> 1, -np.inf, np.inf)
    reads = channel(oligos, 2)
    for [read], llrs, gamma in zip(reads, priors, detect(reads, priors, channel), strict=True):
        ones = 1 / (1 + np.exp(llrs))
        each = np.where(np.stack([every >> 1, every & 1], axis=2), ones, 1 - ones).prod(axis=2)
        chances = np.array([chance(read, oligo, channel) for oligo in every])
        for place in range(4):
            expected = np.bincount(every[:, place], chances * np.delete(each, place, axis=1).prod(axis=1))
            assert gamma[place] == pytest.approx(expected / expected.sum(), abs=2e-3)


def test_the_channel_has_its_rates():
    oligos = np.tile(np.arange(4), (4000, 5))
    reads = Channel(substitution=DEAMINATION, erasure=0.25, reads=2)(oligos)
    assert np.bincount(list(map(len, reads))) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.03)
    pairs = np.bincount((4 * oligos[0] + np.array([read for each in reads for read in each])).ravel(), minlength=16)
    assert 4 * pairs / pairs.sum() == pytest.approx(np.ravel(DEAMINATION), abs=0.01)
    assert np.mean([len(read) for [read] in Channel(0.05, 0.15)(oligos)]) == pytest.approx(18, abs=0.15)


@pytest.mark.parametrize("substitution", [0.04, DEAMINATION])
def test_each_further_read_tells_more_and_none_tells_nothing(substitution):
    oligos, channel = np.random.RandomState(0).randint(0, 4, (500, 60)), Channel(0.02, 0.04, substitution, reads=8)
    counts = np.array([0, 1, 2, 4, 8] * 100)
    reads = [each[:count] for each, count in zip(channel(oligos), counts, strict=True)]
    right = np.take_along_axis(detect(reads, np.zeros((500, 60, 2)), channel), oligos[..., None], axis=2)
    bits = (2 + np.log2(right + 1e-9)).reshape(100, 5, 60).mean(axis=(0, 2))
    assert bits[0] == pytest.approx(0, abs=1e-6)
    assert np.diff(bits).min() > 0.05
    assert bits[-1] > 1.7


@pytest.mark.parametrize("reads", [[[]], [[], []], [[0] * 500], [[0] * 500, [1]], [[1] * 9] * 70])
def test_reads_that_the_channel_could_not_give_do_no_harm(reads):
    gamma = detect([reads], np.zeros((1, 10, 2)), Channel(substitution=DEAMINATION))
    assert gamma.sum(axis=2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Channel(0.6, 0.6), "less than 1"),
        (lambda: Channel(substitution=np.ones((4, 4))), "add up to 1"),
        (lambda: Channel(reads=0), "from 1 up"),
        (lambda: Channel()([[4]]), "from 0 to 3"),
        (lambda: detect([[0, 1, 2]], np.zeros((1, 3, 2)), Channel()), "a list for each oligo"),
        (lambda: detect([[[0, 1]]], np.zeros((2, 2, 2)), Channel()), r"\[1, position, 2\]"),
    ],
)
def test_what_is_no_channel_or_no_read_is_refused(call, reason):
    with pytest.raises(SettingsError, match=reason):
        call()
