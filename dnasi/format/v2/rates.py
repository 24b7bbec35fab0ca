"""Turns a planner's outline, and the code rates that it constraints for, into a header that holds the file."""

import bisect
import itertools
import math
from dataclasses import replace

import numpy as np

from dnasi.format.fields import LEAST_COLUMNS, RATE_UNIT
from dnasi.format.pool import Outline, Pool
from dnasi.format.repair import overwrite_entropy
from dnasi.format.v2.header import BEND_UNIT, FIRST_STEP, RATE_STEP, SHORTFALL_UNIT, SKEW_STEP, THIRD_STEP, Header
from dnasi.format.v2.pool import PoolV2
from dnasi.format.v2.schedules import SCHEDULES
from dnasi.format.v2.segments import room
from dnasi.kernels.arrays import Array

LEAST_RATE, MOST_RATE = 0.04, 0.988
LEAST_ROWS = 20  # of the longest code; with fewer it has more light codewords than the outer code can make up for
SKEW_SHARE = 1.1  # of the planes' difference in information, so that the first plane tends to decode first
ROUNDING = 0.75  # is added before a shortfall is rounded down, since a rate that is too high stops all later rounds

_NUMBER_OF = {steps: number for number, steps in SCHEDULES.items()}


def empty_pool(outline: Outline) -> Pool:
    """A pool of this outline that carries nothing, on whose addresses the sequence rules can be tried."""
    return PoolV2(_header_of(outline))


def fit_rates(outline: Outline, size: int, name_size: int, wished: Array | None = None) -> Pool | None:
    """The pool of this outline with the lowest rates that hold a file of `size` bytes, or None if none do.

    The rates keep the proportions of `wished` [round, plane] as far as they can. Without it they are all equal.
    """
    flat = _header_of(outline)
    if min(columns := PoolV2(flat).columns) < LEAST_COLUMNS:
        return None
    highest = min(MOST_RATE - _to_undo_overwrites(outline), 1 - LEAST_ROWS / max(columns))
    for share in [0] if wished is None else [1, 0.75, 0.5, 0.25, 0]:
        shaped = (
            flat if wished is None else _shaped(flat, 1 - share * (1 - wished / wished[-1].mean()), wished[-1].mean())
        )
        if filled := _filled(shaped, columns, size, name_size, highest):
            return PoolV2(filled)
    return None


def _to_undo_overwrites(outline: Outline) -> float:
    """The share of parity bits that it takes, with the codes' gap, in a segment that has bad luck."""
    rate = outline.overwrite_rate
    unlucky = rate + 3 * math.sqrt(rate / outline.segment_oligos / outline.insert_length)
    return 1.4 * overwrite_entropy(unlucky) / 2 + min(4 * rate, 0.006)  # the gap is widest at the highest rates


def _header_of(outline: Outline) -> Header:
    rate = outline.overwrite_rate
    return Header(
        schedule=_NUMBER_OF[outline.round_steps],
        insert_length=outline.insert_length,
        address_length=outline.address_length,
        scrambler_bits=outline.scrambler_bits,
        overwrite_level=max(round(math.log2(rate) + 11.2), 0) if rate else 0,
        segments=outline.segments,
        segment_oligos=outline.segment_oligos,
        last_rate=0,
    )


def _shaped(header: Header, relative: Array, last_rate: float) -> Header:
    """Gives the header the shortfalls and the skew that come nearest to these rates [round, plane], given against
    the last.
    """

    def field(value: float, most: int) -> int:
        return int(np.clip(value + ROUNDING, 0, most))

    starts = np.array([0, *itertools.accumulate(SCHEDULES[header.schedule][:-1])])
    wanted = SHORTFALL_UNIT * (1 - relative.mean(axis=1)).clip(0)
    at = dict(zip(starts.tolist(), wanted, strict=True))
    first, second = field(at[0] / FIRST_STEP, 63), field(math.sqrt(at.get(4, 0)), 63)
    drop = max(FIRST_STEP * first - second**2, 1)
    bends = [field(BEND_UNIT * (at.get(step, 0) - second**2) / drop, BEND_UNIT) for step in (1, 2)]
    ramp = np.where(starts >= 8, (starts[-1] - starts) / max(starts[-1] - 8, 1), 0)
    third = field(math.sqrt(ramp @ wanted / max(ramp @ ramp, 1) / THIRD_STEP), 31)
    skew = SKEW_SHARE * np.diff(relative[-1])[0] * last_rate / 2 * RATE_UNIT / SKEW_STEP
    return replace(
        header, first_shortfall=first, second_shortfall=second, third_shortfall=third, first_bend=bends[0],
        second_bend=bends[1], skew=int(np.clip(skew + 0.5, 0, 7)),
    )  # fmt: skip


def _filled(header: Header, columns: tuple[int, ...], size: int, name_size: int, highest: float) -> Header | None:
    """The header with the lowest `last_rate` that holds the file, if no rate need be above `highest`."""
    share = -(-size // header.segments)
    most = (int(RATE_UNIT * highest) - SKEW_STEP * header.skew) // RATE_STEP

    def holds(last_rate: int) -> bool:
        pool = PoolV2(replace(header, last_rate=last_rate))
        pool.columns = columns  # which the rates do not change
        return room(pool.segment_bytes, name_size, header.segments) >= share

    least = round(LEAST_RATE * RATE_UNIT / RATE_STEP)
    last_rate = bisect.bisect_left(range(max(most + 1, least)), True, lo=least, key=holds)
    return replace(header, last_rate=last_rate) if last_rate <= most else None
