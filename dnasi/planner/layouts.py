"""Fits a file into a number of oligos: header oligos, address length, segments and the rate of each round."""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dnasi.errors import SettingsError
from dnasi.format.fields import MOST_SEGMENT_OLIGOS, MOST_SEGMENTS, countable
from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.format.pool import Outline, Pool
from dnasi.format.versions import MOST_HEADER_OLIGOS, SCHEDULES, fit_rates
from dnasi.kernels.arrays import Array
from dnasi.planner.header_copies import header_oligos_for
from dnasi.planner.read_value import Conditions, offered
from dnasi.planner.thresholds import (
    MOST_DEPTH,
    bits_per_address_base,
    by_round,
    code_lengths,
    crossing,
    depth_needed,
    gaps,
    luck,
    surplus,
    usable_by_step,
)

RISK = 0.001  # that an order fails at the depth that is advised
DEFAULT_DENSITY = 1.0
LEAST_DENSITY = 0.1
SMALL_FILE = 8000  # bytes; a smaller file gets more redundancy by default, to need no more depth than this one
LARGEST_FILE = 2 * 10**12

SEGMENT_BASES = 2_400_000  # larger segments need a little less depth, but no longer decode within the cache
LEAST_DATA_OLIGOS = 2
SHORTEST_CODE, LONGEST_CODE = 250, 260_000  # bits; a longer one no longer decodes within the cache
LEAST_PARITY = 80  # bits of a codeword; with fewer it may not even correct the bases that the rules overwrite
ELIMINATED_CODE = 30_000  # the same where only elimination can succeed, which bears just three wrong bits in a codeword
ROUND_PRICE = 0.0002  # the share of the bits that a further round must gain, to pay for its time
CAUTION = 1.15  # widens the gap between an early round's rate and the last one's; that is cheap, and all wait for it

# An address has bits to spare beyond the index's, each of which costs 0.35% of a 150-base oligo, and keeps reads from
# being misplaced. Clean whole reads do with fewer.
ADDRESS_SPARE_BITS, CLEAN_SPARE_BITS, SPARE_BITS_PER_ERROR = 8.0, 5.0, 60
LEAST_ADDRESS_SPARE_BITS = 2
CRAMPED = 0.06  # the surplus of information at the lab's depth, below which a shorter address is the lesser evil
DEEP_DEPTH = 30  # reads per oligo, where a depth is needed and none is stated
MOST_MILDER = 8  # times the stated copies


