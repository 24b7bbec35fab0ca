"""The same reads, saved in every way; and files that are not reads."""

import bz2
import gzip
import lzma
import random
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.errors import InputError
from dnasi.io.storage import streams
from dnasi.reads.bases import NO_QUALITY, TOP_QUALITY, UNKNOWN
from tests.io.making import bam, bam_record, fasta, fastq, read_all, read_symbols, sequences

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

READS = sequences(12)


def rows(row: str, header: str = "") -> bytes:
    return (header + "".join(row.format(i=i, read=read) + "\n" for i, read in enumerate(READS))).encode()


TEXTS = {
    "fastq": fastq(READS),
    "wrapped fastq": rows("@r{i}\n{read:.60}\n+r{i}\n" + "@" * 30 + "\n" + "+" * 30),
    "fasta": fasta(READS),
    "fasta with comments": rows(">é {i}\n; note\n{read}", "# made by hand\n"),
    "lines": rows("{read}"),
    "titled lines": rows("{read}", "Sequence\n"),
    "twist": rows("oligo_{i},{read}", "name,sequence\n"),
    "idt": rows("cat,{read}", "Pool name,Sequence\n"),
    "agilent": rows("DNA,{read},1", "SequenceName,Sequence,Replication\n"),
    "semicolons and quotes": rows('"a;\n{i}";"{read}"', 'sep=;\n"Name";"Sequence"\n'),
    "title rows": rows("{i}\t{read}\n\t", "Order of sequences\t\n\t\nNo\tOligo\n"),
    "no header": rows("{read},{i}"),
    "modified": rows("p,/5Phos/{read:.60}/3AmMO/", "Pool name,Sequence\n"),
    "modified and spaced": rows("p,/5Phos/{read}", "Name,Sequence\n").replace(b"AC", b"AC ").replace(b"GT", b" GT"),
    "modified lines": rows("5'-[Btn]{read}*-3'"),
    "modified fasta": rows(">r{i}\n/5Phos/ {read}"),
    "sam": rows("r{i}\t4\t*\t0\t0\t*\t*\t0\t0\t{read}\t" + "I" * 60 + "\tRG:Z:x", "@HD\tVN:1.6\n"),
    "sam without a header": rows("r{i}\t0\to\t1\t60\t60M\t*\t0\t0\t{read}\t*"),
    "sam from a spreadsheet": rows("r{i};4;*;0;0;*;*;0;0;{read};" + "I;" * 30 + ";RG:Z:x"),
    "primer column": rows("ACACGACGCTCTTCCGATCT,{read}", "Primer sequence,Sequence (5'-3')\n"),
}
SAVED = {
    "as it is": bytes,
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "bom": lambda data: b"\xef\xbb\xbf" + data,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "utf-16 without a mark": lambda data: data.decode().encode("utf-16-be"),
    "latin-1": lambda data: data.decode().encode("latin-1"),
    "lower case": bytes.lower,
    "rna": lambda data: data.replace(b"T", b"U"),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b" \n\n"),
    "no last newline": lambda data: data.rstrip(b"\n"),
}
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]


@pytest.mark.parametrize("kind", TEXTS)
def test_text_gives_the_same_reads_however_it_is_saved(kind):
    for way, save in SAVED.items():
        reads, counts = read_all(save(TEXTS[kind]))
        assert (reads, counts.records, counts.warnings) == (READS, len(READS), []), way


