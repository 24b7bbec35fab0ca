"""Whole decodes of broken DNA, and what is said when it is not enough."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dnasi
from dnasi.api.inspect import inspect
from tests.making import (
    encoded,
    fasta,
    in_small_segments,
    random_bases,
    random_bytes,
    reverse_complement,
    sequences,
    simulated,
)

DATA = random_bytes(9000)
TAGMENTATION = "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"


@pytest.fixture(scope="module")
def pool():
    return encoded(DATA, error_rate=0.01)


def sheared(pool, depth, lengths, tail=lambda draw: "", **lab):
    draw, oligos, pieces = random.Random(0), sequences(pool), []
    for oligo in draw.choices(oligos, k=depth * len(oligos)):
        length = draw.randint(*lengths)
        start = draw.randint(20 - length, len(oligo) - 20)
        pieces.append(draw.choice([str, reverse_complement])(oligo[max(start, 0) : start + length]) + tail(draw))
    return simulated(fasta(pieces), depth=1, exact_depth=True, flip=0, error_rate=0.003, **lab)


@pytest.mark.parametrize(
    ("design", "lab"),
    [
        ({"preset": "aged", "density": 1.6}, {"preset": "aged"}),
        ({"preset": "aged", "density": 1.5, "oligo_length": 300}, {"preset": "aged"}),
        ({"density": 1.45, "error_rate": 0.01}, {"preset": "aged"}),
        ({"density": 1.3, "primers": "truseq", "oligo_length": 200}, {"preset": "aged", "paired": False}),
        ({"oligo_length": 300, "density": 1.2}, {"preset": "illumina", "paired": False, "breaks": 0.02, "depth": 20}),
        ({}, {"preset": "nanopore", "breaks": 0.02, "depth": 12}),
        ({}, {"preset": "aged", "foreign": 0.5}),
    ],
    ids=str,
)
def test_broken_dna_decodes_without_a_warning(design, lab, caplog):
    assert dnasi.decode(simulated(encoded(DATA, **design), **lab)).data == DATA
    assert "another pool" not in caplog.text


@pytest.mark.parametrize(
    ("depth", "lengths", "tail"),
    [
        (60, (20, 40), lambda draw: ""),
        (15, (30, 90), lambda draw: "A" * draw.randint(8, 20)),
        (15, (30, 90), lambda draw: random_bases(draw, draw.randint(4, 16))),
        (15, (40, 110), lambda draw: TAGMENTATION + random_bases(draw, 100)),
    ],
    ids=["dust", "poly-A", "random tails", "tagmented"],
)
def test_any_kit_will_do(pool, depth, lengths, tail):
    assert dnasi.decode(sheared(pool, depth, lengths, tail, read_length=150)).data == DATA


def test_contigs_find_their_own_segment_among_many():
    oligos = in_small_segments(DATA, preset="aged", density=1.2, oligo_length=300)
    assert dnasi.decode(simulated(oligos, preset="aged")).data == DATA


WHOLE, BROKEN = {"error_rate": 0.01, "depth": 1.4}, {"preset": "aged", "depth": 6}
MORE = st.sampled_from([{}, {"read_length": 40}, {"breaks": 0.05}, {"error_rate": 0.12}, {"preset": "aged"}])


@settings(max_examples=14)
@given(st.sampled_from([WHOLE, BROKEN]), MORE, st.sampled_from([1, 8, 40]), st.booleans())
def test_more_reads_never_hurt(pool, enough, more, depth, come_first):
    reads = [simulated(pool, **enough), simulated(pool, **{"error_rate": 0.01, "depth": depth, "seed": 1} | more)]
    assert dnasi.decode(reads[::-1] if come_first else reads).data == DATA


def test_the_library_is_described(tmp_path, pool):
    reads = simulated(pool, preset="aged")
    dnasi.decode(reads, report=[tmp_path / "run.json", tmp_path / "run.html"])
    assert "Breaks per base" in (tmp_path / "run.html").read_text(encoding="utf-8")
    for document in json.loads((tmp_path / "run.json").read_text()), inspect(reads):
        found = document["pools"][0]["fragments"]
        assert found["breaks_per_base"] == pytest.approx(0.023, rel=0.25)
        assert found["mean_length"] == pytest.approx(75, rel=0.1)
        assert 0.9 < found["bases_addressed"] < found["bases_covered"] <= 1


@pytest.mark.parametrize(
    "lab", [{"preset": "aged", "depth": 1.5}, {"preset": "aged", "copies": 4, "depth": 2}, {"breaks": 0.02, "depth": 3}]
)
def test_the_advised_reads_are_enough(pool, lab):
    reads = simulated(pool, **lab)
    with pytest.raises(dnasi.UnrecoverableError, match=r"more reads like these.*\n.*fragments of about") as raised:
        dnasi.decode(reads)
    depth = lab["depth"] + raised.value.reads_needed / len(sequences(pool))
    assert depth < 8 * lab["depth"]
    assert dnasi.decode(simulated(pool, **lab | {"depth": depth})).data == DATA


@pytest.mark.parametrize(("lab", "cause"), [({"copies": 1.3}, "molecules_used_up"), ({"loss": 0.55}, "oligos_lost")])
def test_no_more_reads_are_asked_of_a_spent_library(pool, lab, cause):
    with pytest.raises(dnasi.UnrecoverableError, match="cannot help") as raised:
        dnasi.decode(simulated(pool, preset="aged", **lab))
    assert (raised.value.cause, raised.value.reads_needed) == (cause, None)
