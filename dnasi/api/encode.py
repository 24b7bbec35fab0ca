"""`encode`: from files to the oligos to order."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from dnasi.api.keywords import PoolKeywords, Primers, lab_of
from dnasi.api.ordering import (
    LayoutConstraints,
    entry_of,
    lay_out,
    leaflet_beside,
    reserve_leaflet,
    reserve_order,
    rules_of,
    write_order,
)
from dnasi.archiving import pcr
from dnasi.archiving.payloads import is_among, open_payload, warn_of_private_files
from dnasi.format.versions import PoolWriter
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, PathLike, as_list
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.spool import check_temp_dir
from dnasi.kernels.threads import thread_count
from dnasi.keywords import spelt_out
from dnasi.planner.layouts import DEEP_DEPTH
from dnasi.planner.thresholds import loss_survived
from dnasi.report.leaflet import Tube
from dnasi.simulator.presets import files_of

log = logging.getLogger("dnasi")


@dataclass(frozen=True)
class Encoded:
    """A pool that was written. Depths are reads per oligo, and None where no depth is enough."""

    pool: str
    size: int
    sha256: str
    oligos: int
    oligo_length: int
    density: float
    gc: tuple[float, float]  # the least and the most in an oligo, in per cent
    longest_run: int
    error_rate: float  # that it is planned for
    depth_needed: float | None  # in that lab, for half of all runs to decode
    depth_advised: float | None
    loss_survived: float | None  # the share of oligos that may be lost, with deep sequencing
    stored_size: int = 0  # after compression; `size` and `sha256` are of the file, or of the tar that holds the files
    reserve: float = 0.0  # these two as in `Plan`
    reserve_oligos: int = 0
    forward: str = ""  # the primers, both 5' to 3' as they are ordered
    reverse: str = ""
    melting_points: tuple[float | None, float | None] = (None, None)  # in degrees Celsius


@spelt_out(before="primers")
def encode(
    file: PathLike | bytes | Sequence[PathLike],
    output: Output,
    *,
    primers: Primers = None,
    pcr_primers: Primers = None,
    format: str | None = None,
    name: str | None = None,
    compress: bool = False,
    keep_metadata: bool = False,
    leaflet: Output | None = None,
    force: bool = False,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[PoolKeywords],
) -> Encoded:
    """Encodes `file`, which is a file or a folder, a list of such paths, "-" for standard input, or the content itself.

    `output` is a path, "-" or an open binary file. The other arguments are the flags of `dnasi encode`. The same
    file, name and arguments always give the same pool.
    """
    lab, rules, oligo_length = lab_of(keywords), rules_of(keywords, primers, pcr_primers), keywords["oligo_length"]
    paths, threads = as_list(file), thread_count(threads)
    outputs = Outputs(force, is_among(paths + files_of(keywords["preset"])))
    form = reserve_order(outputs, output, format, oligo_length)
    reserve_leaflet(outputs, leaflet)
    check_temp_dir(temp_dir)
    with (
        contextlib.closing(Scratch(temp_dir)) as scratch,
        open_payload(paths, name, scratch, True, keep_metadata) as payload,
    ):
        constraints, matcher = LayoutConstraints.of(keywords, lab, rules)
        payload, design = lay_out(payload, constraints, compress, scratch, threads)
        writer = PoolWriter.of(design.pool, design.header_oligos, payload.description, matcher)
        pool, request, prospects = writer.pool, constraints.request, constraints.prospects([design])
        for fault in pcr.faults_of(rules):
            log.warning("%s", fault)
        if not keep_metadata:
            warn_of_private_files(paths)
        entry = entry_of(payload, pair := pcr.pair_of(rules), 1, pool)
        with leaflet_beside(
            outputs, leaflet, Tube([entry], False, design.oligos, oligo_length, pool.version, lab, prospects, rules)
        ):
            least_gc, most_gc, longest_run = write_order([(writer, payload.stored)], form, outputs, output, threads)

    return Encoded(
        pool=pool.name,
        size=payload.original.size,
        sha256=payload.original.sha256.hex(),
        oligos=design.oligos,
        oligo_length=oligo_length,
        density=constraints.request_for(payload.stored.size, 0).density_of(design.oligos),
        gc=(100 * least_gc / oligo_length, 100 * most_gc / oligo_length),
        longest_run=longest_run,
        error_rate=lab.error_rate + lab.synthesis_error,
        depth_needed=prospects.depth_needed,
        depth_advised=prospects.depth_advised,
        loss_survived=loss_survived(pool, request.conditions, DEEP_DEPTH, 1 - request.risk),
        stored_size=payload.stored.size,
        reserve=prospects.reserve,
        reserve_oligos=design.reserve_oligos,
        forward=pair.forward,
        reverse=pair.reverse,
        melting_points=(pcr.melting_point(pair.forward), pcr.melting_point(pair.reverse)),
    )
