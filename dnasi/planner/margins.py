"""How much margin to leave, and the density that leaves it."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

from dnasi.errors import SettingsError
from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.format.pool import Pool
from dnasi.format.versions import MOST_HEADER_OLIGOS
from dnasi.planner.layouts import (
    DEEP_DEPTH,
    Design,
    Request,
    design,
    fewest_oligos,
    filling,
    fit,
    needing_at_most,
    sure_depth,
    three_digits,
)
from dnasi.planner.read_value import Conditions
from dnasi.planner.thresholds import crossing, depth_needed, surplus

CONFIDENCE = 0.999
# A lab is never quite as planned, so advice holds for one that is worse in all these ways at once.
WORSE_ERROR = 1.2
FURTHER_LOSS = 0.04
SPARE_DEPTH = 1.15
HEADER_READS = 12  # of each part of the header, on average, so that hardly any run has fewer than three
DENSEST_SIZE = 20_000  # bytes, from which a larger file is hardly denser
# A catalogue needs this share of the depth of the safest path, and has so many times the usual header oligos.
CATALOGUE_DEPTH, CATALOGUE_HEADERS = 0.45, 2
CATALOGUE_SHARE = 2.5  # of a number of oligos, against a path of its size


def _worse(conditions: Conditions) -> Conditions:
    return replace(
        conditions,
        error_rate=conditions.error_rate * WORSE_ERROR,
        synthesis_error=conditions.synthesis_error * WORSE_ERROR,
        loss=1 - (1 - conditions.loss) * (1 - FURTHER_LOSS),
    )


def _spare_depth(conditions: Conditions) -> float:
    return 1.0 if conditions.exact_depth else SPARE_DEPTH


def _header_depth(found: Design, conditions: Conditions) -> float:
    """The depth at which the header is found."""
    reads = HEADER_READS / 2 if conditions.exact_depth else HEADER_READS
    return reads * PARTS / (found.header_oligos * parts_per_oligo(found.pool.insert_length))


def advised_depth(found: Design, conditions: Conditions) -> float | None:
    """Gives the depth to sequence to, or None if the pool leaves no margin at any depth."""
    depth = depth_needed(found.pool, _worse(conditions), CONFIDENCE)
    return None if depth is None else max(depth * _spare_depth(conditions), _header_depth(found, conditions))


def choose(request: Request, density: float | None, depth: float | None, oligos: int | None = None) -> Design:
    """The layout with so many oligos or at this density, or else the densest that is safe at this depth.

    Without any of these it is the default one, or if too little is left in the tube for that, the densest that is safe
    when read deeply.
    """
    request = replace(request, depth=depth or DEEP_DEPTH)
    if oligos is not None:
        check_no_density(density)
        return filling(request, oligos)
    if density is None and depth is not None:
        return _densest(request, depth)
    found, conditions = design(request, density), request.conditions
    if density is None and (conditions.breakage or conditions.loss or conditions.copies):
        enough = advised_depth(found, conditions) if conditions.breakage else depth_needed(found.pool, conditions)
        return _densest(request, DEEP_DEPTH) if enough is None else found
    return found


def _densest(request: Request, depth: float) -> Design:
    conditions = request.conditions

    def is_safe(log_oligos: float) -> bool:
        found = fit(request, math.ceil(math.exp(log_oligos)))
        if found is None or depth < _header_depth(found, conditions):
            return False
        return surplus(found.pool, _worse(conditions), depth / _spare_depth(conditions), CONFIDENCE) > 0

    log_oligos = crossing(is_safe, math.log(fewest_oligos(request)), math.log(0.98 * request.most_oligos), 10)
    if log_oligos is None:
        raise SettingsError(
            f"no density survives this lab at a depth of {depth:g}; raise --depth, or store more copies"
        )
    # Three digits, so that the advice can be typed as a flag and gives the same pool.
    density = request.density_of(math.exp(log_oligos))
    return design(request, float(three_digits(density, math.floor)) if request.size else None)


def safer_than(request: Request, pools: Sequence[Pool], most_oligos: int | None) -> Design:
    """The layout of a catalogue that outlives these pools, or else one with so many oligos."""
    if most_oligos is not None:
        return filling(request, most_oligos)
    alike = {(each.outline, each.mean_rate): each for each in pools}.values()
    depth = CATALOGUE_DEPTH * min(sure_depth(each, request.conditions) for each in alike)
    found = needing_at_most(request, depth, fewest_oligos(request), request.most_oligos)
    assert found is not None
    return replace(found, header_oligos=min(CATALOGUE_HEADERS * found.header_oligos, MOST_HEADER_OLIGOS))


def share_out(oligos: int, requests: Sequence[Request]) -> list[int]:
    """Deals so many oligos to a catalogue, which is the first, and its pools, so that these are about equally safe."""
    fewest = list(map(functools.cache(fewest_oligos), requests))
    fewest[0] = round(CATALOGUE_SHARE * fewest[0])
    if sum(fewest) > oligos:
        raise SettingsError(
            f"the paths do not fit in {oligos:,} oligos; the fewest that will do is --oligos {sum(fewest)}"
        )
    return [each * oligos // sum(fewest) for each in fewest]


def check_no_density(density: float | None) -> None:
    """Where the number of oligos is given."""
    if density is not None:
        raise SettingsError("--oligos takes the place of --density; drop one of them")
