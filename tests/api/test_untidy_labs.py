"""Labs that are not tidy decode, with no flag and no repair by the user."""

import json
import random

import numpy as np
import pytest

import dnasi
from benchmarks.labs.trial import trial
from dnasi.decoding.ladder import Source, full_ladder
from tests.making import (
    encoded,
    fasta,
    found_in,
    random_bases,
    random_bytes,
    reverse_complement,
    sequences,
    simulated,
)

DATA = random_bytes(2000)
SITE = "ATAATTGGCTCCTGCTTGCA"


def decodes(reads, change=lambda rungs: rungs):
    with found_in(reads) as decoder:
        return decoder.try_decode(lambda calibration: change(full_ladder(calibration)))


ONCE_FAILED = 2018, 2666, 4733, 5089, 5126, 5531, 5977, 6099, 6284, 10169, 20432, 20498, 21217, 30025, 40169


@pytest.mark.parametrize("seed", [*range(30), *ONCE_FAILED])
def test_a_fair_random_lab_decodes(seed):
    outcome, story, *_ = trial(seed)
    if outcome == "unfair":
        pytest.skip("the judge has no reads to spare")
    assert outcome == "decoded", story


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 40297])
def test_a_lab_that_would_decode_with_more_reads_is_never_told_that_none_can_help(seed):
    assert dict(trial(seed, follows_advice=True).claims).get("cause", True)


def test_noisy_mates_that_do_not_meet_are_placed_without_their_primers():
    """A third of these mates lack a clear primer, which must neither shift them nor pass for stuck cycles."""
    primers = SITE, "AATGTAGGCGGAAAGTGCAA"
    reads = simulated(
        encoded(DATA, preset="photolithographic", oligo_length=400, primers=primers),
        preset="photolithographic",
        depth=10,
    )
    with found_in(reads) as decoder:
        assert (decoder.calibration.faults, decoder.try_decode()) == ((), True)


def test_an_abundant_vector_that_resembles_a_header_sets_no_error_rate():
    oligos = sequences(encoded(DATA, error_rate=0.01))
    part = "".join(reverse_complement(base) if at % 4 == 3 else base for at, base in enumerate(oligos[0][20:44]))
    vector = oligos[0][:20] + part + random_bases(random.Random(0), 120)
    assert dnasi.decode(simulated(fasta(oligos + [vector] * 60), error_rate=0.01, depth=6)).error_rate < 0.03


def test_the_electrochemical_preset_has_long_deletions():
    oligos = encoded(random_bytes(20_000))
    reads = sequences(simulated(oligos, preset="electrochemical", paired=False, adapters="none", foreign=0))
    assert np.mean([len(read) <= 140 for read in reads]) == pytest.approx(0.08, abs=0.025)


@pytest.mark.parametrize("seed", range(5))
def test_reads_between_primers_are_not_taken_for_foreign_because_the_address_is_short(seed):
    order = encoded(data := DATA[:246], oligo_length=135, primers="truseq", density=0.86, error_rate=0.1)
    [pool] = dnasi.inspect(reads := simulated(order, error_rate=0.1, depth=20, seed=seed))["pools"]
    assert pool["placed_reads"] > 0.6 * 20 * pool["data_oligos"]
    assert dnasi.decode(reads).data == data


@pytest.mark.parametrize("first", range(12))
def test_header_reads_do_not_pass_for_those_of_a_tiny_pools_data_oligos(first):
    order = encoded(DATA[first:][:102], oligo_length=246, density=0.39, preset="nanopore")
    report = dnasi.inspect(simulated(order, preset="nanopore", depth=30, seed=0))
    assert report["pools"][0]["placed_reads"] + report["pools"][0]["header_reads"] < 1.03 * report["reads"]["total"]


def test_a_pool_without_primers_is_found_by_its_repeats_among_foreign_reads():
    reads = simulated(encoded(DATA, error_rate=0.01), error_rate=0.01, depth=8, foreign=0.995)
    assert decodes(reads, lambda rungs: [each for each in rungs[:1] if each.source is Source.REPEATED_READS])
    file = dnasi.decode(reads)  # the foreign reads are of a small genome, and so repeat too
    assert file.depth == pytest.approx(8, rel=0.2)
    assert 0.5 < file.margin < 0.8


