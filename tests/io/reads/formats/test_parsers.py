"""The compiled parsers against their plain twins, on sound and on mangled input, in blocks of any size."""

from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dnasi.io.reads.formats.bam import parse_bam
from dnasi.io.reads.formats.fasta import parse_fasta
from dnasi.io.reads.formats.fastq import parse_fastq
from dnasi.io.reads.formats.lines import find_lines
from dnasi.io.reads.formats.records import FAULT
from dnasi.io.reads.formats.sam import parse_sam
from dnasi.io.reads.record_names import NamedReads
from tests.io import twins
from tests.io.making import bam_record

dna = st.one_of(st.text("ACGT", min_size=14, max_size=50), st.text("ACGTacgtuUNnRy.", max_size=40))
block_sizes = st.integers(1, 120)


def wrapped(text: str, width: int) -> str:
    return "".join(text[at : at + width] + "\n" for at in range(0, len(text), width))


@st.composite
def fastq_records(draw) -> bytes:
    bases, width = draw(dna), draw(st.sampled_from([3, 17, 99]))
    qualities = draw(st.text("@+!I5h~", min_size=len(bases), max_size=len(bases)))
    return f"@name é\n{wrapped(bases, width)}+\n{wrapped(qualities, width)}".encode()


fasta_records = st.builds(lambda bases, width: f">x\n{wrapped(bases, width)}".encode(), dna, st.integers(5, 60))


@st.composite
def bam_records(draw) -> bytes:
    bases = draw(st.text("ACGTNR=", max_size=20))
    qualities = draw(st.binary(min_size=len(bases), max_size=len(bases)))
    flags = draw(st.sampled_from([4, 0x10, 0x4D, 0x8D, 0x100, 0x810]))
    return bam_record(draw(st.text("ab:1", max_size=9)), bases, flags, qualities, draw(st.booleans()))


@st.composite
def mangled(draw, records) -> bytes:
    data = b"".join(draw(st.lists(records, max_size=6)))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(data)))
        junk = draw(st.sampled_from([b"", b"\n", b"\n\n", b" ", b"@", b"\n@", b"\n+", b">", b"\n#", b"-", b"\xff\0"]))
        data = data[:at] + junk + data[at + draw(st.sampled_from([0, 1, 20, 999])) :]
    return data


def parsed(parse, data: bytes, block_size: int) -> list[list[int] | None]:
    reads, rest = [], b""
    for at in range(0, len(data) + 1, block_size):
        block = rest + data[at : at + block_size]
        records = parse(block, at + block_size > len(data))
        reads += [None if records.table[i, FAULT] else records.reads[i].tolist() for i in range(len(records))]
        rest = block[records.size :]
    return reads


@given(mangled(fastq_records()))
def test_lines_match_their_twin(data):
    lines = find_lines(data, True)
    assert [data[start:end] for start, end in zip(lines.starts, lines.ends, strict=True)] == twins.lines(data)


@settings(max_examples=200)
@given(mangled(fastq_records()), st.sampled_from([33, 64]), block_sizes)
def test_fastq_matches_its_twin(data, offset, block_size):
    assert parsed(partial(parse_fastq, offset=offset), data, block_size) == twins.fastq(data, offset)


@given(st.lists(fastq_records(), max_size=6))
def test_sound_fastq_is_never_taken_for_damaged(records):
    reads = parsed(parse_fastq, b"".join(records), 1000)
    assert len(reads) == len(records)
    assert None not in reads


@settings(max_examples=150)
@given(mangled(fasta_records), st.booleans(), block_sizes)
def test_fasta_and_plain_lines_match_their_twin(data, named, block_size):
    assert parsed(partial(parse_fasta, named=named), data, block_size) == twins.fasta(data, named)


@given(st.lists(bam_records(), max_size=6).map(b"".join), block_sizes)
def test_bam_matches_its_twin(data, block_size):
    assert parsed(partial(parse_bam, references=1), data, block_size) == twins.bam(data)


@given(mangled(bam_records()), block_sizes)
def test_mangled_bam_gives_the_same_in_blocks_of_any_size(data, block_size):
    parse = partial(parse_bam, references=1)
    assert parsed(parse, data, block_size) == parsed(parse, data, len(data) + 1)


SAM_FIELDS = st.sampled_from(["r", "0", "16", "77", "256", "x", "*", "ACGTN", "acgtt", "AC?TT", "I#II5", "II", "@"])


@given(st.lists(st.tuples(*[SAM_FIELDS] * 4, st.sampled_from([6, 7, 7, 7]), st.booleans()), max_size=9), block_sizes)
def test_sam_matches_its_twin(rows, block_size):
    lines = [[*row[:2], *["*"] * row[4], *row[2:4], *["RG:Z:x"] * row[5]] for row in rows]
    text = "".join("\t".join(fields) + "\n" for fields in lines).encode()
    assert parsed(parse_sam, text, block_size) == twins.sam(text)


@given(
    st.lists(st.text("a123N/.: \t", max_size=8).map(str.strip), min_size=1, max_size=20),
    st.sampled_from([(), ((b".1", 1), (b".a", 2))]),
)
def test_names_match_their_twin(names, endings):
    named = NamedReads.of(parse_fasta("".join(f">{name}\nA\n" for name in names).encode(), True), endings)
    identities, marks = zip(*(twins.identity_and_mark(name.encode(), endings) for name in names), strict=True)
    assert named.marks.tolist() == list(marks)
    assert np.equal.outer(named.keys, named.keys).tolist() == [[a == b for a in identities] for b in identities]
