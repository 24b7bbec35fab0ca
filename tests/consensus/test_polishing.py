"""Polishing against the likelihood of each edited sequence, computed directly."""

from dataclasses import replace

import numpy as np
import pytest

from dnasi.consensus.edits import END, LEAST_GAIN, LEAST_WEIGHT, READ_FLOOR
from dnasi.consensus.polishing import (
    DROPPED_LOG_ODDS,
    FULL_POLISHING,
    LIGHT_POLISHING,
    Groups,
    _Input,
    _Output,
    _polish,
    _scratch,
    _Settings,
    _shared_edits,
    polish,
)
from dnasi.kernels.arrays import aligned_zeros, offsets_of
from dnasi.kernels.simd import LANES
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import EMPTY, EXTRA, MATCH, MISSING, WEIGHTS
from tests.alignment.twins import likelihood
from tests.consensus.twins import slow_climb
from tests.format.making import random_bases
from tests.reads.making import called, channel_with_qualities, noisy, with_qualities

RATES = Rates.split(0.08)
CHANNEL = Channel.independent(RATES)
NEAR_TIE = 0.03  # between two logs; float32 and the rough log may decide a closer one either way


def polished(groups, channel=CHANNEL, thorough=True, threads=1, log_odds=3.0):
    """Each group's consensus and its weights, and which reads are members."""
    reads = ReadBatch.of(read for group in groups for read in group)
    entries = Groups(
        offsets_of(np.array(list(map(len, groups)))), np.arange(len(reads)), np.full(len(reads), log_odds, np.float32)
    )
    batches = np.append(np.arange(len(groups)), np.full(-len(groups) % LANES, EMPTY)).reshape(-1, LANES)
    weights = aligned_zeros((len(batches), int(reads.lengths.max()) + 6, WEIGHTS, LANES))
    weights.fill(np.nan)  # all must be overwritten
    result = polish(reads, entries, batches, channel, weights, FULL_POLISHING if thorough else LIGHT_POLISHING, threads)
    lanes = [divmod(group, LANES) for group in range(len(groups))]
    sequences = [result.consensus[batch, : result.lengths[batch, lane], lane].tolist() for batch, lane in lanes]
    return sequences, [weights[batch, :, :, lane] for batch, lane in lanes], result.members


def slow_weights(sequence, reads, channel):
    """A sequence's edit ratios, each shared between all the single edits that give the same sequence."""
    insertion, deletion, substitution = np.maximum(channel.shared, LEAST_WEIGHT)
    unedited = np.array([likelihood(sequence, read, channel) for read in reads])

    def ratio(edited, made, undone):
        each = np.array([likelihood(edited, read, channel) for read in reads]) / unedited
        each = np.minimum(each + READ_FLOOR, 1 / READ_FLOOR)
        whole, mixed = each.prod(), ((1 + each) / 2).prod()
        return (whole + (1 + mixed) * undone) / (1 + (whole + mixed) * made)

    places = range(len(sequence) + 1)
    longer = {(i, v): [*sequence[:i], v, *sequence[i:]] for i in places for v in range(4)}
    shorter = [sequence[:i] + sequence[i + 1 :] for i in places[:-1]]
    weights = np.zeros((len(places), WEIGHTS))
    for (i, v), edited in longer.items():
        weight = np.clip(ratio(edited, insertion / 4, deletion), LEAST_WEIGHT, 4 * LEAST_GAIN)
        weights[i, MISSING + v] = weight / list(longer.values()).count(edited)
    for i, edited in enumerate(shorter):
        weights[i, EXTRA] = np.clip(4 * ratio(edited, deletion, insertion / 4), LEAST_WEIGHT, 4) / shorter.count(edited)
        for v in range(4):
            weight = ratio([*sequence[:i], v, *sequence[i + 1 :]], substitution / 3, substitution / 3)
            weights[i, MATCH + v] = 4 if v == sequence[i] else 4 * np.clip(weight, LEAST_WEIGHT, 1e3)
    return weights


