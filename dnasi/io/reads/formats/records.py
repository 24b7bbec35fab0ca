"""What every parser gives: the records of one block of a file, sound or not."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline
from dnasi.reads.bases import ReadBatch

LONGEST_RECORD = 64 << 20  # bytes; the longest nanopore reads have 4 million bases

# Counters in kernels start from this. From a literal 0, numba compiles each step that takes them twice.
ZERO: Any = np.int64(0)

# The columns of a table of records. MATE is 1 or 2 where the format has a flag for it, and otherwise 0.
NAME_START, NAME_END, LENGTH, FAULT, MATE = range(5)

SOUND, CUT_SHORT, NO_NAME, NO_QUALITIES, UNEQUAL_LENGTHS, BAD_LETTER, BAD_QUALITY, BAD_FIELDS = range(8)
FAULTS = {
    CUT_SHORT: "is cut short",
    NO_NAME: "does not start with @",
    NO_QUALITIES: "has no + line",
    UNEQUAL_LENGTHS: "has not as many qualities as bases",
    BAD_LETTER: "has a character that is not a base",
    BAD_QUALITY: "has a character that is not a quality",
    BAD_FIELDS: "has impossible fields",
}


@dataclass(frozen=True)
class Records:
    """A damaged record stays, as a read of no bases, so that mates keep their places in two files."""

    text: Array  # the bytes that the names lie in
    table: Array  # int64, a row per record
    reads: ReadBatch
    size: int  # the bytes of the block that these records take up
    lines: int  # and its lines, which matters only if another block follows

    @classmethod
    def of(cls, text: Array, table: Array, symbols: Array, size: int, lines: int = 0) -> "Records":
        offsets = offsets_of(table[:, LENGTH])
        return cls(text, table, ReadBatch(symbols[: offsets[-1]], offsets), size, lines)

    def __len__(self) -> int:
        return len(self.table)

    def section(self, first: int, last: int) -> "Records":
        return replace(self, table=self.table[first:last], reads=self.reads.section(first, last))

    def name(self, index: int) -> bytes:
        return self.text[self.table[index, NAME_START] : self.table[index, NAME_END]].tobytes()


# Takes a block and whether the file ends with it, and gives the records that are whole.
Parser = Callable[[bytes, bool], Records]


def new_table(rows: int) -> Array:
    return np.empty((rows, MATE + 1), np.int64)


@inline
def set_row(table: Array, row: int, name_start: int, name_end: int, length: int, fault: int, mate: int) -> None:
    table[row, NAME_START] = name_start
    table[row, NAME_END] = name_end
    table[row, LENGTH] = length if fault == SOUND else 0
    table[row, FAULT] = fault
    table[row, MATE] = mate