@dataclass(frozen=True)
class Request:
    size: int
    name_size: int
    insert_length: int
    conditions: Conditions
    scrambler_bits: int = 0
    overwrite_rate: float = 0.0
    depth: float = DEEP_DEPTH  # that the lab will have, if that is known
    risk: float = RISK  # of failure that this pool may have; the pools of one order share it

    def oligos_at(self, density: float) -> int:
        return math.floor(8 * self.size / (density * self.insert_length))

    @property
    def most_oligos(self) -> int:
        """Gives as many oligos as the lowest density takes, and the header can count."""
        sparse = replace(self, size=max(self.size, SMALL_FILE)).oligos_at(LEAST_DENSITY)
        return min(sparse, MOST_SEGMENTS * min(SEGMENT_BASES // self.insert_length, MOST_SEGMENT_OLIGOS))

    def density_of(self, oligos: float) -> float:
        return 8 * self.size / (oligos * self.insert_length)


@dataclass(frozen=True)
class Design:
    pool: Pool
    header_oligos: int
    reserve_oligos: int = 0  # that it has more than the lab needs, to keep a reserve

    @property
    def oligos(self) -> int:
        return self.pool.oligos + self.header_oligos


def design(request: Request, density: float | None) -> Design:
    """The layout at this density, or at the default. Refuses one that cannot be met, naming the nearest that can."""
    if request.size > LARGEST_FILE:
        raise SettingsError(f"a pool holds at most {LARGEST_FILE:,} bytes; split the file")
    if density is None and request.size < SMALL_FILE:
        return _as_safe_as_larger(request)
    asked = DEFAULT_DENSITY if density is None else density
    if not 0 < asked < math.inf:
        raise SettingsError(f"--density must be a positive number of bits per base, not {asked}")
    if asked < request.density_of(request.most_oligos + 1):
        lowest = three_digits(request.density_of(request.most_oligos + 0.999), math.ceil)
        raise SettingsError(f"a density of {asked:g} is too low; the lowest that can be made is --density {lowest}")
    if found := fit(request, request.oligos_at(asked)):
        return found
    if not request.size:
        raise SettingsError("an empty file has no density; leave out --density")
    fewest = fewest_oligos(request)
    raise SettingsError(
        f"a density of {asked:g} cannot be met for this file with these settings; "
        f"the highest that can is --density {three_digits(request.density_of(fewest), math.floor)}"
    )


def filling(request: Request, oligos: int) -> Design:
    """The layout that uses up to so many oligos. Refuses too few, naming the fewest that will do."""
    if request.size > LARGEST_FILE:
        return design(request, None)
    if found := fit(request, min(oligos, request.most_oligos)):
        return found
    fewest = fewest_oligos(request)
    raise SettingsError(f"the file does not fit in {oligos:,} oligos; the fewest that will do is --oligos {fewest}")


def three_digits(density: float, towards: Callable[[float], int]) -> str:
    scale = 10 ** (2 - math.floor(math.log10(density)))
    return f"{towards(density * scale) / scale:g}"


def fewest_oligos(request: Request) -> int:
    most = request.most_oligos
    fewest = bisect.bisect_left(
        range(most), True, lo=request.oligos_at(2), key=lambda oligos: any(_flat_designs(request, oligos))
    )
    if fewest == most:
        raise SettingsError("no density can be met with these settings; use longer oligos or looser rules")
    return fewest


def _as_safe_as_larger(request: Request) -> Design:
    model, depth = _larger(replace(request, size=SMALL_FILE, risk=RISK))
    return needing_at_most(request, depth, min(request.oligos_at(DEFAULT_DENSITY), model.oligos), model.oligos) or model


@functools.lru_cache(maxsize=16)
def _larger(request: Request) -> tuple[Design, float]:
    model = fit(request, request.oligos_at(DEFAULT_DENSITY)) or fit(request, 2 * fewest_oligos(request))
    assert model is not None
    return model, sure_depth(model.pool, request.conditions)


def sure_depth(pool: Pool, conditions: Conditions) -> float:
    return depth_needed(pool, conditions, 1 - RISK) or MOST_DEPTH


def needing_at_most(request: Request, depth: float, least: int, most: int) -> Design | None:
    """The layout with the fewest oligos, between these numbers, that nearly always decodes at this depth."""

    def is_as_safe(oligos: int) -> bool:
        found = fit(request, oligos)
        return found is not None and (
            depth == MOST_DEPTH or surplus(found.pool, request.conditions, depth, 1 - request.risk) > 0
        )

    return fit(request, bisect.bisect_left(range(most), True, lo=least, key=is_as_safe))


def fit(request: Request, oligos: int) -> Design | None:
    """The best layout with at most so many oligos, or None if the file does not fit."""
    best, most = None, -math.inf
    for flat in _flat_designs(request, oligos):
        found = replace(flat, pool=_in_rounds(request, flat.pool))
        if (spare := surplus(found.pool, request.conditions, request.depth)) > most:
            best, most = found, spare
        if spare > CRAMPED or spare < most or request.conditions.breakage:
            break
    return best


@functools.lru_cache(maxsize=4096)
def _in_rounds(request: Request, pool: Pool) -> Pool:
    """This pool of one round, with the rounds and the rates that suit the lab."""
    conditions, is_all_erasures = request.conditions, _is_all_erasures(request, pool)
    outlines = [replace(pool.outline, round_steps=steps) for steps in SCHEDULES.values()]
    shortest, longest = np.array([(each.min(), each.max()) for each in map(code_lengths, outlines)]).T
    most = ELIMINATED_CODE if is_all_erasures else LONGEST_CODE
    is_fit = shortest >= min(SHORTEST_CODE, shortest.max())
    is_fit &= longest <= max(most, longest[is_fit].min())
    outlines = [each for each, fits in zip(outlines, is_fit, strict=True) if fits]

    if is_all_erasures:  # which hit all rounds alike
        return fit_rates(outlines[0], request.size, request.name_size) or pool

    def options_at(log: float) -> list[tuple[float, Outline, Array]]:
        """The mean rate, the outline and the rates, the best first. Past the greatest depth, `log` adds copies."""
        more = math.exp(max(log - math.log(MOST_DEPTH), 0))
        milder = replace(conditions, copies=conditions.copies and float(f"{conditions.copies * more:.2g}"))
        bits = usable_by_step(pool, milder if more > 1 else conditions, min(math.exp(log), MOST_DEPTH))[0]
        options = [(each, _rates_for(bits, each)) for each in outlines]
        means = [rates.sum(axis=1) @ each.round_steps / (2 * sum(each.round_steps)) for each, rates in options]
        priced = [
            (mean * (1 - ROUND_PRICE * len(rates)), each, rates)
            for mean, (each, rates) in zip(means, options, strict=True)
        ]
        return sorted(priced, key=lambda option: -option[0])

    def carries_the_file(log: float) -> bool:
        return bool(options_at(log)[0][0] >= pool.mean_rate)

    # Each round gets a rate that fits the information it will see at the least depth that can carry the file.
    # If no depth can, the pool is of use only in a milder lab, and is laid out for the harshest that will do.
    deepest = math.log(MOST_DEPTH)
    least = crossing(carries_the_file, -5, deepest, 12)
    if least is None and conditions.breakage and conditions.copies:
        least = crossing(carries_the_file, deepest, deepest + math.log(MOST_MILDER), 5)
    options = options_at(deepest if least is None else least)
    fitted = (fit_rates(outline, request.size, request.name_size, rates) for _, outline, rates in options)
    return next((each for each in fitted if each and _least_parity(each) >= LEAST_PARITY), pool)


def _least_parity(pool: Pool) -> float:
    return float(((1 - pool.rates) * code_lengths(pool.outline)).min())


def _is_all_erasures(request: Request, pool: Pool) -> bool:
    """Says whether the lab loses nearly as many oligos as the pool can spare, and reads the others without fault."""
    bits, unread = offered(request.conditions, request.depth)
    return unread > 0.1 and bits.mean() > 0.99 * (1 - unread) and bits.mean() < (1 + 2 * CRAMPED) * pool.mean_rate


def _rates_for(bits: Array, outline: Outline) -> Array:
    """The rates [round, plane] that a channel with these bits [step, plane] can carry.

    Every round must decode. A small one is the likeliest to have bad luck, and the cheapest to guard against it.
    """
    seen, lengths = by_round(bits, outline.round_steps), code_lengths(outline)
    guard = np.sqrt(2 * np.log(lengths.sum() / lengths)) * luck(seen, lengths)
    rates = np.maximum(seen - gaps(seen, lengths) - guard, 0.01)
    return rates * np.minimum(rates.sum(axis=1, keepdims=True) / rates[-1].sum(), 1) ** (CAUTION - 1)


def _flat_designs(request: Request, oligos: int) -> Iterator[Design]:
    """The layouts with one round that hold the file: with the best address, and then with ever shorter ones."""
    wished = header_oligos_for(oligos, request.size, request.conditions, request.insert_length)
    fewest = math.ceil(PARTS * PARTS / parts_per_oligo(request.insert_length))
    # A payload that hardly fits survives no loss, so it may take places from the header.
    for header_oligos in sorted({*np.geomspace(wished, min(fewest, wished), 8).round().astype(int).tolist()})[::-1]:
        if first := next(designs := _beside_the_header(request, oligos, header_oligos), None):
            return itertools.chain([first], designs)
    return iter(())


def _beside_the_header(request: Request, oligos: int, header_oligos: int) -> Iterator[Design]:
    length = request.insert_length
    data_oligos = oligos - header_oligos
    if data_oligos < LEAST_DATA_OLIGOS:
        return
    segments = max(-(-data_oligos * length // SEGMENT_BASES), -(-data_oligos // MOST_SEGMENT_OLIGOS))
    segments = countable(segments + segments % 2 * (segments > 4))  # even, so that two threads end together
    index_bits = math.log2(data_oligos) + request.scrambler_bits
    error_rate, spare = request.conditions.total_error, ADDRESS_SPARE_BITS
    if not request.conditions.breakage:
        spare = min(CLEAN_SPARE_BITS + SPARE_BITS_PER_ERROR * error_rate, spare)
    best = math.ceil((index_bits + spare) / bits_per_address_base(error_rate) - 0.4)
    least = math.ceil((index_bits + LEAST_ADDRESS_SPARE_BITS) / 2)
    for address_length in range(max(min(best, 48, length * 2 // 5), least), least - 1, -1):
        outline = Outline(
            insert_length=length, address_length=address_length, scrambler_bits=request.scrambler_bits,
            overwrite_rate=request.overwrite_rate, segments=segments, segment_oligos=data_oligos // segments,
            round_steps=SCHEDULES[1],
        )  # fmt: skip
        if pool := fit_rates(outline, request.size, request.name_size):
            yield Design(pool, min(oligos - pool.oligos, MOST_HEADER_OLIGOS))
