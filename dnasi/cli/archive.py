"""dnasi archive and dnasi list"""

import json
from dataclasses import asdict
from typing import Annotated, Unpack

import typer

from dnasi.cli import options, prospects
from dnasi.cli.terminal import printable, say, show
from dnasi.units import counted, in_bytes


@options.with_flags(before="format")
def archive(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files and folders, up to 1,000.")],
    output: options.Order,
    primer_sheet: Annotated[str, typer.Option(metavar="FILE", help="The primers to order with the oligos, as CSV.")],
    extend: Annotated[
        str | None, typer.Option(metavar="FILE", help="The primer sheet of the last order for the same tube.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="With --extend: store new versions of paths.")] = False,
    root: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Store each path with the folders that lead to it from here.")
    ] = None,
    compress: options.Compress = False,
    keep_metadata: options.KeepMetadata = False,
    leaflet: options.Leaflet = None,
    as_json: options.Json = False,
    format: options.Format = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
    **flags: Unpack[options.PoolFlags],
) -> None:
    """Make one order from which a PCR can draw any path.

    Each path gets a pool and a primer pair of its own, and a catalogue in the tube lists them all.
    """
    options.check_json(as_json, output, primer_sheet, leaflet)
    from dnasi.api import archive as api

    order = api.archive(
        paths, output, primer_sheet=primer_sheet, extend=extend, compress=compress, format=format, force=force,
        threads=threads, temp_dir=temp_dir, replace=replace, root=root, keep_metadata=keep_metadata, leaflet=leaflet,
        **options.given(flags),
    )  # fmt: skip
    if as_json:
        show(json.dumps(asdict(order), indent=1))
    place = "standard output" if output == "-" else output
    what = f"{counted(len(paths), 'path')} and a catalogue"
    oligos = f"{order.oligos:,} oligos of {order.oligo_length} bases"
    say(f"Wrote {what} to {place}: {oligos}, {order.density:.3f} bits per base.")
    say(f"  The primers for the tube's {counted(len(order.entries), 'path')} are in {primer_sheet}.")
    if order.depth_needed is None:
        say("In this lab, some are unlikely to decode at any depth; choose a lower --density.")
    else:
        say(f"In this lab, its paths need up to {prospects.depths(order)}.\nReserve: {prospects.reserve(order)}.")


def list_(
    reads: options.Reads,
    as_json: options.Json = False,
    primer_sheet: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the primer sheet again, as --extend takes it.")
    ] = None,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    force: options.Force = False,
) -> None:
    """Show an archive's paths, and the primers that fetch them."""
    from dnasi.api import listing as api
    from dnasi.archiving.catalogue import replaced

    entries = api.read_catalogue(reads, primer_sheet=primer_sheet, force=force, threads=threads, temp_dir=temp_dir)
    if as_json:
        show(json.dumps([asdict(each) for each in entries], indent=1))
    elif primer_sheet != "-":
        old = replaced(entries)
        rows = [("forward", "reverse", "size", "SHA-256", "path")] + [
            (
                each.forward,
                each.reverse,
                in_bytes(each.size),
                each.sha256[:12],
                each.path + "/" * (each.kind == "folder") + f"@{each.order} (replaced)" * (each in old),
            )
            for each in entries
        ]
        show("\n".join(printable("{:20}  {:20}  {:>9}  {:12}  {}".format(*row), "") for row in rows))
