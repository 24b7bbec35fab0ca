"""`verify`: checks that a tube or an order gives its files back, says how much more it may lose, and mends it."""

import io
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Unpack, cast

from dnasi.api.choosing import choose_to_verify, lost_catalogue
from dnasi.api.jobs import Job, run_job
from dnasi.api.keywords import Primers, RuleKeywords
from dnasi.api.mending import find_losses, write_reorder
from dnasi.api.order_check import faults_of_order
from dnasi.api.ordering import rules_of
from dnasi.api.pools import Decoded, decode_pools, verified
from dnasi.api.remaking import remake, unknown_primers
from dnasi.api.steps import find_pools
from dnasi.archiving import restoring
from dnasi.archiving.catalogue import Entry
from dnasi.errors import ReserveError, SettingsError, UnrecoverableError
from dnasi.io.orders.writing import SHEET_SUFFIXES, choose_format
from dnasi.io.reads.protection import is_read_from
from dnasi.io.reads.seq_records import Reads, sources_of
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, as_list, check_suffix
from dnasi.kernels.threads import thread_count
from dnasi.keywords import spelt_out
from dnasi.report.messages import failure
from dnasi.report.reserve import reserve_after
from dnasi.report.run import PoolResult, Run
from dnasi.units import counted

log = logging.getLogger("dnasi")

MOST_LINES = 5  # about pools with too little reserve
USUAL_LENGTH = 150  # which every vendor makes


@dataclass(frozen=True)
class Verified(Decoded):
    """A pool that gives its file back. It has no `path` and no `data`."""

    reordered: int | None = None  # its oligos in the new order, if one was written
    reserve_mended: float | None = None  # once they are in the tube
    version: int | None = None  # the order that stored it, if a later one has replaced it


@spelt_out(before="report")
def verify(
    reads: Reads,
    *,
    pool: str | None = None,
    least_reserve: float | None = None,
    per_sample: bool = False,
    reorder: Output | None = None,
    format: str | None = None,
    primers: Primers = None,
    pcr_primers: Primers = None,
    report: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[RuleKeywords],
) -> list[Verified]:
    """Decodes and checks every pool in `reads`, which are given as for `decode`, and writes none of their files.

    Raises ReserveError if all is verified, but a reserve is below `least_reserve`. What is wrong with an order
    that still decodes is a warning. `reorder` gets an order for the oligos that are lost or far too rare, with these
    primers and sequence rules.
    """
    if least_reserve is not None and not 0 <= least_reserve <= 1:
        raise SettingsError(f"--least-reserve is a share such as 0.1, and cannot be {least_reserve:g}")
    if reorder is not None and per_sample:
        raise SettingsError("--reorder mends one tube; drop --per-sample, and give the reads of one sample")
    are_primers_given = primers is not None or pcr_primers is not None
    rules = rules_of(keywords, None if str(primers).lower() == "none" else primers, pcr_primers)
    job = Job(sources_of(reads), as_list(report), thread_count(threads), temp_dir, per_sample)
    outputs = Outputs(force, is_read_from(job.sources))
    if reorder is not None:
        choose_format(format, reorder, USUAL_LENGTH)
        check_suffix(reorder, "name the new order .fasta, .csv, .tsv, .xlsx or .txt", SHEET_SUFFIXES)
        outputs.reserve(reorder)

    def work(run: Run, read: Callable[[], None]) -> list[Verified]:
        read()
        find_pools(run)
        decoded, verdict = decode_pools(run, choose_to_verify(run, pool), lambda each: _check(run, each), not pool)
        is_order, lost = bool(decoded) and all(each.is_order for each in decoded), None if pool else lost_catalogue(run)
        if lost and not least_reserve:
            run.pipeline.own_counts.warn(lost)
        if is_order and pool is None:
            run.expected = _paths_of_order(run)
        if decoded and (is_order or reorder is not None):
            pools = [remake(each, run.pipeline, rules, are_primers_given) for each in decoded]
            for fault in faults_of_order(pools, run.pipeline, len(pools) == len(run.pools)) if is_order else ():
                run.pipeline.own_counts.warn(fault)
            if reorder is not None:
                if unknown := [each.result for each in pools if not each.are_primers_known]:
                    raise unknown_primers(unknown[0])
                write_reorder(losses := find_losses(pools, run.pipeline), outputs, reorder, format)
                for result, each in zip(decoded, losses, strict=True):
                    result.reordered, result.reserve_mended = len(each.oligos), each.reserve
        results = [
            Verified(**vars(file), reordered=each.reordered, reserve_mended=each.reserve_mended, version=each.version)
            for each, file in decoded.items()
        ]
        error = replace(verdict, is_order=is_order).error() or _too_little_reserve(list(decoded), least_reserve or 0)
        if error is None and lost and least_reserve:  # a catalogue that is gone has no reserve
            error = ReserveError(lost)
        if error:
            error.results = results
            raise error
        return results

    return run_job(job, outputs, work)[0]


def _paths_of_order(run: Run) -> list[Entry]:
    """A sheet must hold the paths of each order of which it has any pool. The others are on other sheets."""
    register = run.pipeline.register
    orders = {max(row.entry.order for row in rows) for rows in register.catalogues.values() if rows}
    orders |= {each.entry.order for each in run.pools if each.entry}
    return [row.entry for row in register.rows if row.entry.order in orders]


class _Nowhere(io.BufferedIOBase):
    def write(self, data: Any) -> int:
        return len(data)


def _check(run: Run, result: PoolResult) -> Decoded:
    """Expands the file as a decode would, and holds it against the catalogue."""
    result.status, file = "failed", result.file
    result.decoder.try_decode()
    if file.description is None or not file.is_whole:
        raise failure(result)
    restored = restoring.write_file(file.description, file.stretches(), Outputs(), cast(BinaryIO, _Nowhere()))
    if result.entry and result.entry.sha256 != restored.sha256:
        raise UnrecoverableError(f"{result.label} is not the file that the catalogue lists", cause="inconsistent_pool")
    result.status, result.saved = "verified", restored
    return verified(run, result, restored)


def _too_little_reserve(pools: list[PoolResult], least: float) -> ReserveError | None:
    lines = []
    for each in pools:
        if (reserve := each.reserve) and reserve.share < least:
            remedy = "mend it with --reorder" if each.reordered is None else "mix the new oligos into the tube"
            if (whole := reserve_after(each.findings, 0)) < least:
                remedy = f"even whole it has only {int(100 * whole)}%, so store the file again at a lower density"
            elif reserve.is_bound:
                remedy = "sequence more deeply, since this run can show no more"
            share = f"{'at least ' * reserve.is_bound}{int(100 * reserve.share)}%"
            lines.append(
                f"{each.label} is verified, but its reserve is {share} and should be {100 * least:g}%; {remedy}"
            )
    more = [f"The same goes for {counted(len(lines) - MOST_LINES, 'more pool')}."] * (len(lines) > MOST_LINES)
    return ReserveError("\n".join(lines[:MOST_LINES] + more)) if lines else None
