"""Deliveries that look like something else: a run that was basecalled twice, a sample named I1, a large dictionary."""

import lzma
import random
import uuid
import zlib

import pytest

from dnasi.errors import InputError
from dnasi.io.storage.streams import zstd
from tests.io.making import fastq, read_all, sequences
from tests.making import write_tree

READS = sequences(300, 200)


def called(error_rate, quality):
    draw, records = random.Random(1), []
    for number, read in enumerate(READS):
        read = "".join(base for base in read if draw.random() > error_rate)
        records.append(f"@{uuid.UUID(int=random.Random(number).getrandbits(128))}\n{read}\n+\n{quality * len(read)}\n")
    return "".join(records).encode()


@pytest.mark.parametrize(
    ("worse", "better", "quality"), [("a.fq", "b.fq", "+"), ("b.fq", "a.fq", "+"), ("fastq_pass/a.fq", "z/sup.fq", "5")]
)
def test_of_two_calls_the_better_is_kept(tmp_path, worse, better, quality):
    reads, counts = read_all(write_tree(tmp_path, {worse: called(0.08, quality), better: called(0, "5")}))
    assert (reads, counts.duplicates) == (READS, len(READS))


def test_a_sample_may_be_named_like_index_reads(tmp_path):
    files = {"I1.fq": fastq(READS), "s_I2_1.fq": fastq(READS[:5], "s{}"), "x_I1_001.fq": fastq(sequences(9, 8), "i{}")}
    assert len(read_all(write_tree(tmp_path, files))[0]) == len(READS) + 5


def in_xz(log):
    """States the dictionary's size in the block's header, which takes no memory to write."""
    packed = bytearray(lzma.compress(fastq(READS), preset=0))
    packed[16] = 2 * (log - 12)
    packed[20:24] = zlib.crc32(packed[12:20]).to_bytes(4, "little")
    return bytes(packed)


def in_zstd(log):
    compressor = zstd().ZstdCompressor()
    packed = bytearray(compressor.compress(fastq(READS)) + compressor.flush())
    packed[5] = log - 10 << 3
    return bytes(packed)


@pytest.mark.parametrize("compressed", [in_xz, in_zstd])
def test_a_large_dictionary_is_read_up_to_a_limit_that_is_named(compressed):
    assert read_all(compressed(28))[0] == read_all(compressed(30))[0] == READS
    with pytest.raises(InputError, match="limit of 1 GiB of memory"):
        read_all(compressed(31))
