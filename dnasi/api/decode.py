"""`decode`: from sequencing reads to the verified file."""

import contextlib
import io
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dnasi.api.choosing import choose, expected_without_primers
from dnasi.api.destinations import Destination, folder_of, reserve
from dnasi.api.live import Live, read_until_decoded
from dnasi.api.steps import read_all
from dnasi.decoding.ladder import may_be_broken
from dnasi.errors import InputError, SettingsError, UnrecoverableError
from dnasi.io.reads.protection import is_read_from
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, Source, as_list
from dnasi.kernels.threads import thread_count
from dnasi.pipeline.pipeline import Pipeline
from dnasi.progress import step
from dnasi.report.document import MOST_MEASURED
from dnasi.report.messages import account
from dnasi.report.run import PoolResult, Run
from dnasi.report.verdict import Verdict
from dnasi.report.writing import reported

log = logging.getLogger("dnasi")


@dataclass(frozen=True)
class Decoded:
    """A file that was decoded and verified."""

    name: str  # as it was stored, made safe to use
    size: int
    sha256: str
    pool: str
    path: Path | None  # where it was written, if to a path
    data: bytes | None = field(repr=False)  # its content, if no output was given
    depth: float  # reads of the pool per oligo
    error_rate: float  # per base in those reads, as measured
    margin: float  # the estimated share of the reads that it could have done without
    files: int | None = None  # that were restored from a tar, which `size` and `sha256` are then of
    reserve: float | None = None  # the share of the remaining oligos that may yet be lost, at least
    further_breaks: float | None = None  # per base, that aged DNA would survive
    is_order: bool = False  # then `error_rate` is 0, and `margin` is the reserve


@dataclass(frozen=True)
class Job:
    output: Output | None
    partial: bool
    force: bool
    threads: int
    temp_dir: PathLike | None
    sources: list[Source]
    reports: list[PathLike]
    live: Live | None = None


def decode(
    reads: Source | Sequence[Source],
    output: Output | None = None,
    *,
    pool: str | None = None,
    partial: bool = False,
    stop_early: bool = False,
    watch: bool = False,
    timeout: float | None = None,
    report: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> Decoded:
    """Decodes the file in `reads`: paths of files or folders, "-" for standard input, or the content of files.

    `output` is a path, a folder in which to restore the stored names, "-", or an open binary file. Without it the
    content is returned, that of a folder as a tar. If the reads hold several pools, and no PCR has enriched one,
    `pool` must name one. Raises UnrecoverableError if the reads are too few, and then writes nothing, except what is
    sound if `partial` is set. With `stop_early` it reads no more than it needs, and with `watch` it also waits for
    more, until the run ends or `timeout` seconds have passed.
    """
    live = Live.of(stop_early, watch, timeout)
    job = Job(output, partial, force, thread_count(threads), temp_dir, as_list(reads), as_list(report), live)
    return run_job(job, pool, several=False)[0]


def decode_all(
    reads: Source | Sequence[Source],
    folder: PathLike,
    *,
    partial: bool = False,
    stop_early: bool = False,
    watch: bool = False,
    timeout: float | None = None,
    report: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> list[Decoded]:
    """Decodes every pool in `reads` into `folder`, under the stored names. One that fails does not stop the rest."""
    live = Live.of(stop_early, watch, timeout)
    job = Job(folder, partial, force, thread_count(threads), temp_dir, as_list(reads), as_list(report), live)
    if folder_of(folder) is None:
        raise SettingsError(f"there is no folder {folder}; make it first")
    return run_job(job, None, several=True)


def run_job(job: Job, pool: str | None, several: bool) -> list[Decoded]:
    """If `several` may be decoded, they are, wherever the output is a folder or can become one."""
    outputs = Outputs(job.force, is_read_from(job.sources))
    reserve(outputs, io.BytesIO() if job.output is None else job.output, job.partial)
    with (
        Pipeline(job.threads, job.temp_dir) as pipeline,
        reported(Run(pipeline), job.reports, outputs, if_interrupted=job.live is not None) as run,
    ):
        if job.live is None:
            read_all(run, job.sources)
        else:
            read_until_decoded(run, job.sources, job.live, lambda: choose(run, job.output, pool, several)[1])
        output, choice = choose(run, job.output, pool, several)
        choice.announce()
        decoded, failures = [], []
        with (
            step("Decoding pools", len(choice.wanted)) if choice.wanted[1:] else contextlib.nullcontext(int) as advance
        ):
            for result in choice.wanted + choice.carried_over:
                try:
                    decoded.append(_decode_pool(run, result, output, job.partial and result in choice.wanted, outputs))
                except (UnrecoverableError, InputError) as failure:
                    if result in choice.wanted:
                        failures.append(failure)
                    elif isinstance(failure, InputError):
                        result.status = "not tried"
                        pipeline.own_counts.warn(f"pool {result.pool.name} is left out: {failure}")
                    else:
                        result.status = "too few reads"
                advance(1)
        if not any(isinstance(error, InputError) for error in failures):
            log.info("%s", account(run))
        run.expected = choice.expected or (
            expected_without_primers(run) if output and folder_of(output) and not pool else []
        )
        run.expected = run.expected or [each.entry for each in choice.wanted if each.entry]
        if error := Verdict(run, failures).error():
            raise error
        return decoded


def _decode_pool(run: Run, result: PoolResult, output: Output | None, partial: bool, outputs: Outputs) -> Decoded:
    memory = io.BytesIO()
    destination = Destination(result, outputs, memory if output is None else output, partial)
    with contextlib.closing(result.decoder):
        result.decoder.try_decode(keep_going=partial, on_piece=destination.settle)
        restored = destination.write()  # which raises the failure, unless the file is whole and verified
        with contextlib.suppress(InputError):  # any file may have a catalogue's name
            run.pipeline.register.read_catalogue(result.decoder)
    assert result.name is not None
    (depth, margin), reserve, findings = result.depth_and_margin, result.reserve, result.findings
    is_aged = may_be_broken(findings.calibration) and result in run.pools[:MOST_MEASURED]
    if reserve and reserve.is_thin:
        run.pipeline.own_counts.warn(
            f"pool {result.pool.name} would survive the loss of only {reserve.share:.0%} more of its oligos; "
            "store the file again, at a lower density"
        )
    return Decoded(
        result.name, restored.size, restored.sha256, result.pool.name, restored.path,
        memory.getvalue() if output is None else None, depth, 0.0 if result.is_order else findings.channel.mean.total,
        reserve.share if reserve and result.is_order else margin, restored.files, reserve.share if reserve else None,
        result.further_breaks if is_aged else None, result.is_order,
    )  # fmt: skip
