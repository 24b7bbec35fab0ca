"""The library of aged DNA, against the chance of each piece worked out by hand."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from dnasi.errors import SettingsError
from dnasi.reads.bases import ReadBatch, to_bases, to_symbols, to_text
from dnasi.simulator.breakage import BREAK_WEIGHTS
from dnasi.simulator.lab import Lab
from dnasi.simulator.workflow import simulate_reads
from tests.io.making import other_strand, sequences

pytestmark = pytest.mark.usefixtures("from_a_shell")

(OLIGO,) = sequences(1, 150)
LAB = Lab(error_rate=0, breaks=0.023, size_selection=(19, 99), depth=20_000)


def reads_of(**changes):
    batches = simulate_reads(ReadBatch.of([to_symbols(OLIGO)]), replace(LAB, **changes), 0)
    return [to_text(batch[number]) for batch in batches for number in range(len(batch))]


def test_each_piece_is_as_common_as_its_breaks_and_its_length_make_it():
    chances = Counter()
    for strand in OLIGO, other_strand(OLIGO):
        breaking = np.r_[LAB.breaks * BREAK_WEIGHTS[to_bases(strand)], 1]  # an end is a sure break, on either side
        for start in range(150):
            for end in range(start + 20, 151):
                whole = np.prod(1 - breaking[start:end]) * min((end - start - 19) / 80, 1)
                chances[strand[start:end]] += breaking[start - 1] * breaking[end] * whole
    reads = reads_of()
    assert set(reads) <= set(chances)
    for trait in len, OLIGO.startswith, OLIGO.endswith, OLIGO.__contains__, lambda read: read + "G" in OLIGO:
        expected = np.average(list(map(trait, chances)), weights=list(chances.values()))
        assert np.mean(list(map(trait, reads))) == pytest.approx(expected, rel=0.06)


def test_few_molecules_give_few_pieces_each_with_its_own_tail():
    reads = set(reads_of(copies=5, depth=2000, tail="CT"))
    assert 3 < len(reads) < 25
    for read in reads:
        assert set(read[-6:]) <= set("CT")
        assert read[:-8] in OLIGO or read[:-8] in other_strand(OLIGO)


def test_dust_is_refused():
    with pytest.raises(SettingsError, match="lower --breaks"):
        reads_of(breaks=0.5)
