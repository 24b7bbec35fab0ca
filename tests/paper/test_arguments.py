"""What is public is complete, documented, and refuses a wrong argument in one line."""

import inspect
import re

import numpy as np
import pytest

from dnasi import DnasiError, SettingsError, paper
from dnasi.paper import Channel, Code, Scheme

CODE, CHANNEL = Code.from_degrees(24, {3: 1}, {6: 1}), Channel.split(0.02)
SCHEME, BITS = Scheme([0, 1], codes=CODE, oligo_length=4), np.zeros((1, CODE.dimension))
CALLS = {
    Channel: (), Channel.split: (0.1,), CHANNEL.__call__: ([[0]],), CHANNEL.most_drift: (9,), Code: ([[1, 1]],),
    Code.from_alist: ("h",), Code.from_degrees: (24, {3: 1}, {6: 1}), CODE.encode: (BITS,), CODE.decode: (np.ones(24),),
    Scheme: (), paper.encode: (SCHEME, BITS, BITS), paper.decode: (SCHEME, [[]] * 12, CHANNEL),
    paper.decode_pair: (CODE, np.ones((24, 4))), paper.detect: ([[]], np.zeros((1, 4, 2)), CHANNEL),
    paper.to_blocks: (SCHEME, np.zeros((2, 1, 24))), paper.from_blocks: (SCHEME, np.zeros((2, 1, 6, 4))),
    paper.shift: ([[[0, 0]]], [0]), paper.unshift: ([[0, 0]], [0], 1), paper.to_bases: ([0], [0]),
    paper.interleave: ([[0]], 1), paper.deinterleave: ([[0]], 1), paper.measure: (SCHEME, CHANNEL),
    paper.measure_curve: (SCHEME,), paper.information_rate: (SCHEME, CHANNEL), paper.information_limit: (SCHEME,),
    paper.search_shifts: (SCHEME, CHANNEL), paper.to_bits: ([0],),
}  # fmt: skip
PUBLIC = [getattr(paper, name) for name in paper.__all__]
CLASSES = [each for each in PUBLIC if inspect.isclass(each)]


def test_every_public_function_is_tried():
    assert {each for each in PUBLIC if inspect.isfunction(each)} <= set(CALLS)


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
@pytest.mark.parametrize("wrong", ["x", [[1], [1, 2]], [1j], np.ones((3, 7, 1, 5, 9)) / 2, lambda: 0])
def test_any_argument_of_a_wrong_kind_gets_one_line(function, wrong):
    signature = inspect.signature(function)
    for name in signature.parameters:
        moves_anything = name in ("padding", "oligos", "shifted") and function != CHANNEL.__call__
        if moves_anything and np.ndim(np.array(wrong, object)) != 1:
            continue
        with pytest.raises(DnasiError) as raised:
            function(**signature.bind(*CALLS[function]).arguments | {name: wrong})
        assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Scheme(3), "t1 must be a list"),
        (lambda: Scheme([0, 1.5]), "whole number"),
        (lambda: Scheme([0, 1], codes=np.ones((3, 6), int)), r"a Code .* not an array of shape \[3, 6\]"),
        (lambda: Channel.split(1.5), "from 0 to 1"),
        (lambda: Code.from_degrees(100, [3], [6]), "bits must be a dict"),
        (lambda: CODE.decode(np.ones(24), -1), "0 or more"),
        (lambda: paper.detect([[]], np.zeros((1, 4, 2)), 0.1), "channel must be a Channel, not 0.1"),
        (lambda: paper.measure(SCHEME, CHANNEL, 2.5), "frames must be a whole number, not 2.5"),
        (lambda: paper.measure(SCHEME, CHANNEL, seed=None), "seed must be a whole number, not None"),
        (lambda: paper.measure(SCHEME, CHANNEL, enough_failures=0), "1 or more"),
        (lambda: paper.measure_curve(SCHEME, 0.1), "p_ids must be a list"),
        (lambda: paper.measure_curve(SCHEME, [0.1, 15]), "from 0 to 1"),
        (lambda: paper.measure_curve(SCHEME, channel_at=CHANNEL), "a function of p_ids"),
        (lambda: paper.measure_curve(SCHEME, detector_at=lambda reads, priors: 0), "a function of one argument"),
    ],
)
def test_a_refusal_names_the_argument_and_what_it_takes(call, reason):
    with pytest.raises(SettingsError, match=reason):
        call()


def test_a_whole_number_may_be_a_float_and_a_list_an_array():
    assert Scheme(np.arange(2.0), codes=[CODE], oligo_length=np.uint8(4)) == SCHEME
    assert len(paper.measure(SCHEME, CHANNEL, frames=1e1).frames) == 10


def test_every_type_in_a_public_signature_is_public():
    text = " ".join(str(inspect.signature(each)) for each in [*CALLS, *CLASSES])
    assert set(re.findall(r"dnasi\.[\w.]*\.(\w+)", text)) <= set(paper.__all__)
    assert {"AnyChannel", "Detector", "Progress", "Reads"} <= set(paper.__all__)


def test_everything_public_has_a_docstring_of_its_own():
    members = [getattr(each, name) for each in CLASSES for name in vars(each) if not name.startswith("_")]
    for each in [*CALLS, *CLASSES, *members]:
        assert (each.__doc__ or "").strip().endswith("."), each
