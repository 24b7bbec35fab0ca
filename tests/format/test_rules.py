"""Checking the user's rules."""

import pytest

from dnasi.errors import SettingsError
from dnasi.format.rules import PRIMERS, Rules

pytestmark = pytest.mark.usefixtures("from_a_shell")


def test_rules_may_be_spelt_in_several_ways():
    assert Rules.of("SmallRNA") == Rules.of("small_rna") == Rules(*PRIMERS["small-rna"])
    assert Rules.of("acgt, ttga") == Rules.of(["ACGT", "TTGA"]) == Rules("ACGT", "TTGA")
    assert Rules.of(gc="40%-60.5%").gc == (40, 60.5)
    assert Rules.of(avoid=["ecori", " gguc "]).avoid == ("GAATTC", "GGTC")
    assert Rules.of(avoid="GGNCC").avoid == ("GGNCC",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_homopolymer": 1}, "least that can is 2"),
        ({"primers": "ACGT"}, "--primers"),
        ({"primers": "ACGN,ACGT"}, "--primers"),
        ({"primers": ","}, "--primers"),
        ({"primers": "ACCCCG,ACGT", "max_homopolymer": 3}, "itself breaks --max-homopolymer"),
        ({"primers": "ACGT,AGAGACCA", "avoid": "GGTCTC"}, "itself breaks --avoid"),
        *(({"gc": gc}, "--gc") for gc in ("65-35", "50", "0.35-0.65", "35-101", "nan-nan", "low-high")),
        *(({"avoid": avoid}, "--avoid") for avoid in ("", "A" * 64, "no enzyme", ["ACGT"] * 101)),
    ],
)
def test_impossible_rules_name_their_flag(settings, message):
    with pytest.raises(SettingsError, match=message):
        Rules.of(**settings)


def test_the_gc_range_counts_the_primers_and_includes_its_ends():
    matcher = Rules.of("GCGCGCGCGC,GCGCATATAT", gc="35-65").compile(80)
    assert (matcher.least_gc, matcher.most_gc) == (35 - 14, 65 - 14)
    with pytest.raises(SettingsError, match="widen --gc"):
        Rules.of(gc="50-50").compile(51)


def test_an_enzyme_whose_name_is_also_iupac_letters():
    assert Rules.of(avoid=["DrdV", "DRDV", "gaaTTC"]).avoid == ("CATGNAC", "DRDV", "GAATTC")
