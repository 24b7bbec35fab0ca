"""FASTA, and plain text with a sequence on each line, which is FASTA without the names."""

import numpy as np

from dnasi.io.reads.formats.lines import IS_FOREIGN, IS_SPACING, MEANINGS, find_lines, translate
from dnasi.io.reads.formats.records import BAD_LETTER, SOUND, ZERO, Records, new_table, set_row
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel

_NAME, _HASH, _SEMICOLON = b">#;"


def parse_fasta(block: bytes, final: bool, named: bool = True) -> Records:
    lines = find_lines(block, final)
    table, symbols = new_table(len(lines.starts)), np.empty(len(block), np.uint8)
    count, used = _parse(lines.text, lines.starts, lines.ends, final, named, table, symbols)
    return lines.records(table[:count], symbols, used)


def parse_lines(block: bytes, final: bool) -> Records:
    return parse_fasta(block, final, named=False)


@inline
def _is_comment(byte: int) -> bool:
    return (byte == _HASH) | (byte == _SEMICOLON)


@inline
def _translate_spaced(text: Array, start: int, end: int, symbols: Array, to: int) -> int:
    """Works like `translate`, but leaves out spacing, and returns the number of symbols."""
    length = 0
    for i in range(start, end):
        symbols[to + length] = MEANINGS[text[i]]
        length += MEANINGS[text[i]] != IS_SPACING
    return length


@kernel
def _parse(
    text: Array, starts: Array, ends: Array, final: bool, named: bool, table: Array, symbols: Array
) -> tuple[int, int]:
    """Returns the numbers of records found and of lines that they take up."""
    count = first = filled = ZERO
    while first < len(starts):
        after = first + 1
        if _is_comment(text[starts[first]]):
            first = after
            continue
        while named and after < len(starts) and text[starts[after]] != _NAME:
            after += 1
        if named and after == len(starts) and not final:
            break
        has_name = named and text[starts[first]] == _NAME
        length, fault = ZERO, ZERO + SOUND
        for line in range(first + has_name, after):
            start, end, to = starts[line], ends[line], filled + length
            if not _is_comment(text[start]):
                seen = translate(text, start, end, symbols, to)
                length += _translate_spaced(text, start, end, symbols, to) if seen & IS_SPACING else end - start
                fault = BAD_LETTER if seen & IS_FOREIGN else fault
        name_end = ends[first] if has_name else starts[first]
        set_row(table, count, starts[first] + has_name, name_end, length, fault, ZERO)
        count, first, filled = count + 1, after, filled + (length if fault == SOUND else 0)
    return count, first
