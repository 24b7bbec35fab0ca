"""Tries the sequence rules on random inserts, to choose how many scramblers to offer and to refuse hopeless rules."""

import numpy as np

from dnasi.errors import SettingsError
from dnasi.format.pool import Outline
from dnasi.format.repair import STUCK, apply_keys, overwrite_entropy
from dnasi.format.rules import Matcher
from dnasi.format.versions import SCHEDULES, empty_pool
from dnasi.kernels.hashing import draws

TRIAL_BASES = 60_000
FIRST_TRIAL_OLIGOS = 8  # enough to tell hopeless rules, which are also the slowest to try
MOST_SCRAMBLER_BITS = 6
MOST_OVERWRITE_RATE = 0.08
SCRAMBLER_BIT_PRICE = 1.6  # bits of an insert, since the address must also protect it

RULES_TOO_STRICT = "the sequence rules cannot be met at a sensible cost; relax --max-homopolymer, --gc or --avoid"


def price_rules(matcher: Matcher, insert_length: int) -> tuple[int, float]:
    """The bits of choice among scramblers that lose the least, and the share of bases that is then overwritten."""
    if _trial(matcher, insert_length, 2, FIRST_TRIAL_OLIGOS)[0] > 2 * MOST_OVERWRITE_RATE:
        raise SettingsError(RULES_TOO_STRICT)
    options = []
    for bits in range(MOST_SCRAMBLER_BITS + 1):
        rate, damaged = _trial(matcher, insert_length, bits, TRIAL_BASES // insert_length)
        lost = insert_length * (overwrite_entropy(rate) + damaged)  # half of those are not found
        options.append((lost + SCRAMBLER_BIT_PRICE * bits, bits, rate))
        if lost < SCRAMBLER_BIT_PRICE:
            break
    _, bits, rate = min(options)
    if rate > MOST_OVERWRITE_RATE:
        raise SettingsError(RULES_TOO_STRICT)
    return bits, rate


def _trial(matcher: Matcher, length: int, scrambler_bits: int, count: int) -> tuple[float, float]:
    """The share of bases that are overwritten, and of addresses that are damaged."""
    outline = Outline(
        insert_length=length, address_length=12, scrambler_bits=scrambler_bits, overwrite_rate=0, segments=1,
        segment_oligos=count, round_steps=SCHEDULES[1],
    )  # fmt: skip
    inserts = (draws(0, np.arange(count * length)) & 3).astype(np.uint8).reshape(count, length)
    overwritten, damaged = apply_keys(empty_pool(outline), matcher, 0, inserts)
    return 1.0 if overwritten == STUCK else overwritten / inserts.size, damaged / count
