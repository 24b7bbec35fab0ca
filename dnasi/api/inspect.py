"""`inspect`: what is in the reads, whether they are likely to decode, and how they compare with the order."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dnasi.api.steps import read_all
from dnasi.comparison.order import Comparison, Order, compare
from dnasi.errors import InputError, SettingsError, UnrecoverableError
from dnasi.io.orders.reading import Entry, entries
from dnasi.io.orders.writing import SHEET_SUFFIXES, open_order
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_oligos
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.sources import find_origins, name_of
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, Source, as_list, check_suffix, format_suffix
from dnasi.kernels.threads import thread_count
from dnasi.pipeline.pipeline import Pipeline
from dnasi.reads.bases import join, to_text
from dnasi.reads.slicing import take
from dnasi.report.document import run_document
from dnasi.report.order import too_rare
from dnasi.report.run import Run
from dnasi.units import counted

log = logging.getLogger("dnasi")

NOTABLY_BY_CHANCE = 0.2  # of the oligos that would be ordered again


def inspect(
    reads: Source | Sequence[Source],
    *,
    oligos: PathLike | bytes | None = None,
    counts: Output | None = None,
    reorder: Output | None = None,
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
) -> dict[str, Any]:
    """The JSON report of these reads, which are given as for `decode`, without decoding them.

    With the order as `oligos`, it compares the two. It can then write the reads of each oligo to `counts`, and an order
    for those that are missing or far too rare to `reorder`.
    """
    sources, threads, written = as_list(reads), thread_count(threads), [each for each in (counts, reorder) if each]
    if written and oligos is None:
        raise SettingsError("--counts and --reorder compare the reads with the order; give that as --oligos")
    outputs = Outputs(force, is_read_from(sources + ([] if oligos is None else as_list(oligos))))
    check_suffix(counts or "", "name the counts .tsv")
    check_suffix(reorder or "", "name the new order .fasta, .csv, .tsv, .xlsx or .txt", SHEET_SUFFIXES)
    outputs.reserve(*written)
    with Pipeline(threads, temp_dir) as pipeline:
        order, run = None if oligos is None else _read_order(as_list(oligos)[0], threads, temp_dir), Run(pipeline)
        with contextlib.suppress(*[UnrecoverableError] * bool(order)):  # the order can do without a header
            read_all(run, sources)
        if order and oligos is not None:
            run.comparison = _compared(order, name_of(oligos), run)
        for each in run.pools:
            each.decoder.try_sample()
        document = run_document(run, "inspected", None)
    if written and run.comparison and oligos is not None:
        listed = list(entries(find_origins(as_list(oligos)), name_of(oligos), temp_dir))
        if reorder:
            _write_reorder(run.comparison, listed, outputs, reorder)
            _warn_of_chance(document["order"])
        if counts:
            with outputs.open_sequences(counts) as write:
                write("".join(_count_lines(run.comparison, listed)).encode(errors="surrogateescape"))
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
    comparison, found = compare(order, run.pipeline), [each.pool for each in run.pools]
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


def _warn_of_chance(figures: dict[str, Any]) -> None:
    if figures["unread_by_chance"] > NOTABLY_BY_CHANCE * (listed := figures["missing"] + figures["too_rare"]):
        log.warning(
            "about %s of the %s oligos in the new order are there, and went unread by chance; "
            "sequence more deeply before you pay for them", f"{figures['unread_by_chance']:,}", f"{listed:,}",
        )  # fmt: skip
