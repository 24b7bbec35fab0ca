"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

from dnasi.cli.terminal import set_verbosity
from dnasi.errors import SettingsError
from dnasi.keywords import spelt_out
from dnasi.simulator.presets import PRESETS
from dnasi.simulator.storage import BREAKS_PER_YEAR


def setting(metavar: str, text: str, default: object) -> Any:
    """An option whose absence matters, as when a preset may set it. `default` is what holds without either."""
    return typer.Option(metavar=metavar, help=text, show_default=str(default))


Force = Annotated[bool, typer.Option("--force", "-f", help="Replace output files that exist.")]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", "-t", metavar="N", help="Threads to use.", show_default="what the CPU and memory limits allow"
    ),
]
TempDir = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Where to spill large inputs.", show_default="$TMPDIR")
]
Reads = Annotated[
    list[str], typer.Argument(metavar="READS...", help="Files or folders of reads, or - for standard input.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]

Order = Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The oligos; - for standard output.")]
Format = Annotated[str | None, setting("NAME", "fasta, lines, twist, idt or agilent.", "by the name")]
Compress = Annotated[bool, typer.Option("--compress", help="Compress first, where that saves bases.")]
Primers = Annotated[
    str | None,
    typer.Option(metavar="LEFT,RIGHT|NAME", help="As they stand on the oligo, or truseq, small-rna or nextera."),
]
PcrPrimers = Annotated[
    str | None,
    typer.Option(metavar="FORWARD,REVERSE", help="In place of --primers: both 5' to 3', as they are ordered."),
]
KeepMetadata = Annotated[bool, typer.Option("--keep-metadata", help="Store times and permissions too.")]
Leaflet = Annotated[str | None, typer.Option(metavar="FILE", help="Write a page to keep with the tube, as HTML.")]
PerSample = Annotated[bool, typer.Option("--per-sample", help="Give each barcode or sample a verdict of its own.")]
Partial = Annotated[bool, typer.Option("--partial", help="After a failure, save what decoded, named as .partial.")]
Pool = Annotated[str | None, typer.Option(metavar="NAME", help="Which pool, or which path of an archive.")]
Report = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Write a report: .json, .html, .tsv or _mqc.json. Repeatable.")
]


class LabFlags(TypedDict):
    preset: Annotated[
        str | None, setting("NAME|REPORT", f"A lab: {', '.join(PRESETS)}, or the JSON report of a run.", "none")
    ]
    error_rate: Annotated[float | None, setting("P", "Errors per base in a read, synthesis included.", 0.05)]
    depth: Annotated[float | None, typer.Option(metavar="C", help="Reads per oligo, on average. A pair counts as one.")]
    exact_depth: Annotated[bool, typer.Option("--exact-depth", help="Exactly C reads of each oligo that is not lost.")]
    loss: Annotated[float | None, setting("P", "The chance that an oligo is missing altogether.", 0)]
    copies: Annotated[float | None, setting("N", "Stored molecules per oligo, on average.", "inf")]
    coverage_cv: Annotated[float | None, setting("CV", "The coefficient of variation of the oligos' abundance.", 0)]
    breaks: Annotated[float | None, setting("P", "Strand breaks per base in a stored molecule.", 0)]
    years: Annotated[float | None, typer.Option(metavar="N", help="The time in the tube, in place of --breaks.")]
    storage: Annotated[str | None, typer.Option(metavar="NAME", help=f"With --years: {', '.join(BREAKS_PER_YEAR)}.")]


class RuleFlags(TypedDict):
    max_homopolymer: Annotated[int, typer.Option(metavar="N", help="The longest run of one base.")]
    gc: Annotated[str, typer.Option(metavar="LOW-HIGH", help="The G and C in each oligo, in per cent.")]
    avoid: Annotated[
        list[str] | None,
        typer.Option(metavar="MOTIF", help="IUPAC letters or a restriction enzyme, kept off both strands. Repeatable."),
    ]


class PoolFlags(LabFlags, RuleFlags):
    oligo_length: Annotated[int, typer.Option(metavar="N", help="Bases in an oligo, primers included.")]
    density: Annotated[float | None, setting("BITS", "File bits per base, primers left out.", "as plan says")]
    oligos: Annotated[
        int | None,
        typer.Option(metavar="N", help="At most so many, as in a price tier. It takes the place of --density."),
    ]


with_flags = functools.partial(spelt_out, exact_depth=False, gc="35-65", avoid=None)


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Leaves out the flags that were not given, so that a preset or the function's own default holds."""
    return {name: value for name, value in flags.items() if value is not None and value is not False}


def check_json(as_json: bool, *outputs: str | None) -> None:
    if as_json and "-" in outputs:
        raise SettingsError("--json prints to standard output, and so would another output; give that one a name")


def with_verbosity(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags -q and -v."""

    @functools.wraps(command)
    def call(quiet: bool = False, verbose: bool = False, **flags: Any) -> None:
        if quiet and verbose:
            raise SettingsError("--quiet and --verbose ask for opposite things; drop one of them")
        set_verbosity(quiet, verbose)
        command(**flags)

    own, texts = inspect.signature(command), {"quiet": "Say only warnings and errors.", "verbose": "Say each step too."}
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=False,
            annotation=Annotated[bool, typer.Option(f"--{name}", f"-{name[0]}", help=text)],
        )
        for name, text in texts.items()
    ]  # fmt: skip
    call.__signature__ = own.replace(parameters=[*own.parameters.values(), *added])  # type: ignore[attr-defined]
    call.__annotations__ = command.__annotations__ | {each.name: each.annotation for each in added}
    return call
