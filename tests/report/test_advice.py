"""Before more reads are advised, it is asked why those at hand were not used. Advice is tested by following it."""

import io
import random

import pytest

import dnasi
from tests.making import encoded, fasta, random_bytes, reverse_complement, sequences, simulated

DATA = random_bytes(9000)
LAB = {"error_rate": 0.01, "flip": 0}


@pytest.fixture(scope="module")
def pool():
    return encoded(DATA, oligo_length=300, density=1.3, error_rate=0.01)


def failure_of(reads, **settings):
    with pytest.raises(dnasi.UnrecoverableError) as raised:
        dnasi.decode(reads, **settings)
    return raised.value


def test_a_shallow_run_does_not_prove_that_rare_oligos_are_gone(pool):
    oligos = random.Random(0).sample(sequences(pool), len(sequences(pool)))
    library = fasta(oligos[:70] * 100 + oligos[70:])
    for seed in range(3):
        reads = simulated(library, depth=2 * len(oligos) / len(sequences(library)), error_rate=0.02, seed=seed)
        assert failure_of(reads).cause in ("unknown", "too_few_reads")


def test_strays_of_a_deep_run_do_not_hide_a_loss():
    reads = simulated(encoded(DATA[:8000]), loss=0.6, depth=30)
    assert failure_of(reads).cause == "oligos_lost"


def test_single_copies_that_have_been_read_to_the_end_are_not_read_again():
    reads = simulated(encoded(DATA[:8000]), copies=0.85, synthesis_error=0.02, error_rate=0.06, depth=30)
    assert failure_of(reads).reads_needed is None
    pool = dnasi.inspect(fasta(sequences(reads)[::10]))["pools"][0]
    assert pool["coverage"]["lost_at_least"] < 0.25 < pool["coverage"]["lost_at_most"]


def test_the_copies_of_one_molecule_are_one_witness_to_a_bias():
    order = encoded(DATA[:600])
    for seed in range(4):
        reads = simulated(order, copies=1, synthesis_error=0.04, error_rate=0.05, depth=40, seed=seed)
        assert "commonest" not in str(dnasi.inspect(reads)["pools"][0]["faults"])


def test_second_mates_alone_ask_for_the_first(pool):
    dnasi.simulate(pool, first := io.BytesIO(), output2=(second := io.BytesIO()), read_length=150, **LAB)
    error = failure_of(second.getvalue())
    assert (error.cause, error.reads_needed, "R1" in str(error)) == ("missing_mate", None, True)
    assert dnasi.decode([second.getvalue(), first.getvalue()]).data == DATA


@pytest.mark.parametrize("cut", [lambda read: reverse_complement(read)[:250], lambda read: read[25:]])
def test_reads_that_miss_the_address_are_said_to(pool, cut):
    error = failure_of(fasta(map(cut, sequences(simulated(pool, depth=6, **LAB)))))
    assert (error.cause, error.reads_needed) == ("no_addresses", None)


@pytest.mark.parametrize(("cycles", "depth"), [(30, 20), (100, 20), (150, 2)])
def test_short_reads_ask_for_longer_ones(pool, cycles, depth):
    error = failure_of(simulated(pool, depth=depth, read_length=cycles, **LAB))
    assert (error.cause, error.reads_needed) == ("short_reads", None)


@pytest.mark.parametrize("other", ["foreign DNA", "another dnasi pool"])
def test_a_pool_that_is_a_small_part_of_the_run_puts_the_library_in_question(pool, other):
    def run(depth):
        if other == "foreign DNA":
            return simulated(pool, depth=depth, foreign=0.95, **LAB)
        return simulated(pool, depth=depth, **LAB) + simulated(encoded(DATA[::-1]), depth=10 * depth, **LAB)

    error = failure_of(reads := run(0.8), pool=dnasi.decode(pool).pool)
    assert (error.cause, other in str(error)) == ("mostly_foreign", True)
    more = error.reads_needed / len(sequences(reads))
    assert dnasi.decode(run(0.8 * (1 + more)), pool=dnasi.decode(pool).pool).data == DATA


@pytest.mark.parametrize(("first", "second"), [(150, 150), (190, 110), (110, 190), (200, 200)])
def test_both_mates_in_one_record_are_told_apart(first, second):
    reads = sequences(simulated(encoded(DATA, oligo_length=300, density=1.4, primers="truseq"), depth=4, **LAB))
    assert dnasi.decode(fasta(read[:first] + reverse_complement(read)[:second] for read in reads)).data == DATA


def test_mates_that_are_wrong_here_and_there_cost_no_more_than_leaving_all_out():
    reads = sequences(simulated(encoded(DATA, oligo_length=200, error_rate=0.01), depth=2.2, **LAB))
    seconds = [reverse_complement(reads[number - (number % 3 > 0)])[:40] for number in range(len(reads))]
    files = [
        "".join(f">r{number}/{mate}\n{read}\n" for number, read in enumerate(each)).encode()
        for mate, each in ((1, [read[:150] for read in reads]), (2, seconds))
    ]
    assert dnasi.decode(files[0]).data == dnasi.decode(files).data == DATA