def test_line_ends_and_wide_letters_may_straddle_chunks(monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", 7)
    data = (fastq(READS, "é{}") + b"@cut\nAC").replace(b"\n", b"\r\n").decode().encode("utf-16")
    reads, counts = read_all(data)
    assert reads == READS
    assert "(line 49)" in counts.warnings[0]


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression_is_told_by_content(compress):
    data = fastq(READS)
    members = compress(data[:100]) + compress(b"") + compress(data[100:]) + bytes(8)
    for packed in compress(data), members, gzip.compress(members):
        reads, counts = read_all(packed)
        assert (reads, counts.warnings) == (READS, [])


def test_gzip_is_read_without_isal(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal", None)
    assert read_all(gzip.compress(fastq(READS * 200)) * 2, pair=False)[0] == READS * 400


def test_bam():
    assert read_all(gzip.compress(bam(bam_record(f"r{i}", read) for i, read in enumerate(READS))))[0] == READS


@pytest.mark.parametrize(
    ("data", "qualities"),
    [
        (b"@r\nACGTNR\n+\n!+I~II\n", [1, 10, 40, TOP_QUALITY, UNKNOWN, UNKNOWN]),
        (b"@r\nACGT\n+\nIIII\n", [40] * 4),
        (b"@r\nACGT\n+\nBJ^h\n", [2, 10, 30, 40]),
        (b"@hifi\nACGT\n+\n~~S~\n", [TOP_QUALITY, TOP_QUALITY, 50, TOP_QUALITY]),
        (b">r\nAC GT-N\n", [NO_QUALITY] * 4 + [UNKNOWN]),
        (bam([bam_record("r", "ACG", qualities=b"\xff" * 3)]), [NO_QUALITY] * 3),
    ],
)
def test_qualities(data, qualities):
    assert (read_symbols(data)[0][0] >> 2).tolist() == qualities


@pytest.mark.parametrize("data", [fastq(["", *READS, ""]), fasta(["", *READS, ""]), TEXTS["twist"] + b"a,\nb,\n"])
def test_empty_records_are_counted(data):
    reads, counts = read_all(data)
    assert (reads, counts.empty, counts.warnings) == (READS, 2, [])


def test_bgzf_without_its_end_marker_gets_a_warning():
    def block(content):
        packed = gzip.compress(content)[10:]
        return b"\x1f\x8b\x08\x04" + bytes(6) + b"\6\0BC\2\0" + (len(packed) + 17).to_bytes(2, "little") + packed

    blocks = block(bam(bam_record(f"r{i}", read) for i, read in enumerate(READS)))
    assert read_all(blocks + block(b""))[1].warnings == []
    reads, counts = read_all(blocks)
    assert (reads, "cut short" in counts.warnings[0]) == (READS, True)


NOT_READS = [
    ("POD5", b"\x8bPOD\r\n\x1a\n" + bytes(50)),
    ("FAST5", b"\x89HDF\r\n\x1a\n" + bytes(50)),
    ("PDF", b"%PDF-1.7\n"),
    ("about reads", rows("id{i}\t{read:.39}", "read_id\tfoundseq\n")),
    ("about reads", rows("{i},{read:.30}", "Sample,Barcode sequence\n")),
    ("CRAM", b"CRAM\3\0" + bytes(50)),
    ("empty or damaged", b"@HD\tVN:1.6\n"),
    ("image", b"\x89PNG\r\n\x1a\n"),
    ("binary", random.Random(0).randbytes(100_000)),
    ("binary", bytes(1000)),
    ("text", b"Dear Anna,\nthat cat has a tag\nand\nwe ran the gel again.\n"),
    ("text", b"Sample_ID,index\nS1,ACGTACGT\nS2,TTGGCCAA\n"),
    ("not DNA", b">protein\nMENLNMDLLYMAAAVMMGLAAIGAAIGIGILGGKFLE\n"),
    ("empty", b""),
    ("empty", gzip.compress(b"\n\n")),
    ("empty or damaged", b">a\n>b\n"),
    ("empty or damaged", bam([])),
    ("cut short", gzip.compress(fastq(READS))[:12]),
]


@pytest.mark.parametrize(("what", "data"), NOT_READS, ids=[what for what, _ in NOT_READS])
def test_what_is_not_reads_is_named_in_one_line_with_a_remedy(what, data):
    with pytest.raises(InputError, match=rf"\A.*{what}.*; .+\Z"):
        read_all(data)


@given(
    st.sampled_from([*TEXTS.values(), bam([bam_record("r", "ACGT")] * 9), *(c(fastq(READS)) for c in COMPRESSORS)]),
    st.integers(0, 400),
    st.binary(max_size=20),
    st.sampled_from([0, 5, 10_000]),
)
def test_any_file_gives_reads_that_add_up_or_one_line_of_error(data, at, junk, removed):
    try:
        assert read_all(data[:at] + junk + data[at + removed :])[0]
    except InputError as error:
        assert str(error).isprintable()
