"""The catalogue, which lists an archive's paths. It is a CSV file, and is stored in the tube as a pool of its own."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from dnasi.archiving.primers import Pair, nearest_pair, number_of
from dnasi.errors import InputError
from dnasi.format.markers import passes_checksum
from dnasi.format.pool import Pool
from dnasi.format.versions import read_header

NAME = "dnasi-catalogue.csv"  # under which it is stored
MOST_BYTES = 2 << 20
COLUMNS = "path", "forward", "reverse", "size", "sha256", "kind", "order", "header"
_PREFIX = "h"  # before a header's hexadecimal digits, so that no spreadsheet takes them for a number
_PATTERNS = {
    "path": "(?s).+", "forward": "(?i)[ACGT]+", "reverse": "(?i)[ACGT]+", "size": r"\d{1,15}",
    "sha256": "(?i)[0-9a-f]{64}", "kind": "(?i)file|folder", "order": r"\d{1,6}",
    "header": f"(?i){_PREFIX}[0-9a-f]{{36}}",
}  # fmt: skip


@dataclass(frozen=True)
class Entry:
    """A path of an archive, and the primers that fetch it. Both are written 5' to 3', as they are ordered."""

    path: str
    forward: str
    reverse: str
    size: int  # of the file, or of a folder's tar
    sha256: str  # the same
    kind: str  # "file" or "folder"
    order: int  # the first order for a tube is 1, and each that extends it counts on
    pool: str


@dataclass(frozen=True)
class Row:
    entry: Entry
    pool: Pool

    @property
    def pair(self) -> Pair:
        return Pair(self.entry.forward, self.entry.reverse)

    @property
    def pair_number(self) -> int:
        """The place of its pair in the list, or UNLISTED."""
        return number_of(self.pair)

    def cells(self) -> dict[str, str]:
        cells = {column: str(getattr(self.entry, column)) for column in COLUMNS[:-1]}
        return cells | {"header": _PREFIX + self.pool.pack().hex()}

    @classmethod
    def of(cls, cells: dict[str, str]) -> "Row":
        """Raises ValueError with the name of the first column that is damaged."""
        wrong = [column for column, pattern in _PATTERNS.items() if not re.fullmatch(pattern, cells.get(column, ""))]
        if wrong or not passes_checksum(packed := bytes.fromhex(cells["header"][len(_PREFIX) :])):
            raise ValueError(wrong[0] if wrong else "header")
        pool = read_header(packed)
        entry = Entry(
            cells["path"], cells["forward"].upper(), cells["reverse"].upper(), int(cells["size"]),
            cells["sha256"].lower(), cells["kind"].lower(), int(cells["order"]), pool.name,
        )  # fmt: skip
        return cls(entry, pool)


def replaced(entries: Sequence[Entry]) -> set[Entry]:
    """Picks the entries whose path a later order has stored anew."""
    latest = {entry.path: entry.order for entry in sorted(entries, key=lambda entry: entry.order)}
    return {entry for entry in entries if entry.order < latest[entry.path]}


def to_csv(rows: Sequence[Row]) -> bytes:
    return table_to_csv([COLUMNS, *(list(row.cells().values()) for row in rows)])


def table_to_csv(table: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    for cells in table:
        quoting: Any = csv.QUOTE_ALL if "\r" in cells[0] else csv.QUOTE_MINIMAL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(cells)
    return text.getvalue().encode(errors="surrogateescape")


def from_csv(content: bytes) -> list[Row]:
    """Reads a catalogue as it comes out of the tube.

    Version 2.0.0 copied a mistyped primer from the sheet that it extended, so each pair is taken from the list.
    """
    try:
        table = csv.DictReader(io.StringIO(content.decode(errors="surrogateescape"), newline=""), restval="")
        return [Row.of(cells | nearest_pair(Pair(cells["forward"], cells["reverse"]))._asdict()) for cells in table]
    except (csv.Error, KeyError, ValueError):
        raise InputError("the archive's catalogue is not as dnasi writes it; decode it to read it yourself") from None
