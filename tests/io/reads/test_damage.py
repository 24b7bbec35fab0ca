"""Every sound read of a damaged file is used, and the warning says where the damage is."""

import bz2
import gzip
import lzma
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.errors import InputError
from dnasi.io.reads import delivery, parsing, sources
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_batches
from dnasi.io.reads.formats.detection import recognise
from dnasi.io.storage import streams
from dnasi.io.storage.streams import Stream
from dnasi.reads.bases import to_text
from tests.io.making import bam, bam_record, fastq, fastq_records, mates, read_all, sequences

READS = sequences(40)
WITHOUT_THE_TENTH = READS[:9] + READS[10:]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda record: record.replace(b"II", b"I", 1),
        lambda record: record.replace(b"II", b"@II", 1),
        lambda record: record.replace(b"II", b"I\0", 1),
        lambda record: record.replace(b"A", b"?", 1),
        lambda record: record.replace(b"+\n", b""),
        lambda record: record[1:],
        lambda record: record[:30] + b"\n",
        lambda record: record[: record.index(b"+") + 2],
    ],
)
def test_a_damaged_fastq_record_costs_only_itself(spoil, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(parsing, "BLOCK", 300)
    records = fastq_records(READS, "{:059}")  # names as long as the reads could pass for their qualities
    records[9] = spoil(records[9])
    (path := tmp_path / "reads.fq").write_bytes(b"".join(records))
    reads, counts = read_all(path)
    assert (reads, counts.damaged) == (WITHOUT_THE_TENTH, 1)
    assert counts.warnings == caplog.messages
    assert counts.warnings[0].startswith(f"{path}: record 10 (line 37) ")


def test_a_file_may_start_inside_a_record():
    assert read_all(fastq(READS)[30:])[0] == READS[1:]


def test_a_bad_row_is_reported_by_its_line():
    cells = [*READS[:9], "to follow", *READS[10:]]
    reads, counts = read_all("\nx,".join(["Order 17\n\nname,sequence", *cells]).encode())
    assert reads == WITHOUT_THE_TENTH
    assert "record 10 (line 13)" in counts.warnings[0]


def test_much_damage_gives_a_few_warnings_and_a_count():
    counts = read_all(fastq([*READS, *["AC?T"] * 30]))[1]
    assert len(counts.warnings) == parsing.WARNINGS_PER_FILE + 1
    assert "30 of 70 records" in counts.warnings[-1]


def test_a_cut_gzip_file_gives_all_that_can_be_decompressed():
    cut = gzip.compress(fastq(READS))[:700]
    whole_records = zlib.decompressobj(wbits=31).decompress(cut).count(b"I" * 60)
    reads, counts = read_all(cut)
    assert reads == READS[:whole_records]
    assert "cut short at byte 700" in counts.warnings[0] + counts.warnings[-1]


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_reads_decompressed_just_before_a_wrong_checksum_are_used(compress):
    packed = bytearray(compress(fastq(READS * 30)))
    packed[-3] ^= 0xFF
    reads, counts = read_all(bytes(packed))
    assert reads == READS * 30
    assert "compressed data is damaged" in counts.warnings[0]


@pytest.mark.parametrize("as_bam", [False, True])
def test_reading_goes_on_at_the_member_after_a_damaged_one(as_bam):
    records = [bam_record(f"r{i}", read) for i, read in enumerate(READS)] if as_bam else fastq_records(READS)
    members = [gzip.compress(record) for record in records]
    members[9] = members[9][:10] + b"\xff" * 20
    reads, counts = read_all(gzip.compress(bam([]) if as_bam else b"") + b"".join(members))
    assert reads == WITHOUT_THE_TENTH
    assert any("compressed data is damaged" in warning for warning in counts.warnings)


def test_bam_goes_on_after_an_impossible_record_and_reports_a_cut_one():
    records = [bam_record(f"r{i}", read) for i, read in enumerate(READS)]
    records[9] = b"\xff\xff\xff\x7f" + records[9][4:]
    reads, counts = read_all(bam(records)[:-9])
    assert reads == WITHOUT_THE_TENTH[:-1]
    assert [warning.split(": ")[1] for warning in counts.warnings] == [
        "record 10 has impossible fields, and is skipped",
        "record 40 is cut short, and is skipped",
    ]


def test_a_read_may_be_longer_than_a_block():
    read = READS[0] * 20_000
    assert read_all(fastq([read, "ACGT"]))[0] == [read, "ACGT"]


def test_an_endless_record_is_refused_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(parsing, "LONGEST_RECORD", 2 << 20)
    bomb = gzip.compress(b">a\nACGT\n>b\n") + gzip.compress(b"A" * (1 << 20)) * 1000
    read_all(b">compiled\nACGT\n")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"record 2 \(line 3\) is longer than the limit of 2 MB"):
            read_all(bomb)
        assert tracemalloc.get_traced_memory()[1] < 40 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["FASTQ", "FASTQ whose qualities look like names", "damaged FASTQ", "FASTA"])
def test_threads_that_parse_ahead_give_the_same_reads(kind, monkeypatch):
    monkeypatch.setattr(parsing, "BLOCK", 333)
    records = [b">%d\n%s\n%s\n" % (at, each[:40].encode(), each[40:].encode()) for at, each in enumerate(READS)]
    if kind != "FASTA":
        records = fastq_records(READS)
    if "qualities" in kind:
        records = [each.replace(b"+\nI", [b"+\n@", b"+x\n@", b"+\n+"][at % 3]) for at, each in enumerate(records)]
    records[9] = records[9][1:] if "damaged" in kind else records[9]
    parsed = []
    for threads in 1, 3:
        batches = read_batches([b"".join(records)], counts := FileCounts(), threads=threads)
        parsed.append(([to_text(batch[at]) for batch in batches for at in range(len(batch))], counts.warnings))
    assert parsed[0] == parsed[1]
    assert parsed[0][0] == (WITHOUT_THE_TENTH if "damaged" in kind else READS)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
def test_threads_that_read_pairs_from_files_in_growing_blocks_give_the_same_reads(line_end, monkeypatch, tmp_path):
    inserts = sequences(1500, 90)
    for number, reads in enumerate(zip(*(mates(each, 60) for each in inserts), strict=True), 1):
        records = fastq_records(reads)
        (tmp_path / f"R{number}.fq").write_bytes(b"".join(records + records[:700]).replace(b"\n", line_end))
    for module in parsing, sources, streams:
        monkeypatch.setattr(module, "BLOCK", 1001)
    monkeypatch.setattr(streams, "BLOCKS_GROW_EVERY", 20_000)
    monkeypatch.setattr(delivery, "BATCH_SYMBOLS", 8000)
    for threads in 1, 3:
        batches = list(read_batches([tmp_path], counts := FileCounts(), threads=threads))
        assert [to_text(batch[at]) for batch in batches for at in range(len(batch))] == inserts
        assert (counts.merged, counts.duplicates, counts.damaged) == (1500, 1400, 0)


@given(st.binary(max_size=200) | st.text("AC\n\r\ufeff", max_size=200).map(str.encode))
def test_the_search_for_returns_and_marks_matches_its_twin(text):
    assert streams._has_return_or_mark(np.frombuffer(text, np.uint8)) == (b"\r" in text or b"\xef" in text)


def test_what_a_block_leaves_is_guessed():
    text = b"".join(fastq_records(READS)).replace(b"+\nI", b"+\n@")
    content = recognise(Stream(iter([text])), "reads")
    for size in range(300, 600):
        assert content.likely_rest(text[:size]) == text[content.parse(text[:size], False).size : size]
