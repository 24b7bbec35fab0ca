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


@pytest.mark.parametrize(
    ("t1", "t2", "length", "oligo_length"),
    [([0, 2, 1], [1, 2, 3], 200, 20), ([0, 2, 1], [1, 0, 2], 204, 17), ([1, 0], None, 1024, 75), ([0], None, 50, 100)],
)
def test_the_blocks_compose_to_what_encode_gives_and_back(t1, t2, length, oligo_length):
    scheme = paper.Scheme(t1, t2, codes=length, oligo_length=oligo_length)
    data, pair = np.random.RandomState(0).randint(0, 2, (2, 4, length // 2)), (scheme.t1, scheme.t2)
    codewords = [code.encode(own) for code, own in zip(scheme.codes, data, strict=True)]
    paddings = paper.to_bits(paper.deinterleave(paper.encode(scheme, *0 * data), len(t1)))
    steps = zip(paper.to_blocks(scheme, codewords), pair, paddings, strict=True)
    oligos = paper.interleave(paper.to_bases(*(paper.shift(*each, scheme.t_max) for each in steps)), len(t1))
    assert np.array_equal(oligos, paper.encode(scheme, *data))

    gamma = paper.deinterleave(np.eye(4)[oligos], len(t1))
    blocks = [paper.unshift(gamma, shifts, scheme.block_size, scheme.t_max) for shifts in pair]
    first, second = paper.from_blocks(scheme, blocks).argmax(axis=-1)
    assert np.array_equal([paper.to_bits(first)[0], paper.to_bits(second)[1]], codewords)


@pytest.mark.parametrize(("padding", "kind"), [(1, "u"), (-1, "i"), (300, "i"), (0.5, "f"), ("*", "U")])
def test_the_padding_keeps_its_value(padding, kind):
    shifted = paper.shift(np.zeros((1, 1, 2), np.uint8), [0, 1], padding)
    assert (shifted[1, 0].item(), shifted.dtype.kind) == (padding, kind)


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
