"""Reads Excel workbooks (xlsx), as vendors' order templates are. openpyxl is imported only when one is met."""

import contextlib
import csv
import io
import warnings
from collections.abc import Iterator
from typing import IO, Any

from dnasi.errors import InputError

WORKBOOK_MEMBER = "xl/workbook.xml"
MOST_ROWS = 1_048_576


def sheets_as_text(file: IO[bytes], name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each sheet's title, and its rows as lines of CSV. A formula gives the value that was saved with it."""
    import openpyxl

    with _damage_reported(name):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    for sheet in sheets:
        yield sheet.title, _lines(sheet, name)


def _lines(sheet: Any, name: str) -> Iterator[bytes]:
    with _damage_reported(name):
        sheet.reset_dimensions()  # which some programs state wrongly
        for _, row in zip(range(MOST_ROWS), sheet.iter_rows(values_only=True), strict=False):
            csv.writer(line := io.StringIO()).writerow(
                "" if cell is None else " ".join(str(cell).split()) for cell in row
            )
            yield line.getvalue().encode(errors="replace")


@contextlib.contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of the features that it does not keep
            yield
    except Exception:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{name} is a workbook that cannot be read; save it again, or as CSV") from None
