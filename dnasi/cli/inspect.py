"""dnasi inspect"""

import functools
import json
import logging
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from dnasi.cli import options
from dnasi.cli.terminal import printable, say, show
from dnasi.errors import DnasiError
from dnasi.units import counted, in_bytes, kinds_of_error, percent

_OUTLOOKS = {"likely": "likely to decode", "borderline": "borderline", "unlikely": "unlikely to decode"}


def inspect(
    reads: options.Reads,
    oligos: Annotated[str | None, typer.Option(metavar="ORDER", help="Compare the reads with this order.")] = None,
    counts: Annotated[str | None, typer.Option(metavar="FILE", help="Write the reads of each oligo, as TSV.")] = None,
    reorder: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write an order for the oligos that are missing or far too rare.")
    ] = None,
    per_sample: options.PerSample = False,
    as_json: options.Json = False,
    report: options.Report = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Say what is in the reads, and whether it is enough."""
    from dnasi.api import inspect as api

    def tell_all(document: Mapping[str, Any]) -> None:
        tell = functools.partial(say, level=logging.WARNING) if "-" in (counts, reorder, *(report or ())) else show
        if as_json:
            tell(json.dumps(document, indent=1))
        for run in () if as_json else document.get("samples") or [document]:
            _tell(run, tell, reorder)

    try:
        document = api.inspect(
            reads, oligos=oligos, counts=counts, reorder=reorder, per_sample=per_sample, report=report or (),
            force=force, threads=threads, temp_dir=temp_dir,
        )  # fmt: skip
    except DnasiError as error:
        if per_sample and error.report:
            tell_all(error.report)
        raise
    tell_all(document)


def _tell(document: Mapping[str, Any], tell: Callable[[str], None], reorder: str | None) -> None:
    if document["sample"] is not None:
        tell(printable(f"\nSample {document['sample']}"))
    tell(f"{counted(document['reads']['total'], 'read')} in {counted(document['records']['files'], 'file')}")
    for pool in document["pools"]:
        tell(_describe(pool, document["reads"]["total"]))
    if order := document["order"]:
        tell(_describe_order(order, document["reads"]["total"]))
        reserves = [each["outlook"]["reserve"] for each in document["pools"]]
        is_told = sum(each is not None for each in reserves) >= order["pools"]  # by each pool for itself
        if not is_told and (spare := order["further_loss_survived"]) is not None:
            tell(f"  Reserve      {int(100 * spare)}% of the oligos that the weakest segment has left may yet be lost")
        if reorder:
            say(f"Wrote {counted(order['missing'] + order['too_rare'], 'oligo')} to order again to {reorder}.")


def _errors(channel: dict[str, Any]) -> str:
    return f"{percent(channel['error_rate'])}: {kinds_of_error(channel)}"


def _describe_order(order: dict[str, Any], reads: int) -> str:
    low, middle, high = order["percentiles"].values()
    chance = f", of which about {order['unread_by_chance']:,} only by chance" if order["unread_by_chance"] else ""
    by_gc = (f"{each['gc']}-{each['gc'] + 4}%: {each['depth']:.3g}" for each in order["by_gc"] if each["oligos"] >= 10)
    text = f"""
Against the order of {counted(order["oligos"], "oligo")}
  Reads        {order["reads"]:,} of its oligos ({percent(order["reads"] / reads)} of all), {order["depth"]:.3g} each
  Dropout      {counted(order["missing"], "oligo")} unread ({percent(order["dropout"])}){chance}
  Too rare     {order["too_rare"]:,} more
  Evenness     CV {order["cv"]:.2f}; nine oligos in ten have {low:.0f} to {high:.0f} reads, median {middle:.0f}
  Depth by GC  {", ".join(by_gc) or "too few oligos to say"}"""
    if channel := order["channel"]:
        rates = [sum(each) for each in zip(*channel["by_position"].values(), strict=True)]
        fifths = (rates[part * len(rates) // 5 : (part + 1) * len(rates) // 5] for part in range(5))
        text += f"""
  Errors       {_errors(channel)}
  By position  {", ".join(percent(sum(each) / len(each)) for each in fifths)}, in fifths from the 5' end"""
    return text


def _describe(pool: dict[str, Any], reads: int) -> str:
    from dnasi.report.messages import gone

    channel, coverage, outlook = pool["channel"], pool["coverage"], pool["outlook"]
    verdict = _OUTLOOKS[outlook["verdict"]]
    if outlook["advice"]:
        verdict += f". {outlook['advice']}"
    elif outlook["margin"] is not None:
        verdict += f", with about {outlook['margin']:.0%} of the reads to spare"
    if outlook["reserve"] is not None:
        verdict += (
            f"\n  Reserve      at least {int(100 * outlook['reserve'])}% of the oligos that are left may yet be lost"
        )
    return f"""
Pool {pool["name"]}: {pool["data_oligos"]:,} data oligos, about {in_bytes(pool["capacity"])}
  Length       {pool["strand_length"]} bases without primers
  Reads        {pool["placed_reads"]:,} placed ({percent(pool["placed_reads"] / reads)} of all)
  Coverage     {coverage["depth"]:.3g} reads per oligo, CV {coverage["cv"]:.2f}
  Loss         {percent(coverage["unread"])} of the oligos unread, {gone(coverage)}{_fragments(pool)}
  Errors       {"none, since this is an order" if pool["is_order"] else _errors(channel)}
  Faults       {"; ".join(pool["faults"]) or "none that all reads share"}
  Orientation  {pool["reversed_share"]:.0%} reversed
  Left flank   {", ".join(pool["flanks"]["left"]) or "none"}
  Right flank  {", ".join(pool["flanks"]["right"]) or "none"}
  Outlook      {verdict}"""


def _fragments(pool: dict[str, Any]) -> str:
    if not (found := pool["fragments"]):
        return ""
    read = "" if found["molecules_read"] is None else f"; {percent(found['molecules_read'])} of the molecules are read"
    return f"""
  Fragments    {found["mean_length"]:.0f} bases long on average, about {found["breaks_per_base"]:.2g} breaks per base
  Covered      {percent(found["bases_covered"])} of the bases{read}"""
