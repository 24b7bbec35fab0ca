"""Takes reads from a program, as Biopython's `SeqRecord`s."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Union

from dnasi.errors import SettingsError
from dnasi.io.reads.sources import ReadSource, Streamed
from dnasi.io.storage.paths import Source, as_list

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord

Reads = Union[Source, Sequence[Source], Iterable["SeqRecord"]]  # noqa: UP007 (a name in quotes takes no bar)

RECORDS_PER_CHUNK = 2000
_TO_PHRED = bytes(33 + min(score, 50) for score in range(256))  # higher scores would pass for Phred+64
_UNKNOWN_SCORE = 20


def sources_of(reads: Reads) -> list[ReadSource]:
    if isinstance(reads, str | bytes | bytearray | memoryview) or not isinstance(reads, Iterable):
        return as_list(reads)
    # Biopython's parsers are iterators, and open files are too.
    if hasattr(reads, "read") and not type(reads).__module__.startswith("Bio."):
        return as_list(reads)
    rest: Iterator[Any] = iter([reads] if hasattr(reads, "seq") else reads)
    every = itertools.chain(first := list(itertools.islice(rest, 1)), rest)
    if first and hasattr(first[0], "seq"):
        return [Streamed(_as_text(every, "phred_quality" in first[0].letter_annotations))]
    if first and type(first[0]).__module__.startswith("Bio."):
        raise SettingsError(f"a read must be a SeqRecord, not a {type(first[0]).__name__}; wrap each in one")
    return as_list(list(every))


def _as_text(records: Iterator["SeqRecord"], has_qualities: bool) -> Iterator[bytes]:
    numbered = enumerate(records)
    while chunk := list(itertools.islice(numbered, RECORDS_PER_CHUNK)):
        yield b"".join(_one(number, record, has_qualities) for number, record in chunk)


def _one(number: int, record: "SeqRecord", has_qualities: bool) -> bytes:
    """Records without an id must not pass for duplicates of each other."""
    name = record.id if record.id and record.id != "<unknown id>" else f"record{number}"
    comment = record.description.removeprefix(name).removeprefix("<unknown description>")
    title, bases = (
        " ".join(f"{name} {comment}".split()).encode(errors="replace"),
        str(record.seq).encode(errors="replace"),
    )
    if not has_qualities:
        return b">%s\n%s\n" % (title, bases)
    scores = record.letter_annotations.get("phred_quality") or [_UNKNOWN_SCORE] * len(bases)
    return b"@%s\n%s\n+\n%s\n" % (
        title,
        bases,
        bytes(min(max(round(each), 0), 255) for each in scores).translate(_TO_PHRED),
    )
