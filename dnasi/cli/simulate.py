"""dnasi simulate"""

from typing import Annotated, Unpack

import typer

from dnasi.cli import options
from dnasi.cli.options import setting
from dnasi.cli.terminal import say
from dnasi.errors import SettingsError
from dnasi.simulator.lab import ADAPTERS, Lab, Mix
from dnasi.units import counted


def _parse_mix(text: str) -> Mix:
    try:
        insertions, deletions, substitutions = map(float, text.split(","))
    except ValueError:
        raise SettingsError(f"--mix needs three numbers, such as 17,40,43, not {text!r}") from None
    return insertions, deletions, substitutions


@options.with_flags(before="mix")
def simulate(
    oligos: Annotated[str, typer.Argument(metavar="OLIGOS", help="Any FASTA file, or - for standard input.")],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The reads: FASTQ, or FASTA and compressed if the name says so; - for standard output.",
        ),
    ],
    output2: Annotated[
        str | None, typer.Option(metavar="FILE", help="Read in pairs, and write the second mates here.")
    ] = None,
    mix: Annotated[str | None, setting("INS,DEL,SUB", "The errors' proportions.", "17,40,43")] = None,
    synthesis_error: Annotated[
        float | None, setting("P", "Errors per base in a stored molecule, which its reads share.", 0)
    ] = None,
    random_insertions: Annotated[
        bool | None,
        typer.Option(
            "--random-insertions/--repeat-insertions",
            help="Insert a random base, or repeat the next one.",
            show_default="repeat",
        ),
    ] = None,
    flip: Annotated[float | None, setting("P", "The share of reads that show the other strand.", Lab.flip)] = None,
    foreign: Annotated[float | None, setting("P", "The share of reads that are not of the pool.", 0)] = None,
    adapters: Annotated[str | None, setting("NAME", f"Left on the reads: {', '.join(ADAPTERS)}.", "none")] = None,
    read_length: Annotated[int | None, setting("N", "The most bases in a read; 0 for no limit.", 0)] = None,
    paired: Annotated[
        bool | None,
        typer.Option("--paired/--unpaired", help="Read each molecule from both ends.", show_default="unpaired"),
    ] = None,
    select: Annotated[
        str | None,
        typer.Option(metavar="FORWARD,REVERSE", help="First a PCR with these primers; --depth is then of its oligos."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same reads.")] = 0,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
    **flags: Unpack[options.LabFlags],
) -> None:
    """Make the reads that a lab would return for these oligos.

    Flags override the preset. Without a preset, the defaults shown hold, and the depth is 3.
    """
    from dnasi.api import simulate as api

    done = api.simulate(
        oligos, output, output2=output2, seed=seed, force=force, mix=None if mix is None else _parse_mix(mix),
        synthesis_error=synthesis_error, random_insertions=random_insertions, flip=flip, foreign=foreign,
        adapters=adapters, read_length=read_length, paired=paired, select=select, temp_dir=temp_dir,
        **options.given(flags),
    )  # fmt: skip
    reads = counted(done.reads, "read pair" if done.paired else "read")
    places = " and ".join("standard output" if path == "-" else path for path in (output, output2) if path)
    say(f"Wrote {reads} of {counted(done.oligos, 'oligo')} to {places}, at {100 * done.error_rate:.3g}% error.")
