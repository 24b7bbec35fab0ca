"""FASTQ, wrapped or not, with qualities from either offset."""

import numpy as np

from dnasi.io.reads.formats.lines import find_lines, translate
from dnasi.io.reads.formats.records import (
    BAD_LETTER,
    BAD_QUALITY,
    CUT_SHORT,
    NO_NAME,
    NO_QUALITIES,
    SOUND,
    UNEQUAL_LENGTHS,
    ZERO,
    Records,
    new_table,
    set_row,
)
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, lane_bits, load, store, where
from dnasi.reads.bases import TOP_QUALITY, UNKNOWN

_AT, _PLUS, _LOWEST_QUALITY, _HIGHEST_QUALITY = b"@+!~"
_BEST_IN_PHRED_64 = 46


def parse_fastq(block: bytes, final: bool, offset: int = 33) -> Records:
    lines = find_lines(block, final)
    table, symbols = new_table(len(lines.starts)), np.empty(len(block) // 2, np.uint8)
    count, used = _parse(lines.text, lines.starts, lines.ends, final, offset, table, symbols)
    return lines.records(table[:count], symbols, used)


def quality_offset(head: bytes) -> int:
    """64 if the first qualities are too good to be Phred+33, and yet within what the machines with Phred+64 gave.

    PacBio's HiFi reads are that good, but go on up to the last character.
    """
    as_33, as_64 = (parse_fastq(head, True, offset).reads.symbols >> 2 for offset in (33, 64))
    called = as_33 != UNKNOWN
    is_old = called.any() and as_33[called].min() >= 26 and as_33.max() > 50 and as_64.max() <= _BEST_IN_PHRED_64
    return 64 if is_old else 33


@inline
def _measure(text: Array, starts: Array, ends: Array, first: int) -> tuple[int, int, int]:
    """The + line of the record that starts at line `first`, the line after the record, and its fault."""
    line, bases, qualities = first + 1, 0, 0
    if text[starts[first]] != _AT:
        return line, line, NO_NAME
    while line < len(starts) and text[starts[line]] != _PLUS:
        if text[starts[line]] == _AT:
            return line, line, NO_QUALITIES
        bases += ends[line] - starts[line]
        line += 1
    plus = line
    line += 1
    # A line of qualities may start with @ or +, so only their number tells where they end.
    while line < len(starts) and qualities < bases:
        qualities += ends[line] - starts[line]
        line += 1
    if line > len(starts) or qualities < bases:
        return plus, len(starts), CUT_SHORT
    took_a_name = line < len(starts) and text[starts[line - 1]] == _AT and text[starts[line]] != _AT
    return plus, line, UNEQUAL_LENGTHS if qualities > bases or took_a_name else SOUND


@inline
def _next_name(text: Array, starts: Array, line: int) -> int:
    """The first line from `line` on that is a name. Qualities that start with @ have another @ after them."""
    while line < len(starts):
        if text[starts[line]] == _AT:
            if line + 1 < len(starts):
                if text[starts[line + 1]] != _AT:
                    break
            elif text[starts[line - 1]] != _PLUS:
                break
        line += 1
    return line


@inline
def apply_qualities(text: Array, start: int, end: int, offset: int, symbols: Array, to: int) -> bool:
    """Gives the called bases their qualities, and says whether all the characters were qualities."""
    sound, at = True, start
    while at < end and end - start >= LANES:
        at = min(at, end - LANES)  # the last vector overlaps the one before
        qualities, plain = load(text, at), load(symbols, to + at - start)
        sound &= lane_bits(qualities - _LOWEST_QUALITY > _HIGHEST_QUALITY - _LOWEST_QUALITY) == 0
        qualities = where(qualities > offset, qualities - offset, 1)
        qualities = where(qualities > TOP_QUALITY, TOP_QUALITY, qualities)
        store(where(plain == 0, 0, qualities << 2 | plain & 3), symbols, to + at - start)
        at += LANES
    for i in range(at, end):
        sound &= _LOWEST_QUALITY <= text[i] <= _HIGHEST_QUALITY
        if symbols[to + i - start]:
            symbols[to + i - start] = min(max(text[i] - offset, 1), TOP_QUALITY) << 2 | symbols[to + i - start] & 3
    return sound


@kernel
def _parse(
    text: Array, starts: Array, ends: Array, final: bool, offset: int, table: Array, symbols: Array
) -> tuple[int, int]:
    """Returns the numbers of records found and of lines that they take up."""
    count = first = filled = ZERO
    while first < len(starts):
        plus, after, fault = _measure(text, starts, ends, first)
        if after == len(starts) and not final:
            break
        length = ZERO
        if fault == SOUND:
            for line in range(first + 1, plus):
                if translate(text, starts[line], ends[line], symbols, filled + length):
                    fault = BAD_LETTER
                length += ends[line] - starts[line]
            next_base = filled
            for line in range(plus + 1, after):
                if not apply_qualities(text, starts[line], ends[line], offset, symbols, next_base):
                    fault = BAD_QUALITY
                next_base += ends[line] - starts[line]
        if fault != SOUND:
            after = _next_name(text, starts, first + 1)
            if after + 1 >= len(starts) and not final:
                break
            length = 0
        set_row(table, count, starts[first] + 1, ends[first], length, fault, ZERO)
        count, first, filled = count + 1, after, filled + length
    return count, first
