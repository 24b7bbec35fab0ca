"""Strands that remember where each base came from, so that a judge can be told the truth about any read.

A strand is an array of `origin << 3 | turned << 2 | base`. The origin counts along the wanted pool's inserts from 1,
and is 0 for any other base. Bases are in the order ACGT, so that a complement is `3 - base`.
"""

import itertools

import numpy as np

_CODES = np.zeros(256, np.int32)
_CODES[list(b"ACGT")] = range(4)
G = 2


def strand(text):
    return _CODES[np.frombuffer(text.encode(), np.uint8)]


def text_of(bases):
    return np.frombuffer(b"ACGT", np.uint8)[bases & 3].tobytes().decode()


def turned(bases):
    return bases[::-1] ^ 7


def joined(*parts):
    return np.concatenate(parts)


def with_errors(strands, rates, rng, turns=(1, 1, 1)):
    """Inserts, deletes and substitutes at `rates`. `turns` weighs a base's three substitutes, the transition second."""
    if not strands:
        return []
    insertion, deletion, substitution = rates
    flat = np.concatenate(strands)
    luck = rng.random(len(flat), np.float32)
    copies = np.where(luck < deletion, 0, np.where(luck < deletion + insertion, 2, 1))
    ends, out = np.cumsum(copies), np.repeat(flat, copies)
    wrong = np.flatnonzero(rng.random(len(out), np.float32) < substitution)
    out[wrong] ^= rng.choice([1, 2, 3], len(wrong), p=np.divide(turns, sum(turns))).astype(np.int32)
    out[ends[copies == 2] - 2] = rng.integers(0, 4, np.sum(copies == 2))
    cuts = np.append(0, ends)[np.cumsum([0, *map(len, strands)])].tolist()
    return [out[first:last] for first, last in itertools.pairwise(cuts)]
