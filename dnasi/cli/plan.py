"""dnasi plan"""

import json
import math
from dataclasses import asdict
from typing import Annotated, Unpack

import typer

from dnasi.cli import options
from dnasi.cli.terminal import show
from dnasi.errors import SettingsError
from dnasi.units import in_bytes, parse_size, percent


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
    compress: options.Compress = False,
    temp_dir: options.TempDir = None,
    as_json: options.Json = False,
    **flags: Unpack[options.PoolFlags],
) -> None:
    """Say how many oligos and reads a file needs.

    Given a depth or a preset, it recommends a density. Given a density, it advises a depth.
    """
    if bool(paths) == (size is not None):
        raise SettingsError("give either a file or --size, such as --size 20kB")
    from dnasi.api import plan as api

    found = api.plan(
        paths or parse_size(size or ""),
        density=density,
        primers=primers,
        compress=compress,
        temp_dir=temp_dir,
        **options.given(flags),
    )
    if as_json:
        show(json.dumps(asdict(found), indent=1))
        return
    spare = f"{found.margin:.0%} of the reads, or {found.loss_survived:.0%} of all oligos, can be lost"
    show(f"File          {in_bytes(found.size)}, read at {percent(found.error_rate)} error")
    show(f"Density       {math.floor(found.density * 1000) / 1000:g} bits per base")
    show(f"Oligos        {found.oligos:,} of {found.oligo_length} bases, {found.bases:,} bases in all")
    show(f"Depth needed  {found.depth_needed:.3g} reads per oligo, for half of all runs to decode")
    show(f"Reads         {found.reads:,} to sequence, {found.depth:.3g} per oligo")
    show(f"Margin        {spare if found.margin > 0 else 'none: these reads are too few'}")
