"""Reads a parity-check matrix in MacKay's alist format.

The file has the two sizes, the two greatest degrees, the degrees of the columns and of the rows, and then the list of
each column and of each row. The lists may be padded with zeros or not, may count from 0 if they are not, and those of
the rows may be left out. The columns, which come first, are the bits.
"""

import re
from pathlib import Path

import numpy as np

from dnasi.errors import InputError, cannot_read
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array

MOST_BYTES = 200 << 20


def read_alist(path: PathLike) -> tuple[Array, Array, int, int]:
    """Gives the row and the column of each one in the matrix, and the numbers of its rows and its columns."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MOST_BYTES)
    except OSError as error:
        raise cannot_read(path, error) from None
    try:
        return _parse(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"))
    except ValueError as error:
        raise InputError(f"{path} is not the alist of a binary code: {error}; check it, or export it again") from None


def _parse(text: str) -> tuple[Array, Array, int, int]:
    lines = [words for line in text.splitlines() if (words := re.split("[#%]", line)[0].replace(",", " ").split())]
    if odd := next((word for line in lines for word in line if not re.fullmatch(r"[0-9]{1,9}", word)), None):
        raise ValueError(f"it has {odd[:20]!a} where a whole number belongs")
    if lines and len(lines[0]) == 3:
        raise ValueError(f"its first line has three numbers, as for a code over GF({lines[0][2]})")
    numbers = np.array([word for line in lines for word in line], np.int64)
    if len(numbers) < 4 or not numbers[:2].all() or len(numbers) < 4 + numbers[:2].sum():
        raise ValueError("it lacks the sizes or the degrees")
    columns, rows = numbers[:2].tolist()
    column_degrees, row_degrees, entries = np.split(numbers[4:], [columns, columns + rows])
    if (ones := int(column_degrees.sum())) != row_degrees.sum():
        raise ValueError(f"its columns' degrees add up to {ones:,}, and its rows' to {row_degrees.sum():,}")
    if np.count_nonzero(entries) in (ones, 2 * ones):
        entries = entries[entries > 0] - 1
    elif len(entries) not in (ones, 2 * ones):
        raise ValueError(f"its lists have {np.count_nonzero(entries):,} entries, and its degrees call for {2 * ones:,}")
    row, column = entries[:ones], np.repeat(np.arange(columns), column_degrees)
    if (row >= rows).any():
        raise ValueError(f"column {column[row.argmax()] + 1} names a row beyond the {rows:,} that there are")
    if len(places := np.unique(row * columns + column)) < ones:
        raise ValueError("a column names one row twice")
    by_row = np.repeat(np.arange(rows), row_degrees) * columns + entries[ones:] if len(entries) > ones else places
    if not np.array_equal(np.sort(by_row), places) or (np.bincount(row, minlength=rows) != row_degrees).any():
        raise ValueError("its columns and its rows describe different matrices")
    return row, column, rows, columns
