"""Decoding in three steps that a workflow engine can spread over machines: bin, decode the bins, and join.

Each step drives the pipeline that `decode` does, and hands its state to the next step in shards. Where the lanes are
too small to show the header, a survey of each comes first.
"""

import contextlib
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from dnasi.api.choosing import choose
from dnasi.api.destinations import Destination, reserve
from dnasi.api.steps import add_reads
from dnasi.archiving.restoring import Restored
from dnasi.errors import InputError, SettingsError, UnrecoverableError
from dnasi.format.pool import Pool
from dnasi.io.reads.protection import is_read_from
from dnasi.io.storage.output import Outputs, cannot_write
from dnasi.io.storage.paths import Output, PathLike, Source
from dnasi.kernels.threads import thread_count
from dnasi.pipeline.pipeline import Pipeline, pool_of
from dnasi.pipeline.shards import Shard
from dnasi.pipeline.splitting import LEFTOVERS, Split, segments_of
from dnasi.report.messages import failure, spans
from dnasi.report.run import PoolResult, Run
from dnasi.report.writing import reported

log = logging.getLogger("dnasi")

MOST_BINS = 100_000


def survey(reads: Sequence[Source], output: Output, force: bool, threads: int | None, temp_dir: PathLike | None) -> int:
    """Writes a sample of the reads, and those that may be of header oligos. Returns the number of all."""
    outputs = Outputs(force, is_read_from(reads))
    outputs.reserve(output)
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        add_reads(pipeline, reads)
        with outputs.open(output) as file:
            pipeline.save(file, "survey", None, [])
        return pipeline.counts.reads


def bin_reads(
    reads: Sequence[Source], folder: Path, bins: int, pool: str | None, surveys: Sequence[PathLike], force: bool,
    threads: int | None, temp_dir: PathLike | None,
) -> tuple[Pool | None, int]:  # fmt: skip
    """Writes `0.bin` and on, each with the reads of a run of segments. Returns the pool and the reads placed.

    If neither the reads nor the `surveys` show a header, there is no pool, and every bin gets every read.
    """
    if not 1 <= bins <= MOST_BINS:
        raise SettingsError(f"--bins must be from 1 to {MOST_BINS:,}, not {bins}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    paths = [folder / f"{number}.bin" for number in range(bins)]
    outputs, threads = Outputs(force, is_read_from([*reads, *surveys])), thread_count(threads)
    outputs.reserve(*paths)
    with Pipeline(threads, temp_dir) as pipeline, Pipeline(threads, temp_dir) as surveyed:
        surveyed.merge([Shard.open(path, "survey") for path in surveys])
        add_reads(pipeline, reads)
        run = Run(surveyed if surveys else pipeline)
        try:
            run.find_pools()
        except UnrecoverableError:
            if surveys:
                raise
            for number, path in enumerate(paths):
                with outputs.open(path) as file:
                    pipeline.save(file, "bin", None, share=[number, bins], pool=pool)
            return None, pipeline.counts.reads
        result = _chosen(run, pool)
        if surveys:
            pipeline.expect(result.pool)
        with contextlib.closing(Split(result.findings.calibration, bins, temp_dir)) as split:
            split.add(pipeline.store, threads)
            for number, path in enumerate(paths):
                result.decoder.limit_to(segments_of(result.pool, number, bins))
                with outputs.open(path) as file:
                    pipeline.save(file, "bin", result.decoder, split.reads(number))
        return result.pool, min(split.placed, pipeline.counts.reads)


def decode_bins(
    bins: Sequence[PathLike], output: Output, chosen: Sequence[range] | None, keep_going: bool, force: bool,
    threads: int | None, temp_dir: PathLike | None,
) -> int:  # fmt: skip
    """Decodes the chosen segments, or all, from the reads of all these bins. Returns how many it wrote."""
    outputs = Outputs(force, is_read_from(bins))
    outputs.reserve(output)
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        result = _merge(Run(pipeline), shards := [Shard.open(path, "bin") for path in bins])
        decoder, held = result.decoder, set(result.findings.scope or ())
        for shard in shards:
            held.update(() if pool_of(shard) else segments_of(result.pool, *shard.summary["share"]))
        wanted = {segment for segment in held if chosen is None or any(segment in run for run in chosen)}
        if chosen is not None and not wanted:
            holding = f"segments {spans(_runs(held))}" if held else "no segment"
            raise SettingsError(f"these bins hold {holding}; choose other --segments or bins")
        decoder.limit_to(wanted)
        if not decoder.try_quickly():
            pipeline.merge_reads(shards, LEFTOVERS)
        if not decoder.try_decode(keep_going):
            if not keep_going:
                raise failure(result)
            log.warning("these segments failed: %s", spans(_runs(wanted - decoder.file.decoded)))
        with outputs.open(output) as file:
            pipeline.save(file, "decode-bins", decoder, reads=[])
        return len(decoder.file.decoded)


def join(
    pieces: Sequence[PathLike], output: Output, partial: bool, reports: Sequence[PathLike], force: bool,
    temp_dir: PathLike | None,
) -> Restored:  # fmt: skip
    """Writes the file if the pieces make all of it, and it has its stored SHA-256."""
    outputs = Outputs(force, is_read_from(pieces))
    reserve(outputs, output, partial)
    with Pipeline(1, temp_dir) as pipeline, reported(Run(pipeline), reports, outputs) as run:
        result = _merge(run, [Shard.open(path, "decode-bins") for path in pieces])
        return Destination(result, outputs, output, partial).write()


def _merge(run: Run, shards: Sequence[Shard]) -> PoolResult:
    known = {pool: shard.path for shard in shards if (pool := pool_of(shard))}
    if len(known) > 1:
        raise InputError("{} and {} are of different pools; give those of one pool".format(*known.values()))
    run.pipeline.merge(shards)
    run.find_pools()
    return next((each for each in run.pools if each.pool in known), None) or _chosen(run, shards[0].summary["pool"])


def _chosen(run: Run, pool: str | None) -> PoolResult:
    _, choice = choose(run, None, pool, several=False)
    choice.announce()
    return choice.wanted[0]


def _runs(segments: Iterable[int]) -> list[range]:
    runs: list[range] = []
    for segment in sorted(segments):
        runs.append(range(runs.pop().start if runs and runs[-1].stop == segment else segment, segment + 1))
    return runs
