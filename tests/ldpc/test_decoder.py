import numpy as np
import pytest

from dnasi.ldpc.code import build_code, encode
from dnasi.ldpc.decoder import KNOWN_LLR, SumProduct
from dnasi.ldpc.min_star import SWEEPS, UNIT, MinStar
from tests.ldpc import twins
from tests.ldpc.twins import is_codeword


def sent(code, random):
    return encode(code, random.randint(0, 256, code.data_bits // 8, np.uint8))


def gaussian_llrs(codeword, sigma, random):
    return 2 * (1 - 2.0 * codeword + sigma * random.standard_normal(len(codeword))) / sigma**2


def hearing(decoder, llrs):
    decoder.totals += llrs - decoder.channel
    decoder.channel[:] = llrs
    return decoder


def iterations_to_decode(code, llrs, flooding=False, decoder=None):
    decoder = hearing(decoder or SumProduct(code, flooding), llrs)
    for iteration in range(1, 101):
        decoder.iterate()
        if decoder.is_codeword():
            return iteration, decoder.bits()
    return None, decoder.bits()


@pytest.mark.parametrize("flooding", [True, False])
@pytest.mark.parametrize(("data_columns", "sigma"), [(6, 1.8), (15, 1.2), (25, 0.7)])
def test_sum_product_matches_its_twin_while_the_channel_changes(flooding, data_columns, sigma):
    random = np.random.RandomState(data_columns)
    code = build_code(30, data_columns, 7)
    llrs = gaussian_llrs(sent(code, random), sigma, random) * (random.random_sample(code.length) > 0.1)
    decoder, twin = SumProduct(code, flooding), twins.SumProduct(code)
    for _ in range(4):
        hearing(decoder, llrs).iterate()
        certainty = twin.iterate(llrs, flooding)
        assert decoder.totals - decoder.channel == pytest.approx(twin.extrinsic, abs=2e-3, rel=2e-3)
        assert decoder.uncertainty == pytest.approx(1 - certainty, abs=1e-4)
        llrs = llrs + 0.2 * random.standard_normal(code.length)


def test_the_parity_test_matches_its_twin_and_sees_every_single_error():
    code = build_code(12, 6, 3)
    codeword = sent(code, np.random.RandomState(0))
    assert hearing(SumProduct(code), 1 - 2.0 * codeword).is_codeword()
    assert is_codeword(code, codeword)
    for wrong in np.eye(code.length, dtype=np.uint8):
        assert not hearing(SumProduct(code), 1 - 2.0 * (codeword ^ wrong)).is_codeword()


def test_silence_is_not_taken_for_the_zero_codeword():
    assert iterations_to_decode(build_code(12, 6, 3), np.zeros(192), False)[0] is None


def test_both_schedules_decode_and_the_layered_one_sooner():
    random = np.random.RandomState(1)
    code = build_code(600, 300, 5)
    codeword = sent(code, random)
    llrs = gaussian_llrs(codeword, 0.87, random)
    (flooded, first), (layered, second) = (iterations_to_decode(code, llrs, flooding) for flooding in (True, False))
    assert np.array_equal(first, codeword)
    assert np.array_equal(second, codeword)
    assert layered < 0.7 * flooded


@pytest.mark.parametrize("sure", [KNOWN_LLR, 1e4])
def test_erasures_are_filled_in_beside_bits_beyond_doubt(sure):
    random = np.random.RandomState(2)
    code = build_code(600, 300, 5)
    codeword = sent(code, random)
    llrs = sure * (1 - 2.0 * codeword) * (random.random_sample(code.length) > 0.43)
    assert np.array_equal(iterations_to_decode(code, llrs, False)[1], codeword)


@pytest.mark.parametrize(("data_columns", "sigma"), [(6, 1.8), (15, 1.2), (25, 0.7)])
def test_min_star_matches_its_twin_while_the_channel_changes(data_columns, sigma):
    random = np.random.RandomState(data_columns)
    code = build_code(30, data_columns, 7)
    llrs = np.rint(UNIT * gaussian_llrs(sent(code, random), sigma, random)) * (random.random_sample(code.length) > 0.1)
    decoder, twin = MinStar(code), twins.MinStar(code)
    for _ in range(3):
        hearing(decoder, llrs / UNIT).iterate()
        failing = [twin.sweep(llrs) for _ in range(SWEEPS)][-1]
        assert (UNIT * (decoder.totals - decoder.channel)).tolist() == twin.extrinsic.tolist()
        assert decoder.uncertainty == min(2 * failing / code.checks, 1) > 0
        llrs = llrs + random.randint(-9, 10, code.length)


@pytest.mark.parametrize(("sigma", "erased"), [(0.87, 0), (0.2, 0.42)])
def test_min_star_decodes_nearly_as_far_as_sum_product(sigma, erased):
    random = np.random.RandomState(1)
    code = build_code(600, 300, 5)
    codeword = sent(code, random)
    llrs = gaussian_llrs(codeword, sigma, random).clip(-KNOWN_LLR, KNOWN_LLR) * (
        random.random_sample(code.length) > erased
    )
    assert np.array_equal(iterations_to_decode(code, llrs, decoder=MinStar(code))[1], codeword)
