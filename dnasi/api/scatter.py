"""Decoding in three steps that a workflow engine can spread over machines: bin, decode the bins, and join.

Each step drives the pipeline that `decode` does, and hands its state to the next step in shards. Where the lanes are
too small to show the header, a survey of each comes first. Fragments can be assembled between the first two.
"""

import contextlib
import functools
import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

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
from dnasi.pipeline.shards.contigs import assemble_shards, contigs_of
from dnasi.pipeline.shards.files import Shard, write_shard
from dnasi.pipeline.shards.splitting import FRAGMENTS, LEFTOVERS, Split, segments_of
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
    reads: Sequence[Source], folder: Path, bins: int, pool: str | None, surveys: Sequence[PathLike], to_assemble: bool,
    force: bool, threads: int | None, temp_dir: PathLike | None,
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
        with contextlib.closing(Split(decoder, bins, to_assemble)) as split:
            split.add(pipeline.store, threads)
            for number, path in enumerate(paths):
                decoder.limit_to(segments_of(decoder.pool, number, bins))
                with outputs.open(path) as file:
                    more = {"share": [number, bins], "is_divided": split.divides_fragments}
                    save(pipeline, file, "bin", decoder, split.reads(number), **more)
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


def assemble(
    inputs: Sequence[PathLike], output: Output, force: bool, threads: int | None, temp_dir: PathLike | None
) -> tuple[int, int] | None:
    """Assembles the fragments in some bins, or the contigs of those. Counts the contigs, and the bins still lacking.

    Of whole reads it writes an empty shard, and returns None.
    """
    outputs = Outputs(force, is_read_from(inputs))
    outputs.reserve(output)
    shards = [Shard.open(path, "bin", "assemble") for path in inputs]
    if len({each.step for each in shards}) > 1:
        raise InputError("these are both bins and contigs; assemble each bin first, and then all their contigs")
    if not any(each.summary.get("is_divided") for each in shards):
        with outputs.open(output) as file:
            write_shard(file, "assemble", {"header": None}, [])
        return None
    numbers, bins = _bins_in(shards := [each for each in shards if "share" in each.summary])
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        decoder = _merge(Run(pipeline), shards, to_assemble=True).decoder
        for kind in FRAGMENTS, LEFTOVERS:
            merge_reads(pipeline, shards, kind, to_assemble=True)
        made = assemble_shards(decoder, shards, len(numbers) / bins)
        with outputs.open(output) as file:
            more = {"share": [numbers, bins], "is_divided": True, **made.summary}
            save(pipeline, file, "assemble", decoder, made.records, **more)
        return made.count, bins - len(numbers)


def _bins_in(shards: Sequence[Shard]) -> tuple[list[int], int]:
    """Lists the bins that these shards are of, and says how many there are in all."""
    numbers = [number for each in shards for number in np.ravel(each.summary["share"][0]).tolist()]
    if len(counts := {each.summary["share"][1] for each in shards}) > 1:
        raise InputError("these are from runs of `dnasi bin` with different --bins; give every run the same")
    if shards[0].step == "assemble" and len(set(numbers)) < len(numbers):
        raise InputError("two of these contig files are of the same bin; assemble a bin once, with all its lanes")
    return sorted(set(numbers)), counts.pop()


def _use_contigs(decoder: PoolDecoder, bins: Sequence[Shard], path: PathLike | None) -> None:
    shard = Shard.open(path, "assemble") if path else None
    if not any(each.summary.get("is_divided") for each in bins):
        return
    if shard is None or "calibrated" not in shard.summary:
        raise InputError("these bins were written --to-assemble; assemble all of them, and give that as --contigs")
    if shard.pool != decoder.pool:
        raise InputError(f"{path} is of another pool than these bins; give the contigs that were assembled from them")
    contigs = functools.partial(contigs_of, shard, sorted(decoder.scope or ()))
    decoder.workspace = replace(decoder.workspace, contigs=contigs)


def decode_bins(
    bins: Sequence[PathLike], output: Output, chosen: Sequence[range] | None, contigs: PathLike | None,
    keep_going: bool, force: bool, threads: int | None, temp_dir: PathLike | None,
) -> int:  # fmt: skip
    """Decodes the chosen segments, or all, from the reads of all these bins. Returns how many it wrote."""
    outputs = Outputs(force, is_read_from([*bins, contigs] if contigs else bins))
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
        _use_contigs(decoder, shards, contigs)
        if not decoder.try_decode(quick_ladder):
            for kind in LEFTOVERS, FRAGMENTS:
                merge_reads(pipeline, shards, kind)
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


def _merge(run: Run, shards: Sequence[Shard], to_assemble: bool = False) -> PoolResult:
    known = {pool: shard.path for shard in shards if (pool := shard.pool)}
    if len(known) > 1:
        raise InputError("{} and {} are of different pools; give those of one pool".format(*known.values()))
    merge(run.pipeline, shards, to_assemble)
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
