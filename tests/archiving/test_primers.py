"""The list of primers, against the usual rules and an independent library."""

import hashlib
import re
from collections import Counter

import numpy as np
import primer3
import pytest

from dnasi.archiving.primers import MOST_PATHS, fresh_pairs, pairs
from dnasi.errors import SettingsError
from dnasi.format.rules import Rules
from dnasi.reads.bases import to_bases
from tests.making import reverse_complement

pytestmark = pytest.mark.usefixtures("from_a_shell")

PRIMERS = [primer for pair in pairs() for primer in pair]
ANNEALING = 55  # degrees


def test_the_list_never_changes(request):
    assert len(pairs()) > MOST_PATHS
    assert hashlib.sha256("".join(PRIMERS).encode()).hexdigest()[:16] == "2ec19b9fc056b264"
    specification = (request.config.rootpath / "docs" / "format.md").read_text(encoding="utf-8")
    assert all(primer in specification for primer in pairs()[0])


def test_every_primer_is_balanced_and_clamped():
    for primer in PRIMERS:
        assert re.fullmatch("[ACGT]{19}[GC]", primer)
        assert primer.count("G") + primer.count("C") == 10
        assert not re.search(r"(.)\1\1", primer)


def test_all_melt_within_three_degrees():
    melting = list(map(primer3.calc_tm, PRIMERS))
    assert ANNEALING + 2 < min(melting) < max(melting) < ANNEALING + 5


def test_no_hairpin_or_dimer_holds_at_the_annealing_temperature():
    assert max(primer3.calc_hairpin(primer).tm for primer in PRIMERS) < ANNEALING - 5
    assert max(primer3.calc_homodimer(primer).tm for primer in PRIMERS) < ANNEALING - 20
    assert max(primer3.calc_heterodimer(*pair).tm for pair in pairs()) < ANNEALING - 20


def test_no_two_are_alike_on_either_strand():
    both = PRIMERS + list(map(reverse_complement, PRIMERS))
    assert max(Counter(primer[at : at + 10] for primer in both for at in range(11)).values()) == 1
    rows = np.array(list(map(to_bases, both)))
    assert min(np.partition((rows != row).sum(axis=1), 1)[1] for row in rows) >= 6


def test_pairs_that_are_used_or_that_break_a_rule_are_passed_over():
    motif = pairs()[2].reverse[3:11]
    assert fresh_pairs(2, {pairs()[1]}, Rules.of(avoid=motif)) == pairs()[3:5]
    with pytest.raises(SettingsError, match=r"catalogue's primers.*--avoid"):
        fresh_pairs(1, (), Rules.of(avoid=pairs()[0].forward[:8]))
    with pytest.raises(SettingsError, match="primer pairs obey --avoid"):
        fresh_pairs(len(pairs()), (), Rules.of())
