"""Writes the list of the kernels' argument types, by taking a small pool down every path.

    python -m tests.kernels.signatures [FILE]

Run it when a kernel is added or its arguments change. It needs a process in which no kernel has been used.
"""

import gzip
import importlib
import json
import pkgutil
import random
import struct
import sys
import tempfile
import types
from pathlib import Path
from unittest import mock

import dnasi
from dnasi.assembly.minimizers import minimizers
from dnasi.io.storage import spool
from dnasi.kernels import ahead
from dnasi.kernels.tuned import Cache
from dnasi.pipeline import pipeline
from dnasi.reads.bases import ReadBatch

CONTENT = random.Random(0).randbytes(10_000)
# dnasi writes no BAM, so this is a minimal one: no header text, no references, and the unaligned read "r", AC.
BAM_RECORD = struct.pack("<iiBBHHHIiii", -1, -1, 2, 0, 4680, 0, 4, 2, -1, -1, 0) + b"r\0\x12\x1e\x1e"
BAM = gzip.compress(b"BAM\1" + struct.pack("<III", 0, 0, len(BAM_RECORD)) + BAM_RECORD)
SAM = b"r\t4\t*\t0\t0\t*\t*\t0\t0\tAC\t*\n"
MANY_NAMES = b"".join(b">%d\nA\n" % number for number in range(60_000))  # so that the table of names must grow


def read_in_each_way(oligos: Path) -> None:
    for preset, names in (None, ["plain.fasta"]), ("nanopore", ["long.fastq.gz"]), ("illumina", ["R1.fq", "R2.fq"]):
        reads = [oligos.with_name(name) for name in names]
        dnasi.simulate(oligos, reads[0], output2=reads[1] if len(reads) > 1 else None, preset=preset, depth=8)
        if dnasi.decode([*reads, BAM, SAM]).data != CONTENT:
            raise SystemExit("the compiled kernels do not give the file back")


def read_at_the_threshold(oligos: Path, **lab: float) -> None:
    """The thorough decoder does all its work only on reads that very nearly suffice, so this bisects their number."""
    reads = oligos.with_name("threshold.fastq")
    dnasi.simulate(oligos, reads, force=True, **{"depth": 5} | lab)
    lines = reads.read_bytes().splitlines(keepends=True)
    too_few, enough = 0, len(lines) // 4
    while enough - too_few > max(1, enough // 200):
        count = (too_few + enough) // 2
        try:
            dnasi.decode(b"".join(lines[: 4 * count]))
            enough = count
        except dnasi.UnrecoverableError:
            too_few = count


def kernels():
    """Except those of the paper's experiments."""
    names = (each.name for each in pkgutil.walk_packages(dnasi.__path__, "dnasi."))
    modules = (importlib.import_module(name) for name in names if not name.startswith(("dnasi.paper", "dnasi.__")))
    values = (value for module in modules for value in vars(module).values())
    return {each._cache.entries.name: each for each in values if isinstance(getattr(each, "_cache", None), Cache)}


def used():
    return {
        (name, json.dumps(ahead.describe(each))) for name, kernel in kernels().items() for each in kernel.signatures
    }


def size(kernel):
    """The lines of the kernel and of its steps."""
    functions = [kernel.py_func]
    for function in functions:
        called = (getattr(function.__globals__.get(name), "py_func", None) for name in function.__code__.co_names)
        functions += {each for each in called if isinstance(each, types.FunctionType)} - set(functions)
    return sum(len({line for *_, line in each.__code__.co_lines() if line}) for each in functions)


def lines(folder):
    pool, reads = folder / "oligos.fasta", folder / "reads.fastq"
    dnasi.encode(CONTENT, pool)
    dnasi.simulate(pool, reads)
    dnasi.decode(reads, report=folder / "first.json")
    common = used()
    dnasi.encode(CONTENT, pool, primers="truseq", oligo_length=200, avoid="EcoRI", force=True)
    read_in_each_way(pool)
    with mock.patch.object(pipeline, "CLOSELY_SEARCHED", -1), mock.patch.object(spool, "MEMORY_BYTES", 0):
        dnasi.decode([pool, MANY_NAMES], report=folder / "report.json")
    dnasi.inspect(pool, oligos=pool)
    read_at_the_threshold(pool, error_rate=0.08, breaks=0.003)
    read_at_the_threshold(pool, error_rate=0)
    read_at_the_threshold(pool, error_rate=0.005, breaks=0.02, depth=10)
    minimizers(ReadBatch.of([]))  # which only a divided assembly needs
    if unused := [name for name, kernel in kernels().items() if not kernel.signatures]:
        raise SystemExit(f"no path leads to {unused}")
    jobs = [[name, (name, each) in common, size(kernels()[name]), json.loads(each)] for name, each in sorted(used())]
    return [json.dumps(job) + "\n" for job in sorted(jobs, key=lambda job: -job[2])]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        Path(*sys.argv[1:] or [ahead.LIST]).write_text("".join(lines(Path(name))), encoding="utf-8")