@pytest.mark.parametrize("stranger", [5, 7, 24])
def test_a_stray_product_with_half_of_the_reads_adds_nothing_to_the_margin(stranger):
    pool = encoded(random_bytes(3000), primers="truseq", error_rate=0.015)
    oligos, own = sequences(pool), simulated(pool, depth=8, error_rate=0.01)
    product = oligos[0][:20] + random_bases(random.Random(stranger), len(oligos[0]) - 41) + oligos[0][-21:]
    strays = simulated(fasta([product]), depth=8 * len(oligos), error_rate=0.01, seed=1)
    assert 1 - dnasi.decode([own, strays]).margin > 0.92 * (1 - dnasi.decode(own).margin)


def test_foreign_reads_that_lack_the_primers_are_not_placed():
    own = simulated(encoded(DATA, primers=f"{SITE},AATGTAGGCGGAAAGTGCAA"), depth=4, error_rate=0.01)
    draw = random.Random(0)
    foreign = fasta(random_bases(draw, 200) for _ in range(20_000))
    alone, among = (dnasi.inspect(each)["pools"][0]["placed_reads"] for each in (own, [own, foreign]))
    assert among == pytest.approx(alone, rel=0.1)


@pytest.mark.parametrize("seed", [7, 10, 17, 35])
def test_a_strand_with_few_header_reads_is_placed_and_no_cycle_is_blamed(seed):
    pool = encoded(random_bytes(12_000), preset="nanopore", density=1.0)  # whose strands differ by an A-tail
    with found_in(simulated(pool, preset="nanopore", foreign=0.3, depth=1.3, seed=seed)) as decoder:
        assert decoder.calibration.faults == ()
        assert decoder.calibration.model.structure.orientations.min() > 0.3


@pytest.mark.parametrize(("breaks", "is_assembled"), [(0, False), (0.003, True)])
def test_a_flood_of_foreign_reads_is_assembled_only_if_molecules_are_broken(breaks, is_assembled):
    with found_in(simulated(encoded(DATA), error_rate=0.01, depth=4, foreign=0.99, breaks=breaks)) as decoder:
        assert (Source.CONTIGS in [rung.source for rung in full_ladder(decoder.calibration)]) == is_assembled


def test_a_pool_that_is_lost_among_foreign_reads_is_advised_no_number():
    draw, own = random.Random(0), sequences(simulated(encoded(DATA, error_rate=0.01), error_rate=0.01, depth=0.7))
    with pytest.raises(dnasi.UnrecoverableError, match="cannot tell how many") as raised:
        dnasi.decode(fasta(own + [random_bases(draw, 150) for _ in range(30_000)]))
    assert (raised.value.cause, raised.value.reads_needed) == ("mostly_foreign", None)


def test_one_abundant_faulty_molecule_does_not_outvote_the_header():
    oligos = sequences(encoded(DATA, error_rate=0.01))
    faulty = oligos[0][:30] + reverse_complement(oligos[0][30]) + oligos[0][31:]
    reads = simulated(fasta(oligos + [faulty] * 300), error_rate=0.01, depth=8)
    assert dnasi.decode(reads).data == DATA


@pytest.mark.parametrize("right", [SITE, reverse_complement(SITE), "ACGTTGCA"], ids=["equal", "mirrored", "short"])
def test_aged_dna_decodes_with_odd_primers(right):
    oligos = encoded(DATA, preset="aged", density=0.9, primers=(SITE, right))
    assert dnasi.decode(simulated(oligos, preset="aged")).data == DATA


def test_a_trace_of_another_pool_does_not_force_a_choice(tmp_path):
    other = sequences(simulated(encoded(random_bytes(5000, 1)), depth=0.2, error_rate=0.01))
    own = sequences(simulated(encoded(DATA), depth=8, error_rate=0.01))
    assert dnasi.decode(fasta(own + other), report=tmp_path / "report.json").data == DATA
    assert json.loads((tmp_path / "report.json").read_text())["status"] == "verified"


@pytest.mark.parametrize("mate", [0, 1])
def test_what_was_cropped_off_one_mate_is_taken_from_the_other(mate):
    """Ten bases are more than the address, so no read could be placed without them."""
    draw, adapters = random.Random(0), [random_bases(random.Random(seed), 40) for seed in (1, 2)]
    molecules = draw.choices(sequences(encoded(DATA, oligo_length=110, error_rate=0.01)), k=1200)
    strands = molecules, map(reverse_complement, molecules)
    mates = [
        fasta((each + adapters[number])[10 * (number == mate) :] for each in strands[number]) for number in range(2)
    ]
    assert dnasi.decode(mates).data == DATA
