"""Oligos as text: FASTA, plain lines, and the vendors' order sheets."""

import contextlib
import logging
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dnasi.errors import SettingsError
from dnasi.io.orders.workbooks import workbook_writer
from dnasi.io.reads.workbooks import MOST_ROWS
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, format_suffix
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import to_letters

log = logging.getLogger("dnasi")

LONGEST_STEM = 16  # keeps a name within the 32 letters that vendors take


@dataclass(frozen=True)
class Format:
    heading: str
    before: str  # the sequence, on each line; {name} is the pool's, and # the oligo's number
    after: str = "\n"
    vendor: str = ""
    lengths: range = range(1 << 30)
    most_oligos: int | None = None  # in one pool
    upload: str = ""  # the suffix of the file that the vendor takes, if it takes only one kind

    @property
    def numbers_oligos(self) -> bool:
        return "#" in self.before


FORMATS = {
    "fasta": Format("", ">{name}_#\n"),
    "lines": Format("", ""),
    "twist": Format("name,sequence\n", "{name}_#,", vendor="Twist", lengths=range(20, 351)),
    "idt": Format(
        "Pool name,Sequence\n",
        "{name},",
        vendor="IDT oPools",
        lengths=range(40, 351),
        most_oligos=20_000,
        upload=".xlsx",
    ),
    "agilent": Format("SequenceName,Sequence,Replication\n", "{name}_#,", ",1\n", "Agilent", range(30, 231)),
}
PLAIN_SHEET = Format("name,sequence\n", "{name}_#,")
SHEET_SUFFIXES = {".csv", ".tsv", ".xlsx"}


def choose_format(name: str | None, output: Output, oligo_length: int) -> Format:
    """The format of this name, with the separator that the output's own name calls for."""
    suffix = format_suffix(output)
    chosen = PLAIN_SHEET if name is None and suffix in SHEET_SUFFIXES else FORMATS.get((name or "fasta").lower())
    if chosen is None:
        raise SettingsError(f"--format must be one of {', '.join(FORMATS)}, not {name!r}")
    if suffix == ".xlsx" and chosen is FORMATS["fasta"]:
        raise SettingsError("a workbook cannot hold FASTA; name the output .fasta, or choose another --format")
    if oligo_length not in chosen.lengths:
        limits = chosen.lengths[0], chosen.lengths[-1]
        log.warning("%s makes oligos of %d to %d bases, and these have %d", chosen.vendor, *limits, oligo_length)
    if suffix == ".tsv":
        return replace(
            chosen, **{part: getattr(chosen, part).replace(",", "\t") for part in ("heading", "before", "after")}
        )
    return chosen


def check_order(form: Format, oligos: int, output: Output) -> None:
    """Says where the vendor may not take the order as it is written."""
    if form.upload and format_suffix(output) not in ("", form.upload):
        log.info("%s takes an upload as %s, which dnasi writes if the output is named so.", form.vendor, form.upload)
    if form.most_oligos and oligos > form.most_oligos:
        log.warning(
            "%s takes up to %s oligos in a pool, and this order has %s; split the sheet into %d pools, and mix them",
            form.vendor, f"{form.most_oligos:,}", f"{oligos:,}", -(-oligos // form.most_oligos),
        )  # fmt: skip


@contextlib.contextmanager
def open_order(outputs: Outputs, output: Output, oligos: int) -> Iterator[Callable[[bytes | memoryview], None]]:
    """Gives a function that takes the order's text. If the output is named .xlsx, that becomes a workbook."""
    is_workbook = format_suffix(output) == ".xlsx"
    if is_workbook and oligos >= MOST_ROWS:
        raise SettingsError(f"a workbook has at most {MOST_ROWS:,} rows, too few for {oligos:,} oligos; name it .csv")
    with outputs.open_sequences(output) as write, contextlib.ExitStack() as stack:
        yield stack.enter_context(workbook_writer(write)) if is_workbook else write


def sheet_name(file_name: str, pool: str) -> str:
    """Letters, digits and underscores, starting with a letter, so that a spreadsheet sees no formula or date."""
    plain = unicodedata.normalize("NFKD", file_name.rpartition(".")[0] or file_name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall("[A-Za-z0-9]+", plain))
    return f"{(stem if stem[:1].isalpha() else f'dnasi_{stem}')[:LONGEST_STEM].rstrip('_')}_{pool}"


def format_oligos(oligos: Array, form: Format, name: str, first: int, total: int) -> Array:
    """The text of the oligos [oligo, position], which are numbered from `first` and padded to the width of `total`."""
    width = len(str(total))
    before = form.before.format(name=name).replace("#", "#" * width)
    line = np.frombuffer((before + " " * oligos.shape[1] + form.after).encode(), np.uint8)
    text = np.tile(line, (len(oligos), 1))
    text[:, len(before) : len(before) + oligos.shape[1]] = to_letters(oligos)
    if (at := before.find("#")) >= 0:
        text[:, at : at + width] = (
            ord("0") + np.arange(first, first + len(oligos))[:, None] // 10 ** np.arange(width)[::-1] % 10
        )
    return text.ravel()
