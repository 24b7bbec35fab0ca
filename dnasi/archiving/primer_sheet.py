"""The primer sheet: the catalogue's rows, for people to order primers from, and for the tube's next order to extend.

It passes through spreadsheets, which sort rows and rewrite whatever looks like a number. So each row has a `check`
that holds its exact size and a hash of its cells, and the catalogue's own row has a *seal*, the hash of all checks.
"""

import contextlib
import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from dnasi.archiving.catalogue import COLUMNS, NAME, Row, table_to_csv
from dnasi.archiving.primers import CATALOGUE, UNLISTED, Pair, pairs
from dnasi.errors import InputError
from dnasi.format.rules import Rules
from dnasi.io.orders.spreadsheets import as_text_cell, from_text_cell, numbers_in, rows_under
from dnasi.units import counted

log = logging.getLogger("dnasi")

CHECK = "check"
REMEDY = "give the sheet as it was written, or write it again with dnasi list --primer-sheet"
_ROW_CHECK, _SEAL = re.compile(r"(?i)s(\d{1,15})c[0-9a-f]{10}"), re.compile(r"(?i)n(\d{1,6})c[0-9a-f]{20}")


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    is_sealed: bool = True  # a sheet of version 2.0.0 is not, and so cannot prove that it is whole


def write(rows: Sequence[Row]) -> bytes:
    own = {"path": NAME, **pairs()[CATALOGUE]._asdict(), "kind": "catalogue", CHECK: _seal(rows)}
    table = [own, *(row.cells() | {"path": as_text_cell(row.entry.path), CHECK: _check(row)} for row in rows)]
    titles = (*COLUMNS, CHECK)
    return table_to_csv([titles, *([cells.get(title, "") for title in titles] for cells in table)])


def read(content: bytes, shown: str, rules: Rules) -> Sheet:
    """Raises InputError unless the sheet is whole, as far as that can be told. `rules` are those of the new order."""
    titles, table = rows_under(COLUMNS, content, shown)
    if lacking := [column for column in COLUMNS if column not in titles]:
        raise InputError(f"{shown} has no column {lacking[0]}; give the primer sheet that dnasi archive wrote")
    # A note above or below the table fills a cell or two.
    table = {at: cells for at, cells in table.items() if sum(bool(cells[each].strip()) for each in COLUMNS) > 2}
    own = [cells for cells in table.values() if cells["kind"].strip().lower() == "catalogue"]
    is_sealed = any(cells.get(CHECK, "").strip() for cells in table.values())
    rows: dict[Row, int] = {}
    for at, cells in table.items():
        if cells not in own and rows.setdefault(_row(cells, is_sealed, f"row {at} of {shown}"), at) != at:
            log.warning("row %d of %s repeats an earlier one, and counts once", at, shown)
    if any(Pair(*(cells[side].strip().upper() for side in Pair._fields)) != pairs()[CATALOGUE] for cells in own):
        raise InputError(f"the catalogue's primers in {shown} have been changed; {REMEDY}")
    found = sorted(rows, key=lambda row: (row.entry.order, row.pair_number))
    if is_sealed:
        _check_seal(found, own[0][CHECK].strip().lower() if own else "", shown)
    else:
        _look_for_gaps(found, shown, rules)
    return Sheet(found, is_sealed)


def _check(row: Row) -> str:
    return f"s{row.entry.size}c{hashlib.sha256(table_to_csv([list(row.cells().values())])).hexdigest()[:10]}"


def _seal(rows: Sequence[Row]) -> str:
    return f"n{len(rows)}c{hashlib.sha256(' '.join(sorted(map(_check, rows))).encode()).hexdigest()[:20]}"


def _row(cells: dict[str, str], is_sealed: bool, shown: str) -> Row:
    cells = {column: cell if column == "path" else cell.strip() for column, cell in cells.items()}
    check = _ROW_CHECK.fullmatch(cells.get(CHECK, ""))
    sizes, orders = numbers_in(cells["size"]), numbers_in(cells["order"])
    size, rounding = max(sizes, default=(None, 0))
    if check and any(abs(int(check[1]) - each) <= most for each, most in sizes):
        size = Decimal(check[1])
    elif rounding >= 1 and not is_sealed:
        log.warning("a spreadsheet may have rounded the size in %s, which the new catalogue then repeats", shown)
    cells |= {"size": _whole(size), "order": _whole(min(orders, default=[None])[0])}
    try:
        spelt = [Row.of(cells | {"path": path}) for path in _spellings(cells["path"])]
    except ValueError as error:
        raise InputError(f"{shown} has a damaged {error}; {REMEDY}") from None
    if spelt[0].pair_number == UNLISTED:
        raise InputError(f"{shown} has a mistyped primer; {REMEDY}")
    for row in spelt:
        if not is_sealed or (check and _check(row) == check[0].lower()):
            return row
    raise InputError(f"{shown} has been changed, since it does not match its check; {REMEDY}")


def _whole(number: Decimal | None) -> str:
    return str(int(number)) if number is not None and number == int(number) else ""


def _spellings(cell: str) -> Iterator[str]:
    """Yields the path in a cell, and then what it was if a spreadsheet has mistaken the encoding, or padded it."""
    yield (path := from_text_cell(cell))
    yield from_text_cell(cell.strip())
    for saved_as, meant_as in ("utf-8", "cp1252"), ("utf-8", "mac-roman"), ("cp1252", "utf-8"), ("mac-roman", "utf-8"):
        with contextlib.suppress(UnicodeError):
            yield path.encode(saved_as, "surrogateescape").decode(meant_as)


def _check_seal(rows: Sequence[Row], seal: str, shown: str) -> None:
    if not (stated := _SEAL.fullmatch(seal)):
        raise InputError(f"{shown} lacks the catalogue's row or its check, which proves it whole; {REMEDY}")
    if len(rows) < int(stated[1]):
        raise InputError(f"{shown} lacks {int(stated[1]) - len(rows)} of its {stated[1]} rows of paths; {REMEDY}")
    if seal != _seal(rows):
        raise InputError(f"{shown} has rows of another sheet, or a changed check; {REMEDY}")


def _look_for_gaps(rows: Sequence[Row], shown: str, rules: Rules) -> None:
    """Version 2.0.0 took pairs from the top of the list, and passed over only those with a motif of --avoid."""
    orders = {row.entry.order for row in rows}
    if lacking := next((order for order in range(1, max(orders, default=1) + 1) if order not in orders), None):
        raise InputError(f"{shown} lacks the rows of order {lacking}; {REMEDY}")
    used = {row.pair_number for row in rows}
    if gaps := [each for each in range(1, max(used)) if each not in used and not rules.broken_by(*pairs()[each])]:
        log.warning(
            "%s lacks %s, unless an earlier order had --avoid; no primers will be shared, but to have every path in "
            "the new catalogue, write the sheet again with dnasi list --primer-sheet", shown, counted(len(gaps), "row"),
        )  # fmt: skip
