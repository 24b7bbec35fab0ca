from bisect import bisect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dnasi.io.storage.packing import FIRST_OF_CLASS, SAMPLE_STRIDE, _exchange_planes, pack_reads, unpack_reads
from dnasi.reads.bases import GAP, NO_QUALITY, UNKNOWN


def with_qualities(qualities):
    return (qualities << 2 | np.random.RandomState(0).randint(0, 4, len(qualities))).astype(np.uint8)


@pytest.mark.parametrize("count", [0, 1, 6, 100_003])
@pytest.mark.parametrize("qualities", [[20], [NO_QUALITY, GAP, UNKNOWN], [2, 12, 23, 37, 37, 37, GAP]], ids=str)
def test_constant_and_binned_qualities_stay_exact(qualities, count):
    symbols = with_qualities(np.random.RandomState(1).choice(qualities if count > 6 else qualities[:1], count))
    assert np.array_equal(unpack_reads(pack_reads([symbols]))[0], symbols)


def test_any_qualities_keep_their_order_and_take_half_a_byte():
    symbols = with_qualities(np.random.RandomState(1).gamma(4, 5, 100_000).clip(0, 63).astype(int))
    back = unpack_reads(packed := pack_reads([symbols]))[0]
    assert np.array_equal(back & 3, symbols & 3)
    assert np.all(np.diff(back[np.argsort(symbols)].astype(int) >> 2) >= 0)
    assert np.array_equal(np.isin(back >> 2, [UNKNOWN, GAP]), np.isin(symbols >> 2, [UNKNOWN, GAP]))
    assert len(packed) < 0.5 * len(symbols)


@pytest.mark.parametrize("kind", ["l", "i", "f", "B"])
def test_numbers_stay_exact(kind):
    @given(arrays(kind, 9) | arrays(kind, 9).map(np.sort) | arrays(kind, 0))
    def check(numbers):
        _, *back = unpack_reads(pack_reads([np.zeros(5, np.uint8), numbers, numbers[::2]]))
        assert [(each.dtype, each.tobytes()) for each in back] == [
            (numbers.dtype, each.tobytes()) for each in (numbers, numbers[::2])
        ]
        _exchange_planes([numbers], planes := np.empty(numbers.nbytes, np.uint8), False)
        rows = numbers.view(np.uint8).reshape(-1, numbers.itemsize)
        assert planes.tolist() == (np.diff(rows, axis=0, prepend=0) % 256).T.ravel().tolist()

    check()


@given(arrays(np.uint8, st.integers(0, 300)))
def test_the_kernels_match_their_twin(symbols):
    def class_of(quality):
        return [each for each in range(64) if bisect(FIRST_OF_CLASS, each) == bisect(FIRST_OF_CLASS, quality)]

    sample = [symbol >> 2 for symbol in symbols[::SAMPLE_STRIDE].tolist()]
    expected = [max(class_of(symbol >> 2), key=sample.count) << 2 | symbol & 3 for symbol in symbols.tolist()]
    assert unpack_reads(pack_reads([symbols]))[0].tolist() == expected
