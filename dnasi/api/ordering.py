"""The steps that `plan`, `encode` and `archive` have in common: laying payloads out as pools, and writing the order."""

import contextlib
import logging
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dnasi.api.keywords import PoolKeywords, Primers, RuleKeywords
from dnasi.archiving import payloads, pcr
from dnasi.archiving.catalogue import Entry
from dnasi.archiving.metadata import split_name
from dnasi.archiving.payloads import Payload
from dnasi.archiving.primers import Pair
from dnasi.errors import SettingsError
from dnasi.format.pool import Pool
from dnasi.format.rules import Matcher, Rules
from dnasi.format.versions import PoolWriter
from dnasi.io.orders.writing import (
    SHEET_SUFFIXES,
    Format,
    check_order,
    choose_format,
    format_oligos,
    open_order,
    sheet_name,
)
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, check_suffix
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.stored_file import StoredFile
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel
from dnasi.planner import margins
from dnasi.planner.layouts import Design, Request
from dnasi.planner.requests import make_request
from dnasi.progress import step
from dnasi.report.leaflet import Tube, leaflet
from dnasi.simulator.lab import Lab

log = logging.getLogger("dnasi")

THIN_RESERVE = 0.1  # of an order, which will lose some oligos before it is first read


@dataclass(frozen=True)
class LayoutConstraints:
    """What the user has asked of a pool, whatever it is to hold."""

    request: Request
    density: float | None
    depth: float | None  # if one is stated
    oligos: int | None
    reserve: float  # to be kept, where the density is left open

    @classmethod
    def of(cls, keywords: PoolKeywords, lab: Lab, rules: Rules) -> tuple["LayoutConstraints", Matcher]:
        request, matcher = make_request(keywords["oligo_length"], rules, lab)
        states_a_depth = keywords["preset"] is not None or keywords["depth"] is not None or keywords["exact_depth"]
        depth, reserve = lab.depth if states_a_depth else None, margins.USUAL_RESERVE * (keywords["loss"] is None)
        request = replace(request, depth=depth or request.depth)
        return cls(request, keywords["density"], depth, keywords["oligos"], reserve), matcher

    def shared_by(self, pools: int) -> "LayoutConstraints":
        """Gives the constraints under which so many pools all decode as surely as one does."""
        return replace(self, request=replace(self.request, risk=self.request.risk / pools))

    def request_for(self, size: int, name_size: int) -> Request:
        return replace(self.request, size=size, name_size=name_size)

    def design(self, size: int, name_size: int) -> Design:
        return margins.choose(self.request_for(size, name_size), self.density, self.depth, self.oligos, self.reserve)

    def prospects(self, designs: Collection[Design]) -> margins.Prospects:
        """Gives those of the weakest of an order's pools, and warns if they are poor."""
        each = [margins.prospects(design, self.request) for design in set(designs)]
        needed, advised = ([one.depth_needed for one in each], [one.depth_advised for one in each])
        found = margins.Prospects(_deepest(needed), _deepest(advised), min(one.reserve for one in each))
        if found.depth_needed and found.reserve < THIN_RESERVE:
            log.warning(
                "the reserve is thin: only %d%% more of the oligos may be lost, and real pools lack 3 to 4%% on "
                "delivery; choose a lower --density, or a higher --loss", 100 * found.reserve,
            )  # fmt: skip
        log.debug("Planned for %s", self.request.conditions)
        return found

    def design_or_default(self, size: int, name_size: int) -> Design:
        """Lays out a size that the user could not foresee.

        One that is too small for the density gets the usual layout.
        """
        try:
            return self.design(size, name_size)
        except SettingsError:
            if self.density is None or self.oligos is not None:
                raise
            self.design(max(size, margins.DENSEST_SIZE), name_size)  # which refuses a density that no size can meet
            return replace(self, density=None).design(size, name_size)


def _deepest(depths: list[float | None]) -> float | None:
    return None if None in depths else max(filter(None, depths))


