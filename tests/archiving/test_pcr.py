import io

import primer3
import pytest

import dnasi
from dnasi.archiving.pcr import faults_of, melting_point
from dnasi.archiving.primers import pairs
from dnasi.format.rules import PRIMERS, Rules
from tests.making import encoded, reverse_complement

SITES = "ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA"


def test_a_pair_may_be_given_as_it_is_ordered(caplog):
    pair = pairs()[5]
    pool = dnasi.encode(b"x", order := io.BytesIO(), pcr_primers=",".join(pair))
    assert (pool.forward, pool.reverse) == pair
    assert order.getvalue() == encoded(b"x", primers=(pair.forward, reverse_complement(pair.reverse)))
    assert not caplog.text
    encoded(b"x", primers=pair)
    assert "cannot amplify the pool" in caplog.text


@pytest.mark.parametrize("primer", [*pairs()[0], *SITES, *PRIMERS["nextera"]])
def test_melting_points_agree_with_primer3(primer):
    assert melting_point(primer) == pytest.approx(primer3.calc_tm(primer), abs=1.5)


def test_sound_pairs_get_no_warning():
    for rules in [*map(Rules.of, [None, SITES, *PRIMERS]), *(pair.in_rules(Rules()) for pair in pairs()[:40])]:
        assert not list(faults_of(rules))


@pytest.mark.parametrize(
    ("right", "said"),
    [
        (reverse_complement(PRIMERS["truseq"][1]), "reverse primer of truseq"),
        ("CAAGCAGAAGACGGCATACGA", "Illumina P7"),
        ("", "have one"),
        ("ACGTTGCA", "hardly binds"),
        ("GCGGCCGCTGCGGAGCCGCGACG", "apart"),
        (SITES[0], "dimers"),
        (reverse_complement(SITES[0]), "folds back"),
    ],
)
def test_a_pair_that_will_not_work_is_warned_of(right, said):
    assert any(said in fault for fault in faults_of(Rules.of((SITES[0], right))))
