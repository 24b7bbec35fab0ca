"""An order as it was written, so that some of its oligos can be named, or written again in the same form."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from dnasi.io.reads.counts import QuietCounts
from dnasi.io.reads.formats.modifications import without_codes
from dnasi.io.reads.previews import find_read_files
from dnasi.io.reads.sources import Origin
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.streams import BLOCK, as_text

_BASES = re.compile(r"[ACGT ]{20,}")


@dataclass(frozen=True)
class Entry:
    name: str  # empty if it has none
    bases: str  # empty for a heading or a comment
    text: str


def entries(origins: list[Origin], name: str, temp_dir: PathLike | None) -> Iterator[Entry]:
    """The rows of a workbook come as CSV."""
    with contextlib.ExitStack() as stack:
        for preview in find_read_files(origins, name, stack, QuietCounts(), temp_dir):
            stream = as_text(preview.file.stream())
            text = b"".join(iter(lambda stream=stream: stream.read(BLOCK), b"")).decode(errors="surrogateescape")  # type: ignore[misc]
            yield from _of_fasta(text) if re.search(r"^>", text[:BLOCK], re.MULTILINE) else _of_rows(text)


def _of_fasta(text: str) -> Iterator[Entry]:
    for record in re.split(r"^(?=>)", text, flags=re.MULTILINE):
        title, _, rest = record.partition("\n")
        bases = _bases_in("".join(rest.split())) if title.startswith(">") else ""
        yield Entry("".join(title[1:].split()[:1]), bases, record.rstrip("\n") + "\n" * bool(record))


def _of_rows(text: str) -> Iterator[Entry]:
    for line in io.StringIO(text):
        separator = "\t" if "\t" in line else ";" if line.count(";") > line.count(",") else ","
        cells = next(csv.reader([line], delimiter=separator), [])
        bases = max(map(_bases_in, cells), key=len, default="")
        name = next((cell.strip() for cell in cells if _bases_in(cell) != bases), "")
        yield Entry(name, bases, line.rstrip("\n") + "\n")


def _bases_in(text: str) -> str:
    plain = without_codes(text.encode(errors="surrogateescape")).decode(errors="replace").upper().replace("U", "T")
    return max(_BASES.findall(plain), key=len, default="").replace(" ", "")
