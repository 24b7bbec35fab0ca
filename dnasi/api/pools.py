"""Decodes the pools that are wanted in a run, and gives the one verdict on them."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from dnasi.api.choosing import Choice, expected_without_primers
from dnasi.api.steps import warn_of_forks
from dnasi.archiving.restoring import Restored
from dnasi.errors import DnasiError, InputError, UnrecoverableError
from dnasi.progress import step
from dnasi.report.document import MOST_MEASURED
from dnasi.report.messages import account
from dnasi.report.run import PoolResult, Run
from dnasi.report.verdict import Verdict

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
    sample: str | None = None


def decode_pools(
    run: Run, choice: Choice, decode: Callable[[PoolResult], Decoded], expects_all: bool
) -> tuple[dict[PoolResult, Decoded], Verdict]:
    """One that fails does not stop the rest. If it `expects_all`, every path that a catalogue lists must come back."""
    choice.announce()
    decoded, failures = {}, list[DnasiError]()
    with step("Decoding pools", len(choice.wanted)) if choice.wanted[1:] else contextlib.nullcontext(int) as advance:
        for result in choice.wanted + choice.carried_over:
            try:
                decoded[result] = decode(result)
            except (UnrecoverableError, InputError) as failure:
                if result in choice.wanted:
                    failures.append(failure)
                elif isinstance(failure, InputError):
                    result.status = "not tried"
                    run.pipeline.own_counts.warn(f"pool {result.pool.name} is left out: {failure}")
                else:
                    result.status = "too few reads"
            advance(1)
    if not any(isinstance(error, InputError) for error in failures):
        log.info("%s", account(run))
    warn_of_forks(run)
    run.expected = choice.expected or (expected_without_primers(run) if expects_all else [])
    run.expected = run.expected or [each.entry for each in choice.wanted if each.entry]
    return decoded, Verdict(run, failures)


def verified(run: Run, result: PoolResult, restored: Restored, data: bytes | None = None) -> Decoded:
    """Describes a pool that has been verified, and takes it in if it is a catalogue."""
    with contextlib.suppress(InputError):  # any file may have a catalogue's name
        run.pipeline.register.read_catalogue(result.decoder)
    assert result.name is not None
    (depth, margin), reserve, error_rate = result.depth_and_margin, result.reserve, result.findings.channel.mean.total
    if reserve and reserve.is_thin:
        remedy = "choose a lower density" if result.is_order else "mend the tube with dnasi verify --reorder"
        run.pipeline.own_counts.warn(
            f"pool {result.pool.name} would survive the loss of only {int(100 * reserve.share)}% more of its oligos; "
            + remedy
        )
    if result.is_order:
        error_rate, margin = 0.0, reserve.share if reserve else 0.0
    further_breaks = result.further_breaks if result.is_aged and result in run.pools[:MOST_MEASURED] else None
    return Decoded(
        result.name, restored.size, restored.sha256, result.pool.name, restored.path, data, depth, error_rate, margin,
        restored.files, reserve.share if reserve else None, further_breaks, result.is_order, run.sample,
    )  # fmt: skip
