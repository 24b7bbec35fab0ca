"""The fixed list of primer pairs by which the pools of an archive are drawn from the tube.

`benchmarks/design_primers.py` states their rules. The list never changes.
"""

import difflib
import functools
import itertools
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dnasi.errors import SettingsError
from dnasi.format.rules import PRIMING_END, Rules
from dnasi.reads.bases import reverse_complement, to_bases, to_text

CATALOGUE = 0  # the number of its pair
UNLISTED = -1  # stands for the number of a pair that is not in the list
MOST_PATHS = 1000  # in one tube
PRIMER_LENGTH = 20


class Pair(NamedTuple):
    """Both are written 5' to 3', as they are ordered."""

    forward: str
    reverse: str

    def in_rules(self, rules: Rules) -> Rules:
        """These rules for oligos that have this pair, and that no other primer of the list can prime."""
        return replace(
            rules, left=self.forward, right=to_text(reverse_complement(to_bases(self.reverse))), ends=_ends()
        )


@functools.cache
def pairs() -> list[Pair]:
    lines = Path(__file__).with_name("primers.txt").read_text(encoding="ascii").splitlines()
    return [Pair(*line.split()) for line in lines]


def number_of(pair: Pair) -> int:
    return _numbers().get(pair, UNLISTED)


def nearest_pair(pair: Pair) -> Pair:
    """Gives the pair of the list that this is a mistyped copy of, or the same pair if there is none."""
    if pair in _numbers():
        return pair
    texts = {"".join(each): each for each in pairs()}
    return next((texts[text] for text in difflib.get_close_matches("".join(pair).upper(), texts, 1, 0.9)), pair)


def fresh_pairs(count: int, used: Collection[Pair], rules: Rules, passed_over: int = 0) -> list[Pair]:
    """Chooses pairs that obey the user's rules, from the part of the list that follows those that are `used`.

    It starts after `passed_over` further ones, and takes those, and any gaps, only when the list has run out.
    """
    if flag := rules.broken_by(*pairs()[CATALOGUE]):
        raise SettingsError(f"the catalogue's primers, which are the same in every archive, break {flag}; relax that")
    start = 1 + passed_over + max((_numbers()[pair] for pair in used), default=CATALOGUE)
    in_turn = pairs()[start:] + pairs()[start - 1 : CATALOGUE : -1]
    unused = (pair for pair in in_turn if pair not in used and not rules.broken_by(*pair))
    if len(found := list(itertools.islice(unused, count))) < count:
        raise SettingsError(f"only {len(found):,} primer pairs obey --avoid; relax that, or put the paths into folders")
    return found


@functools.cache
def _numbers() -> dict[Pair, int]:
    return {pair: number for number, pair in enumerate(pairs())}


@functools.cache
def _ends() -> tuple[str, ...]:
    return tuple(primer[-PRIMING_END:] for pair in pairs() for primer in pair)
