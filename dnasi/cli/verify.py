"""dnasi verify"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

from dnasi.cli import options
from dnasi.cli.decode import tell
from dnasi.cli.terminal import say
from dnasi.errors import DnasiError, ReserveError
from dnasi.units import counted

if TYPE_CHECKING:
    from dnasi.api.verify import Verified


@options.with_flags(before="as_json")
def verify(
    reads: options.Reads,
    least_reserve: Annotated[
        float | None, typer.Option(metavar="P", help="Exit with 4 if a lesser share of the oligos may yet be lost.")
    ] = None,
    reorder: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write an order for the oligos that are lost or far too rare.")
    ] = None,
    pool: options.Pool = None,
    per_sample: options.PerSample = False,
    format: options.Format = None,
    primers: Annotated[
        str | None, options.setting("LEFT,RIGHT|NAME", "As given to encode, or none.", "as the reads show them")
    ] = None,
    pcr_primers: options.PcrPrimers = None,
    as_json: options.Json = False,
    report: options.Report = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
    **flags: Unpack[options.RuleFlags],
) -> None:
    """Check a tube or an order, and order what a tube has lost.

    It decodes every pool and writes no file of it. It says how many more of the oligos may be lost.
    """
    options.check_json(as_json, reorder, *(report or ()))
    from dnasi.api import verify as api

    try:
        pools = api.verify(
            reads, pool=pool, least_reserve=least_reserve, per_sample=per_sample, reorder=reorder, format=format,
            primers=primers, pcr_primers=pcr_primers, report=[*(report or ()), *["-"] * as_json], force=force,
            threads=threads, temp_dir=temp_dir, **options.given(flags),
        )  # fmt: skip
    except DnasiError as error:
        _tell(error.results if per_sample or isinstance(error, ReserveError) else ())
        _tell_of_order(error.results, reorder)
        raise
    _tell(pools)
    _tell_of_order(pools, reorder)


def _tell(pools: Sequence["Verified"]) -> None:
    tell([replace(each, name=f"{each.name}@{each.version}") if each.version else each for each in pools])


def _tell_of_order(pools: Sequence["Verified"], output: str | None) -> None:
    if output is None or not pools:
        return
    place, reserve = "standard output" if output == "-" else output, min(each.reserve_mended or 0 for each in pools)
    if count := sum(each.reordered or 0 for each in pools):
        say(f"Wrote {counted(count, 'oligo')} to order again to {place}.")
        say(f"  Mixed in at the same amount per oligo, they bring the reserve to {int(100 * reserve)}%.")
    else:
        say(f"No oligo of a verified pool is lost or too rare, so the order in {place} is empty.")
