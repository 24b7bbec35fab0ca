"""The detector against enumeration of every oligo and every way to read it, and against a plain full trellis."""

import dataclasses
import itertools

import numpy as np
import pytest

from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.soft_reads import EXTRA, MATCH, MISSING
from dnasi.simulator.base_errors import paper_channel
from tests.scheme.making import (
    detected,
    one_block,
    priors_of,
    random_beliefs,
    soft_reads,
    without_qualities,
    written_out,
)

RATES = Rates(0.12, 0.2, 0.1)
BURSTS = Rates(0.25, 0.35)


class Unbanded(Channel):
    def drift_reach(self, length):
        return 2 * length


def emission(sent, symbol, substitution):
    return np.where(sent == symbol, 1 - substitution, substitution / 3)


def paper_likelihood(oligos, read, rates, most_drift):
    """P(read | oligo), as the paper's section 2 tells it: each base is sent 0, 1 or 2 times."""
    total = np.zeros(len(oligos))
    for copies in itertools.product(range(3), repeat=oligos.shape[1]):
        if sum(copies) == len(read):
            chance, drift = 1.0, 0
            for count in copies:
                lost, twice = rates.deletion * (drift > -most_drift), rates.insertion * (drift < most_drift)
                chance *= (lost, 1 - lost - twice, twice)[count]
                drift += count - 1
            total += chance * emission(np.repeat(oligos, copies, axis=1), read, rates.substitution).prod(axis=1)
    return total


def alignments(bases, places):
    """Every string of Match, Deletion and Insertion that uses up both sequences."""
    if not bases and not places:
        yield ""
    for step, used, shown in ("M", 1, 1), ("D", 1, 0), ("I", 0, 1):
        if used <= bases and shown <= places:
            yield from (step + rest for rest in alignments(bases - used, places - shown))


def summed_over_alignments(oligos, places, weight):
    """`weight(step, the step before, place, base)` multiplied along each alignment."""
    total = np.zeros(len(oligos))
    for steps in alignments(oligos.shape[1], places):
        product, base, place = 1.0, 0, 0
        for before, step in itertools.pairwise(" " + steps):
            product = product * weight(step, before, place, None if step == "I" else oligos[:, base])
            base, place = base + (step != "I"), place + (step != "D")
        total += product
    return total


def assert_matches_enumeration(soft, channel, key, beliefs, likelihood):
    """`likelihood(oligos as sent, index of the read)` is relative to a random read of the same length."""
    count, length = key.shape
    unbanded = Unbanded(*(getattr(channel, field.name) for field in dataclasses.fields(channel)))
    evidence, gamma = detected(soft, one_block(count, length), unbanded, beliefs)
    oligos = np.array(list(itertools.product(range(4), repeat=length)))
    for index, priors in enumerate(priors_of(beliefs)):
        likelihoods, chances = likelihood(oligos ^ key[index], index), priors[np.arange(length), oligos]
        total = likelihoods @ chances.prod(axis=1)
        assert evidence[index] == pytest.approx(np.log(total), abs=1e-4)
        for position in range(length):
            others = np.delete(chances, position, axis=1).prod(axis=1)
            expected = np.bincount(oligos[:, position], likelihoods * others) / total
            assert gamma[index, position] == pytest.approx(expected, rel=1e-3, abs=1e-6)


def random_case(length, read_lengths, seed):
    """Reads, key and beliefs."""
    random = np.random.RandomState(seed)
    reads = [random.randint(0, 4, size) for size in read_lengths]
    shape = len(reads), length
    return reads, random.randint(0, 4, shape, np.uint8), random_beliefs(shape, random)


def unbanded(channel):
    """The band follows the mean rates, and the weights do not."""
    return dataclasses.replace(channel, mean=Rates(0.49, 0.49))


@pytest.mark.parametrize(("length", "most_drift"), [(1, 1), (5, 1), (5, 2), (4, 4), (3, 9)])
def test_the_papers_channel_matches_enumeration(length, most_drift):
    reach = min(most_drift, length)
    sizes = np.arange(max(length - reach, 1), length + reach + 1)
    reads, key, beliefs = random_case(length, np.resize(sizes, 19), most_drift)
    channel = Channel.of_paper(RATES, most_drift)
    soft = soft_reads(without_qualities(reads), one_block(*key.shape), key, channel)

    def likelihood(oligos, index):
        return paper_likelihood(oligos, reads[index], RATES, most_drift) * 4.0 ** len(reads[index])

    assert_matches_enumeration(soft, channel, key, beliefs, likelihood)


def test_the_papers_channel_is_a_distribution_over_reads_despite_the_boundaries():
    reads = [read for size in range(2, 7) for read in itertools.product(range(4), repeat=size)]
    channel, layout, key = Channel.of_paper(RATES, 2), one_block(len(reads), 4), np.zeros((len(reads), 4), np.uint8)
    beliefs = np.repeat(random_beliefs((1, 4), np.random.RandomState(0)), len(reads), axis=0)
    evidence, _ = detected(soft_reads(without_qualities(reads), layout, key, channel), layout, channel, beliefs)
    assert np.exp(evidence) @ [0.25 ** len(read) for read in reads] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("bursts", [Rates(), BURSTS])
