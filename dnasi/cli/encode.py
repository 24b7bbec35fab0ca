"""dnasi encode"""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

from dnasi.cli import options, prospects
from dnasi.cli.terminal import say, show
from dnasi.units import counted, percent

if TYPE_CHECKING:
    from dnasi.api.encode import Encoded


@options.with_flags(before="primers")
def encode(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files and folders, or - for standard input.")],
    output: options.Order,
    compress: options.Compress = False,
    primers: options.Primers = None,
    pcr_primers: options.PcrPrimers = None,
    keep_metadata: options.KeepMetadata = False,
    leaflet: options.Leaflet = None,
    as_json: options.Json = False,
    format: options.Format = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The name to store.", show_default="the file's")
    ] = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
    **flags: Unpack[options.PoolFlags],
) -> None:
    """Turn files into oligos to order.

    The pool is laid out for the lab that you describe. Without --density, it has the density that plan gives.
    """
    options.check_json(as_json, output, leaflet)
    from dnasi.api import encode as api

    pool = api.encode(
        paths, output, primers=primers, format=format, name=name, force=force, threads=threads, temp_dir=temp_dir,
        compress=compress, pcr_primers=pcr_primers, keep_metadata=keep_metadata, leaflet=leaflet,
        **options.given(flags),
    )  # fmt: skip
    if as_json:
        show(json.dumps(asdict(pool), indent=1))
    place = "standard output" if output == "-" else output
    say(f"Wrote pool {pool.pool} to {place}: {pool.oligos:,} oligos of {pool.oligo_length} bases.")
    say(f"  {pool.density:.3f} bits per base, GC {pool.gc[0]:.0f}-{pool.gc[1]:.0f}%, longest run {pool.longest_run}")
    say(f"  {counted(pool.size, 'byte')} with SHA-256 {pool.sha256}")
    if pool.stored_size < pool.size:
        say(f"  compressed to {counted(pool.stored_size, 'byte')}")
    for side, primer, melting in zip(
        ("Forward", "Reverse"), (pool.forward, pool.reverse), pool.melting_points, strict=True
    ):
        if primer:
            say(f"  {side} primer to order: 5'-{primer}-3'" + (f", melting at {melting:.0f} °C" if melting else ""))
    if not (pool.forward or pool.reverse):
        say("  The oligos have no primers, so PCR cannot copy them; --primers truseq adds a pair.")
    say(_survival(pool))


def _survival(pool: "Encoded") -> str:
    start = f"In this lab, at {percent(pool.error_rate)} error, it"
    if pool.depth_needed is None:
        return f"{start} is unlikely to decode at any depth; choose a lower --density."
    return f"{start} needs {prospects.depths(pool)}.\nReserve: {prospects.reserve(pool)}."
