"""The first step of every command that takes reads."""

import contextlib
from collections.abc import Sequence

from dnasi.io.reads.delivery import read_batches
from dnasi.io.reads.sources import ReadSource
from dnasi.pipeline.pipeline import Pipeline
from dnasi.report.run import Run


def add_reads(pipeline: Pipeline, sources: Sequence[ReadSource]) -> None:
    batches = read_batches(sources, pipeline.own_counts, pipeline.temp_dir, threads=pipeline.threads)
    with contextlib.closing(batches):
        pipeline.add(batches)


def find_pools(run: Run) -> None:
    """Raises UnrecoverableError if the reads so far show none."""
    run.note_pools(run.pipeline.find_pools())


def read_all(run: Run, sources: Sequence[ReadSource]) -> None:
    """Gives the pipeline all reads of these files, and finds the pools in them."""
    add_reads(run.pipeline, sources)
    find_pools(run)


def warn_of_forks(run: Run) -> None:
    if run.pipeline.register.is_forked:
        run.pipeline.own_counts.warn(
            "no catalogue in this tube lists all of its paths, as when two orders have extended the same sheet; their "
            "paths may share primers, so write a sheet of them all with dnasi list --primer-sheet, and extend only that"
        )
