"""dnasi survey, dnasi bin, dnasi assemble, dnasi decode-bins and dnasi join"""

import re
from pathlib import Path
from typing import Annotated

import typer

from dnasi.cli import options
from dnasi.cli.decode import verified
from dnasi.cli.terminal import say
from dnasi.errors import SettingsError
from dnasi.units import counted


def survey(
    reads: options.Reads,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The survey, of a few megabytes.")],
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Step 0 for many small lanes: collect their header reads."""
    from dnasi.api import scatter as api

    say(f"Surveyed {counted(api.survey(reads, output, force, threads, temp_dir), 'read')} into {output}.")


def bin_(
    reads: options.Reads,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Gets 0.bin, 1.bin and so on.")],
    bins: Annotated[int, typer.Option(metavar="N", help="How many bins to write.")] = 8,
    pool: options.Pool = None,
    surveys: Annotated[
        list[Path] | None,
        typer.Option("--survey", metavar="FILE", help="From dnasi survey, to find the pool in. Repeatable."),
    ] = None,
    to_assemble: Annotated[
        bool, typer.Option("--to-assemble", help="Divide fragments among the bins, for dnasi assemble.")
    ] = False,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Step 1 on a cluster: sort reads into bins of segments."""
    from dnasi.api import scatter as api

    found, placed = api.bin_reads(reads, output, bins, pool, surveys or (), to_assemble, force, threads, temp_dir)
    if found is None:
        say(
            f"warning: these {counted(placed, 'read')} show no pool's header, so every bin in {output} has them all; "
            "check that they are the right files, and for many such lanes use --survey"
        )
        return
    segments = counted(found.segments, "segment")
    say(f"Sorted {counted(placed, 'read')} of pool {found.name}, which has {segments}, into {output}.")


def assemble(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="FILES...", help="One bin of every lane, or the contigs of all bins.")
    ],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The contigs.")],
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """For aged DNA, after step 1: assemble each bin, and then all."""
    from dnasi.api import scatter as api

    if (made := api.assemble(inputs, output, force, threads, temp_dir)) is None:
        say(f"These reads need no assembly, or were not binned --to-assemble, so {output} is empty.")
    else:
        rest = f"assemble them with those of {counted(made[1], 'other bin')}" if made[1] else "give that as --contigs"
        say(f"Wrote {counted(made[0], 'contig')} to {output}; {rest}.")


def decode_bins(
    bins: Annotated[list[Path], typer.Argument(metavar="BINS...", help="From dnasi bin, of any number of its runs.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The decoded pieces.")],
    segments: Annotated[
        str | None, typer.Option(metavar="LIST", help="Such as 0-9,12.", show_default="all in the bins")
    ] = None,
    contigs: Annotated[Path | None, typer.Option(metavar="FILE", help="From dnasi assemble, of all bins.")] = None,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Only warn of segments that fail.")] = False,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Step 2 on a cluster: decode the segments in some bins."""
    chosen = None if segments is None else _parse_segments(segments)
    from dnasi.api import scatter as api

    count = api.decode_bins(bins, output, chosen, contigs, keep_going, force, threads, temp_dir)
    say(f"Wrote {counted(count, 'segment')} to {output}.")


def join(
    pieces: Annotated[list[Path], typer.Argument(metavar="PIECES...", help="From dnasi decode-bins, in any order.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The file; - for standard output.")],
    partial: options.Partial = False,
    report: options.Report = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Step 3 on a cluster: join the pieces and verify the file."""
    from dnasi.api import scatter as api

    file = api.join(pieces, output, partial, report or (), force, temp_dir)
    say(verified(file.path or output, file.size, file.sha256, file.files))


def _parse_segments(text: str) -> list[range]:
    matches = [re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part) for part in text.split(",")]
    ranges = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in matches if match]
    if len(ranges) < len(matches) or not all(ranges):
        raise SettingsError(f"--segments takes numbers and rising ranges, such as 0-9,12, not {text!r}")
    return ranges
