"""The settings that `encode` and `plan` share, and the price of the sequence rules."""

import re
from dataclasses import replace

import numpy as np
import pytest

from dnasi.errors import SettingsError
from dnasi.format.repair import apply_keys
from dnasi.format.rules import Rules
from dnasi.planner.layouts import design
from dnasi.planner.requests import make_request
from dnasi.simulator.presets import choose_lab
from tests.format.making import random_bases

pytestmark = pytest.mark.usefixtures("from_a_shell")

LAB = choose_lab(None)


@pytest.mark.parametrize("primers", [None, "truseq"])
@pytest.mark.parametrize(("length", "insert_length"), [(-1, 50), (49, 50), (6000, 5000)])
def test_a_refusal_names_the_nearest_length_that_works(primers, length, insert_length):
    with pytest.raises(SettingsError) as refusal:
        make_request(length, Rules.of(primers), LAB)
    named = int(re.search(r"--oligo-length (\d+)", str(refusal.value))[1])
    assert make_request(named, Rules.of(primers), LAB)[0].insert_length == insert_length


def test_hopeless_labs_and_rules_are_refused():
    with pytest.raises(SettingsError, match="--error-rate"):
        make_request(150, Rules.of(), choose_lab(None, error_rate=0.4))
    with pytest.raises(SettingsError, match="sequence rules"):
        make_request(60, Rules.of(avoid=["AN"]), LAB)


def test_no_rules_cost_nothing():
    request, _ = make_request(150, Rules.of(max_homopolymer=99, gc="0-100"), LAB)
    assert (request.scrambler_bits, request.overwrite_rate) == (0, 0)


@pytest.mark.parametrize(("longest_run", "length"), [(2, 100), (3, 600)])
def test_the_header_states_about_the_share_of_bases_that_are_overwritten(longest_run, length):
    request, matcher = make_request(length, Rules.of(max_homopolymer=longest_run), LAB)
    pool = design(replace(request, size=9000), 0.5).pool
    inserts = random_bases(np.random.RandomState(0), 50, length)
    overwritten, _ = apply_keys(pool, matcher, 0, inserts)
    assert 0.5 < overwritten / inserts.size / pool.overwrite_rate < 2
