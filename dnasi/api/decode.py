"""`decode`: from sequencing reads to the verified file."""

import contextlib
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

from dnasi.api.choosing import choose, lost_catalogue
from dnasi.api.destinations import Destination, folder_of, reserve
from dnasi.api.jobs import Job, run_job
from dnasi.api.live import Live, read_until_decoded
from dnasi.api.pools import Decoded, decode_pools, verified
from dnasi.api.steps import find_pools
from dnasi.errors import SettingsError
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.seq_records import Reads, sources_of
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, as_list, path_of
from dnasi.io.storage.safe_names import safe_part
from dnasi.kernels.threads import thread_count
from dnasi.report.run import PoolResult, Run


def decode(
    reads: Reads,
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
    """Decodes the file in `reads`: paths of files or folders, "-", the content of files, or `SeqRecord`s.

    `output` is a path, a folder in which to restore the stored names, "-", or an open binary file. Without it the
    content is returned, that of a folder as a tar. If the reads hold several pools, and no PCR has enriched one,
    `pool` must name one. Raises UnrecoverableError if the reads are too few, and then writes nothing, except what is
    sound if `partial` is set. With `stop_early` it reads no more than it needs, and with `watch` it also waits for
    more, until the run ends or `timeout` seconds have passed.
    """
    job = Job(sources_of(reads), as_list(report), thread_count(threads), temp_dir)
    return decode_job(job, output, pool, partial, force, Live.of(stop_early, watch, timeout), several=False)[0]


def decode_all(
    reads: Reads,
    folder: PathLike,
    *,
    per_sample: bool = False,
    partial: bool = False,
    stop_early: bool = False,
    watch: bool = False,
    timeout: float | None = None,
    report: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> list[Decoded]:
    """Decodes every pool in `reads` into `folder`, under the stored names. One that fails does not stop the rest.

    The error then has those that succeeded as its `results`. `per_sample` gives each sample a folder of its name.
    """
    job = Job(sources_of(reads), as_list(report), thread_count(threads), temp_dir, per_sample)
    if folder_of(folder) is None:
        raise SettingsError(f"there is no folder {folder}; make it first")
    return decode_job(job, folder, None, partial, force, Live.of(stop_early, watch, timeout), several=True)


def decode_job(
    job: Job, output: Output | None, pool: str | None, partial: bool, force: bool, live: Live | None, several: bool
) -> list[Decoded]:
    """If `several` may be decoded, they are, wherever the output is a folder or can become one."""
    if job.per_sample and (live or output is None or path_of(output) is None):
        raise SettingsError("--per-sample takes finished files and writes folders; drop it, or the flag that does not")
    outputs = Outputs(force, is_read_from(job.sources))
    top = f"{path_of(output or '')}{os.sep}" if job.per_sample else output
    reserve(outputs, io.BytesIO() if top is None else top, partial)

    def work(run: Run, read: Callable[[], None]) -> list[Decoded]:
        asked = top if run.sample is None else f"{top}{safe_part(run.sample)}{os.sep}"
        if live is None:
            read()
            find_pools(run)
        else:
            read_until_decoded(run, job.sources, live, lambda: choose(run, asked, pool, several)[1])
        place, choice = choose(run, asked, pool, several)
        decoded, verdict = decode_pools(
            run, choice, lambda result: _decode_pool(run, result, place, partial and result in choice.wanted, outputs),
            expects_all=bool(place and folder_of(place) and not pool),
        )  # fmt: skip
        if lost := lost_catalogue(run):
            run.pipeline.own_counts.warn(lost)
        if error := verdict.error():
            error.results = list(decoded.values())
            raise error
        return list(decoded.values())

    return run_job(replace(job, is_live=live is not None), outputs, work)[0]


def _decode_pool(run: Run, result: PoolResult, output: Output | None, partial: bool, outputs: Outputs) -> Decoded:
    memory = io.BytesIO()
    destination = Destination(result, outputs, memory if output is None else output, partial)
    with contextlib.closing(result.decoder):
        result.decoder.try_decode(keep_going=partial, on_piece=destination.settle)
        restored = destination.write()  # which raises the failure, unless the file is whole and verified
        return verified(run, result, restored, memory.getvalue() if output is None else None)
