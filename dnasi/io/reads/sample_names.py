"""The names of samples, as MinKNOW, Dorado and Illumina's converters write them into paths and records."""

import re
from pathlib import PurePath

import numpy as np

from dnasi.io.reads.formats.records import NAME_START, Records

UNCLASSIFIED = "unclassified"
RUN_IDS = re.compile(r"_([0-9a-f]{8})(?=[_.])")  # in the name of a file of MinKNOW's
# So many records of a block are searched, or fewer long ones. That shows its barcodes even if it is sorted by them.
MOST_SEARCHED, SEARCHED_BYTES = 64, 1 << 15

_BARCODE = re.compile(r"(?<![a-z])(barcode\d+|unclassified)(?![a-z])")
_IN_NAMES = (
    re.compile(r"(.+)_S\d+(?:_L\d{3})?_[RI]\d_\d{3}\."),  # bcl2fastq and BCL Convert
    re.compile(r"[^_]+_(?:pass|fail|skip)(?:_duplex|_simplex)?_(.+?)(?:_[0-9a-f]{8}){1,2}_\d+\."),  # MinKNOW
    re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}_(.+?)\.(?:bam|fastq)"),  # dorado demux
)
_BY_STATUS = re.compile(
    r"((fastq|bam)_)?(pass|fail|skip)(_duplex|_simplex)?"
)  # a folder that holds one for each sample
# A barcode or its alias, in a FASTQ title or in a tag of SAM or BAM. Illumina's tag holds the bases of an index, and no
# name. Dorado's read group ends with either, after the version of its model.
_TAG = re.compile(
    rb"(?:[ \t](?:barcode=|BC:Z:|RG:Z:\S*(?:@v[\d.]+_|_(?=barcode\d)))|BCZ(?=[!-~]+\0)"
    rb"|RGZ(?=[!-~]+\0)[!-~]*(?:@v[\d.]+_|_(?=barcode\d)))(?![ACGTN]{6,}\b)([\w.-]+)(?![^\s\0])"
)


def sample_in_path(path: str) -> str | None:
    """Gives the sample that an instrument's software has named in this path, if it has."""
    *folders, name = PurePath(path).parts
    named = next((found[1] for pattern in _IN_NAMES if (found := pattern.match(name))), None)
    if named and not re.fullmatch("[0-9a-f]{8}", named):
        return UNCLASSIFIED if named == "Undetermined" else _plain(named)
    if found := next(filter(None, map(_BARCODE.search, [name, *folders[::-1][:2]])), None):
        return found[1]
    return folders[-1] if len(folders) > 1 and _BY_STATUS.fullmatch(folders[-2]) else None


def samples_in_records(records: Records) -> list[str]:
    """Gives each record's barcode. One without any is unclassified."""
    names, starts = [UNCLASSIFIED] * len(records), records.table[:, NAME_START]
    found = list(_TAG.finditer(records.text[: records.size].tobytes())) if len(records) else []
    for tag, row in zip(found, np.searchsorted(starts, [each.start() for each in found]).tolist(), strict=True):
        names[max(row - 1, 0)] = _plain(tag[1].decode())
    return names


def barcodes_in(records: Records, most: int = MOST_SEARCHED) -> frozenset[str]:
    """Gives the barcodes that some of these records name, at little cost."""
    starts, text, last = records.table[:, NAME_START], records.text.data, len(records) - 1
    count = min(2 + SEARCHED_BYTES * len(records) // max(records.size, 1), most, len(records))
    rows = (each * last // max(count - 1, 1) for each in range(count))
    tags = (list(_TAG.finditer(text, starts[row], starts[row + 1] if row < last else records.size)) for row in rows)
    return frozenset(_plain(each[-1][1].decode()) for each in tags if each)


def _plain(name: str) -> str:
    """Dorado puts the kit before a barcode."""
    return found[1] if (found := re.search(r"(?:^|_)(barcode\d+|unclassified)$", name)) else name
