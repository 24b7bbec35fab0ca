"""Faults that all reads share at one cycle are found, named and mended, and a sound run is given none."""

import io
import json
import lzma
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dnasi
from dnasi.assignment.cycles import EXTRA, RANDOM, REPEATED, SKIPPED, CycleFault, mended
from dnasi.reads.bases import PAD, ReadBatch, reverse_complement
from tests.making import encoded, fasta, found_in, random_bytes, sequences, simulated

DATA = random_bytes(4000)
GOLDEN = Path(__file__).parents[1] / "golden"
DRAW = random.Random(0)
FAULTS = {  # what each does to a read at a cycle, and what is then said of that cycle
    "dark": (lambda read, at: read[:at] + "G" + read[at + 1 :], "is dark, and read as G"),
    "half dark": (lambda read, at: read[:at] + DRAW.choice("G" + read[at]) + read[at + 1 :], "read as G in"),
    "stuck": (lambda read, at: read[:at] + "T" + read[at + 1 :], "is stuck at T"),
    "repeated": (lambda read, at: read[:at] + read[at - 1] + read[at + 1 :], "repeats the one before"),
    "random": (lambda read, at: read[:at] + DRAW.choice("ACGT") + read[at + 1 :], "is called at random"),
    "uncalled": (lambda read, at: read[:at] + "N" + read[at + 1 :], "is N"),
    "skipped": (lambda read, at: read[:at] + read[at + 1 :], "is missing"),
    "extra": (lambda read, at: read[:at] + DRAW.choice("ACGT") + read[at:], "is one too many"),
}  # fmt: skip


@pytest.fixture(autouse=True)
def _same_draws_in_any_order():
    DRAW.seed(0)


def reads_of(length=110, depth=10):
    oligos = encoded(DATA, oligo_length=length, error_rate=0.01, density=1.1)
    return sequences(simulated(oligos, depth=depth, error_rate=0.005, flip=0))


def faults_in(reads, tmp_path, **settings):
    assert dnasi.decode(reads, report=tmp_path / "report.json", **settings).data == DATA
    return json.loads((tmp_path / "report.json").read_text())["pools"][0]["faults"]


def plainly_mended(read, fault):
    read, (end, cycle, gives, _) = (reverse_complement(read) if fault.end else read).tolist(), fault
    if len(read) > cycle and gives >= SKIPPED:
        read[cycle:] = [2 * end, *read[cycle:]] if gives == SKIPPED else read[cycle + 1 :]
    elif len(read) > cycle and read[cycle] < PAD:
        made = read[cycle - 1] if gives == REPEATED else gives
        read[cycle] &= 3 if gives == RANDOM or read[cycle] & 3 == made & 3 else 255
    return (reverse_complement(np.array(read, np.uint8)) if end else np.array(read, np.uint8)).tolist()


@given(
    st.lists(st.binary(max_size=9), max_size=5), st.integers(0, 1), st.integers(1, 6),
    st.sampled_from([*range(RANDOM + 1), SKIPPED, EXTRA]),
)  # fmt: skip
def test_mending_is_what_it_is_read_by_read(reads, end, cycle, gives):
    reads, fault = [np.frombuffer(each, np.uint8) for each in reads], CycleFault(end, cycle, gives)
    result = mended(ReadBatch.of(reads), [fault])
    assert [result[at].tolist() for at in range(len(reads))] == [plainly_mended(each, fault) for each in reads]


@pytest.mark.parametrize(("kind", "cycle"), [(kind, at) for kind in FAULTS for at in (4 + (kind == "extra"), 30)])
def test_a_faulty_cycle_in_the_address_or_the_header_is_named_and_does_no_harm(tmp_path, kind, cycle):
    damage, words = FAULTS[kind]
    (found,) = faults_in(fasta(damage(read, cycle - 1) for read in reads_of()), tmp_path)
    assert words in found
    assert abs(int(found.split()[1]) - cycle) <= 2 * ("missing" in words or "many" in words)


@pytest.mark.parametrize("kind", ["dark", "skipped", "uncalled"])
def test_the_header_of_short_oligos_is_found_though_no_read_has_it_right(kind):
    assert dnasi.decode(fasta(FAULTS[kind][0](read, 29) for read in reads_of(length=70))).data == DATA


def test_two_dark_cycles_in_a_row_in_the_header_of_short_oligos():
    assert dnasi.decode(fasta(read[:29] + "GG" + read[31:] for read in reads_of(length=70))).data == DATA


def test_a_cropped_base_is_named(tmp_path, caplog):
    caplog.set_level("INFO")
    assert faults_in(fasta(read[1:] for read in reads_of()), tmp_path) == [
        "the reads lack the first base of each insert"
    ]
    assert "Found in the reads, and allowed for: the reads lack the first base" in caplog.text


@pytest.mark.parametrize(
    ("length", "change", "words"),
    [
        (150, lambda mate, read: read[10:], []),
        (150, lambda mate, read: FAULTS["skipped"][0](read, 4) if mate == 0 else read, None),
        (280, lambda mate, read: FAULTS["dark"][0](read, 19) if mate else read, ["cycle 20 of the second mates"]),
    ],
    ids=["both cropped", "the first skips", "the second is dark"],
)
def test_either_mate_may_have_the_fault(tmp_path, length, change, words):
    oligos, files = encoded(DATA, oligo_length=length, primers="truseq", density=1.1), [io.BytesIO(), io.BytesIO()]
    dnasi.simulate(oligos, files[0], output2=files[1], preset="illumina", flip=0)
    mates = [
        "".join(
            f">r{at}/{mate + 1}\n{change(mate, read)}\n" for at, read in enumerate(sequences(file.getvalue()))
        ).encode()
        for mate, file in enumerate(files)
    ]
    found = faults_in(mates, tmp_path)
    assert words is None or [each[:28] for each in found] == words


def test_a_pool_of_format_1_gets_the_same():
    oligos = lzma.decompress((GOLDEN / "rounds.oligos.txt.xz").read_bytes())
    reads = sequences(simulated(oligos, depth=8, error_rate=0.005, flip=0))
    assert dnasi.decode(fasta(FAULTS["dark"][0](read, 2) for read in reads)).sha256 == dnasi.decode(oligos).sha256


def test_which_base_turns_into_which_is_learnt(tmp_path):
    reads = ["".join("T" if base == "C" and DRAW.random() < 0.15 else base for base in read) for read in reads_of()]
    assert faults_in(fasta(reads), tmp_path) == ["the commonest substitutions read C as T"]


@pytest.mark.parametrize(
    "lab",
    [{"depth": 2, "read_length": 100, "flip": 0}, {"preset": "illumina"}, {"preset": "nanopore"}, {"preset": "aged"},
     {"preset": "aged", "paired": False}, {"preset": "electrochemical", "copies": 2}],
    ids=str,
)  # fmt: skip
def test_a_sound_run_has_no_faults(lab):
    oligos = encoded(DATA, density=1.1)
    for seed in range(8):
        with found_in(simulated(oligos, seed=seed, **lab)) as decoder:
            assert decoder.calibration.faults == ()


@pytest.mark.parametrize("primers", ["truseq", "nextera"])
def test_neither_an_address_nor_a_primer_passes_for_a_fault(primers):
    """A primer may start with the base that ends the header oligos, and addresses are far from random."""
    for size in range(1500, 3900, 150):
        with found_in(encoded(DATA[:size], primers=primers, avoid="EcoRI")) as decoder:
            assert decoder.calibration.faults == ()
