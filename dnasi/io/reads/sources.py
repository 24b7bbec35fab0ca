"""Finds the files that the user means, and gives their bytes."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from dnasi.errors import cannot_read
from dnasi.io.storage.paths import Source, is_standard_stream
from dnasi.io.storage.streams import BLOCK, Complain, blocks_at
from dnasi.kernels.threads import in_parallel

Member = Callable[[Complain], Iterator[bytes]]
"""Gives the bytes of a file in a container, each time that it is called."""


@dataclass(frozen=True)
class Streamed:
    """Gives the bytes of reads that a program hands over as they come, and only once."""

    chunks: Iterator[bytes]

    def __call__(self, complain: Complain) -> Iterator[bytes]:
        return self.chunks


ReadSource = Source | Streamed


@dataclass(frozen=True)
class Origin:
    """One file, pipe, string of bytes or member of a container."""

    name: str  # safe to print
    place: Path | bytes | Member | None  # None is standard input
    size: int | None  # None for what can be read only once
    in_folder: bool = False  # or in a container: the user has not named it

    def chunks(self, complain: Complain, at_once: bool = False, threads: int = 1) -> Generator[bytes, None, None]:
        """`at_once` gives what a pipe has without waiting for a full block, and holds no lock while it waits."""
        try:
            if callable(self.place):
                yield from self.place(complain)
                return
            with self.open() as file:
                if threads > 1 and isinstance(self.place, Path) and self.size and hasattr(os, "pread"):
                    yield from in_parallel(lambda part: os.pread(file.fileno(), *part), _parts(self.size), threads)
                    file.seek(self.size)
                while chunk := (getattr(file, "raw", file) if at_once else file).read(BLOCK):
                    yield chunk
        except OSError as error:
            raise cannot_read(self.name, error) from None

    def open(self) -> contextlib.AbstractContextManager[BinaryIO]:
        """Opens any source but a member of an archive."""
        if isinstance(self.place, Path):
            try:
                return self.place.open("rb")
            except OSError as error:
                raise cannot_read(self.name, error) from None
        if isinstance(self.place, bytes):
            return io.BytesIO(self.place)
        return contextlib.nullcontext(sys.stdin.buffer if sys.stdin else io.BytesIO())


def _parts(size: int) -> Iterator[tuple[int, int]]:
    """Yields the length and the start of each chunk of a file."""
    start = 0
    while length := min(BLOCK * blocks_at(start), size - start):
        yield length, start
        start += length


def name_of(source: ReadSource) -> str:
    if isinstance(source, bytes):
        return "the data"
    if isinstance(source, Streamed):
        return "the records"
    if is_standard_stream(source):
        return "standard input"
    name = os.fspath(source)
    return name if name and name.isprintable() else repr(name)


def find_origins(sources: Sequence[ReadSource]) -> list[Origin]:
    """Everything that the sources name, each file once. Raises InputError if one is missing."""
    origins: list[Origin] = []
    seen: set[tuple[int, int]] = set()
    for source in sources:
        if isinstance(source, bytes):
            origins.append(Origin(name_of(source), source, len(source)))
        elif isinstance(source, Streamed):
            origins.append(Origin(name_of(source), source, None))
        elif not is_standard_stream(source):
            origins += _search(os.fspath(source), seen, in_folder=False)
        elif all(origin.place is not None for origin in origins):
            origins.append(Origin(name_of(source), None, None))
    return origins


def _search(path: str, seen: set[tuple[int, int]], in_folder: bool) -> Iterator[Origin]:
    name = name_of(path)
    try:
        status = os.stat(path)  # noqa: PTH116 - to Path, an empty name is the current folder
        # A file that is read twice would pass for independent evidence, and a folder may link to itself.
        if status.st_ino and (status.st_dev, status.st_ino) in seen:
            return
        seen.add((status.st_dev, status.st_ino))
        children = sorted(Path(path).iterdir()) if stat.S_ISDIR(status.st_mode) else None
    except OSError as error:
        if not in_folder:
            raise cannot_read(name, error) from None
        yield Origin(name, Path(path), 0, in_folder)  # opening it fails too, and is reported with the rest
        return
    if children is not None:
        for child in children:
            if not child.name.startswith("."):
                yield from _search(str(child), seen, in_folder=True)
    elif stat.S_ISREG(status.st_mode):
        yield Origin(name, Path(path), status.st_size, in_folder)
    elif not in_folder:  # nobody may ever write to a pipe that lies in a folder
        yield Origin(name, Path(path), None)
