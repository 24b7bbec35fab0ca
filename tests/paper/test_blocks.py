"""The paper's blocks give its examples, and together they give what `encode` does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi import SettingsError, paper


def rows(oligos):
    return [" ".join(row) for row in oligos.T]


def test_example_1():
    blocks = [[[f"C{i}{j}" for i in range(1, 5)]] for j in range(1, 4)]
    assert rows(paper.shift(blocks, (0, 1, 2, 3), "*")) == [
        "C11 C12 C13 * * *", "* C21 C22 C23 * *", "* * C31 C32 C33 *", "* * * C41 C42 C43",
    ]  # fmt: skip


def test_example_2():
    is_coded = paper.shift(np.ones((3, 1, 8), bool), (0, 1, 2, 3), False)
    names = np.where(is_coded, [[f"x{k}{z}" for k in range(1, 9)] for z in range(1, 7)], "*")
    assert rows(paper.interleave(names, 4)) == [
        "x11 x12 x13 * * *", "* x32 x33 x34 * *", "* * x53 x54 x55 *", "* * * x74 x75 x76",
        "x21 x22 x23 * * *", "* x42 x43 x44 * *", "* * x63 x64 x65 *", "* * * x84 x85 x86",
    ]  # fmt: skip


def test_the_mapping_is_the_papers():
    bases = paper.to_bases([0, 0, 1, 1], [0, 1, 0, 1])
    assert ["ACTG"[each] for each in bases] == list("ACTG")
    assert np.array_equal(paper.to_bits(bases), [[0, 0, 1, 1], [0, 1, 0, 1]])


@given(st.lists(st.integers(0, 4), min_size=1, max_size=5), st.integers(5, 12), st.integers(1, 3))
def test_each_block_has_its_inverse(shifts, length, size):
    codewords = np.arange(2 * size * length).reshape(2, size, length)
    oligos = paper.interleave(paper.shift(codewords, shifts, -1, t_max=4), len(shifts))
    assert np.array_equal(paper.unshift(paper.deinterleave(oligos, len(shifts)), shifts, size, t_max=4), codewords)


def test_the_scheme_puts_each_codeword_where_the_blocks_do():
    """The paper leaves open in which order a codeword fills its block."""
    scheme = paper.Scheme([0, 2, 1], [1, 1, 3], codes=paper.Code.from_degrees(200, {3: 1}, {6: 1}), oligo_length=20)
    data = np.random.RandomState(0).randint(0, 2, (2, 6, scheme.codes[0].dimension))
    planes = paper.to_bits(paper.deinterleave(paper.encode(scheme, *data), 3))
    for bits, shifts, own in zip(planes, (scheme.t1, scheme.t2), data, strict=True):
        blocks = paper.unshift(bits, shifts, scheme.block_size, t_max=3)
        assert blocks.sum(axis=(1, 2)).tolist() == scheme.codes[0].encode(own).sum(axis=1).tolist()


@pytest.mark.parametrize(
    "call",
    [
        lambda: paper.shift(np.zeros((2, 4)), [0]),
        lambda: paper.shift(np.zeros((1, 1, 4)), [0, -1]),
        lambda: paper.shift(np.zeros((1, 1, 4)), []),
        lambda: paper.unshift(np.zeros((5, 4)), [0, 1], 2),
        lambda: paper.interleave(np.zeros((1, 4)), 5),
        lambda: paper.to_bases([2], [0]),
        lambda: paper.to_bits([0.5]),
    ],
)
def test_a_wrong_shape_or_value_is_refused(call):
    with pytest.raises(SettingsError):
        call()
