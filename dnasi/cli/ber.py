"""dnasi ber"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from dnasi.cli.options import Force, Threads, setting
from dnasi.cli.terminal import say, show
from dnasi.errors import SettingsError

Number = TypeVar("Number", int, float)


def _parse_list(flag: str, text: str | None, kind: Callable[[str], Number]) -> list[Number] | None:
    try:
        return None if text is None else [kind(part) for part in text.split(",")]
    except ValueError:
        example = "whole numbers, such as 0,1,2,3" if kind is int else "numbers, such as 0.1,0.15"
        raise SettingsError(f"{flag} needs a list of {example}, not {text!r}") from None


def ber(
    scheme: Annotated[str | None, setting("NAME", "si, or a baseline with no shift: naive or marker.", "si")] = None,
    t_max: Annotated[int | None, setting("N", "Shift both codes by 0, 1, ... N.", 9)] = None,
    t1: Annotated[str | None, setting("LIST", "The first code's shifts, such as 0,2,1,3.", "0 to --t-max")] = None,
    t2: Annotated[str | None, setting("LIST", "The second code's shifts.", "--t1")] = None,
    chain: Annotated[
        int | None,
        setting("L", "Decode whole chains of L rounds, in which a failure carries on.", "one round, the earlier known"),
    ] = None,
    marker_every: Annotated[int | None, setting("N", "Coded bases before each marker of two.", 8)] = None,
    oligo_length: Annotated[int | None, setting("N", "Bases in an oligo, markers included.", 100)] = None,
    code_length: Annotated[int | None, setting("N", "Bits in a codeword.", 100_000)] = None,
    code: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Your own code, as an alist; give a second for the bases' second bits."),
    ] = None,
    paper: Annotated[
        bool, typer.Option("--paper", help="Run all of the paper's section 4: five shift pairs and the baselines.")
    ] = False,
    search: Annotated[
        bool, typer.Option("--search", help="Look for better shifts with the same Tmax, and run them too.")
    ] = False,
    p_ids: Annotated[
        str | None, setting("LIST", "Chances of an error per base.", "a sweep across the waterfall")
    ] = None,
    p_e: Annotated[str | None, setting("LIST", "Chances that an oligo is lost.", "0; 0,0.1,0.2 with --paper")] = None,
    frames: Annotated[int, typer.Option(metavar="N", help="Frames per point; 0 for information rates alone.")] = 20,
    first_frame: Annotated[int, typer.Option(metavar="N", help="Start at this frame, as to replay it.")] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 0,
    json: Annotated[str | None, typer.Option(metavar="FILE", help="Write the results; - for standard output.")] = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")] = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Rerun the paper's experiments.

    Measures error rates and information rates on its channel.
    The defaults are those of Shibata and Kaneko, "Shift-Interleave Coding for DNA-Based Storage".
    """
    from dnasi.paper import experiment, results, schemes

    settings: dict[str, Any] = {
        "name": scheme,
        "t_max": t_max,
        "t1": _parse_list("--t1", t1, int),
        "t2": _parse_list("--t2", t2, int),
        "chain": chain,
        "marker_every": marker_every,
        "oligo_length": oligo_length,
        "code_length": code_length,
        "code": code or None,
    }
    given = {name: value for name, value in settings.items() if value is not None}
    if paper and (given or search):
        flag = next(iter(given), "search").replace("name", "scheme").replace("_", "-")
        raise SettingsError(f"--paper chooses its own schemes; leave out either it or --{flag}")
    experiment.run_experiment(
        experiment.PAPER_SCHEMES if paper else [schemes.choose_scheme(**given)],
        _parse_list("--p-ids", p_ids, float),
        _parse_list("--p-e", p_e, float) or (experiment.PAPER_ERASURES if paper else [0.0]),
        frames=frames,
        first_frame=first_frame,
        seed=seed,
        search=search,
        json=json,
        plot=plot,
        force=force,
        inputs=code or (),
        threads=threads,
        show=lambda curve: (say if json == "-" else show)(results.to_table(curve)),
    )
