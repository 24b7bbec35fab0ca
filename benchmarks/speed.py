"""Times dnasi beside yardsticks on the same machine. docs/results.md gives the results.

    python benchmarks/speed.py [PART...] [--peer NAME ENCODE DECODE]...

A peer's commands get two more arguments: the file and the oligos to write, or the reads and the file to write.
Needs the extra `bench`.
"""

import argparse
import contextlib
import os
import random
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from commands import DNASI, PARSE, best, measure, random_file, start

import dnasi

CASES = (0.01, 3), (0.05, 2)  # error rate and depth
AVX2 = {**os.environ, "NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
SAMPLES_PER_SECOND = 100
MAIN_THREAD_SECONDS = """
import atexit, sys, time
from dnasi.cli import main
atexit.register(lambda: print("seconds", time.thread_time(), time.process_time(), file=sys.stderr))
main()
"""
STAGES = {
    "parsing": "dnasi.pipeline.pipeline.Pipeline.add",  # less the next, which it calls
    "finding the pool": "dnasi.pipeline.pipeline.marked",
    "calibration": "dnasi.pipeline.pool_finder.calibrate",
    "assignment": "dnasi.pipeline.bins.assign",
    "consensus": "dnasi.decoding.segment.soft_reads",
    "detection": "dnasi.scheme.cooperative.CooperativeDecoder.detect",
    "LDPC": "dnasi.scheme.cooperative.CooperativeDecoder.iterate",
}


def reads_of(folder, size, error_rate, depth, density=None, foreign=None):
    path = folder / f"{size}-{error_rate}-{depth}.fastq"
    if not path.exists():
        file = random_file(folder / "file", size)
        dnasi.encode(file, folder / "pool", error_rate=error_rate, density=density, force=True)
        dnasi.simulate(folder / "pool", path, error_rate=error_rate, depth=depth, foreign=foreign)
    return path


def decoding(folder, reads, *flags):
    return *DNASI, "decode", reads, "-o", folder / "back", "--force", *flags


def whole(folder):
    """Decoding, in CPU time, against Bio.SeqIO.parse on the same reads."""
    runs = {f"4 MB at {error_rate:.0%} error": (4_000_000, error_rate, depth) for error_rate, depth in CASES}
    runs |= {"1 MB at depth 100": (1_000_000, 0.01, 100, 1.5), "2 kB among foreign reads": (2000, 0.01, 8, None, 0.999)}
    for run, settings in runs.items():
        reads = reads_of(folder, *settings)
        parse, command = best(*PARSE, reads).cpu, decoding(folder, reads, "--threads", 1)
        for name, environment in ("this processor", None), ("AVX2", AVX2):
            seconds = best(*command, env=environment).cpu
            print(f"{run}, {name}: {seconds:.1f} s, {seconds / parse:.1f} x parsing ({parse:.1f} s)")


def stages(folder):
    """The decodes of 4 MB by stage, without start-up."""
    from pkgutil import resolve_name

    def timed(function, name, seconds):
        def wrapper(*arguments, **keywords):
            before = time.process_time()
            try:
                return function(*arguments, **keywords)
            finally:
                seconds[name] += time.process_time() - before

        return wrapper

    for error_rate, depth in CASES:
        reads, seconds = reads_of(folder, 4_000_000, error_rate, depth), Counter()
        dnasi.decode(reads_of(folder, 19_456, error_rate, depth))
        with contextlib.ExitStack() as stack:
            for name, target in STAGES.items():
                stack.enter_context(mock.patch(target, timed(resolve_name(target), name, seconds)))
            timed(lambda reads=reads: dnasi.decode(reads, threads=1), "all", seconds)()
        seconds["parsing"] -= seconds["finding the pool"]
        seconds["the rest"] = 2 * seconds["all"] - seconds.total()
        print(
            f"{error_rate:.0%} error:",
            ", ".join(f"{name} {seconds[name]:.2f}" for name in [*STAGES, "the rest", "all"]),
        )


def others(folder):
    """Encoding and simulating."""
    size, pool, reads = 20_000_000, folder / "pool", folder / "reads.fastq"
    seconds = best(*DNASI, "encode", random_file(folder / "file", size), "-o", pool, "--force").cpu
    print(f"encode: {size / seconds / 1e6:.1f} MB per CPU second")
    seconds = best(*DNASI, "simulate", pool, "-o", reads, "--force", "--depth", 1).cpu
    print(f"simulate: {measure(*PARSE, reads).cpu / seconds:.1f} x as fast as parsing its reads")


def threads(folder):
    """Decoding 40 MB on one thread and on two, and the share of it that only one thread can do."""
    reads = reads_of(folder, 40_000_000, *CASES[0])
    one, two = (best(*decoding(folder, reads, "--threads", count)) for count in (1, 2))
    print(f"one thread {one.wall:.1f} s, two {two.wall:.1f} s: {two.wall / one.wall:.2f}")
    # All that the main thread does is serial, and so is what the others do under the interpreter's lock.
    arguments = [str(each) for each in decoding(folder, reads, "--threads", 2)[len(DNASI) :]]
    timed = [sys.executable, "-c", MAIN_THREAD_SECONDS, *arguments]
    sampler = "py-spy", "record", "--gil", "--nonblocking", "--threads", "--format=raw", f"--rate={SAMPLES_PER_SECOND}"
    said = subprocess.run([*sampler, "-o", folder / "samples", "--", *timed], capture_output=True, text=True).stderr
    main, total = map(float, re.search(r"seconds (\S+) (\S+)", said).groups())
    stacks = [line.rsplit(" ", 1) for line in (folder / "samples").read_text().splitlines()]
    locked = sum(int(count) for stack, count in stacks if "_bootstrap_inner" in stack) / SAMPLES_PER_SECOND
    serial = (main + locked) / total
    print(f"of {total:.1f} CPU s, {main / total:.1%} in the main thread and {locked / total:.1%} under the lock")
    print(f"by Amdahl's law, 16 cores would be {1 / (serial + (1 - serial) / 16):.1f} times as fast as one")


def foreign(folder):
    """A decode that fails among 300,000 foreign reads, against one that succeeds."""
    dnasi.encode(random_file(folder / "file", 2000), folder / "pool", error_rate=0.01, force=True)
    draw, others, own = random.Random(0), folder / "others.txt", folder / "own.fastq"
    others.write_text("".join("".join(draw.choices("ACGT", k=150)) + "\n" for _ in range(300_000)))
    seconds = {}
    for depth, exit_code in (8, 0), (0.6, 3):
        dnasi.simulate(folder / "pool", own, error_rate=0.01, depth=depth, force=True)
        seconds[exit_code] = best(*decoding(folder, own, others), exit_code=exit_code).cpu
    print(f"fails in {seconds[3]:.1f} CPU s, succeeds in {seconds[0]:.1f}: {seconds[3] / seconds[0]:.1f} x")


def comparison(folder):
    """The memory of `inspect --oligos`, for 2 MB at depth 5."""
    reads = reads_of(folder, 2_000_000, 0.01, 5)
    print(f"{best(*DNASI, 'inspect', reads, '--oligos', folder / 'pool').megabytes:.0f} MB")


def latency(folder):
    """Waiting times, by the clock."""
    print(f"--help: {best(*DNASI, '--help').wall:.2f} s, --version: {best(*DNASI, '--version').wall:.2f} s")
    cold = {**os.environ, "DNASI_CACHE_DIR": str(folder / "cache"), "TMPDIR": str(folder)}
    pool, first = folder / "first.fasta", folder / "first.fastq"
    trip = (*DNASI, "encode", random_file(folder / "file", 20_000), "-o", pool), (*DNASI, "simulate", pool, "-o", first)
    seconds = sum(measure(*each, env=cold).wall for each in (*trip, decoding(folder, first)))
    print(f"first round trip of 20 kB: {seconds:.1f} s")
    reads, waits = reads_of(folder, 4_000_000, *CASES[1]), []
    for delay in 0.8, 1.5, 2.5, 3.5:
        child = start(decoding(folder, reads), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        time.sleep(delay)
        child.send_signal(signal.SIGINT)
        sent = time.monotonic()
        waits.append(f"{(child.wait(), round(time.monotonic() - sent, 2))}")
    print("Ctrl-C (exit code, seconds):", ", ".join(waits))


def small(folder, peers):
    """Decoding 19,456 bytes at 1% error and depth 3, start-up included."""
    ours = best(*decoding(folder, reads_of(folder, 19_456, *CASES[0]))).cpu
    print(f"dnasi: {ours:.2f} CPU s")
    file, pool, reads, back = (
        random_file(folder / "file", 19_456),
        folder / "peer.fasta",
        folder / "peer.fastq",
        folder / "peer",
    )
    for name, encode, decode in peers:
        measure(*shlex.split(encode), file, pool)
        dnasi.simulate(pool, reads, error_rate=0.01, depth=3, flip=0, force=True)
        back.unlink(missing_ok=True)
        seconds = measure(*shlex.split(decode), reads, back).cpu
        verdict = "right" if back.exists() and back.read_bytes() == file.read_bytes() else "WRONG"
        print(f"{name}: {seconds:.1f} CPU s, {seconds / ours:.1f} x, file {verdict}")


def main():
    parts = {part.__name__: part for part in (whole, stages, others, threads, foreign, comparison, latency, small)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--peer", nargs=3, action="append", default=[], metavar=("NAME", "ENCODE", "DECODE"))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in args.parts or parts:
            print(f"\n{name}: {parts[name].__doc__}", flush=True)
            parts[name](Path(folder), *([args.peer] if name == "small" else []))


if __name__ == "__main__":
    main()
