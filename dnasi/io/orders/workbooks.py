"""Writes an order as an Excel workbook (xlsx). openpyxl is imported only when one is asked for."""

import contextlib
import csv
import io
import tempfile
from collections.abc import Callable, Iterator

from dnasi.errors import InputError


@contextlib.contextmanager
def workbook_writer(write: Callable[[bytes], None]) -> Iterator[Callable[[bytes | memoryview], None]]:
    """Takes whole lines of CSV or TSV, and at the end gives `write` the workbook that has them."""
    import openpyxl

    workbook = openpyxl.Workbook(write_only=True)
    sheet, content = workbook.create_sheet("Oligos"), io.BytesIO()

    def add(lines: bytes | memoryview) -> None:
        with _full_disk_reported():
            for line in bytes(lines).decode(errors="replace").splitlines():
                cells = next(csv.reader([line], delimiter="\t" if "\t" in line else ","), [])
                sheet.append([int(cell) if cell.isdecimal() else cell for cell in cells])

    try:
        yield add
        with _full_disk_reported():
            workbook.save(content)
    except BaseException:
        for abandon in sheet.close, lambda: sheet._writer.close(), lambda: sheet._writer.cleanup():
            with contextlib.suppress(Exception):  # or openpyxl fails again on its file when it is collected
                abandon()
        raise
    write(content.getvalue())


@contextlib.contextmanager
def _full_disk_reported() -> Iterator[None]:
    """openpyxl keeps the rows in a temporary file, whose failures come as OSError, or as an error of lxml."""
    try:
        yield
    except Exception as error:
        if not (isinstance(error, OSError) or type(error).__name__ == "SerialisationError"):
            raise
        raise InputError(
            f"cannot write the workbook's rows in {tempfile.tempdir or 'the temporary folder'}: "
            f"{getattr(error, 'strerror', None) or error}; free some space there, set TMPDIR, or name the order .csv"
        ) from None
