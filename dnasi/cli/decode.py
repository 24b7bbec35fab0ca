"""dnasi decode"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from dnasi.cli import options
from dnasi.cli.terminal import say
from dnasi.errors import DnasiError
from dnasi.units import counted, percent

if TYPE_CHECKING:
    from dnasi.api.pools import Decoded

MOST_DESCRIBED = 20  # pools


def decode(
    reads: options.Reads,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="FILE", show_default="the stored name, in this folder",
            help="The file, a folder for the stored names, or - for standard output.",
        ),
    ] = ".",
    pool: options.Pool = None,
    per_sample: options.PerSample = False,
    partial: options.Partial = False,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="Read no further than it takes to verify the file.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Follow a run as it is written, and end when the file is verified.")
    ] = False,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to wait for reads.", show_default="no limit")
    ] = None,
    report: options.Report = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:  # fmt: skip
    """Get files back from sequencing reads, and verify them."""
    from dnasi.api.decode import decode_job
    from dnasi.api.jobs import Job
    from dnasi.api.live import Live
    from dnasi.kernels.threads import thread_count

    job = Job(list(reads), list(report or ()), thread_count(threads), temp_dir, per_sample)
    try:
        tell(decode_job(job, output, pool, partial, force, Live.of(stop_early, watch, timeout), several=True))
    except DnasiError as error:
        tell(error.results if per_sample else ())
        raise


def tell(files: Sequence["Decoded"]) -> None:
    for file in files:
        if len(files) <= MOST_DESCRIBED:
            say(described(file))
        say(verified(file.path or file.name or "the file", file.size, file.sha256, file.files))


def described(file: "Decoded") -> str:
    found = f"{file.depth:.3g} reads per oligo at {percent(file.error_rate)} error"
    found = "an order, and no run" if file.is_order else f"{found}, with about {file.margin:.0%} of them to spare"
    text = f"Pool {file.pool}{f' in {file.sample}' if file.sample else ''}: {found}."
    if file.reserve is not None:
        text += f"\n  At least {int(100 * file.reserve)}% of the oligos that are left may yet be lost."
    if file.further_breaks is not None:
        text += f"\n  The molecules that were read would survive about {file.further_breaks:.2g} more breaks per base."
    return text


def verified(place: object, size: int, sha256: str, files: int | None) -> str:
    within = "" if files is None else f"{counted(files, 'file')}, from a tar of "
    return f"Verified {place}: {within}{counted(size, 'byte')} with SHA-256 {sha256}"
