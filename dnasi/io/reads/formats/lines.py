"""What the text formats share: finding the lines of a block, and turning their letters into symbols."""

from dataclasses import dataclass

import numpy as np

from dnasi.io.reads.formats.records import ZERO, Records
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, lane_bits, load, store, trailing_zeros
from dnasi.reads.bases import LETTERS, NO_QUALITY, UNKNOWN

AMBIGUOUS = "NRYSWKMBDHVX."  # IUPAC's codes, a masked base, and the no-call of early Illumina machines
SPACING = " \t-"

# Flags above the symbol's byte, so that one OR over a line says whether it needs a second look.
IS_SPACING, IS_FOREIGN = 0x100, 0x200

_NEWLINE, _SPACE, _TAB, _END_OF_DOS_FILE = b"\n \t\x1a"
_FOUR_LETTERS = int.from_bytes(LETTERS.encode(), "little")
_UPPER_CASE, _ALL_LANES = 0xDF, (1 << LANES) - 1


def _meanings() -> Array:
    meanings = np.full(256, IS_FOREIGN, np.uint16)
    meanings[list(SPACING.encode())] = IS_SPACING
    meanings[list((AMBIGUOUS + AMBIGUOUS.lower()).encode())] = UNKNOWN << 2
    for letter, base in [*zip(LETTERS, range(4), strict=True), ("U", LETTERS.index("T"))]:
        meanings[[ord(letter), ord(letter.lower())]] = NO_QUALITY << 2 | base
    return meanings


MEANINGS = _meanings()


@dataclass(frozen=True)
class Lines:
    """The whole lines of a block that are not blank: line i is `text[starts[i]:ends[i]]`, without outer spaces."""

    text: Array
    starts: Array
    ends: Array
    size: int  # bytes up to the end of the last whole line
    count: int  # of whole lines, the blank ones too

    def records(self, table: Array, symbols: Array, used: int) -> Records:
        """The records that a kernel has found in the first `used` lines."""
        size = int(self.starts[used]) if used < len(self.starts) else self.size
        left_over = int(np.count_nonzero(self.text[size:] == _NEWLINE))
        return Records.of(self.text, table, symbols, size, self.count - left_over)


def find_lines(block: bytes, final: bool) -> Lines:
    text = np.frombuffer(block, np.uint8)
    size = len(block) if final else block.rfind(b"\n") + 1
    starts, ends = np.empty((2, size // 2 + 1), np.int32)  # pages that stay unused cost nothing
    kept, count = _find_lines(text[:size], starts, ends)
    return Lines(text, starts[:kept], ends[:kept], size, count)


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB) | (byte == _END_OF_DOS_FILE)


@inline
def _end_of_line(text: Array, at: int) -> int:
    while at + LANES <= len(text):
        found = lane_bits(load(text, at) == _NEWLINE)
        if found:
            return at + trailing_zeros(found)
        at += LANES
    while at < len(text) and text[at] != _NEWLINE:
        at += 1
    return at


@kernel
def _find_lines(text: Array, starts: Array, ends: Array) -> tuple[int, int]:
    kept = count = following = ZERO
    while following < len(text):
        start, end = following, _end_of_line(text, following)
        following, count = end + 1, count + 1
        while start < end and _is_blank(text[end - 1]):
            end -= 1
        while start < end and _is_blank(text[start]):
            start += 1
        if start < end:
            starts[kept], ends[kept] = start, end
            kept += 1
    return kept, count


@inline
def translate(text: Array, start: int, end: int, symbols: Array, to: int) -> int:
    """Writes a symbol without quality for each letter from `start` to `end`, and returns the OR of their flags."""
    seen, at = 0, start
    while at < end and end - start >= LANES:
        at = min(at, end - LANES)  # the last vector overlaps the one before
        letters = load(text, at)
        bases = letters >> 1 & 3  # these two bits of the ASCII code are the base
        if lane_bits(letters & _UPPER_CASE == _FOUR_LETTERS >> (bases << 3) & 0xFF) != _ALL_LANES:
            break
        store(bases | NO_QUALITY << 2, symbols, to + at - start)
        at += LANES
    for i in range(at, end):
        symbols[to + i - start] = MEANINGS[text[i]]
        seen |= MEANINGS[text[i]]
    return seen & (IS_SPACING | IS_FOREIGN)
