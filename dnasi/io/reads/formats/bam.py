"""BAM, once it is decompressed. The layout is that of section 4.2 of the SAM specification."""

import numpy as np

from dnasi.io.reads.formats.lines import MEANINGS
from dnasi.io.reads.formats.records import (
    BAD_FIELDS,
    CUT_SHORT,
    LONGEST_RECORD,
    SOUND,
    ZERO,
    Records,
    new_table,
    set_row,
)
from dnasi.io.storage.streams import Stream
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import COMPLEMENT, NO_QUALITY, TOP_QUALITY

# Where a record's fields lie. Its name ends in a zero byte, and is followed by the CIGAR, bases and qualities.
_SIZE, _REFERENCE, _NAME_SIZE, _CIGAR_STEPS, _FLAGS, _BASES, _NAME = 0, 4, 12, 16, 18, 20, 36
REVERSED, _FIRST_MATE, _SECOND_MATE, NOT_PRIMARY = 0x10, 0x40, 0x80, 0x900  # the last: secondary or supplementary
_NO_REFERENCE, _ABSENT_QUALITY = 0xFFFFFFFF, 0xFF
_LOWEST_IN_NAME = ord(" ")
_SYMBOLS = MEANINGS[list(b"NACMGRSVTWYHKDBN")].astype(np.uint8)


def skip_header(stream: Stream) -> int:
    """Moves to the first record, and returns the number of reference sequences."""

    def number() -> int:
        return int.from_bytes(stream.read(4), "little")

    stream.skip(4)
    stream.skip(number())
    references = number()
    for _ in range(references):
        if not (name_size := number()):
            break
        stream.skip(name_size + 4)
    return references


def parse_bam(block: bytes, final: bool, references: int = 0) -> Records:
    data = np.frombuffer(block, np.uint8)
    table, symbols = new_table(2 * (len(block) // _NAME) + 2), np.empty(len(block), np.uint8)
    count, used = _parse(data, final, references, table, symbols)
    return Records.of(data, table[:count], symbols, used)


@inline
def mate_of(flags: int) -> int:
    return (flags & (_FIRST_MATE | _SECOND_MATE)) // _FIRST_MATE % 3


@inline
def _short(data: Array, at: int) -> int:
    return np.int64(data[at]) | np.int64(data[at + 1]) << 8  # type: ignore[return-value]


@inline
def _long(data: Array, at: int) -> int:
    return _short(data, at) | _short(data, at + 2) << 16


@inline
def _start_of_bases(data: Array, at: int) -> int:
    return at + _NAME + data[at + _NAME_SIZE] + 4 * _short(data, at + _CIGAR_STEPS)


@inline
def _fault(data: Array, at: int, references: int) -> int:
    """Nothing marks the start of a record, so after damage it is known by fields that agree with each other."""
    if at + _NAME > len(data):
        return CUT_SHORT
    size, bases, reference = _long(data, at + _SIZE), _long(data, at + _BASES), _long(data, at + _REFERENCE)
    end, name_end = at + 4 + size, at + _NAME + data[at + _NAME_SIZE] - 1
    if size > LONGEST_RECORD or _start_of_bases(data, at) + (bases + 1) // 2 + bases > end:
        return BAD_FIELDS
    if references <= reference < _NO_REFERENCE or name_end < at + _NAME:
        return BAD_FIELDS
    for i in range(at + _NAME, min(name_end + 1, len(data))):
        if (data[i] != 0) if i == name_end else (data[i] < _LOWEST_IN_NAME):
            return BAD_FIELDS
    return CUT_SHORT if end > len(data) else SOUND


@inline
def _unpack(packed: Array, qualities: Array, is_reversed: bool, symbols: Array) -> None:
    """Writes the read as it was sequenced: an aligner stores the other strand of one that it reversed."""
    for i in range(len(qualities)):
        symbol = _SYMBOLS[packed[i >> 1] >> (0 if i & 1 else 4) & 15]
        quality = NO_QUALITY if qualities[i] == _ABSENT_QUALITY else min(max(qualities[i], 1), TOP_QUALITY)
        base = symbol & 3 ^ (COMPLEMENT if is_reversed else 0)
        symbols[len(qualities) - 1 - i if is_reversed else i] = quality << 2 | base if symbol else 0


@kernel
def _parse(data: Array, final: bool, references: int, table: Array, symbols: Array) -> tuple[int, int]:
    """Returns the numbers of records found and of bytes that they take up."""
    count = used = at = filled = ZERO
    first_fault = ZERO + SOUND  # of the bytes from `used` to `at`, which count as one damaged record
    while at < len(data):
        fault = _fault(data, at, references)
        if fault == CUT_SHORT and not final:
            return count, used
        if fault != SOUND:
            first_fault = first_fault or fault
            at += 1
            continue
        if first_fault != SOUND:
            set_row(table, count, used, used, ZERO, first_fault, ZERO)
            count, first_fault = count + 1, SOUND
        flags, packed = _short(data, at + _FLAGS), _start_of_bases(data, at)
        length = 0 if flags & NOT_PRIMARY else _long(data, at + _BASES)
        qualities = packed + (length + 1) // 2
        _unpack(data[packed:], data[qualities : qualities + length], flags & REVERSED != 0, symbols[filled:])
        set_row(table, count, at + _NAME, at + _NAME + data[at + _NAME_SIZE] - 1, length, fault, mate_of(flags))
        count, filled = count + 1, filled + length
        used = at = at + 4 + _long(data, at + _SIZE)
    if first_fault != SOUND:
        set_row(table, count, used, used, ZERO, first_fault, ZERO)
        count += 1
    return count, at
