"""What the names of records say about mates and duplicates. They serve no other purpose.

A name's *key* is a hash of its first word, without any ending that only says which mate it is. Its *mark* is that
mate's number, or 0 if it does not say.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.io.reads.formats.records import MATE, NAME_END, NAME_START, Records
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import inline, kernel
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch, join

NAMELESS = 0  # the key of a record without a name
DUPLEX = 1  # this bit of a key is set for a read that Dorado has made of two others; the rest is the first one's key
MOST_MARKS = 3  # a molecular tag may be read between the two mates
LEAST_NAMES = 8  # from which their endings are told from their numbers

_ENDING = re.compile(rb"[._:/|#-](?:[A-Za-z]{0,8}[1-3]|[A-Za-z]{1,8})$")
_LONGEST_ENDING = 10
_UUID_LENGTH = 36
_SPACE, _SLASH, _COLON, _SEMICOLON, _ZERO, _YES, _NO = b" /:;0YN"
_FNV_PRIME = 0x100000001B3

Endings = tuple[tuple[bytes, int], ...]
"""What may end the names in one file, and the mark that each ending gives."""


@dataclass(frozen=True)
class NamedReads:
    reads: ReadBatch
    keys: Array  # int64
    marks: Array  # uint8

    @classmethod
    def of(cls, records: Records, endings: Endings = ()) -> "NamedReads":
        keys, marks = np.empty(len(records), np.int64), records.table[:, MATE].astype(np.uint8)
        rows = [[len(text), mark, *text.ljust(_LONGEST_ENDING)] for text, mark in endings]
        _read_names(records.text, records.table, np.array(rows, np.uint8).reshape(-1, _LONGEST_ENDING + 2), keys, marks)
        return cls(records.reads, keys, marks)

    @classmethod
    def join(cls, parts: Sequence["NamedReads"]) -> "NamedReads":
        if len(parts := [part for part in parts if len(part)]) == 1:
            return parts[0]
        return cls(
            join([part.reads for part in parts]),
            np.concatenate([np.zeros(0, np.int64), *(part.keys for part in parts)]),
            np.concatenate([np.zeros(0, np.uint8), *(part.marks for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def section(self, first: int, last: int) -> "NamedReads":
        return NamedReads(self.reads.section(first, last), self.keys[first:last], self.marks[first:last])

    def take(self, which: Array) -> "NamedReads":
        return NamedReads(slicing.take(self.reads, which), self.keys[which], self.marks[which])

    def with_bases(self) -> Array:
        """The indices of the records that are neither empty nor damaged."""
        return np.flatnonzero(self.reads.lengths)


def learn_endings(names: Sequence[bytes]) -> Endings:
    """The few endings that all these names share, such as `.1` and `.2`, or `_fwd` and `_rev`."""
    found = [_ENDING.search(b"".join(name.split()[:1])) for name in names]
    endings = sorted({each[0] for each in found if each})
    if len(names) < LEAST_NAMES or not all(found) or len(endings) > MOST_MARKS:
        return ()
    if all(each[-1:].isdigit() and each[:-1] == endings[0][:-1] for each in endings):  # the other mates may follow
        return tuple((b"%s%d" % (endings[0][:-1], mark), mark) for mark in range(1, MOST_MARKS + 1))
    return tuple((each, mark * (len(endings) > 1)) for mark, each in enumerate(endings, 1))


@inline
def _mark(digit: int, is_in_place: bool) -> int:
    return digit - _ZERO if is_in_place and _ZERO < digit <= _ZERO + MOST_MARKS else 0


@inline
def _without_ending(word: Array, endings: Array) -> tuple[int, int]:
    """The length of a name's first word without its ending, and the mark that this gives."""
    for ending in endings:
        start, same = len(word) - ending[0], 0
        while start > 0 and same < ending[0] and word[start + same] == ending[2 + same]:
            same += 1
        if same == ending[0]:
            return start, ending[1]
    mark = _mark(word[-1], word[-2] == _SLASH) if len(word) >= 2 else 0
    return len(word) - 2 * (mark > 0), mark


@inline
def _mark_in_comment(comment: Array) -> int:
    """Illumina's `1:N:0:ACGT`, or the archives' `original/1`."""
    if len(comment) < 3:
        return 0
    is_illumina = comment[1] == _COLON and (comment[2] == _YES) | (comment[2] == _NO)
    return _mark(comment[0], is_illumina) or _mark(comment[-1], comment[-2] == _SLASH)


@kernel
def _read_names(text: Array, table: Array, endings: Array, keys: Array, marks: Array) -> None:
    """A row of `endings` is a length, a mark and the letters. A mark that the format itself gave stays."""
    for row in range(len(table)):
        name = text[table[row, NAME_START] : table[row, NAME_END]]
        end = key = 0
        while end < len(name) and name[end] > _SPACE:
            end += 1
        length, mark = _without_ending(name[:end], endings)
        is_duplex = length == 2 * _UUID_LENGTH + 1 and name[_UUID_LENGTH] == _SEMICOLON
        for i in range(_UUID_LENGTH if is_duplex else length):
            key = (key ^ name[i]) * _FNV_PRIME
        keys[row] = (draw(key, 0) & ~DUPLEX | is_duplex) if end else NAMELESS
        marks[row] = marks[row] or _mark_in_comment(name[end + 1 :]) or mark