def lay_out(
    payload: Payload, constraints: LayoutConstraints, compress: bool, scratch: Scratch, threads: int
) -> tuple[Payload, Design]:
    """The payload as it is to be stored, and its layout. Compression never leads to more oligos."""
    if not compress:
        design = constraints.design(payload.stored.size, payload.name_size)
        payloads.suggest_compression(payloads.saving(payload), payload.stored.size)
        return payload, design
    options = []
    if (smaller := payloads.compress(payload, scratch, threads)) is not payload:
        options.append((smaller, constraints.design_or_default(smaller.stored.size, smaller.name_size)))
    with contextlib.suppress(*[SettingsError] * len(options)):
        options.append((payload, constraints.design(payload.stored.size, payload.name_size)))
    return min(options, key=lambda option: option[1].oligos if constraints.oligos is None else 0)


def reserve_order(outputs: Outputs, output: Output, format: str | None, oligo_length: int) -> Format:
    form = choose_format(format, output, oligo_length)
    check_suffix(output, "name the oligos .fasta, .csv, .tsv, .xlsx or .txt", SHEET_SUFFIXES)
    outputs.reserve(output)
    return form


class Composition(NamedTuple):
    least_gc: int  # bases, in an oligo
    most_gc: int
    longest_run: int


def write_order(
    pools: Sequence[tuple[PoolWriter, StoredFile]], form: Format, outputs: Outputs, output: Output, threads: int
) -> Composition:
    """Oligos are named after their own pool. Where a vendor's sheet names only the tube, all have the first's name."""
    names = [sheet_name(os.fsdecode(split_name(writer.description.name)[0]), writer.pool.name) for writer, _ in pools]

    def shares() -> Iterator[tuple[PoolWriter, str, int, bytes]]:
        for (writer, stored), name in zip(pools, names, strict=True):
            for number, share in enumerate(stored.shares(writer.stride, writer.pool.segments)):
                yield writer, name if form.numbers_oligos else names[0], number, share

    def segment(share: tuple[PoolWriter, str, int, bytes]) -> tuple[Array, Composition]:
        writer, name, number, data = share
        oligos, first = writer.oligos(number, data), writer.oligos_before(number) + 1
        return format_oligos(oligos, form, name, first, writer.count), _composition(oligos)

    compositions = []
    check_order(form, sum(writer.count for writer, _ in pools), output)
    with (
        open_order(outputs, output, sum(writer.count for writer, _ in pools)) as write,
        step("Encoding", sum(writer.pool.segments for writer, _ in pools)) as advance,
        contextlib.closing(in_parallel(segment, shares(), threads)) as segments,
    ):
        write(form.heading.encode())
        for text, composition in segments:
            write(text.data)
            compositions.append(composition)
            advance(1)
    least_gc, most_gc, runs = zip(*compositions, strict=True)
    return Composition(min(least_gc), max(most_gc), max(runs))


def _composition(oligos: Array) -> Composition:
    gc = (oligos & 1).sum(axis=1, dtype=np.uint16)
    run, repeats = 1, oligos[:, 1:] == oligos[:, :-1]
    while repeats.any():
        run, repeats = run + 1, repeats[:, 1:] & repeats[:, :-1]
    return Composition(int(gc.min()), int(gc.max()), run)


def rules_of(keywords: RuleKeywords, primers: Primers = None, pcr_primers: Primers = None) -> Rules:
    return Rules.of(pcr.sites_of(primers, pcr_primers), keywords["max_homopolymer"], keywords["gc"], keywords["avoid"])


def reserve_leaflet(outputs: Outputs, output: Output | None) -> None:
    if output is not None:
        check_suffix(output, "name the leaflet .html, and print it from a browser")
        outputs.reserve(output)


@contextlib.contextmanager
def leaflet_beside(outputs: Outputs, output: Output | None, tube: Tube) -> Iterator[None]:
    """Writes the leaflet, which gets its name only if the order in this block is written too."""
    with contextlib.ExitStack() as stack:
        if output is not None:
            stack.enter_context(outputs.open(output)).write(leaflet(tube).encode(errors="replace"))
        yield


def entry_of(load: Payload, pair: Pair, order: int, pool: Pool) -> Entry:
    file, kind = load.original, "folder" if load.packing.is_tar else "file"
    return Entry(load.path, *pair, file.size, file.sha256.hex(), kind, order, pool.name)
