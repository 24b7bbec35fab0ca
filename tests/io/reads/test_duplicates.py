"""A read counts once, and reads that merely share a name count each."""

import gzip
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.io.reads import duplicates
from dnasi.io.reads.duplicates import SeenReads
from dnasi.kernels.hashing import draws
from dnasi.reads.bases import ReadBatch, to_symbols
from tests.io import twins
from tests.io.making import bam, bam_record, fasta, fastq, fastq_records, mates, read_all, sequences

READS = sequences(200, 90)
UUID = "0a1b2c3d-0000-4a21-9c3e-{:012x}"


def found(seen, numbers, reads):
    return seen.duplicates(ReadBatch.of(map(to_symbols, reads)), draws(1, np.array(numbers, np.int64)) & ~1).tolist()


FORMS = st.sampled_from([*READS[:2], READS[0][10:], READS[0][:-1] + "A", READS[0][60:]])


@given(st.lists(st.lists(st.tuples(st.integers(0, 4), FORMS), min_size=1, max_size=4), max_size=8))
def test_the_table_matches_its_twin(blocks):
    seen = SeenReads()
    assert [found(seen, *zip(*block, strict=True)) for block in blocks] == twins.duplicates(blocks)


COPIES = {
    "the same file": fastq(READS),
    "fasta": fasta(READS),
    "bam": gzip.compress(bam(bam_record(f"r{i}", read) for i, read in enumerate(READS))),
    "another order": b"".join(random.Random(0).sample(fastq_records(READS), 200)),
    "trimmed": fastq(read[i % 9 : 80] for i, read in enumerate(READS)),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_adds_nothing(copy):
    reads, counts = read_all(fastq(READS), COPIES[copy])
    assert (reads, counts.duplicates) == (READS, 200)
    assert "duplicates" in counts.warnings[0]


@pytest.mark.parametrize("times", [[2] * 200, [3] * 200, [1, 1, 1, 2] * 50])
def test_a_record_may_come_again_in_one_file(times):
    records = fastq_records(READS)
    assert sorted(read_all(b"".join(map(bytes.__mul__, records, times)))[0]) == sorted(READS)
    assert sorted(read_all(b"".join(records) * times[0])[0]) == sorted(READS)


def test_a_pair_counts_once():
    firsts, seconds = zip(*(mates(read, 60) for read in READS), strict=True)
    files = fastq(firsts, "M:{} 1:N"), fastq(seconds, "M:{} 2:N")
    reads, counts = read_all(*files, *map(gzip.compress, files))
    assert (reads, counts.pairs, counts.duplicates) == (READS, 200, 400)


def test_a_duplex_read_and_its_parent_count_once():
    duplex = [fastq([read[2:] + "A"], f"{UUID.format(i)};{UUID.format(999)}") for i, read in enumerate(READS[:20])]
    simplex = [fastq([read], UUID.format(i)) for i, read in enumerate(READS)]
    assert len(read_all(b"".join(duplex[:10] + simplex + duplex[10:]))[0]) == 200


@pytest.mark.parametrize("name", ["r{}", "read", ""])
def test_namesakes_are_different_reads_even_if_a_few_are_alike(name):
    others = [*READS[:5], *sequences(195, 90, seed=1)]
    assert sorted(read_all(fastq(READS, name), fastq(others, name))[0]) == sorted(READS + others)


def test_equal_reads_with_other_names_are_different_reads():
    assert read_all(fastq(READS * 3))[0] == READS * 3


def test_a_sample_still_finds_whole_copies_when_the_table_is_full(monkeypatch):
    monkeypatch.setattr(duplicates, "FIRST_SLOTS", 256)
    monkeypatch.setattr(duplicates, "MOST_SLOTS", 1024)
    seen, blocks = SeenReads(), [range(first, first + 400) for first in range(0, 2400, 400)]
    assert not np.any([found(seen, block, READS * 2) for block in blocks])
    assert np.all([found(seen, block, READS * 2) for block in blocks])
    assert len(seen._table.slots) == 1024


def test_a_sample_finds_a_copy_that_is_a_part_of_a_large_block(monkeypatch):
    for name, value in ("FIRST_SLOTS", 256), ("MOST_SLOTS", 1024), ("JUDGED_BASES", 400 * 90):
        monkeypatch.setattr(duplicates, name, value)
    seen = SeenReads()
    found(seen, range(1200), READS * 6)
    assert found(seen, [*range(1200, 1600), *range(400)], READS * 4) == [False] * 400 + [True] * 400
