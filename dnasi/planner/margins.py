"""How much margin to leave, and the density that leaves it."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dnasi.errors import SettingsError
from dnasi.format.pool import Pool
from dnasi.format.versions import MOST_HEADER_OLIGOS
from dnasi.planner.header_copies import header_risk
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
from dnasi.planner.thresholds import MOST_DEPTH, crossing, depth_needed, further_loss, surplus

# A lab is never quite as planned, so advice holds for one that is worse in all these ways at once.
WORSE_ERROR = 1.2
FURTHER_LOSS, WORSE_RISK = 0.04, 50  # this loss may make a failure so many times as likely
SPARE_DEPTH = 1.08
LAST_RESORT = 3  # times the depth that is needed
USUAL_RESERVE = 0.15  # which is kept unless the user states a density or a loss
LEAST_SURPLUS = 0.002  # of information at that loss, so that the reserve is not stated a hair below it
DENSEST_SIZE = 20_000  # bytes, from which a larger file is hardly denser
# A catalogue needs this share of the depth of the safest path, and has so many times the usual header oligos.
CATALOGUE_DEPTH, CATALOGUE_HEADERS = 0.45, 2
CATALOGUE_SHARE = 2.5  # of a number of oligos, against a path of its size


def _worse(conditions: Conditions, loss: float) -> Conditions:
    return replace(
        conditions,
        error_rate=conditions.error_rate * WORSE_ERROR,
        synthesis_error=conditions.synthesis_error * WORSE_ERROR,
        loss=1 - (1 - conditions.loss) * (1 - loss),
    )


def _spare_depth(conditions: Conditions) -> float:
    return 1.0 if conditions.exact_depth else SPARE_DEPTH


@dataclass(frozen=True)
class Prospects:
    """Says what a layout needs in its lab. Depths are None where none is enough."""

    depth_needed: float | None  # for half of all runs
    depth_advised: float | None
    reserve: float  # the share of the oligos that the lab leaves which may yet be lost, if they are read deeply


def prospects(found: Design, request: Request) -> Prospects:
    needed = _least_depth(lambda depth: _decodes(found, request.conditions, depth, 0.5))
    return Prospects(needed, advised_depth(found, request), _reserve(found, request))


def _reserve(found: Design, request: Request) -> float:
    return further_loss(found.pool, request.conditions, _deep_depth(found, request), 1 - request.risk)


def _deep_depth(found: Design, request: Request) -> float:
    """To read deeply is never to read less than is advised, which for short fragments is far more than usual."""
    deep = max(request.depth, DEEP_DEPTH)
    return (
        deep
        if _is_safe(found, request, deep)
        else max(deep, advised_depth(found, request) or last_resort(found, request))
    )


def last_resort(found: Design, request: Request) -> float:
    """Gives the depth to sequence to if none is safe."""
    needed = depth_needed(found.pool, request.conditions, 1 - request.risk) or depth_needed(
        found.pool, request.conditions
    )
    return max(math.ceil(LAST_RESORT * (needed or 0)), DEEP_DEPTH)


def _is_safe(found: Design, request: Request, depth: float) -> bool:
    depth /= _spare_depth(request.conditions)
    return _decodes(found, _worse(request.conditions, 0), depth, request.risk) and _decodes(
        found, _worse(request.conditions, FURTHER_LOSS), depth, WORSE_RISK * request.risk
    )


def _decodes(found: Design, conditions: Conditions, depth: float, risk: float) -> bool:
    return (
        surplus(found.pool, conditions, depth, 1 - risk) > 0
        and header_risk(found.header_oligos, conditions, depth) < risk
    )


def _least_depth(holds: Callable[[float], bool]) -> float | None:
    log = crossing(lambda log: holds(math.exp(log)), -5, math.log(MOST_DEPTH), 13)
    return None if log is None else math.exp(log)


def advised_depth(found: Design, request: Request) -> float | None:
    """Gives the depth to sequence to, or None if the pool leaves no margin at any depth."""
    if (depth := _least_depth(functools.partial(_is_safe, found, request))) is None:
        return None
    return math.ceil(depth - 0.01) if request.conditions.exact_depth else float(three_digits(depth, math.ceil))


def choose(
    request: Request, density: float | None, depth: float | None, oligos: int | None = None, reserve: float = 0.0
) -> Design:
    """The layout with so many oligos or at this density, or else the densest that is safe at this depth.

    Without any of these it is the default one, or if too little is left in the tube for that, the densest that is safe
    when read deeply. Where the density is free, it then gets the oligos that the `reserve` takes, if any number does.
    """
    request = replace(request, depth=depth or DEEP_DEPTH)
    if oligos is not None:
        check_no_density(density)
        return filling(request, oligos)
    if density is not None:
        return design(request, density)
    found, conditions = None if depth else design(request, None), request.conditions
    if found and (conditions.breakage or conditions.loss or conditions.copies) and not advised_depth(found, request):
        enough = not conditions.breakage and depth_needed(found.pool, conditions)
        found = _densest(request, lambda each: _is_safe(each, request, DEEP_DEPTH)) or (found if enough else None)
    elif not found:
        found = _densest(request, lambda each: _is_safe(each, request, request.depth))
    if not found:
        raise SettingsError(
            f"no density survives this lab at a depth of {request.depth:g}; raise --depth, or store more copies"
        )
    if not reserve or _reserve(found, request) >= reserve:
        return found
    aged = replace(conditions, loss=1 - (1 - conditions.loss) * (1 - reserve))

    def keeps_it(each: Design) -> bool:
        is_as_safe = not depth or _is_safe(each, request, depth)
        return is_as_safe and surplus(each.pool, aged, _deep_depth(each, request), 1 - request.risk) > LEAST_SURPLUS

    wider = _densest(request, keeps_it, found.oligos)
    return replace(wider, reserve_oligos=wider.oligos - found.oligos) if wider else found


def _densest(request: Request, is_good: Callable[[Design], bool], least: int | None = None) -> Design | None:
    """Gives only a layout that it has found good, since one more oligo may change the rounds or the address."""
    good: dict[int, Design] = {}

    def holds(log_oligos: float) -> bool:
        oligos = math.ceil(math.exp(log_oligos))
        if request.size:  # three digits, so that the advice can be typed as a flag and gives the same pool
            typed = request.oligos_at(float(three_digits(request.density_of(oligos), math.floor)))
            oligos = min(typed, request.most_oligos)
        if oligos not in good and (found := fit(request, oligos)) and is_good(found):
            good[oligos] = found
        return oligos in good

    crossing(holds, math.log(least or fewest_oligos(request)), math.log(0.98 * request.most_oligos), 10)
    return good[min(good)] if good else None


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
