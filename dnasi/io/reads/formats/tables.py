"""Order sheets and other tables with a column of sequences."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dnasi.io.reads.formats.fasta import parse_lines
from dnasi.io.reads.formats.lines import AMBIGUOUS, SPACING
from dnasi.io.reads.formats.records import Records

_DELIMITERS = ",\t;| "
_SHORTEST_UNTITLED = 20  # bases; a column of shorter sequences holds barcodes, unless its title says otherwise
_SHORTEST_READ = 80  # bases; a column of longer ones holds reads or oligos, whatever its title
_TITLE = re.compile(r"(?<![a-z])(seq|sequences?|bases)(?![a-z]|[ _]?(name|id))", re.IGNORECASE)
_NOT_OF_THE_POOL = re.compile(r"barcode|adapt[eo]r|primer|index|(?<![a-z])(umi|k-?mer|motif)", re.IGNORECASE)
_READ_NAME = re.compile(r"\W*read[ _]?(id|name)", re.IGNORECASE)
_LETTERS = re.compile(f"[ACGTU{AMBIGUOUS}{SPACING}]+", re.IGNORECASE)
_EMPTY, _DAMAGED = "-", "?"  # lines that `parse_lines` counts as such


@dataclass(frozen=True)
class Column:
    delimiter: str
    index: int
    first_line: int  # titles and headers come before it
    is_about_reads: bool  # as in a sequencing summary, whose sequences are those of barcodes and primers


def is_sequence(text: str) -> bool:
    """Says whether it is mostly bases, and otherwise ambiguity codes: nearly every letter is one, so words can be
    too.
    """
    return bool(_LETTERS.fullmatch(text)) and 2 * sum(map(text.upper().count, "ACGTUN")) > len(text)


def find_column(head: str) -> Column | None:
    """The column of sequences in the first lines of a table. Of several, a title decides, and then their length."""
    candidates = [found for delimiter in _DELIMITERS for found in _candidates(head, delimiter)]
    return max(candidates, key=lambda found: found[0])[1] if candidates else None


def _candidates(head: str, delimiter: str) -> Iterator[tuple[tuple[bool, bool, int], Column]]:
    rows = [(line, cells) for line, cells in _rows(head, delimiter) if cells and not _is_filler(cells)]
    holders: dict[int, list[int]] = {}
    for row, (_, cells) in enumerate(rows):
        for index, cell in enumerate(cells):
            if is_sequence(cell.strip()):
                holders.setdefault(index, []).append(row)
    for index, found in holders.items():
        above = [(row, "".join(rows[row][1][index : index + 1])) for row in range(found[0])]
        titles = [row for row, cell in above if _TITLE.search(cell) and len(cell) < 40]
        first = titles[-1] + 1 if titles else found[0]
        bases = sum(len(rows[row][1][index].strip()) for row in found)
        if titles:
            convincing = 2 * len(found) >= len(rows) - first
        else:
            convincing = 2 * len(found) >= len(rows) and bases >= _SHORTEST_UNTITLED * len(found)
        if convincing:
            is_about_reads = _is_about_reads(
                [cells for _, cells in rows[:first]], index, bool(titles), bases // len(found)
            )
            yield (not is_about_reads, bool(titles), bases), Column(delimiter, index, rows[first][0], is_about_reads)


def _is_about_reads(headers: list[list[str]], index: int, is_titled: bool, length: int) -> bool:
    """Says whether a column of this mean `length` holds barcodes or the like.

    A long one may well be titled "oligo with primers".
    """
    if length >= _SHORTEST_READ:
        return False
    is_by_read = any(_READ_NAME.match(cell) for cells in headers for cell in cells)
    return (is_by_read and not is_titled) or any(_NOT_OF_THE_POOL.search("".join(each[index:][:1])) for each in headers)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str] | None]]:
    """Each row with the number of lines before it. A row that cannot be split is None."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    while True:
        line, cells = reader.line_num, None
        with contextlib.suppress(csv.Error):
            if (cells := next(reader, None)) is None:
                return
        yield line, cells


def _is_filler(cells: list[str]) -> bool:
    """Says whether it is a blank row or a comment."""
    return not "".join(cells).strip(" \t\xa0\x1a") or (len(cells) == 1 and cells[0].startswith("#"))


def parse_table(block: bytes, final: bool, column: Column) -> Records:
    used = len(block) if final else block.rfind(b"\n") + 1
    lines: list[str] = []
    for line, cells in _rows(block[:used].decode(errors="replace"), column.delimiter):
        lines += [""] * (line - len(lines))  # keeps each sequence on its line, for warnings
        if cells is None:
            lines.append(_DAMAGED)
        elif not _is_filler(cells):
            cell = "".join(cells[column.index].split()) if column.index < len(cells) else _DAMAGED
            lines.append(_DAMAGED if cell.startswith(("#", ";")) else cell or _EMPTY)
    return replace(parse_lines("\n".join(lines).encode(), True), size=used, lines=block.count(b"\n"))
