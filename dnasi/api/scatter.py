"""Decoding in three steps that a workflow engine can spread over machines: bin, decode the bins, and join.

Each step drives the pipeline that `decode` does, and hands its state to the next step in shards. Where the lanes are
too small to show the header, a survey of each comes first.
"""

import contextlib
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from dnasi.api.choosing import choose, row_named
from dnasi.api.destinations import Destination, reserve
from dnasi.api.jobs import Job, run_job
from dnasi.api.steps import add_reads, find_pools
from dnasi.archiving.primers import CATALOGUE
from dnasi.archiving.restoring import Restored
from dnasi.calibration.calibrate import lent
from dnasi.decoding.ladder import quick_ladder
from dnasi.errors import InputError, SettingsError, UnrecoverableError
from dnasi.format.pool import Pool
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.sources import name_of
from dnasi.io.storage.output import Outputs, cannot_write
from dnasi.io.storage.paths import Output, PathLike, Source
from dnasi.kernels.threads import thread_count
from dnasi.pipeline.pipeline import Pipeline
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.register import Found
from dnasi.pipeline.shards.files import Shard
from dnasi.pipeline.shards.splitting import LEFTOVERS, Split, segments_of
from dnasi.pipeline.shards.state import merge, merge_reads, save
from dnasi.reads.bases import ReadBatch
from dnasi.report.messages import failure, spans
from dnasi.report.run import PoolResult, Run

log = logging.getLogger("dnasi")

MOST_BINS = 100_000
OF_CATALOGUE = "catalogue"  # the kind of a survey's record that holds reads with the catalogue's primers
MOST_CATALOGUE_BASES = 30_000_000  # in one survey; a catalogue of a thousand paths then has a depth of about 30


def survey(reads: Sequence[Source], output: Output, force: bool, threads: int | None, temp_dir: PathLike | None) -> int:
    """Writes a sample of the reads, and those that may be of header oligos or a catalogue. Counts them all."""
    outputs = Outputs(force, is_read_from(reads))
    outputs.reserve(output)
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        add_reads(pipeline, reads)
        if (by_primers := pipeline.tube.reads).is_archive:
            by_primers.update()
        of_catalogue = by_primers.of(CATALOGUE).spread(MOST_CATALOGUE_BASES)
        with outputs.open(output) as file:
            save(pipeline, file, "survey", None, [(OF_CATALOGUE, [of_catalogue.symbols, of_catalogue.offsets])])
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
    with Pipeline(threads, temp_dir) as pipeline:
        shards = [Shard.open(path, "survey") for path in surveys]
        add_reads(pipeline, reads)
        run = Run(pipeline)
        try:
            if not shards:
                find_pools(run)
        except UnrecoverableError:
            for number, path in enumerate(paths):
                with outputs.open(path) as file:
                    save(pipeline, file, "bin", None, share=[number, bins], pool=pool)
            return None, pipeline.counts.reads
        decoder = _surveyed(pipeline, shards, pool) if shards else _chosen(run, pool).decoder
        with contextlib.closing(Split(decoder.calibration, decoder.pair, bins, temp_dir)) as split:
            split.add(pipeline.store, threads)
            for number, path in enumerate(paths):
                decoder.limit_to(segments_of(decoder.pool, number, bins))
                with outputs.open(path) as file:
                    save(pipeline, file, "bin", decoder, split.reads(number))
        return decoder.pool, min(split.placed, pipeline.counts.reads)


def _surveyed(lane: Pipeline, surveys: Sequence[Shard], name: str | None) -> PoolDecoder:
    """Enters the pool in a lane's register, as the surveys of all lanes show it, or the catalogue in them does."""
    with Pipeline(lane.threads, lane.temp_dir) as listing, Pipeline(lane.threads, lane.temp_dir) as sampled:
        if name is not None:
            listing.add(ReadBatch(*arrays) for shard in surveys for _, arrays in shard.records(OF_CATALOGUE))
            listing.tube.update()
        if (row := row_named(listing.register.rows, name or "")) and (lenders := listing.register.members):
            calibration = lent(lenders[0].calibration, row.pool, row.pair, lane.store.sample.reads)
            lane.tube.reads.update()
            return lane.register.enter(Found(calibration, 0), lane.workspace, row.pair_number)
        merge(sampled, surveys)
        find_pools(run := Run(sampled))
        return lane.register.enter(Found(_chosen(run, name).decoder.calibration, 0), lane.workspace)


def decode_bins(
    bins: Sequence[PathLike], output: Output, chosen: Sequence[range] | None, keep_going: bool, force: bool,
    threads: int | None, temp_dir: PathLike | None,
) -> int:  # fmt: skip
    """Decodes the chosen segments, or all, from the reads of all these bins. Returns how many it wrote."""
    outputs = Outputs(force, is_read_from(bins))
    outputs.reserve(output)
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        result = _merge(Run(pipeline), shards := [Shard.open(path, "bin") for path in bins])
        decoder, held = result.decoder, set(result.decoder.scope or ())
        for shard in shards:
            held.update(() if shard.pool else segments_of(result.pool, *shard.summary["share"]))
        wanted = {segment for segment in held if chosen is None or any(segment in run for run in chosen)}
        if chosen is not None and not wanted:
            holding = f"segments {spans(_runs(held))}" if held else "no segment"
            raise SettingsError(f"these bins hold {holding}; choose other --segments or bins")
        decoder.limit_to(wanted)
        if not decoder.try_decode(quick_ladder):
            merge_reads(pipeline, shards, LEFTOVERS)
        if not decoder.try_decode(keep_going=keep_going):
            if not keep_going:
                raise failure(result)
            log.warning("these segments failed: %s", spans(_runs(wanted - decoder.file.decoded)))
        with outputs.open(output) as file:
            save(pipeline, file, "decode-bins", decoder, reads=[])
        return len(decoder.file.decoded)


def join(
    pieces: Sequence[PathLike], output: Output, partial: bool, reports: Sequence[PathLike], force: bool,
    temp_dir: PathLike | None,
) -> Restored:  # fmt: skip
    """Writes the file if the pieces make all of it, and it has its stored SHA-256."""
    outputs = Outputs(force, is_read_from(pieces))
    reserve(outputs, output, partial)

    def work(run: Run, _: object) -> list[Restored]:
        run.pipeline.own_counts.inputs = [
            (name_of(path), Path(path).stat().st_size) for path in pieces if Path(path).is_file()
        ]
        result = _merge(run, [Shard.open(path, "decode-bins") for path in pieces])
        return [Destination(result, outputs, output, partial).write()]

    return run_job(Job([], list(reports), 1, temp_dir), outputs, work)[0][0]


def _merge(run: Run, shards: Sequence[Shard]) -> PoolResult:
    known = {pool: shard.path for shard in shards if (pool := shard.pool)}
    if len(known) > 1:
        raise InputError("{} and {} are of different pools; give those of one pool".format(*known.values()))
    merge(run.pipeline, shards)
    find_pools(run)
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
