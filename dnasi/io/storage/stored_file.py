"""The file to be stored, which is read twice: for its checksum, and then for its bytes."""

import contextlib
import hashlib
import io
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from dnasi.errors import InputError, cannot_read
from dnasi.io.storage.paths import PathLike, is_standard_stream
from dnasi.io.storage.scratch import Scratch

BLOCK = 1 << 20


@dataclass(frozen=True)
class StoredFile:
    shown: str  # what messages call it
    name: str
    size: int
    sha256: bytes
    file: IO[bytes]
    start: int = 0  # in `file`, which it may share with others

    @classmethod
    def kept(cls, scratch: Scratch, blocks: Iterable[bytes], shown: str, name: str) -> "StoredFile":
        digest = hashlib.sha256()

        def hashed(block: bytes) -> bytes:
            digest.update(block)
            return block

        start, size = scratch.keep(map(hashed, blocks))
        return cls(shown, name, size, digest.digest(), scratch.file, start)

    def shares(self, stride: int, count: int | None = None) -> Iterator[bytes]:
        """Yields the file's bytes again, in as many shares as it takes, or in `count`, of which the last may be
        short or empty.
        """
        digest = hashlib.sha256()
        for first in range(0, self.size if count is None else count * stride, stride) if stride else [0] * (count or 0):
            self.file.seek(self.start + min(first, self.size))
            share = _read(self.file, max(min(stride, self.size - first), 0), self.shown)
            digest.update(share)
            yield share
        if digest.digest() != self.sha256 or self._has_grown():
            raise changed(self.shown)

    def _has_grown(self) -> bool:
        """Says whether the file has grown, as only one that is read in place can."""
        return isinstance(self.file, io.BufferedReader) and bool(_read(self.file, 1, self.shown))


def changed(shown: str) -> InputError:
    return InputError(f"{shown} changed while it was being encoded; encode it again once it is at rest")


def _read(file: IO[bytes], size: int, shown: str) -> bytes:
    try:
        return file.read(size)
    except OSError as error:
        raise cannot_read(shown, error) from None


def _opened(path: PathLike) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise cannot_read(os.fspath(path), error) from None


def read_blocks(path: Path, size: int) -> Iterator[bytes]:
    """The content of a file that must have this size."""
    with _opened(path) as file:
        while (block := _read(file, BLOCK, str(path))) and (size := size - len(block)) >= 0:
            yield block
    if size:
        raise changed(str(path))


@contextlib.contextmanager
def open_stored(source: PathLike | bytes, scratch: Scratch, is_hashed: bool = True) -> Iterator[StoredFile]:
    """A pipe is copied to `scratch` on the way. For a plan, a file need not be hashed, which spares reading it."""
    with contextlib.ExitStack() as stack:
        file: IO[bytes]
        if isinstance(source, bytes | bytearray | memoryview):
            file, shown, name = io.BytesIO(source), "the data", ""
        elif is_standard_stream(source):
            file, shown, name = sys.stdin.buffer, "standard input", ""
        else:
            file, shown, name = stack.enter_context(_opened(source)), os.fspath(source), Path(source).name
        blocks = iter(lambda: _read(file, BLOCK, shown), b"")
        if is_standard_stream(source) or not file.seekable():
            yield StoredFile.kept(scratch, blocks, shown, name)
            return
        digest, size = hashlib.sha256(), 0 if is_hashed else file.seek(0, os.SEEK_END)
        for block in blocks:
            digest.update(block)
            size += len(block)
        yield StoredFile(shown, name, size, digest.digest(), file)
