"""Makes inserts obey the sequence rules, without a constrained code.

Each insert takes the best of a few scramblers (guided scrambling). The few bases that still break a rule are
overwritten, and the decoder corrects them like any other error.
"""

import math

import numpy as np

from dnasi.format.addresses import Addresses, write_key
from dnasi.format.pool import Pool
from dnasi.format.rules import PRIMING_END, Matcher
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import inline, kernel

STUCK = -1  # no way was found to meet the rules
ADDRESS_PRICE = 20  # added to a scrambler's faults if its first motif is in the address, which repair would damage


def apply_keys(pool: Pool, matcher: Matcher, first: int, inserts: Array) -> tuple[int, int]:
    """XORs each of `inserts` [oligo, position] with its best key and repairs it, in place. They count from `first`.

    Returns the number of bases that were overwritten, or STUCK, and the number of addresses that broke a rule.
    """
    prices = np.where(np.arange(pool.insert_length) < pool.address_length, 4, 1)
    scratch = np.empty((2, pool.insert_length), np.uint8)
    return _apply_keys(pool.addresses, pool.scrambler_bits, matcher, prices, first, inserts, scratch)


def overwrite_entropy(rate: float) -> float:
    """The bits per base that it takes to undo substitutions at this rate."""
    return -rate * math.log2(rate / 3) - (1 - rate) * math.log2(max(1 - rate, 1e-9)) if rate else 0.0


@kernel
def _apply_keys(
    addresses: Addresses,
    scrambler_bits: int,
    matcher: Matcher,
    prices: Array,
    first: int,
    inserts: Array,
    scratch: Array,
) -> tuple[int, int]:
    trial, plain, overwritten, damaged = scratch[0], scratch[1], 0, 0
    for index in range(len(inserts)):
        insert, least, in_address = inserts[index], 1 << 30, False
        for position in range(len(insert)):
            plain[position] = insert[position]
        for scrambler in range(1 << scrambler_bits):
            write_key(addresses, first + index << scrambler_bits | scrambler, trial)
            for position in range(len(insert)):
                trial[position] ^= plain[position]
            faults, _, end = _faults(matcher, trial)
            faults += ADDRESS_PRICE * (end < len(addresses.left))
            if faults < least:
                least, in_address = faults, end < len(addresses.left)
                for position in range(len(insert)):
                    insert[position] = trial[position]
            if not least:
                break
        if least:
            changes = _repair(matcher, prices, insert, first + index)
            if changes == STUCK:
                return STUCK, damaged
            overwritten, damaged = overwritten + changes, damaged + in_address
    return overwritten, damaged


@inline
def _faults(matcher: Matcher, insert: Array) -> tuple[int, int, int]:
    """The number of faults, and the start and end of the first forbidden motif, both `len(insert)` if there is none.

    Each motif that overlaps the insert is a fault, and so is each base by which the GC count is out of range.
    """
    count, start, end = 0, len(insert), len(insert)
    for word in matcher.words:
        firsts, lasts, state = word[4], word[5], 0
        for base in matcher.left:
            state = (state << 1 | firsts) & word[base]
        for position in range(len(insert) + len(matcher.right)):
            beyond = position - len(insert)
            state = (state << 1 | firsts) & word[insert[position] if beyond < 0 else matcher.right[beyond]]
            ending = state & lasts
            while ending:  # a motif within the right primer must not hide a longer one that ends with it
                bit, size = ending & -ending, 1
                ending ^= bit
                while not bit & firsts:
                    bit, size = bit >> 1, size + 1
                if position - size + 1 < len(insert):
                    count += 1
                    if position - size + 1 < start:
                        start, end = max(position - size + 1, 0), min(position + 1, len(insert))
                    break
    code, before = 0, min(len(matcher.left), PRIMING_END - 1)
    for position in range(-before, len(insert) + min(len(matcher.right), PRIMING_END - 1) if len(matcher.ends) else 0):
        beyond, first = position - len(insert), position - PRIMING_END + 1
        base = matcher.left[position] if position < 0 else insert[position] if beyond < 0 else matcher.right[beyond]
        code = (code << 2 | base) & 4**PRIMING_END - 1
        if first >= -before and matcher.ends[code >> 3] >> (code & 7) & 1:
            count += 1
            if first < start:
                start, end = max(first, 0), min(position + 1, len(insert))
    gc = 0
    for position in range(len(insert)):
        gc += insert[position] & 1  # C is 01 and G is 11
    return count + max(matcher.least_gc - gc, gc - matcher.most_gc, 0), start, end


@kernel
def repair(matcher: Matcher, prices: Array, insert: Array, seed: int) -> int:
    """Overwrites bases greedily until the rules hold. Returns the number of changes, or STUCK.

    Each step makes the substitution that leaves the fewest faults, within the first motif, or anywhere if only the GC
    content is wrong. `prices` [position] is the cost of changing each base, and 0 forbids it.
    """
    return _repair(matcher, prices, insert, seed)


@inline
def _repair(matcher: Matcher, prices: Array, insert: Array, seed: int) -> int:
    for step in range(len(insert)):
        faults, start, end = _faults(matcher, insert)
        if not faults:
            return step
        only_gc = start == len(insert)
        start, size = (0, len(insert)) if only_gc else (start, end - start)
        best, best_position, best_base = 1 << 30, STUCK, 0
        turn = draw(seed, step) >> 8  # where the search starts, so that it cannot go round in circles
        for option in range(3 * size):
            position = start + (turn + option // 3) % size
            if prices[position]:
                old = insert[position]
                insert[position] = old ^ 1 + (turn + option) % 3
                score = 8 * _faults(matcher, insert)[0] + prices[position]
                if score < best:
                    best, best_position, best_base = score, position, insert[position]
                insert[position] = old
                if best <= 1 + (8 * faults - 8 if only_gc else 0):
                    break
        if best_position == STUCK:
            break
        insert[best_position] = best_base
    return STUCK
