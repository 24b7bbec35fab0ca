"""Writes cells that a spreadsheet leaves alone, and reads a table back after a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from dnasi.io.reads.workbooks import sheets_as_text
from dnasi.io.storage.streams import Stream, as_text

GUARD = "./"  # makes any cell text, and leaves a relative path what it is
_TRUTHS = r"true|false|wahr|falsch|vrai|faux|verdadero|verdadeiro|falso|vero|waar|onwaar|sant|falskt|истина|ложь"
_MONTHS = (  # their first letters, in the languages of western Europe
    r"jan|jän|gen|ene|feb|f[ée]v|m[aä]r|mrt|mrz|a[pbv]r|ma[yijg]|mei|ju[nli]|giu|lug|aug|ao[uû]|ago|se[pt]|o[ckut]t"
    r"|nov|d[eé][cz]|dic"
)


def as_text_cell(path: str) -> str:
    """Guards a path that a spreadsheet could take for a formula, a number, a date or a truth value, or could trim."""
    words = re.findall(r"[^\W\d_]{3,}", path)
    may_be_number = re.search(r"\d", path) and all(re.match(_MONTHS, word, re.IGNORECASE) for word in words)
    is_plain = re.match(r"\.?\w", path) and not (may_be_number or re.fullmatch(_TRUTHS, path.strip(), re.IGNORECASE))
    return path if is_plain else GUARD + path


def from_text_cell(cell: str) -> str:
    return cell.removeprefix(GUARD)


def numbers_in(cell: str) -> list[tuple[Decimal, Decimal]]:
    """Lists what a formatted number may mean, each with the most that rounding may have changed it.

    There are two meanings if a mark may either group the digits or start the decimals, as in 1.500.
    """
    text, found = re.sub(r"[\s'\u2019]", "", cell), []
    for group, point in (",", "."), (".", ","):
        if re.fullmatch(
            rf"(\d{{1,20}}|\d{{1,3}}([{group}]\d{{2,3}})*[{group}]\d{{3}})([{point}]\d*)?([eE]\+?\d\d?)?", text
        ):
            number = Decimal(text.replace(group, "").replace(point, "."))
            found.append((number, Decimal(10) ** int(number.as_tuple().exponent) / 2))
    return found


def rows_under(wanted: Sequence[str], content: bytes, shown: str) -> tuple[list[str], dict[int, dict[str, str]]]:
    """Finds the row that has most of the `wanted` titles, in a workbook or in text with any usual separator.

    Returns its titles in lower case, and all other rows by their numbers, which count from 1.
    """
    best: tuple[int, list[str], dict[int, list[str]]] = 0, [], {}
    for rows in _tables(content, shown):
        for at, cells in rows.items():
            titles = [cell.strip().lower() for cell in cells]
            if (count := len(set(wanted) & set(titles))) > best[0]:
                best = count, titles, {number: each for number, each in rows.items() if number != at}
    _, titles, rows = best
    blank = dict.fromkeys(titles, "")
    return titles, {at: blank | dict(zip(titles, cells, strict=False)) for at, cells in rows.items()}


def _tables(content: bytes, shown: str) -> Iterator[dict[int, list[str]]]:
    if content.startswith(b"PK\3\4"):
        texts = [b"".join(lines) for _, lines in sheets_as_text(io.BytesIO(content), shown)]
    elif content.startswith(b"path,") and b"\r" not in content.partition(b"\n")[0]:
        texts = [content]  # whose line ends are as dnasi wrote them, so that a return is part of a name
    else:
        texts = [as_text(Stream(iter([content]))).read(4 * len(content))]
    for text in texts:
        for separator in ",;\t|":
            lines = io.StringIO(text.decode(errors="surrogateescape"), newline="")
            try:
                yield dict(enumerate(csv.reader(lines, delimiter=separator), 1))
            except csv.Error:
                continue
