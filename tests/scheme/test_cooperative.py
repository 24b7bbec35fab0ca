"""The mapping nodes and the cooperative decoder against a plain reading of the paper's equations."""

import numpy as np
import pytest

from dnasi.ldpc import decoder
from dnasi.ldpc.code import build_code, encode
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.cooperative import CooperativeDecoder
from dnasi.scheme.layout import Layout, place
from dnasi.simulator.base_errors import paper_channel
from tests.ldpc.twins import SumProduct
from tests.scheme.making import chances_of, detected, soft_reads, without_qualities
from tests.scheme.twins import slow_slots

BLOCKS, BLOCK_SIZE, LENGTH = 4, 33, 13
CODED = [position for position in range(LENGTH) if position != 5]
CODES = build_code(24, 12, 1), build_code(24, 12, 2)  # 384 bits in 396 slots
SHIFTS = {"equal": ((0, 1, 2), (0, 1, 2)), "mixed": ((0, 1, 2), (2, 1, 0)), "apart": ((0, 1, 2), (1, 2, 0))}


class Case:
    """A ring of random codewords, and a decoder that knows the last round and has a read of most oligos."""

    def __init__(self, shifts, p_ids, flooding=True):
        random, rates = np.random.RandomState(0), Rates.split(p_ids)
        self.layout = Layout(BLOCKS * BLOCK_SIZE, LENGTH, CODED, BLOCKS, SHIFTS[shifts])
        self.oligos = np.zeros((self.layout.oligos, LENGTH), np.uint8)
        self.words = {}
        for plane, round_ in np.ndindex(2, BLOCKS):
            self.words[plane, round_] = encode(CODES[plane], random.randint(0, 256, 24, np.uint8))
            place(self.layout, plane, round_, self.words[plane, round_], self.oligos)
        self.key = random.randint(0, 4, self.oligos.shape, np.uint8)
        self.arrived = np.flatnonzero(random.random_sample(len(self.oligos)) > 0.1)
        reads = paper_channel((self.oligos ^ self.key)[self.arrived], *rates, seed=1, max_drift=5)
        self.channel = Channel.of_paper(rates, 5)
        self.soft = soft_reads(reads, self.layout, self.key, self.channel, self.arrived)
        self.decoder = CooperativeDecoder(
            self.layout, lambda plane, _: CODES[plane], lambda code: decoder.SumProduct(code, flooding)
        )
        self.decoder.observe(self.soft, self.channel)
        for plane in range(2):
            self.decoder.give(plane, BLOCKS - 1, self.words[plane, BLOCKS - 1])

    def likelihoods(self, plane, round_):
        """The detector's [slot, base], for a codeword that has been loaded and is not yet decoded."""
        word = self.decoder._open[plane, round_]
        return word.likelihoods[:, : word.slots.count].T

    def places(self, plane, round_, count=None):
        """An index into [oligo, position] for a codeword's slots."""
        shared, alone = slow_slots(self.layout, plane, round_)
        return tuple(np.array(shared + alone)[:count].T)

    def gamma(self):
        """[oligo, position, base] under the decoder's beliefs. A lost oligo favours no base."""
        gamma = np.ones((*self.oligos.shape, 4))
        gamma[self.arrived] = detected(self.soft, self.layout, self.channel, self.decoder.beliefs)[1]
        return gamma

    def hear(self, round_):
        self.decoder.detect([round_])
        self.decoder.load_round(round_)


def bit_llrs(gamma, plane, other):
    """The paper's l_u from gamma [slot, base], and the chance that each base's other bit is 1."""
    by_bits = gamma.reshape(-1, 2, 2).swapaxes(1, 1 + plane)
    zero, one = (by_bits[:, :, 0] * (1 - other[:, None]) + by_bits[:, :, 1] * other[:, None]).T
    return np.log(zero / one)


@pytest.mark.parametrize("shifts", SHIFTS)
def test_given_codewords_and_markers_are_believed_and_nothing_else(shifts):
    case = Case(shifts, 0.1)
    expected = np.full((2, *case.oligos.shape), 0.5)
    expected[:, :, 5] = 0
    for plane in range(2):
        places = case.places(plane, BLOCKS - 1)
        expected[plane][places] = case.oligos[places] >> 1 - plane & 1
    assert np.allclose(chances_of(case.decoder.beliefs), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("flooding", [True, False])
@pytest.mark.parametrize("shifts", SHIFTS)
def test_two_failing_rounds_match_the_twin_of_algorithm_1(shifts, flooding):
    """Between them the shifts give all three cases of a mapping node, and the second round has soft priors."""
    case = Case(shifts, 0.3, flooding)
    for round_ in range(2):
        gamma, chances = case.gamma(), chances_of(case.decoder.beliefs)
        twins = [SumProduct(code) for code in CODES]
        case.hear(round_)
        for plane in range(2):
            assert np.allclose(case.likelihoods(plane, round_), gamma[case.places(plane, round_)], atol=1e-5)
            chances[plane][tuple(index[384:] for index in case.places(plane, round_))] = 0
        for _ in range(3):
            assert case.decoder.iterate(round_) > 0
            for plane, twin in enumerate(twins):
                places = case.places(plane, round_, 384)
                llrs = bit_llrs(gamma[places], plane, chances[1 - plane][places])
                twin.iterate(llrs, flooding)
                chances[plane][places] = 1 / (1 + np.exp(twin.extrinsic))
                clear = abs(llrs + twin.extrinsic) > 0.01
                assert np.array_equal(case.decoder.estimate(plane, round_)[clear], (llrs + twin.extrinsic < 0)[clear])
        case.decoder.update_priors(round_)
        assert np.allclose(chances_of(case.decoder.beliefs), chances, rtol=0, atol=5e-4)


@pytest.mark.parametrize("shifts", SHIFTS)
def test_a_ring_decodes_round_by_round(shifts):
    case = Case(shifts, 0.02)
    for round_ in range(BLOCKS - 1):
        case.hear(round_)
        assert case.decoder.uncertainty(round_) == 1
        assert any(case.decoder.iterate(round_) == 0 for _ in range(50))
        assert case.decoder.is_decoded(round_)
    assert np.array_equal(chances_of(case.decoder.beliefs), [case.oligos >> 1, case.oligos & 1])


def test_rival_soft_reads_share_an_oligo_by_their_odds():
    case = Case("equal", 0.1)
    reads = without_qualities(np.random.RandomState(2).randint(0, 4, (2, LENGTH)))
    soft = soft_reads(reads, case.layout, case.key, case.channel, [3, 3], np.log([5, 2]))
    case.decoder.observe(soft, case.channel)
    case.hear(0)
    first, second = detected(soft, case.layout, case.channel, case.decoder.beliefs)[1]
    expected = np.ones((*case.oligos.shape, 4))
    expected[3] = (1 + 5 * first + 2 * second) / 8
    assert np.allclose(case.likelihoods(0, 0), expected[case.places(0, 0)], atol=1e-5)
