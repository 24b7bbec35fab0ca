"""`inspect`: what is in the reads, whether they are likely to decode, and how they compare with the order."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from dnasi.api.jobs import Job, run_job
from dnasi.api.steps import find_pools, warn_of_forks
from dnasi.comparison.order import Comparison, Order, compare
from dnasi.errors import InputError, SettingsError, UnrecoverableError
from dnasi.io.orders.reading import Entry, entries
from dnasi.io.orders.writing import SHEET_SUFFIXES, open_order
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_oligos
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.seq_records import Reads, sources_of
from dnasi.io.reads.sources import find_origins, name_of
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, Source, as_list, check_suffix, format_suffix
from dnasi.io.storage.spool import check_temp_dir
from dnasi.kernels.threads import thread_count
from dnasi.reads.bases import join, to_text
from dnasi.reads.slicing import take
from dnasi.report.order import too_rare, warn_of_chance
from dnasi.report.run import Run
from dnasi.units import counted

log = logging.getLogger("dnasi")


def inspect(
    reads: Reads,
    *,
    oligos: PathLike | bytes | None = None,
    counts: Output | None = None,
    reorder: Output | None = None,
    per_sample: bool = False,
    report: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> dict[str, Any]:
    """The JSON report of these reads, which are given as for `decode`, without writing their files.

    With the order as `oligos`, it compares the two. It can then write the reads of each oligo to `counts`, and an order
    for those that are missing or far too rare to `reorder`.
    """
    sources, threads, written = sources_of(reads), thread_count(threads), [each for each in (counts, reorder) if each]
    if written and oligos is None:
        raise SettingsError("--counts and --reorder compare the reads with the order; give that as --oligos")
    if written and per_sample:
        raise SettingsError(
            "--counts and --reorder are of one tube; drop --per-sample, and give the reads of one sample"
        )
    check_temp_dir(temp_dir)
    outputs = Outputs(force, is_read_from(sources + ([] if oligos is None else as_list(oligos))))
    check_suffix(counts or "", "name the counts .tsv")
    check_suffix(reorder or "", "name the new order .fasta, .csv, .tsv, .xlsx or .txt", SHEET_SUFFIXES)
    outputs.reserve(*written)
    order = None if oligos is None else _read_order(as_list(oligos)[0], threads, temp_dir)

    def work(run: Run, read: Callable[[], None]) -> list[Comparison]:
        read()
        with contextlib.suppress(*[UnrecoverableError] * bool(order)):  # the order can do without a header
            find_pools(run)
        for each in run.pools:
            each.decoder.try_sample()
        warn_of_forks(run)
        if order and oligos is not None:
            run.comparison = _compared(order, name_of(oligos), run)
        return [run.comparison] if run.comparison else []

    job = Job(sources, as_list(report), threads, temp_dir, per_sample, "inspected", is_reported=True)
    compared, document = run_job(job, outputs, work)
    if written and compared and oligos is not None:
        listed = list(entries(find_origins(as_list(oligos)), name_of(oligos), temp_dir))
        if reorder:
            _write_reorder(compared[0], listed, outputs, reorder)
            figures = document["order"]
            warn_of_chance(figures["unread_by_chance"], figures["missing"] + figures["too_rare"])
        if counts:
            with outputs.open_sequences(counts) as write:
                write("".join(_count_lines(compared[0], listed)).encode(errors="surrogateescape"))
    return document


def _read_order(source: Source, threads: int, temp_dir: PathLike | None) -> Order:
    if any(origin.size is None for origin in find_origins([source])):
        raise SettingsError("--oligos is read twice, which a pipe does not allow; save the order to a file")
    oligos = join(list(read_oligos(source, FileCounts(), temp_dir)))
    firsts = {(oligos[number] & 3).tobytes(): number for number in reversed(range(len(oligos)))}
    if repeated := len(oligos) - len(firsts):
        log.warning("%s of %s repeat earlier ones, and count once", counted(repeated, "oligo"), name_of(source))
    return Order.of(take(oligos, np.sort(list(firsts.values()))), threads)


def _compared(order: Order, name: str, run: Run) -> Comparison:
    are_fragments = any(each.findings.fragments for each in run.pools)
    comparison, found = compare(order, run.pipeline, are_fragments), [each.pool for each in run.pools]
    if not (comparison.has_reads_of_the_order or order.pools.keys() & found):
        theirs, ours = (" and ".join(pool.name for pool in list(pools)[:3]) for pools in (found, order.pools))
        which = f": it is of pool {ours}, and they are of pool {theirs}" if ours and theirs else ""
        raise InputError(f"{name} is not the order of these reads{which}; give the order that was sequenced")
    return comparison


def _count_lines(comparison: Comparison, listed: Sequence[Entry]) -> Iterator[str]:
    names, oligos = {entry.bases: " ".join(entry.name.split()) for entry in listed}, comparison.order.oligos
    are_named = len(set(names.values())) > len(names) / 2  # and not all after their tube
    yield "oligo\treads\tgc\tsequence\n"
    for number, count in enumerate(comparison.counts.tolist()):
        bases = to_text(oligos[number])
        gc = 100 * (bases.count("G") + bases.count("C")) / len(bases)
        yield f"{(are_named and names.get(bases)) or number + 1}\t{count}\t{gc:.1f}\t{bases}\n"


def _write_reorder(comparison: Comparison, listed: Sequence[Entry], outputs: Outputs, output: Output) -> None:
    """The order's own heading and lines, so that the names and any further columns stay."""
    wanted = {to_text(comparison.order.oligos[number]) for number in too_rare(comparison)}
    first = next((number for number, entry in enumerate(listed) if entry.bases), 0)
    if format_suffix(output) == ".xlsx" and listed[first].text.startswith(">"):
        raise SettingsError("a workbook cannot hold FASTA; name the new order .fasta")
    if unmatched := wanted - {entry.bases for entry in listed}:
        raise InputError(f"cannot find the lines of {len(unmatched):,} oligos in the order; give it as dnasi wrote it")
    line = listed[first].text
    own = ".fasta" if line.startswith(">") else ".tsv" if "\t" in line else ".csv" if listed[first].name else ".txt"
    if format_suffix(output) in {".fasta", ".fa", ".csv", ".tsv"} - {own, own[:3]}:
        log.warning("%s is written as the order is, whatever its name says; name it %s", output, own)
    kept = [*listed[:first], *{entry.bases: entry for entry in listed[first:] if entry.bases in wanted}.values()]
    with open_order(outputs, output, len(kept)) as write:
        write("".join(entry.text for entry in kept).encode(errors="surrogateescape"))