@pytest.mark.parametrize(
    ("sizes", "bursts", "shared"),
    [((2, 3, 1), Rates(), Rates()), ((3, 2), Rates(0.15, 0.25), Rates()), ((6, 2), Rates(), Rates(1e-4, 3e-3, 1e-3)),
     ((7, 3), Rates(), Rates()), ((13, 2), Rates(), Rates(1e-4, 3e-3, 1e-3))],
)  # fmt: skip
@pytest.mark.parametrize("has_turns", [False, True])
def test_weights_are_the_likelihood_ratios_of_single_edits(sizes, bursts, shared, has_turns):
    random = np.random.RandomState(sum(sizes))
    channel = replace(channel_with_qualities(random, bursts), shared=shared)
    if has_turns:
        channel = replace(channel, turns=np.random.RandomState(0).uniform(0.3, 2.4, (4, 4)))
    inserts = [random_bases(random, 10 + 2 * index) for index in range(len(sizes))]
    groups = [
        [with_qualities(random, noisy(random, insert, RATES)) for _ in range(size)]
        for insert, size in zip(inserts, sizes, strict=True)
    ]
    sequences, weights, members = polished(groups, channel, log_odds=20.0)
    assert members.all()
    for group, sequence, found in zip(groups, sequences, weights, strict=True):
        expected = slow_weights(sequence, [read.tolist() for read in group], channel)
        np.testing.assert_allclose(found[: len(expected)], expected, rtol=0.03)  # long products take a rough log
        assert not found[len(expected) :].any()


def after_passes(passes, groups, log_odds, channel, trusting_passes, least_gain):
    """Each group's consensus, evidence and members when the kernel stops there, with a band that leaves nothing out."""
    reads, places = ReadBatch.of(read for group in groups for read in group), 65
    starts = offsets_of(np.array(list(map(len, groups))))
    batches = np.append(np.arange(len(groups)), np.full(LANES - len(groups), EMPTY)).reshape(1, LANES)
    ends, bursts = np.array(channel.at_ends, np.float32), np.array(channel.bursts, np.float32)
    settings = _Settings(
        channel.weights, ends, bursts, _shared_edits(channel), places, trusting_passes, passes, True, least_gain
    )
    evidence, members = np.zeros(len(reads), np.float32), np.zeros(len(reads), np.bool_)
    consensus, lengths = np.full((1, places, LANES), END, np.uint8), np.zeros((1, LANES), np.uint32)
    priors = np.concatenate(log_odds, dtype=np.float32)
    given = _Input(reads.symbols, reads.offsets, starts, np.arange(len(reads)), priors)
    out = _Output(consensus, lengths, aligned_zeros((1, places, WEIGHTS, LANES)), members, evidence)
    _polish(given, batches, settings, _scratch(places), out)
    sequences = [consensus[0, : lengths[0, lane], lane].tolist() for lane in range(len(groups))]
    return zip(sequences, np.split(evidence, starts[1:-1]), np.split(members, starts[1:-1]), strict=True)


@pytest.mark.parametrize(
    ("depth", "trusting_passes", "least_gain", "bursts", "shared"),
    [(3, 0, LEAST_GAIN, Rates(), Rates()), (2, 0, 4.0, Rates(0.15, 0.25), Rates()),
     (3, 2, LEAST_GAIN, Rates(), Rates(1e-4, 3e-4, 1e-4))],
    ids=["patient", "hasty", "trusting"],
)  # fmt: skip
def test_each_pass_makes_the_edits_and_keeps_the_members_that_the_plain_climb_does(
    depth, trusting_passes, least_gain, bursts, shared
):
    """A group is compared up to its first near-tie. Few have one, since every quality has rates of its own."""
    random = np.random.RandomState(depth)
    channel = replace(channel_with_qualities(random, bursts), shared=shared)
    groups, log_odds = [], []
    for _ in range(12):
        insert = random_bases(random, random.randint(16, 24))
        reads = [noisy(random, insert, Rates(0.1, 0.1, 0.1))]  # a poor start, so that there is far to climb
        reads += [noisy(random, insert, RATES) for _ in range(depth - 1)]
        reads += [random_bases(random, len(insert)), insert]  # a stranger, and a true read with hopeless odds
        groups.append([with_qualities(random, read) for read in reads])
        log_odds.append([*random.uniform(-1, 7, len(reads) - 1), DROPPED_LOG_ODDS - random.uniform(0, 12)])
    climbs = [
        slow_climb([read.tolist() for read in group], odds, channel, trusting_passes, least_gain)
        for group, odds in zip(groups, log_odds, strict=True)
    ]
    compared = []
    for passes in range(1, 6):
        found = after_passes(passes, groups, log_odds, channel, trusting_passes, least_gain)
        compared.append({})
        for index, (sequence, evidence, members) in enumerate(found):
            if (expected := next(climbs[index])).margin > NEAR_TIE:
                assert sequence == expected.sequence
                assert members.tolist() == [odds > 0 for odds in expected.evidence]
                np.testing.assert_allclose(evidence, expected.evidence, atol=1e-3)
                compared[-1][index] = sequence, members.tolist()
    assert len(compared[-1]) >= 9
    assert compared[0] != compared[1] != compared[2]  # the climb takes several passes


