"""`archive`: from paths to one order, in which each has a pool and a primer pair of its own."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Unpack

from dnasi.api.keywords import PoolKeywords, lab_of
from dnasi.api.ordering import (
    LayoutConstraints,
    entry_of,
    leaflet_beside,
    reserve_leaflet,
    reserve_order,
    rules_of,
    write_order,
)
from dnasi.archiving import catalogue, payloads
from dnasi.archiving import primer_sheet as sheets
from dnasi.archiving.catalogue import Entry, Row
from dnasi.archiving.payloads import Payload
from dnasi.archiving.primers import CATALOGUE, MOST_PATHS, Pair, fresh_pairs, pairs
from dnasi.errors import SettingsError
from dnasi.format.rules import Rules
from dnasi.format.versions import PoolWriter
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, as_list, check_suffix
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.spool import check_temp_dir
from dnasi.io.storage.stored_file import open_stored
from dnasi.kernels.threads import thread_count
from dnasi.keywords import spelt_out
from dnasi.planner import margins
from dnasi.planner.layouts import Design
from dnasi.progress import step
from dnasi.report.leaflet import Tube
from dnasi.simulator.presets import files_of

MANY_PATHS = 20  # from here on, paths of nearly one size share a plan, which costs under 2% of the oligos
SIZE_BITS, SIZE_STEP = 6, 16  # to which their sizes are rounded up
UNSEALED_SPARE_PAIRS = 50  # are passed over after a sheet of version 2.0.0, whose last rows may have been deleted
ROW_BYTES = 75  # of a catalogue after compression, beside its path


@dataclass(frozen=True)
class Archived:
    """An order that was written. Depths are reads per oligo, for its weakest pool, and None if no depth is enough."""

    entries: list[Entry]  # all that its catalogue lists, those of earlier orders included
    oligos: int
    oligo_length: int
    density: float  # the catalogue counts as overhead
    depth_needed: float | None
    depth_advised: float | None  # for all of its paths to decode
    reserve: float = 0.0  # these two as in `Plan`
    reserve_oligos: int = 0


@spelt_out(before="format")
def archive(
    paths: PathLike | Sequence[PathLike],
    output: Output,
    *,
    primer_sheet: Output,
    extend: PathLike | bytes | None = None,
    replace: bool = False,
    root: PathLike | None = None,
    compress: bool = False,
    keep_metadata: bool = False,
    leaflet: Output | None = None,
    format: str | None = None,
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[PoolKeywords],
) -> Archived:
    """Writes the order for these files and folders to `output`, and their primers to `primer_sheet`.

    `extend` is the primer sheet of the tube's last order, whose paths this one may `replace`. With a `root`, each path
    is stored as the way from that folder. The other arguments are as for `encode`.
    """
    if replace and extend is None:
        raise SettingsError("--replace stores a new version of a path in a tube; give that tube's sheet as --extend")
    lab, preset, oligo_length = lab_of(keywords), keywords["preset"], keywords["oligo_length"]
    sources, rules, threads = as_list(paths), rules_of(keywords), thread_count(threads)
    outputs = Outputs(force, payloads.is_among([*sources, *files_of(preset), *([] if extend is None else [extend])]))
    form = reserve_order(outputs, output, format, oligo_length)
    check_suffix(primer_sheet, "name the primer sheet .csv")
    outputs.reserve(primer_sheet)
    reserve_leaflet(outputs, leaflet)
    check_temp_dir(temp_dir)
    with contextlib.closing(Scratch(temp_dir)) as scratch:
        earlier = sheets.Sheet([]) if extend is None else _read_sheet(extend, rules, scratch)
        rows, taken = list(earlier.rows), {row.pool.name for row in earlier.rows}
        _check_paths(sources, root, rows, replace)
        passed_over = 0 if earlier.is_sealed else UNSEALED_SPARE_PAIRS
        chosen = fresh_pairs(len(sources), {row.pair for row in rows}, rules, passed_over)
        constraints, _ = LayoutConstraints.of(keywords, lab, pairs()[CATALOGUE].in_rules(rules))
        request = (constraints := constraints.shared_by(len(sources))).request
        loads = _payloads(sources, root, compress, keep_metadata, scratch, threads)
        order = 1 + max((row.entry.order for row in rows), default=0)

        def writer_for(load: Payload, design: Design, pair: Pair) -> PoolWriter:
            matcher = pair.in_rules(rules).compile(request.insert_length)
            writer = PoolWriter.of(design.pool, design.header_oligos, load.description, matcher, taken)
            taken.add(writer.pool.name)
            return writer

        designs, left_over = _designs(loads, constraints, len(rows) + len(loads))
        writers = list(map(writer_for, loads, designs, chosen))
        made = zip(loads, chosen, writers, strict=True)
        rows += [Row(entry_of(load, pair, order, each.pool), each.pool) for load, pair, each in made]
        with payloads.open_payload([catalogue.to_csv(rows)], catalogue.NAME, scratch) as plain:
            listing = payloads.kept(payloads.compress(plain, scratch, threads), scratch)
        own = constraints.request_for(listing.stored.size, listing.name_size)
        first = writer_for(listing, margins.safer_than(own, [row.pool for row in rows], left_over), pairs()[CATALOGUE])
        pools = [(each, load.stored) for each, load in zip([first, *writers], [listing, *loads], strict=True)]
        prospects, count = constraints.prospects(designs), sum(writer.count for writer, _ in pools)
        tube = Tube([row.entry for row in rows], True, count, oligo_length, first.pool.version, lab, prospects, rules)
        with leaflet_beside(outputs, leaflet, tube), outputs.open(primer_sheet) as sheet:
            sheet.write(sheets.write(rows))
            write_order(pools, form, outputs, output, threads)

    return Archived(
        [row.entry for row in rows], count, oligo_length,
        constraints.request_for(sum(load.stored.size for load in loads), 0).density_of(count),
        prospects.depth_needed, prospects.depth_advised, prospects.reserve,
        sum(each.reserve_oligos for each in designs),
    )  # fmt: skip


def _read_sheet(sheet: PathLike | bytes, rules: Rules, scratch: Scratch) -> sheets.Sheet:
    with open_stored(sheet, scratch) as stored:
        return sheets.read(next(stored.shares(4 * catalogue.MOST_BYTES, 1)), stored.shown, rules)


def _check_paths(paths: Sequence[PathLike], root: PathLike | None, earlier: Sequence[Row], may_replace: bool) -> None:
    if not paths:
        raise SettingsError("there is nothing to store; give files or folders")
    if len(paths) + len(earlier) > MOST_PATHS:
        raise SettingsError(
            f"a tube has primers for {MOST_PATHS:,} paths, and this one would have {len(paths) + len(earlier):,}; "
            "put some together in folders"
        )
    payloads.refuse_equal_names(paths, root, "keep their folders with --root")
    old, new = {row.entry.path for row in earlier}, {payloads.name_of(path, root) for path in paths}
    if (again := sorted(old & new)) and not may_replace:
        raise SettingsError(
            f"the tube has a path {again[0]} already; give the new one another name, or add --replace for a new version"
        )
    for inner, outer in (new, old), (old, new):
        if within := sorted(
            (name, str(top)) for name in inner for top in PurePosixPath(name).parents if str(top) in outer
        ):
            raise SettingsError(
                "{} would come back inside the path {}; store a new version of that one".format(*within[0])
            )


def _payloads(
    paths: Sequence[Path], root: PathLike | None, compress: bool, keep_metadata: bool, scratch: Scratch, threads: int
) -> list[Payload]:
    """They are all kept in `scratch`, since a process may not be allowed a thousand open files."""
    loads = []
    with step("Packing", len(paths)) as advance:
        for path in paths:
            with payloads.open_payload([path], None, scratch, True, keep_metadata) as plain:
                load = payloads.renamed(plain, payloads.name_of(path, root))
                loads.append(payloads.kept(payloads.compress(load, scratch, threads) if compress else load, scratch))
            advance(1)
    if not keep_metadata:
        payloads.warn_of_private_files(paths)
    if not compress:
        payloads.suggest_compression(sum(map(payloads.saving, loads)), sum(load.stored.size for load in loads))
    return loads


def _designs(loads: Sequence[Payload], constraints: LayoutConstraints, rows: int) -> tuple[list[Design], int | None]:
    """Gives the design of each payload, and the oligos that `--oligos` leaves for a catalogue of so many rows."""
    sizes = [(load.stored.size, load.name_size) for load in loads]
    if len(loads) > MANY_PATHS:
        sizes = [(_rounded_up(size), _rounded_up(name_size)) for size, name_size in sizes]
    if constraints.oligos is None:
        by_size = {}
        with step("Planning", len(set(sizes))) as advance:
            for each in sorted(set(sizes)):
                by_size[each] = constraints.design_or_default(*each)
                advance(1)
        return [by_size[each] for each in sizes], None
    margins.check_no_density(constraints.density)
    listing = rows * (ROW_BYTES + max(name_size for _, name_size in sizes)), len(catalogue.NAME)
    shares = margins.share_out(constraints.oligos, [constraints.request_for(*each) for each in [listing, *sizes]])
    designs = [
        dataclasses.replace(constraints, oligos=share).design(*each)
        for share, each in zip(shares[1:], sizes, strict=True)
    ]
    return designs, constraints.oligos - sum(design.oligos for design in designs)


def _rounded_up(size: int) -> int:
    unit = max(1 << max(size.bit_length() - SIZE_BITS - 1, 0), SIZE_STEP)
    return -(-size // unit) * unit
