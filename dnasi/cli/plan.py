"""dnasi plan"""

import json
import math
from dataclasses import asdict
from typing import Annotated, Unpack

import typer

from dnasi.cli import options, prospects
from dnasi.cli.terminal import show
from dnasi.errors import SettingsError
from dnasi.units import counted, in_bytes, parse_size, percent


@options.with_flags(before="density")
def plan(  # type: ignore[misc]  # --density has a help of its own here
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="[PATH...]", help="The files and folders to store, or give --size.")
    ] = None,
    size: Annotated[str | None, typer.Option("--size", metavar="BYTES", help="Such as 19456, 20kB or 1.5GiB.")] = None,
    density: Annotated[
        float | None, typer.Option(metavar="BITS", help="File bits per base, to be told a depth.")
    ] = None,
    primers: options.Primers = None,
    pcr_primers: options.PcrPrimers = None,
    compress: options.Compress = False,
    keep_metadata: options.KeepMetadata = False,
    trials: Annotated[
        int, typer.Option(metavar="N", help="Encode, simulate and decode so many times.", show_default=False)
    ] = 0,
    threads: options.Threads = None,
    temp_dir: options.TempDir = None,
    as_json: options.Json = False,
    **flags: Unpack[options.PoolFlags],
) -> None:
    """Say how many oligos and reads a file needs.

    Given a depth or a preset, it recommends a density. Given a density, it advises a depth. Given --oligos
    and no file, it says how much fits.
    """
    if paths and size is not None:
        raise SettingsError("give either a file or --size, such as --size 20kB")
    from dnasi.api import plan as api

    found = api.plan(
        paths or (None if size is None else parse_size(size)),
        density=density,
        primers=primers,
        pcr_primers=pcr_primers,
        compress=compress,
        keep_metadata=keep_metadata,
        trials=trials,
        threads=threads,
        temp_dir=temp_dir,
        **options.given(flags),
    )
    if as_json:
        show(json.dumps(asdict(found), indent=1))
        return
    size_of_file = in_bytes(found.size) if paths or size else f"up to {counted(found.size, 'byte')}"
    spare = f"{found.margin:.0%} of the reads, or at this depth {int(100 * found.loss_survived)}% of the oligos"
    show(f"File          {size_of_file}, read at {percent(found.error_rate)} error")
    show(f"Density       {math.floor(found.density * 1000) / 1000:g} bits per base")
    show(f"Oligos        {found.oligos:,} of {found.oligo_length} bases, {found.bases:,} bases in all")
    show(f"Depth needed  {prospects.depths(found)}")
    show(f"Reads         {found.reads:,} to sequence, {found.depth:g} per oligo")
    show(f"Margin        {f'{spare}, can be lost' if found.margin > 0 else 'none: these reads are too few'}")
    show(f"Reserve       {prospects.reserve(found)}")
    if found.interval:
        rate = "{:.1%} to {:.1%}".format(*found.interval)
        show(f"Trials        {found.successes:,} of {found.trials:,} decoded, which is {rate} with 95% confidence")
