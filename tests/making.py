"""Pools and reads in memory, for the tests of whole operations."""

import contextlib
import io
import os
import random
from dataclasses import replace
from unittest import mock

import dnasi
from dnasi.format.contents import Packing
from dnasi.format.v2.segments import name_size_of
from dnasi.format.v2.writer import PoolWriter
from dnasi.io.reads.delivery import read_batches
from dnasi.pipeline.pipeline import Pipeline
from dnasi.planner import layouts

SEED = int(os.environ.get("DNASI_TEST_SEED", "0"))  # another gives other reads, to show that a test has room to spare


def random_bytes(size, seed=0):
    return random.Random(seed).randbytes(size)


def random_bases(generator, length):
    return "".join(generator.choices("ACGT", k=length))


def encoded(data, **settings):
    """FASTA."""
    output = io.BytesIO()
    dnasi.encode(data, output, **settings)
    return output.getvalue()


def in_small_segments(data, **settings):
    """FASTA of a pool that has a segment for every 2 kB or so, with the segments one after another."""
    with mock.patch.object(layouts, "SEGMENT_BASES", 16_000):
        return encoded(data, **settings)


def misdescribed(data, encode=encoded, **description):
    """FASTA of a pool that says something else of its file than dnasi would."""
    make = PoolWriter.of

    def lying(planned, count, true, matcher):
        return make(planned, count, replace(true, **{"name": b"x"} | description), matcher)

    with mock.patch.object(PoolWriter, "of", lying):
        return encode(
            data, name="x" * name_size_of(description.get("name", b"x"), description.get("packing", Packing()))
        )


def simulated(oligos, **settings):
    """FASTQ."""
    output, settings["seed"] = io.BytesIO(), settings.get("seed", 0) + 1000 * SEED
    dnasi.simulate(oligos, output, **settings)
    return output.getvalue()


def sequences(text):
    """Of FASTA or FASTQ as dnasi writes it."""
    return text.decode().split("\n")[1 :: 4 if text.startswith(b"@") else 2]


def fasta(strings):
    return "".join(f">r{number}\n{string}\n" for number, string in enumerate(strings)).encode()


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def write_tree(folder, files):
    """Makes the files, by their paths within `folder`. A content of None makes an empty folder."""
    for name, content in files.items():
        (folder / name if content is None else (folder / name).parent).mkdir(parents=True, exist_ok=True)
        if content is not None:
            (folder / name).write_bytes(content)
    return folder


def tree_of(folder):
    """The opposite."""
    paths = (path for path in folder.rglob("*") if not (path.is_dir() and any(path.iterdir())))
    return {path.relative_to(folder).as_posix(): None if path.is_dir() else path.read_bytes() for path in paths}


@contextlib.contextmanager
def found_in(reads):
    """The decoder of the first pool in these reads."""
    with Pipeline() as pipeline:
        pipeline.add(read_batches([reads], pipeline.own_counts))
        yield pipeline.find_pools()[0]