def test_random_insertions_and_bursts_match_enumeration(bursts):
    reads, key, beliefs = random_case(4, [1, 2, 3, 3, 4, 4, 4, 5, 5], 1)
    channel = unbanded(dataclasses.replace(Channel.independent(RATES), bursts=bursts))
    soft = soft_reads(without_qualities(reads), one_block(*key.shape), key, channel)

    def likelihood(oligos, index):
        def chance(step, before, place, base):
            if step == "I":
                return (RATES.insertion + bursts.insertion * (before == "I")) / 4
            if step == "D":
                return RATES.deletion + bursts.deletion * (before == "D")
            return (1 - RATES.insertion - RATES.deletion) * emission(base, reads[index][place], RATES.substitution)

        return summed_over_alignments(oligos, len(reads[index]), chance) * 4.0 ** len(reads[index])

    assert_matches_enumeration(soft, channel, key, beliefs, likelihood)


def test_a_soft_read_with_a_weight_of_its_own_for_each_edit_matches_enumeration():
    reads, key, beliefs = random_case(4, [2, 3, 4, 4, 5], 2)
    channel = unbanded(dataclasses.replace(Channel.independent(RATES), bursts=BURSTS))
    soft = written_out(soft_reads(without_qualities(reads), one_block(*key.shape), key, channel), channel, 1)
    soft.weights[:] *= np.random.RandomState(3).uniform(0.1, 3, soft.weights.shape)

    def likelihood(oligos, index):
        weights = soft.weights[0, :, :, index].astype(float)

        def weight(step, before, place, base):
            if step == "I":
                return weights[place, EXTRA] + BURSTS.insertion * (before == "I")
            if step == "D":
                return weights[place, MISSING + base] + BURSTS.deletion * (before == "D")
            return weights[place, MATCH + base]

        return summed_over_alignments(oligos, len(reads[index]), weight)

    assert_matches_enumeration(soft, channel, key, beliefs, likelihood)


def full_trellis(priors, read, rates):
    """The evidence and gamma for random insertions, with no band and no rescaling."""
    match = 4 * (1 - rates.insertion - rates.deletion) * emission(np.arange(4)[:, None], read, rates.substitution)
    cells = np.arange(len(read) + 1)
    insertions = np.triu(rates.insertion ** abs(cells - cells[:, None]))
    steps = np.array([rates.deletion * np.eye(len(cells)) + np.diag(by_base, 1) for by_base in match]) @ insertions
    forward, backward = [insertions[0]], [np.eye(len(cells))[-1]]
    for early, late in zip(priors, priors[::-1], strict=True):
        forward.append(early @ (forward[-1] @ steps))
        backward.append(late @ (steps @ backward[-1]))
    gamma = [ahead @ steps @ behind for ahead, behind in zip(forward[:-1], backward[-2::-1], strict=True)]
    return np.log(forward[-1][-1]), np.array(gamma) / forward[-1][-1]


def long_case(count, length, rates):
    """Reads of oligos that agree with the beliefs."""
    random = np.random.RandomState(4)
    beliefs = random_beliefs((count, length), random)
    oligos = (priors_of(beliefs).cumsum(axis=2)[:, :, :3] < random.random_sample((count, length, 1))).sum(axis=2)
    return paper_channel(oligos, *rates, seed=5), np.zeros((count, length), np.uint8), beliefs


def test_the_band_and_the_rescaling_lose_little_on_long_oligos():
    rates = Rates.split(0.1)
    reads, key, beliefs = long_case(20, 150, rates)
    channel, layout = Channel.independent(rates), one_block(*key.shape)
    evidence, gamma = detected(soft_reads(reads, layout, key, channel), layout, channel, beliefs)
    for index, priors in enumerate(priors_of(beliefs)):
        expected_evidence, expected_gamma = full_trellis(priors, reads[index] & 3, rates)
        assert evidence[index] == pytest.approx(expected_evidence, abs=0.02)
        assert gamma[index] * priors == pytest.approx(expected_gamma * priors, abs=0.01)


@pytest.mark.parametrize("channel", [Channel.independent(RATES), Channel.of_paper(RATES, 12)])
def test_neither_the_wanted_positions_nor_the_threads_change_a_result(channel):
    reads, key, beliefs = long_case(2500, 15, RATES)
    layout = one_block(*key.shape)
    soft, wanted = soft_reads(reads, layout, key, channel), np.arange(15) % 6 == 2
    evidence, gamma = detected(soft, layout, channel, beliefs)
    some_evidence, some_gamma = detected(soft, layout, channel, beliefs, wanted[None], threads=2)
    assert np.array_equal(some_evidence, evidence)
    assert np.array_equal(some_gamma[:, wanted], gamma[:, wanted])


def test_a_read_that_the_channel_cannot_give_favours_no_base():
    reads, key, beliefs = random_case(8, [2, 14], 6)
    channel, layout = Channel.of_paper(RATES, 2), one_block(*key.shape)
    evidence, gamma = detected(soft_reads(without_qualities(reads), layout, key, channel), layout, channel, beliefs)
    assert (evidence < -50).all()
    assert gamma == pytest.approx(np.ones_like(gamma), abs=1e-3)


@pytest.mark.parametrize("batches", [1, 70, 80])
def test_reads_that_are_alone_give_the_same_as_their_weights(batches):
    random, channel, layout = np.random.RandomState(0), Channel.independent(RATES), one_block(16 * 80, 12)
    reads = without_qualities(random.randint(0, 4, random.randint(10, 15)) for _ in range(layout.oligos))
    soft = soft_reads(reads, layout, random.randint(0, 4, (layout.oligos, 12)).astype(np.uint8), channel)
    beliefs = random_beliefs((layout.oligos, 12), random)
    alone, mixed = (detected(each, layout, channel, beliefs) for each in (soft, written_out(soft, channel, batches)))
    assert all(map(np.array_equal, alone, mixed))
