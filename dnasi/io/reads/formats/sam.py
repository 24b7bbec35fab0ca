"""SAM, the text form of BAM, with or without its header."""

import re

import numpy as np

from dnasi.io.reads.formats.bam import NOT_PRIMARY, REVERSED, mate_of
from dnasi.io.reads.formats.fastq import apply_qualities
from dnasi.io.reads.formats.lines import find_lines, translate
from dnasi.io.reads.formats.records import (
    BAD_FIELDS,
    BAD_LETTER,
    BAD_QUALITY,
    SOUND,
    UNEQUAL_LENGTHS,
    ZERO,
    Records,
    new_table,
    set_row,
)
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import COMPLEMENT

_NAME, _FLAGS, _BASES, _QUALITIES, _FIELDS = 0, 1, 9, 10, 11
_AT, _STAR, _DIGIT_ZERO, _TAB = b"@*0\t"
_HEADER = re.compile(r"@(?:HD|SQ|RG|PG)([\t ,;])[A-Z]{2}:|@CO(\t)", re.IGNORECASE)
_RECORD = re.compile(r"[^@\t]+?([\t ,;])\d{1,5}\1\S+\1\d+\1\d+\1(?:\*|(?:\d+[MIDNSHPX=])+)\1", re.IGNORECASE)


def sam_separator(first_line: str) -> int | None:
    """The byte between its fields, which is a tab unless a spreadsheet has saved it. None if this is not SAM."""
    found = _HEADER.match(first_line) or _RECORD.match(first_line)
    return ord(found[1] or found[2]) if found else None


def parse_sam(block: bytes, final: bool, separator: int = _TAB) -> Records:
    lines = find_lines(block, final)
    table, symbols = new_table(len(lines.starts)), np.empty(len(block), np.uint8)
    count = _parse(lines.text, lines.starts, lines.ends, separator, np.zeros(_FIELDS + 1, np.int64), table, symbols)
    return lines.records(table[:count], symbols, len(lines.starts))


@inline
def _split(text: Array, start: int, end: int, separator: int, fields: Array) -> bool:
    """Field i goes from `fields[i]` up to `fields[i + 1] - 1`. Says whether the line has them all."""
    fields[0], count = start, 1
    for at in range(start, end + 1):
        # A quality may be a comma or a semicolon, so there is no end to the qualities before all have come.
        is_early = count == _FIELDS and separator != _TAB and at - fields[_QUALITIES] < _length(fields, _BASES)
        if at == end or (text[at] == separator and not (is_early and not _is_absent(text, fields[_QUALITIES], at))):
            fields[count], count = at + 1, count + 1
            if count > _FIELDS:
                return True
    return False


@inline
def _length(fields: Array, field: int) -> int:
    return fields[field + 1] - 1 - fields[field]


@inline
def _is_absent(text: Array, start: int, end: int) -> bool:
    return end - start == 1 and text[start] == _STAR


@inline
def _number(digits: Array) -> int:
    """Or -1."""
    number = 0 if 0 < len(digits) < 6 else -1
    for digit in digits:
        number = 10 * number + digit - _DIGIT_ZERO if number >= 0 and _DIGIT_ZERO <= digit < _DIGIT_ZERO + 10 else -1
    return number


@inline
def _read_bases(text: Array, fields: Array, is_reversed: bool, symbols: Array, to: int) -> int:
    """Writes the read as it was sequenced, and returns its fault."""
    length, start, end = _length(fields, _BASES), fields[_QUALITIES], fields[_QUALITIES + 1] - 1
    if translate(text, fields[_BASES], fields[_BASES] + length, symbols, to):
        return BAD_LETTER
    if not _is_absent(text, start, end):
        if end - start != length:
            return UNEQUAL_LENGTHS
        if not apply_qualities(text, start, end, 33, symbols, to):
            return BAD_QUALITY
    for i in range((length + 1) // 2 if is_reversed else 0):
        first, last = symbols[to + i], symbols[to + length - 1 - i]
        symbols[to + i], symbols[to + length - 1 - i] = last and last ^ COMPLEMENT, first and first ^ COMPLEMENT
    return SOUND


@kernel
def _parse(text: Array, starts: Array, ends: Array, separator: int, fields: Array, table: Array, symbols: Array) -> int:
    """Returns the number of records."""
    count = filled = ZERO
    for line in range(len(starts)):
        if text[starts[line]] == _AT:
            continue
        start = name_end = ZERO + starts[line]
        flags, length, fault = ZERO - 1, ZERO, ZERO + BAD_FIELDS
        if _split(text, start, ends[line], separator, fields):
            name_end, flags = fields[_NAME + 1] - 1, _number(text[fields[_FLAGS] : fields[_FLAGS + 1] - 1])
        if flags >= 0:
            fault = ZERO + SOUND
            if not (flags & NOT_PRIMARY or _is_absent(text, fields[_BASES], fields[_BASES + 1] - 1)):
                length, fault = (
                    _length(fields, _BASES),
                    _read_bases(text, fields, flags & REVERSED != 0, symbols, filled),
                )
        set_row(table, count, start, name_end, length, fault, mate_of(max(flags, 0)))
        count, filled = count + 1, filled + (length if fault == SOUND else 0)
    return count
