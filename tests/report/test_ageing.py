"""How broken a tube is, and how much more it would survive."""

import json
import random

import pytest

import dnasi
from tests.making import encoded, fasta, random_bytes, sequences, simulated

DATA = random_bytes(15_000)


def pool_of(tmp_path, order, **lab):
    dnasi.decode(simulated(order, **lab), report=tmp_path / "r.json", force=True)
    return json.loads((tmp_path / "r.json").read_text())["pools"][0]


@pytest.mark.parametrize("breaks", [0.001, 0.005])
@pytest.mark.parametrize("lab", [{"preset": "aged", "copies": 30}, {"depth": 30, "error_rate": 0.02}], ids=str)
def test_few_breaks_are_measured_within_a_fifth(tmp_path, breaks, lab):
    pool = pool_of(tmp_path, encoded(DATA), breaks=breaks, **lab)
    assert pool["fragments"]["breaks_per_base"] == pytest.approx(breaks, rel=0.2)


@pytest.mark.parametrize("preset", ["nanopore", "electrochemical"])
def test_flawed_reads_of_whole_molecules_are_not_taken_for_breaks(tmp_path, preset):
    pool = pool_of(tmp_path, encoded(DATA), preset=preset)
    assert (pool["fragments"], pool["outlook"]["further_breaks"]) == (None, None)


def test_an_aged_tube_survives_most_of_the_further_harm_that_is_stated(tmp_path):
    order = encoded(DATA[:6000], preset="aged", density=1.3)
    outlook = pool_of(tmp_path, order, preset="aged", breaks=0.015)["outlook"]
    assert (outlook["further_breaks"] > 0.015, outlook["reserve"] > 0.1) == (True, True)
    for harm in (
        {"breaks": 0.015 + 0.8 * outlook["further_breaks"]},
        {"breaks": 0.015, "loss": 0.8 * outlook["reserve"]},
    ):
        assert dnasi.decode(simulated(order, preset="aged", depth=60, **harm)).data == DATA[:6000]


def test_the_reserve_of_a_heavily_aged_tube_follows_its_loss():
    oligos, lab = sequences(encoded(DATA[:4000], density=0.45)), {"years": 1000, "storage": "tube", "depth": 70}
    left = random.Random(0).sample(oligos, round(0.62 * len(oligos)))
    whole, thinned = (dnasi.verify(simulated(fasta(each), **lab))[0].reserve for each in (oligos, left))
    assert 1 - 0.62 * (1 - thinned) == pytest.approx(whole, abs=0.07)


def test_an_order_gets_no_error_rate_and_no_margin(tmp_path):
    dnasi.decode(encoded(DATA), report=[tmp_path / "r.json", tmp_path / "r.html"])
    pool = json.loads((tmp_path / "r.json").read_text())["pools"][0]
    assert (pool["is_order"], pool["channel"]["error_rate"], pool["outlook"]["margin"]) == (True, 0, None)
    assert "Errors per base" not in (tmp_path / "r.html").read_text()
    assert not pool_of(tmp_path, encoded(DATA), depth=1, exact_depth=True)["is_order"]
