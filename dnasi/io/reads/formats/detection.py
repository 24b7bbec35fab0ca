"""Tells from its first bytes what a file holds, and chooses the parser for it."""

import re
from dataclasses import dataclass, replace
from functools import partial

from dnasi.errors import InputError
from dnasi.io.reads.formats.bam import parse_bam, skip_header
from dnasi.io.reads.formats.fasta import parse_fasta, parse_lines
from dnasi.io.reads.formats.fastq import parse_fastq, quality_offset
from dnasi.io.reads.formats.modifications import has_codes, ignoring_codes, without_codes
from dnasi.io.reads.formats.records import Parser
from dnasi.io.reads.formats.sam import parse_sam, sam_separator
from dnasi.io.reads.formats.tables import find_column, is_sequence, parse_table
from dnasi.io.storage.streams import Stream, as_text

HEAD = 1 << 16  # bytes from which a file is judged

_LINES_JUDGED = 400
GIVE_READS = "give the FASTQ, FASTA or BAM files of the run"
BASECALL = "basecall the signal first, for example with Dorado"
_UNPACK = "unpack it first"
_CONVERT = "convert it with `samtools fastq`"
_SAVE_AS_CSV = "save the sheet as xlsx or CSV"
TAR, ZIP = "a tar archive", "a zip archive"
_CONTAINERS = [(rb"PK(\x03\x04|\x05\x06)", ZIP), (rb".{257}ustar[ \0]", TAR)]
_OTHER_FILES = [
    (rb"\x8bPOD\r\n", "a POD5 file of raw signal", BASECALL),
    (rb"\x89HDF\r\n", "a FAST5 or other HDF5 file", BASECALL),
    (rb"BLOW5\x01|#slow5_version", "a SLOW5 file of raw signal", BASECALL),
    (rb"%PDF-", "a PDF document", GIVE_READS),
    (rb"PK\x03\x04.{0,80}opendocument\.spreadsheet", "an OpenDocument spreadsheet (ods)", _SAVE_AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel or Word file", _SAVE_AS_CSV),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "a 7z, RAR or LZ4 archive", _UNPACK),
    (rb"CRAM[\x01-\x04]", "a CRAM file", _CONVERT),
    (rb"NCBI\.sra", "an SRA archive", "convert it with `fasterq-dump`"),
    (rb"ABIF\0", "a Sanger trace", "export it as FASTQ"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image", GIVE_READS),
    (rb"(\xef\xbb\xbf)?\[Header\]", "a sample sheet", GIVE_READS),
    (rb"(?i:\s*<(!doctype|html|\?xml))", "an HTML or XML page", GIVE_READS),
]
_CONTROL_CODE = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class NotReadsError(InputError):
    """A file holds no reads. That is no error for one that was found in a folder."""

    def __init__(self, name: str, what: str, remedy: str = GIVE_READS) -> None:
        super().__init__(f"{name} holds no reads: it is {what}; {remedy}")
        self.what, self.remedy = what, remedy


class EmptyError(NotReadsError):
    def __init__(self, name: str) -> None:
        super().__init__(name, "empty", "check the step that wrote or copied it")


class ContainerError(NotReadsError):
    """A file holds other files. `what` is TAR or ZIP."""


@dataclass(frozen=True)
class Content:
    stream: Stream  # at the first record
    parse: Parser
    first_line: int | None = 1  # the number of the stream's next line, or None if it is not text
    name_mark: bytes = b""  # that starts a record's first line
    is_table: bool = False

    def likely_rest(self, block: bytes) -> bytes | None:
        """Guesses what the parser will leave of a block: all from the last name on. Qualities may look like one."""
        end = block.rfind(b"\n") if self.name_mark else 0
        while (end := block.rfind(b"\n" + self.name_mark, 0, max(end, 0))) >= 0:
            if not block.endswith(b"\n+", 0, end):
                return block[end + 1 :]
        return None


def recognise(stream: Stream, name: str, threads: int = 1) -> Content:
    """Takes a decompressed stream. Raises NotReadsError for anything but reads."""
    head = stream.peek(HEAD)
    if head.startswith(b"BAM\1"):
        return Content(stream, partial(parse_bam, references=skip_header(stream)), None)
    for pattern, what, remedy in _OTHER_FILES:
        if re.match(pattern, head, re.DOTALL):
            raise NotReadsError(name, what, remedy)
    for pattern, what in _CONTAINERS:
        if re.match(pattern, head, re.DOTALL):
            raise ContainerError(name, what)
    head = (text := as_text(stream, threads)).peek(HEAD)
    return _recognise_text(text, head, name)


def _recognise_text(stream: Stream, head: bytes, name: str) -> Content:
    # Latin-1 gives a letter for each byte, so that lengths in the text are lengths in the stream.
    every_line = head.decode("latin-1").split("\n")
    stripped = (line.strip(" \t\x1a") for line in every_line)
    numbered = [(number, line) for number, line in enumerate(stripped) if line and line[0] not in "#;"]
    lines = [line for _, line in numbered[:_LINES_JUDGED]]

    def from_line(number: int, parse: Parser, name_mark: bytes = b"") -> Content:
        stream.skip(sum(len(line) + 1 for line in every_line[:number]))
        return Content(stream, parse, number + 1, name_mark)

    if not head.strip() and len(head) < HEAD:
        raise EmptyError(name)
    if lines and (separator := sam_separator(lines[0])):
        return from_line(numbered[0][0], partial(parse_sam, separator=separator))
    sequences = sum(map(is_sequence, lines))
    ats, pluses, names = (sum(line[0] == mark for line in lines) for mark in "@+>")
    first = lines[0][0] if lines else ""
    all_empty = ats + pluses + names == len(lines)
    # Shares are counted as well, because the first record may be the damaged one.
    if (first == "@" and (sequences or all_empty)) or 8 * min(ats, pluses, sequences) > len(lines):
        return from_line(numbered[0][0], partial(parse_fastq, offset=quality_offset(head)), b"@")
    if first != "@" and has_codes(head):
        content = _recognise_text(stream, without_codes(head), name)
        return replace(content, parse=ignoring_codes(content.parse))
    if (first == ">" and (sequences or all_empty)) or (names and 4 * (names + sequences) > 3 * len(lines)):
        return from_line(numbered[0][0], parse_fasta, b">")
    if lines and is_sequence(lines[0]) and 2 * sequences >= len(lines):
        return from_line(numbered[0][0], parse_lines)
    if 100 * len(_CONTROL_CODE.findall("".join(every_line))) > len(head):
        raise NotReadsError(name, "binary data")
    if column := find_column("\n".join(head.decode(errors="replace").split("\n")[:_LINES_JUDGED])):
        if column.is_about_reads:
            raise NotReadsError(name, "a table about reads, barcodes or primers")
        return replace(from_line(column.first_line, ignoring_codes(partial(parse_table, column=column))), is_table=True)
    if 2 * sequences > len(lines):
        return from_line(numbered[0][0], parse_lines)
    if first == ">" or (first == "@" and pluses):
        raise NotReadsError(name, f"{'FASTA' if first == '>' else 'FASTQ'} whose sequences are not DNA")
    raise NotReadsError(name, "text without DNA sequences")
