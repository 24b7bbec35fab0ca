"""`read_catalogue`: what an archive holds, from reads of its catalogue."""

from dnasi.api.steps import read_all, warn_of_forks
from dnasi.archiving import primer_sheet as sheets
from dnasi.archiving.catalogue import Entry, Row
from dnasi.archiving.primers import CATALOGUE, pairs
from dnasi.errors import UnrecoverableError
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.seq_records import Reads, sources_of
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, check_suffix
from dnasi.kernels.threads import thread_count
from dnasi.pipeline.pipeline import Pipeline
from dnasi.report.messages import failure
from dnasi.report.run import Run


def read_catalogue(
    reads: Reads,
    *,
    primer_sheet: Output | None = None,
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> list[Entry]:
    """The paths of the archive in `reads`, which are given as for `decode`. It can write their `primer_sheet` again."""
    sources = sources_of(reads)
    outputs = Outputs(force, is_read_from(sources))
    if primer_sheet is not None:
        check_suffix(primer_sheet, "name the primer sheet .csv")
        outputs.reserve(primer_sheet)
    with Pipeline(thread_count(threads), temp_dir) as pipeline:
        read_all(run := Run(pipeline), sources)
        rows = _rows(run)
        warn_of_forks(run)
    if primer_sheet is not None:
        with outputs.open(primer_sheet) as file:
            file.write(sheets.write(rows))
    return [row.entry for row in rows]


def _rows(run: Run) -> list[Row]:
    """A catalogue that fails beside one that decodes may be the later, so the list could lack paths."""
    register = run.pipeline.register
    for each in run.pools:  # which includes those whose primers were trimmed off
        if (each.is_catalogue or not (each.is_member or register.rows)) and each.decoder.try_decode():
            register.read_catalogue(each.decoder)
    rows = register.rows
    if failed := [each for each in run.pools if each.is_catalogue and not each.file.is_whole]:
        if not rows:
            raise failure(failed[0])
        run.pipeline.own_counts.warn("another catalogue in these reads does not decode, and may list more paths")
    if not rows:
        forward, reverse = pairs()[CATALOGUE]
        raise UnrecoverableError(
            f"these reads hold no catalogue; if the tube is an archive, a PCR with the primers {forward} and {reverse} "
            "draws it out",
            cause="no_catalogue",
        )
    return rows
