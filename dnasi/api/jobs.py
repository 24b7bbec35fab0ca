"""Does a command's work on a delivery of reads, as one run or as one for each sample, and writes its reports."""

import contextlib
import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeVar

from dnasi.api.steps import add_reads
from dnasi.errors import DnasiError, Interrupted, NoPoolError
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import all_reads
from dnasi.io.reads.pairs.files import Preview
from dnasi.io.reads.previews import find_read_files, named
from dnasi.io.reads.sample_names import UNCLASSIFIED
from dnasi.io.reads.samples import find_samples
from dnasi.io.reads.sources import ReadSource, find_origins
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import check_temp_dir
from dnasi.pipeline.pipeline import Pipeline
from dnasi.report.document import Document, record, run_document
from dnasi.report.run import Run
from dnasi.report.writing import reserve_reports, write_reports

log = logging.getLogger("dnasi")

WORST_FIRST = 3, 1, 2, 4  # exit codes
MOST_NAMED = 3  # samples
PER_SAMPLE = "--per-sample gives each its own verdict"

Result = TypeVar("Result")
Work = Callable[[Run, Callable[[], None]], list[Result]]
"""Takes a run, and the function that gives its pipeline all of its reads."""


@dataclass(frozen=True)
class Job:
    sources: list[ReadSource]
    reports: list[PathLike]
    threads: int
    temp_dir: PathLike | None
    per_sample: bool = False
    success: str = "verified"  # the status of a run that raises no error
    is_reported: bool = False  # even without a file to write that to
    is_live: bool = False  # so that an interruption is reported too


def run_job(job: Job, outputs: Outputs, work: Work[Result]) -> tuple[list[Result], Document]:
    """Gives the results and the report, which is empty unless it is wanted.

    A sample that fails does not stop the others. The worst error is raised at the end, with all results. Unclassified
    reads get a verdict too, but it does not count beside real samples.
    """
    reserve_reports(job.reports, outputs)
    check_temp_dir(job.temp_dir)
    results, documents, errors = list[Result](), list[Document](), dict[str | None, DnasiError]()
    with contextlib.ExitStack() as stack:
        for sample, read in (samples := _samples(job, stack)).items():
            with Pipeline(job.threads, job.temp_dir) as pipeline:
                run = Run(pipeline, sample=sample)
                try:
                    results += work(run, functools.partial(read, pipeline))
                except DnasiError as failure:
                    errors[sample] = failure
                    results += failure.results
                except KeyboardInterrupt:
                    if job.is_live and job.reports:
                        stop = Interrupted("interrupted before the file was verified")
                        write_reports(record([run_document(run, stop)], stop), job.reports, outputs)
                    raise
                if job.reports or job.is_reported:
                    documents.append(run_document(run, errors.get(sample), job.success))
    if len(samples) > 1 and UNCLASSIFIED in errors:
        del errors[UNCLASSIFIED]
        log.info("The unclassified reads do not decode by themselves, which is no failure.")
    error = _worst(errors)
    document = record(documents, error, job.success) if documents else {}
    write_reports(document, job.reports, outputs)
    if error:
        error.results, error.report = results, document
        raise error
    return results, document


def _samples(job: Job, stack: contextlib.ExitStack) -> dict[str | None, Callable[[Pipeline], None]]:
    if not job.per_sample:
        return {None: functools.partial(_read_together, job.sources)}
    counts = FileCounts()  # whose warnings are of the whole delivery
    previews = find_read_files(find_origins(job.sources), named(job.sources), stack, counts, job.temp_dir)
    samples = find_samples(previews, stack, counts, job.temp_dir)
    return {name: functools.partial(_read_sample, name, files, counts) for name, files in samples.items()}


def _read_together(sources: list[ReadSource], pipeline: Pipeline) -> None:
    add_reads(pipeline, sources)
    counts = pipeline.own_counts
    if counts.samples[1:]:
        counts.warn(f"the samples {_listed(counts.samples)} are merged into one run; {PER_SAMPLE}")
    elif counts.likely_samples[1:]:
        log.info("%s", f"Merged {_listed(counts.likely_samples)} into one run. If they are samples, {PER_SAMPLE}.")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (" and more" if names[MOST_NAMED:] else "")


def _read_sample(name: str, files: list[Preview], delivery: FileCounts, pipeline: Pipeline) -> None:
    paths = [each.file.name for each in files]
    folders = list(dict.fromkeys(str(PurePath(path).parent) for path in paths))
    log.info("Sample %s%s", name, f", from {_listed(folders if folders[1:] else paths)}" if paths[1:] else "")
    pipeline.own_counts.warnings += delivery.warnings
    if not files:
        raise NoPoolError("its files hold no read; check its library and its barcode", cause="no_pool")
    batches = all_reads(files, f"sample {name}", pipeline.own_counts, pipeline.temp_dir, threads=pipeline.threads)
    with contextlib.closing(batches):
        pipeline.add(batches)
    if (barcodes := pipeline.own_counts.samples)[1:]:
        pipeline.own_counts.warn(
            f"sample {name} merges {_listed(barcodes)}, as its file starts without barcodes; demultiplex it first"
        )


def _worst(errors: dict[str | None, DnasiError]) -> DnasiError | None:
    worst = min(errors.values(), key=lambda each: WORST_FIRST.index(each.exit_code), default=None)
    if worst and None not in errors:
        worst.args = ("\n".join(f"sample {name}: {error}" for name, error in errors.items()),)
    return worst
