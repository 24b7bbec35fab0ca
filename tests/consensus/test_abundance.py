"""A group's size counts for or against it, as the other groups of the run suggest."""

import numpy as np

from dnasi.consensus import abundance
from dnasi.consensus.abundance import group_log_odds
from dnasi.scheme.channel import Channel, Rates

CHANNEL = Channel.independent(Rates.split(0.05))


def odds_of(sizes, inserts, log_odds, foreign_odds):
    return group_log_odds(np.array(log_odds, float), np.array(sizes), np.array(inserts), 100, CHANNEL, foreign_odds)


def test_a_lone_read_at_an_empty_address_of_a_deep_pool_is_a_stray():
    deep, thin = (odds_of([size] * 70 + [1] * 10, range(80), [3] * 80, 0.01) for size in (50, 1))
    assert deep[-1] < 0 < 3 < deep[0]
    assert thin[-1] > 2


def test_a_large_group_is_trusted_if_foreign_groups_are_small():
    odds = odds_of([8] * 90 + [1] * 90, [*range(90)] * 2, [1.5] * 90 + [0] * 90, 1.0)
    assert odds[0] > 3
    assert odds[-1] < 0


def test_the_fit_matches_its_twin():
    random = np.random.RandomState(0)
    read_odds, strays = np.exp(random.normal(1, 2, 150)), random.rand(150) / 10
    classes, oligos = random.randint(0, 4, 150), random.randint(0, 100, 150)
    groups, expected = np.bincount(classes), read_odds
    for _ in range(abundance.ITERATIONS):
        true = np.bincount(classes, expected / (1 + np.bincount(oligos, expected))[oligos])
        lost, density = max(1 - true.sum() / 100, abundance.LEAST_LOSS), (true + 0.01) / [1, 2, 4, 8] / 100
        among_false, among_true = ((each + 1) / (each + 1).sum() for each in (groups - true, true))
        rarity = np.maximum(among_false / among_true, abundance.LEAST_RARITY)
        expected = read_odds / (0.3 * rarity[classes] + 0.7 * lost / density[classes] * strays)
    found = read_odds.copy()
    abundance._fit(read_odds, classes, oligos, strays, groups, 0.3, np.empty(100), np.empty((3, 4)), found)
    assert np.allclose(found, expected)
