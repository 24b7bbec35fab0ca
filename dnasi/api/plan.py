"""`plan`: the density, the oligos and the reads that a file needs in a given lab."""

import contextlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack, cast

import numpy as np

from dnasi.api.keywords import LabKeywords, PoolKeywords, Primers, lab_of
from dnasi.api.ordering import LayoutConstraints, lay_out, rules_of
from dnasi.api.rehearsal import successes
from dnasi.archiving.payloads import open_payload
from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike, as_list
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.spool import check_temp_dir
from dnasi.kernels.threads import thread_count
from dnasi.keywords import spelt_out
from dnasi.planner.intervals import frame_error_interval
from dnasi.planner.layouts import LARGEST_FILE, Design
from dnasi.planner.margins import last_resort
from dnasi.planner.thresholds import crossing, loss_survived

log = logging.getLogger("dnasi")

TYPICAL_NAME = 24  # bytes, when only a size is given
SIZE_STEPS = 9  # of a bisection, which give the largest file to 0.2% of what the bases could hold


@dataclass(frozen=True)
class Plan:
    """Depths are reads per oligo, a pair counting as one."""

    size: int  # as it would be stored
    density: float
    oligos: int
    oligo_length: int
    bases: int  # to synthesise, primers included
    error_rate: float
    depth_needed: float  # at which half of all runs decode
    depth: float  # to sequence: the one given, or else the advised one
    reads: int  # to sequence, foreign ones included
    margin: float  # the share of those reads that could be lost; negative if they are too few
    loss_survived: float  # the share of all oligos that could be lost at that depth
    depth_advised: float | None = None  # for 999 runs in 1,000, in a somewhat worse lab; None if none is enough
    reserve: float = 0.0  # the share of the oligos that the lab leaves which may yet be lost, if they are read deeply
    reserve_oligos: int = 0  # that were added to keep the usual reserve
    trials: int = 0
    successes: int = 0  # of the trials, at `depth`
    interval: tuple[float, float] | None = None  # of the rate of success, with 95% confidence


@spelt_out(before="primers")
def plan(
    file: PathLike | bytes | Sequence[PathLike] | int | None = None,
    *,
    primers: Primers = None,
    pcr_primers: Primers = None,
    compress: bool = False,
    keep_metadata: bool = False,
    trials: int = 0,
    threads: int | None = None,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[PoolKeywords],
) -> Plan:
    """Plans for files and folders, for a file's content or its size, or else for the largest that fits in `oligos`.

    Given a depth or a preset, it recommends a density. Given a density, or neither, it advises a depth. It then takes
    so many `trials` through the simulator.
    """
    if trials < 0:
        raise SettingsError(f"--trials cannot be {trials}; give a number such as 20")
    check_temp_dir(temp_dir)
    threads = thread_count(threads)
    lab, oligo_length = lab_of(keywords), keywords["oligo_length"]
    constraints, matcher = LayoutConstraints.of(keywords, lab, rules_of(keywords, primers, pcr_primers))
    if file is None:
        file, constraints = _largest(constraints), replace(constraints, density=None)
    size, design = _design(file, constraints, compress, keep_metadata, threads, temp_dir)
    request, prospects = replace(constraints.request, size=size), constraints.prospects([design])
    if (needed := prospects.depth_needed) is None:
        raise SettingsError(
            "no depth is enough for this density in this lab; give --depth instead, to be told a density"
        )
    depth = keywords["depth"] or prospects.depth_advised
    if depth is None:
        log.warning("this density fails at any depth if the lab is a little worse than stated; choose a lower one")
        depth = last_resort(design, request)
    found = Plan(
        size, request.density_of(design.oligos), design.oligos, oligo_length, design.oligos * oligo_length,
        lab.error_rate + lab.synthesis_error, needed, depth, math.ceil(depth * design.oligos / (1 - lab.foreign)),
        1 - needed / depth, loss_survived(design.pool, request.conditions, depth, 1 - request.risk) or 0.0,
        prospects.depth_advised, prospects.reserve, design.reserve_oligos,
    )  # fmt: skip
    if not trials:
        return found
    of_lab = cast(LabKeywords, {name: value for name, value in keywords.items() if name in LabKeywords.__annotations__})
    count = successes(design, size, matcher, of_lab | {"depth": depth}, trials, threads, temp_dir)
    least, most = frame_error_interval(trials - count, trials)
    return replace(found, trials=trials, successes=count, interval=(1 - most, 1 - least))


def _largest(constraints: LayoutConstraints) -> int:
    """Gives the size of the largest file that `encode`, if it were not told the number, would put in so many oligos."""
    if (oligos := constraints.oligos) is None:
        raise SettingsError("give a file, or --size such as 20kB, or --oligos to be told how much fits")
    free, most = replace(constraints, oligos=None), min(oligos * constraints.request.insert_length // 4, LARGEST_FILE)
    if free.density is not None:
        return max(math.floor(oligos * free.request.insert_length * free.density / 8), 0)

    def fits(size: float) -> bool:
        try:
            return free.design(int(size), TYPICAL_NAME).oligos <= oligos
        except SettingsError:
            return False

    if (fewest := free.design(0, TYPICAL_NAME).oligos) > oligos:
        raise SettingsError(f"no file is safe in {oligos:,} oligos; an empty one takes --oligos {fewest}")
    return int(crossing(fits, most, 0, SIZE_STEPS) or 0)


def _design(
    file: PathLike | bytes | Sequence[PathLike] | int,
    constraints: LayoutConstraints,
    compress: bool,
    keep_metadata: bool,
    threads: int,
    temp_dir: PathLike | None,
) -> tuple[int, Design]:
    """The bytes to be stored, and their layout."""
    if isinstance(file, int | float | np.number):
        if not 0 <= file < math.inf:
            raise SettingsError(f"a size cannot be {file}")
        if compress:
            raise SettingsError("--compress needs the files themselves; give them in place of --size")
        return math.ceil(file), constraints.design(math.ceil(file), TYPICAL_NAME)
    with (
        contextlib.closing(Scratch(temp_dir)) as scratch,
        open_payload(as_list(file), None, scratch, compress, keep_metadata) as payload,
    ):
        payload, design = lay_out(payload, constraints, compress, scratch, threads)
        return payload.stored.size, design
