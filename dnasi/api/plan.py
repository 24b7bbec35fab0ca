"""`plan`: the density, the oligos and the reads that a file needs in a given lab."""

import contextlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from dnasi.api.keywords import PoolKeywords, lab_of
from dnasi.api.ordering import LayoutConstraints, lay_out, rules_of
from dnasi.archiving.payloads import open_payload
from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike, as_list
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.spool import check_temp_dir
from dnasi.kernels.threads import thread_count
from dnasi.keywords import spelt_out
from dnasi.planner import margins
from dnasi.planner.layouts import Design
from dnasi.planner.thresholds import depth_needed, loss_survived

log = logging.getLogger("dnasi")

TYPICAL_NAME = 24  # bytes, when only a size is given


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


@spelt_out(before="primers")
def plan(
    file: PathLike | bytes | Sequence[PathLike] | int,
    *,
    primers: str | Sequence[str] | None = None,
    compress: bool = False,
    temp_dir: PathLike | None = None,
    **keywords: Unpack[PoolKeywords],
) -> Plan:
    """Plans for files and folders, or for a file's content or its size.

    Given a depth or a preset, it recommends a density. Given a density, or neither, it advises a depth.
    """
    lab, oligo_length = lab_of(keywords), keywords["oligo_length"]
    constraints, _ = LayoutConstraints.of(keywords, lab, rules_of(keywords, primers))
    size, design = _design(file, constraints, compress, temp_dir)
    request = replace(constraints.request, size=size)
    recommending = constraints.depth and constraints.density is None and not constraints.oligos
    conditions = request.conditions
    pool = design.pool

    needed = depth_needed(pool, conditions)
    if needed is None:
        raise SettingsError(
            "no depth is enough for this density in this lab; give --depth instead, to be told a density"
        )
    ordered = lab.depth if recommending or keywords["depth"] is not None else margins.advised_depth(design, conditions)
    if ordered is None:
        log.warning("this density fails at any depth if the lab is a little worse than stated; choose a lower one")
        ordered = 3 * (depth_needed(pool, conditions, margins.CONFIDENCE) or needed)
    return Plan(
        request.size, request.density_of(design.oligos), design.oligos, oligo_length, design.oligos * oligo_length,
        lab.error_rate + lab.synthesis_error, needed, ordered, math.ceil(ordered * design.oligos / (1 - lab.foreign)),
        1 - needed / ordered, loss_survived(pool, conditions, ordered, margins.CONFIDENCE) or 0.0,
    )  # fmt: skip


def _design(
    file: PathLike | bytes | Sequence[PathLike] | int,
    constraints: LayoutConstraints,
    compress: bool,
    temp_dir: PathLike | None,
) -> tuple[int, Design]:
    """The bytes to be stored, and their layout."""
    if isinstance(file, int | float | np.number):
        if not 0 <= file < math.inf:
            raise SettingsError(f"a size cannot be {file}")
        if compress:
            raise SettingsError("--compress needs the files themselves; give them in place of --size")
        return math.ceil(file), constraints.design(math.ceil(file), TYPICAL_NAME)
    check_temp_dir(temp_dir)
    with (
        contextlib.closing(Scratch(temp_dir)) as scratch,
        open_payload(as_list(file), None, scratch, compress) as payload,
    ):
        payload, design = lay_out(payload, constraints, compress, scratch, thread_count(None))
        return payload.stored.size, design