def test_trust_ends_even_if_there_is_nothing_to_edit():
    random = np.random.RandomState(0)
    reads = [called(random_bases(random, 16))] * 4 + [called(random_bases(random, 16))]
    climb = slow_climb([read.tolist() for read in reads], [1.0] * 5, CHANNEL, 2, LEAST_GAIN)
    for passes, is_trusted in enumerate([True, True, False], 1):
        ((sequence, _, members),) = after_passes(passes, [reads], [[1.0] * 5], CHANNEL, 2, LEAST_GAIN)
        expected = next(climb)
        assert sequence == expected.sequence == (reads[0] & 3).tolist()
        assert members.tolist() == [odds > 0 for odds in expected.evidence] == [True] * 4 + [is_trusted]


def test_a_read_alone_is_its_own_soft_read():
    read = called(random_bases(np.random.RandomState(0), 40))
    (sequence,), (weights,), _ = polished([[read]])
    assert sequence == (read & 3).tolist()
    assert weights[:40, MATCH:MISSING].argmax(axis=1).tolist() == sequence
    assert np.allclose(weights[:40, MATCH:MISSING].max(axis=1), CHANNEL.weights[0, read >> 2])


@pytest.mark.parametrize(("error", "depth", "thorough"), [(0.04, 6, False), (0.1, 12, True), (0.2, 40, True)])
def test_the_consensus_is_the_insert_and_a_stranger_is_left_out(error, depth, thorough):
    random, rates = np.random.RandomState(depth), Rates.split(error)
    inserts = random_bases(random, 18, 80)
    groups = [
        [*(called(noisy(random, insert, rates)) for _ in range(depth)), called(random_bases(random, 80))]
        for insert in inserts
    ]
    sequences, _, members = polished(groups, Channel.independent(rates), thorough)
    members = members.reshape(len(inserts), -1)
    assert sum(found == insert for found, insert in zip(sequences, inserts.tolist(), strict=True)) >= 17
    assert members[:, :-1].mean() > 0.97
    assert not members[:, -1].any()


def test_partial_reads_fill_in_each_other():
    insert = random_bases(np.random.RandomState(0), 90)
    start, end = called(insert), called(insert)
    start[60:] = end[:30] = PAD
    assert polished([[start, end, end]])[0] == [insert.tolist()]


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("dnasi.consensus.polishing.READS_PER_TASK", 1)
    random = np.random.RandomState(0)
    groups = [[called(noisy(random, insert, RATES)) for _ in range(3)] for insert in random_bases(random, 40, 50)]
    np.testing.assert_equal(polished(groups, threads=1), polished(groups, threads=2))


@pytest.mark.parametrize("error", [0.001, 0.08, 0.5])
@pytest.mark.parametrize("longest", [1, 12, 640])
def test_reads_of_any_lengths_give_finite_weights(error, longest):
    random = np.random.RandomState(longest)
    insert = called(random_bases(random, longest))
    kinds = [insert, insert[:0], insert[:1], insert[longest // 2 :], insert & 0, insert | PAD, insert & PAD]
    groups = [[kinds[kind] for kind in random.randint(0, len(kinds), random.randint(1, 8))] for _ in range(LANES)]
    sequences, weights, _ = polished(groups, Channel.independent(Rates.split(error)))
    assert max(map(len, sequences)) <= longest + 4
    assert np.isfinite(weights).all()
    assert np.min(weights) >= 0


def test_a_quick_pass_weighs_its_seed_nearly_as_an_alignment_would():
    random = np.random.RandomState(0)
    read = called(np.repeat(random_bases(random, 40), random.randint(1, 4, 40)))
    (_,), (quick,), members = polished([[read, read]], thorough=False)
    (_,), (aligned,), _ = polished([[read, read]], thorough=True)
    assert members.all()
    np.testing.assert_allclose(quick[1 : len(read) - 1], aligned[1 : len(read) - 1], rtol=0.25)
