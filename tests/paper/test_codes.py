"""Any parity-check matrix encodes and decodes, however it is given."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dnasi import InputError, SettingsError
from dnasi.paper import Code
from tests.paper.matrices import as_alist, dense

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
ALIST = as_alist(HAMMING)


def words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8).reshape(2**length, length)


def plain_sum_product(matrix, llrs, iterations):
    messages = np.zeros(matrix.shape)
    for _ in range(iterations):
        factors = np.where(matrix, np.tanh((llrs + messages.sum(axis=0) - messages) / 2), 1)
        messages = matrix * 2 * np.arctanh((factors.prod(axis=1, keepdims=True) / factors).clip(-1 + 1e-7, 1 - 1e-7))
        if not (matrix @ (llrs + messages.sum(axis=0) < 0) % 2).any():
            break
    return llrs + messages.sum(axis=0)


@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.integers(0, 1), fill=st.nothing())
)
def test_the_encoder_gives_just_the_words_that_satisfy_the_matrix(matrix):
    code, every = Code(matrix), words(matrix.shape[1])
    codewords = code.encode(words(code.dimension))
    assert sorted(codewords.tolist()) == every[~(every @ matrix.T % 2).any(axis=1)].tolist()
    assert np.array_equal(codewords[:, code.data_positions], words(code.dimension))


def test_a_long_code_with_dependent_rows_encodes():
    matrix = dense(Code.from_degrees(3000, {4: 1}, {8: 1}))
    code = Code(np.vstack([matrix, matrix[:70] ^ matrix[70:140]]))
    codewords = code.encode(data := np.random.RandomState(0).randint(0, 2, (2, 35, code.dimension)))
    assert code.dimension == 1501  # the rows of a matrix whose columns are even add up to nothing
    assert not (codewords @ matrix.T.astype(float) % 2).any()
    assert np.array_equal(codewords[..., code.data_positions], data)


def test_each_frame_is_decoded_as_plain_sum_product_would_alone():
    code, noise = Code.from_degrees(96, {3: 1}, {6: 1}), np.random.RandomState(0).normal(size=(37, 96))
    llrs = 2 * (1 + 0.8 * noise) / 0.8**2
    expected = [plain_sum_product(dense(code), each, 5) for each in llrs]
    assert code.decode(llrs, 5, threads=2) == pytest.approx(np.array(expected), rel=0.03, abs=0.02)


@pytest.mark.parametrize("flooding", [True, False])
def test_erased_bits_are_filled_in_from_certain_ones(flooding):
    codeword = Code(HAMMING).encode([1, 0, 1, 1])
    llrs = np.where(codeword, -np.inf, np.inf)
    llrs[:2] = 0
    assert np.array_equal(Code(HAMMING).decode(llrs, flooding=flooding) < 0, codeword)


def test_a_drawn_code_has_its_degrees_and_no_cycle_of_four():
    bits, checks = {2: 0.3, 3: 0.3, 8: 0.4}, {6: 0.3, 7: 0.7}
    matrix = dense(Code.from_degrees(2001, bits, checks, seed=3))
    for degrees, wanted in (matrix.sum(axis=0), bits), (matrix.sum(axis=1), checks):
        assert {each: degrees[degrees == each].sum() / degrees.sum() for each in wanted} == pytest.approx(
            wanted, abs=0.01
        )
    assert np.triu(matrix.astype(float) @ matrix.T, 1).max() == 1
    assert not np.array_equal(matrix, dense(Code.from_degrees(2001, bits, checks, seed=4)))


@pytest.mark.parametrize(
    "text",
    [
        ALIST, as_alist(HAMMING, padded=False), as_alist(HAMMING, with_rows=False),
        as_alist(HAMMING, padded=False, first=0), ALIST.replace("\n", " \r\n\r\n").strip(), ALIST.replace(" ", "\t"),
        "\ufeff# Hamming\n" + ALIST,
    ],
)  # fmt: skip
def test_the_variants_of_an_alist_are_read(tmp_path, text):
    (tmp_path / "h").write_bytes(text.encode())
    assert np.array_equal(dense(Code.from_alist(tmp_path / "h")), HAMMING)


@pytest.mark.parametrize(
    ("written", "meant", "told"),
    [
        (np.tile(HAMMING, (3, 1)), np.tile(HAMMING, (3, 1)), "9 checks on 7 bits, .* dimension 4"),
        (HAMMING.T, HAMMING, "7 checks on 3 bits, .* the transpose, of 7 bits"),
    ],
)
def test_an_alists_columns_are_its_bits_unless_that_leaves_no_data(tmp_path, written, meant, told):
    (tmp_path / "h").write_text(as_alist(written))
    with pytest.warns(UserWarning, match=told):
        assert np.array_equal(dense(Code.from_alist(tmp_path / "h")), meant)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "lacks the sizes"),
        (ALIST[:-9], "call for 24"),
        (ALIST.replace("7 3", "7 3 4", 1), r"GF\(4\)"),
        (ALIST.replace("7 3", "7 three", 1), "'three'"),
        (ALIST.replace("4 4 4", "4 4 5", 1), "add up to 12, and its rows' to 13"),
        (ALIST.replace("1 2 0", "1 9 0", 1), "column 1 names a row beyond"),
        (ALIST.replace("1 2 0", "2 2 0", 1), "twice"),
        (ALIST.replace("1 2 4 5", "1 2 4 6", 1), "different matrices"),
    ],
)
def test_a_faulty_alist_gets_one_line(tmp_path, text, reason):
    (tmp_path / "h").write_text(text)
    with pytest.raises(InputError, match=reason) as raised:
        Code.from_alist(tmp_path / "h")
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Code([1, 0]), "shape"),
        (lambda: Code([[1, 2]]), "from 0 to 1"),
        (lambda: Code(HAMMING).encode([1, 0]), r"\[\.\.\., 4\], not \[2\]"),
        (lambda: Code(HAMMING).decode([np.nan] * 7), "NaN"),
        (lambda: Code.from_degrees(100, {3: 0.5}, {6: 1}), "add up to 1"),
        (lambda: Code.from_degrees(4, {3: 1}, {6: 1}), "too short"),
    ],
)
def test_what_is_no_code_or_no_word_is_refused(call, reason):
    with pytest.raises(SettingsError, match=reason):
        call()
