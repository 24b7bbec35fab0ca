"""One file of reads, from its bytes to its records, with an account of what was damaged."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from dnasi.errors import InputError
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.formats.detection import HEAD, ContainerError, Content, NotReadsError, recognise
from dnasi.io.reads.formats.records import FAULT, FAULTS, LONGEST_RECORD, NAME_START, Records
from dnasi.io.reads.sources import Origin
from dnasi.io.storage.streams import BLOCK, CUT_SHORT, TOO_LARGE, Stream, blocks_at, decompressed
from dnasi.kernels.threads import in_parallel
from dnasi.progress import Advance

WARNINGS_PER_FILE = 3  # of each kind: damaged records, and damaged compression


@dataclass
class Bookmark:
    """Keeps the place in a file that is read a part at a time, and may be half written."""

    done: int = 0  # records
    wanted: int = 0  # up to which the next reading goes
    is_at_end: bool = False  # of what the file had when it was last read


class _Piece(NamedTuple):
    rest: bytes | None  # of the block before, as it is guessed
    new: bytes
    final: bool


class ReadFile:
    """Nothing is opened until it is needed, and only a pipe stays open between a look at it and its turn."""

    def __init__(self, origin: Origin) -> None:
        self.origin, self.name = origin, origin.name
        self.bookmark: Bookmark | None = None  # None to read all of a finished file
        self.is_table = False  # known once its first records have been looked at
        self._threads = 1  # that read and parse it
        self._stream: Stream | None = None
        self._content: Content | None = None
        self._resources = contextlib.ExitStack()

    def close(self) -> None:
        self._resources.close()
        self._stream = self._content = None

    def first_records(self) -> Records:
        """A look at the start, which counts nothing and warns of nothing. Raises NotReadsError."""
        try:
            content = self._open()
            head, self.is_table = content.stream.peek(HEAD), content.is_table
            return content.parse(head, len(head) < HEAD)
        finally:
            if self.origin.size is not None:
                self.close()

    def records(self, counts: FileCounts, advance: Advance, threads: int = 1) -> Iterator[Records]:
        """All records, or those that the bookmark wants, a block at a time."""
        counts.files += 1
        self._threads = threads
        number, line, damaged, done = 1, self._open().first_line, 0, 0
        for records in self._blocks() if self.bookmark is None else self._bookmarked(self.bookmark):
            faulty = np.flatnonzero(records.table[:, FAULT])
            for index in faulty[: max(WARNINGS_PER_FILE - damaged, 0)]:
                lines_before = records.text[: records.table[index, NAME_START]].tobytes().count(b"\n")
                place = _place(number + index, line and line + lines_before)
                counts.warn(f"{self.name}: {place} {FAULTS[records.table[index, FAULT]]}, and is skipped")
            counts.records += len(records)
            counts.damaged += len(faulty)
            counts.empty += int(np.count_nonzero(records.reads.lengths == 0)) - len(faulty)
            number, damaged = number + len(records), damaged + len(faulty)
            line = line and line + records.lines
            advance(self.bytes_read - done)
            done = self.bytes_read
            for problem in self.new_problems():
                if self.bookmark is None or CUT_SHORT not in problem:
                    counts.warn(f"{self.name}: {problem}; the sound reads are used")
            yield records
        if damaged > WARNINGS_PER_FILE:
            counts.warn(f"{self.name}: {damaged:,} of {number - 1:,} records are damaged, and are skipped")
        if self._breaks > WARNINGS_PER_FILE:
            counts.warn(f"{self.name}: the compressed data is damaged in {self._breaks:,} places")
        self.close()

    def count_records(self, most: int) -> int:
        """Counts the records that are whole, in a file that may be half written."""
        for _ in self._bookmarked(bookmark := Bookmark(wanted=most)):
            pass
        self.close()
        return bookmark.done

    def _blocks(self, is_growing: bool = False) -> Iterator[Records]:
        """A block starts with what the last one left. Other threads parse it on a guess of that, which is checked."""
        content, rest = self._open(), b""
        number, line = 1, content.first_line

        def pieces() -> Iterator[_Piece]:
            guess: bytes | None = b""
            final = False
            while not final:
                # A long record doubles the block, so that it is not parsed over and over.
                wanted = max(BLOCK * blocks_at(content.stream.position), min(len(rest), LONGEST_RECORD - len(rest)))
                new = content.stream.read(wanted)
                yield _Piece(guess, new, final := len(new) < wanted)
                guess = content.likely_rest(new)

        def parse(block: bytes, final: bool) -> Records:
            return _whole_records(content, block) if final and is_growing else content.parse(block, final)

        def on_a_guess(piece: _Piece) -> tuple[_Piece, Records | None]:
            # Unlike `+`, `join` lets other threads run.
            return piece, None if piece.rest is None else parse(b"".join([piece.rest, piece.new]), piece.final)

        threads = self._threads if content.name_mark else 1
        with contextlib.closing(in_parallel(on_a_guess, pieces(), threads)) as parsed:
            for piece, records in parsed:
                if records is None or piece.rest != rest:
                    records = parse(rest + piece.new, piece.final)
                rest = rest[records.size :] + piece.new[max(records.size - len(rest), 0) :]
                number, line = number + len(records), line and line + records.lines
                if len(rest) > LONGEST_RECORD:
                    raise InputError(
                        f"{self.name}: {_place(number, line)} is longer than the limit of {LONGEST_RECORD >> 20} MB; "
                        "check that the file holds reads"
                    )
                yield records

    def _bookmarked(self, bookmark: Bookmark) -> Iterator[Records]:
        """The earlier records are parsed again, since a decompressor cannot start in the middle."""
        passed = 0
        for records in self._blocks(is_growing=True):
            first, last = bookmark.done - passed, min(bookmark.wanted - passed, len(records))
            if first < last:
                bookmark.done += last - first
                yield records.section(first, last)
            if (passed := passed + len(records)) > bookmark.wanted:
                return
        bookmark.is_at_end = True

    @property
    def bytes_read(self) -> int:
        return self._raw.position

    def new_problems(self) -> list[str]:
        """The damage to its compression that has been met since the last call."""
        problems, self._problems[:] = self._problems.copy(), []
        return problems

    def stream(self) -> Stream:
        """Opens the file's content, decompressed."""
        if self._stream is None:
            self._problems: list[str] = []
            self._breaks = 0
            chunks = self.origin.chunks(self._complain, threads=self._threads)
            self._raw = Stream(self._resources.enter_context(contextlib.closing(chunks)))
            self._stream = decompressed(self._raw, self._complain)
        return self._stream

    def open_seekable(self, stack: contextlib.ExitStack) -> BinaryIO | None:
        """Opens the file so that it can be read anywhere.

        It gives None if it is compressed, a pipe, or in a container.
        """
        is_seekable = self.stream() is self._raw and self.origin.size is not None and not callable(self.origin.place)
        return stack.enter_context(self.origin.open()) if is_seekable else None

    def _open(self) -> Content:
        if self._content is None:
            try:
                self._content = recognise(self.stream(), self.name, self._threads)
            except NotReadsError as error:
                if self._problems and not isinstance(error, ContainerError):
                    raise InputError(f"{self.name}: {self._problems[0]}, and gives no read; copy it again") from None
                raise
        return self._content

    def _complain(self, problem: str) -> None:
        if TOO_LARGE in problem:
            raise InputError(
                f"{self.name} {TOO_LARGE}; expand it first, or pipe it in through xz -dc or zstd -dc --long=31"
            )
        self._breaks += 1
        if self._breaks <= WARNINGS_PER_FILE:
            self._problems.append(problem)


def may_hold_reads(origin: Origin) -> bool:
    """A container may, and so may a file that is damaged."""
    try:
        ReadFile(origin).first_records()
    except InputError as error:
        return isinstance(error, ContainerError) or not isinstance(error, NotReadsError)
    return True


def _whole_records(content: Content, block: bytes) -> Records:
    """Keeps the whole records of a file's last block, which may be cut off in the middle of a line, or of a record."""
    records = content.parse(block if content.first_line is None else block[: block.rfind(b"\n") + 1], True)
    return records.section(0, len(records) - 1) if len(records) and not records.reads.lengths[-1] else records


def _place(record: int, line: int | None) -> str:
    return f"record {record:,}" + (f" (line {line:,})" if line else "")
