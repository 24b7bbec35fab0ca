"""The catalogue, which lists an archive's paths. It is a CSV file, and with one more row it is the primer sheet."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from dnasi.archiving.primers import CATALOGUE, Pair, pairs
from dnasi.errors import InputError
from dnasi.format.markers import passes_checksum
from dnasi.format.pool import Pool
from dnasi.format.versions import read_header
from dnasi.io.storage.streams import Stream, as_text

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


def primer_sheet(rows: Sequence[Row]) -> bytes:
    titles, _, rest = to_csv(rows).partition(b"\n")
    own = {"path": NAME, **pairs()[CATALOGUE]._asdict(), "kind": "catalogue"}
    return b"\n".join([titles, ",".join(own.get(column, "") for column in COLUMNS).encode(), rest])


def to_csv(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in rows:
        cells = [*(getattr(row.entry, column) for column in COLUMNS[:-1]), _PREFIX + row.pool.pack().hex()]
        (csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL) if "\r" in cells[0] else writer).writerow(cells)
    return text.getvalue().encode(errors="surrogateescape")


def from_csv(content: bytes, shown: str) -> list[Row]:
    """The rows of a catalogue or of a primer sheet, also after a spreadsheet has saved it, without the catalogue's."""
    text = content if content.startswith(b"path,") else as_text(Stream(iter([content]))).read(MOST_BYTES)
    lines = io.StringIO(text.decode(errors="surrogateescape"), newline="")
    delimiter = max(",;\t", key=lines.getvalue().partition("\n")[0].count)
    try:
        titles, *table = [cells for cells in csv.reader(lines, delimiter=delimiter) if "".join(cells).strip()] or [[]]
    except csv.Error:
        titles, table = [], []
    titles = [title.strip().lower() for title in titles]
    if lacking := [column for column in COLUMNS if column not in titles]:
        raise InputError(f"{shown} has no column {lacking[0]}; give the primer sheet that dnasi archive wrote")
    rows = enumerate((dict(zip(titles, cells, strict=False)) for cells in table), 2)
    return [_row(row, f"row {at} of {shown}") for at, row in rows if row.get("kind", "").strip().lower() != "catalogue"]


def _row(cells: dict[str, str], shown: str) -> Row:
    cells = {column: cell if column == "path" else cell.strip() for column, cell in cells.items()}
    wrong = [column for column, pattern in _PATTERNS.items() if not re.fullmatch(pattern, cells.get(column, ""))]
    if wrong or not passes_checksum(packed := bytes.fromhex(cells["header"][len(_PREFIX) :])):
        raise InputError(
            f"{shown} has a damaged {wrong[0] if wrong else 'header'}; dnasi list --primer-sheet writes it again"
        )
    pool = read_header(packed)
    entry = Entry(
        cells["path"], cells["forward"].upper(), cells["reverse"].upper(), int(cells["size"]), cells["sha256"].lower(),
        cells["kind"].lower(), int(cells["order"]), pool.name,
    )  # fmt: skip
    return Row(entry, pool)
