"""Writes small read files in every format, and reads them back as text."""

import random
import struct
from collections.abc import Iterable

from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_batches
from dnasi.reads.bases import GAP, LETTERS, UNKNOWN

ADAPTERS = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"


def sequences(count: int, length: int = 60, seed: int = 0) -> list[str]:
    generator = random.Random(seed)
    return ["".join(generator.choices("ACGT", k=length)) for _ in range(count)]


def other_strand(sequence: str) -> str:
    return sequence.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def mates(insert: str, length: int) -> tuple[str, str]:
    """What a two-colour machine reads: the insert, then adapter, then darkness."""
    first, second = insert + ADAPTERS[0], other_strand(insert) + ADAPTERS[1]
    return first.ljust(length, "G")[:length], second.ljust(length, "G")[:length]


def fastq_records(reads: Iterable[str], name: str = "r{}") -> list[bytes]:
    return [f"@{name.format(i)}\n{read}\n+\n{'I' * len(read)}\n".encode() for i, read in enumerate(reads)]


def fastq(reads: Iterable[str], name: str = "r{}") -> bytes:
    return b"".join(fastq_records(reads, name))


def fasta(reads: Iterable[str]) -> bytes:
    return "".join(f">r{i}\n{read}\n" for i, read in enumerate(reads)).encode()


def bam_record(
    name: str, read: str, flags: int = 4, qualities: bytes | None = None, aligned: bool = False, tags: bytes = b"RGZx\0"
) -> bytes:
    codes = ["=ACMGRSVTWYHKDBN".index(letter) for letter in read + "="]
    packed = bytes(high << 4 | low for high, low in zip(codes[:-1:2], codes[1::2], strict=True))
    place = 0 if aligned else -1
    body = struct.pack("<iiBBHHHiiii", place, place, len(name) + 1, 0, 4680, aligned, flags, len(read), -1, -1, 0)
    body += name.encode() + b"\0" + struct.pack("<I", len(read) << 4) * aligned + packed
    body += (b"\x28" * len(read) if qualities is None else qualities) + tags
    return struct.pack("<i", len(body)) + body


def bam(records: Iterable[bytes]) -> bytes:
    text = b"@HD\tVN:1.6\n"
    header = b"BAM\1" + struct.pack("<i", len(text)) + text + struct.pack("<ii5si", 1, 5, b"pool", 1000)
    return header + b"".join(records)


def spelled(symbols) -> str:
    return "".join({UNKNOWN: "N", GAP: "|"}.get(symbol >> 2, LETTERS[symbol & 3]) for symbol in symbols.tolist())


def read_symbols(*sources, pair: bool = True):
    """The reads and the counts. It checks that those add up."""
    counts = FileCounts()
    reads = [batch[i] for batch in read_batches(sources, counts, as_written=not pair) for i in range(len(batch))]
    assert counts.records == len(reads) + counts.empty + counts.damaged + counts.duplicates + counts.pairs
    assert all(len(read) for read in reads)
    return reads, counts


def read_all(*sources, pair: bool = True) -> tuple[list[str], FileCounts]:
    reads, counts = read_symbols(*sources, pair=pair)
    return [spelled(read) for read in reads], counts
