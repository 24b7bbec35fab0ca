"""Temporary storage for arrays: in memory while they are few, and then in files."""

import array
import contextlib
import struct
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from dnasi.errors import InputError
from dnasi.io.storage.packing import pack_reads, unpack_reads
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel

MEMORY_BYTES = 128 << 20
ARRAY_OVERHEAD = 120  # bytes
MOST_FILES = 8  # of one spool; a system lets only one thread at a time write to a file

_COUNT = struct.Struct("q")  # of a record's arrays
_ARRAY = struct.Struct("cq")  # the type and the length


def check_temp_dir(folder: PathLike | None) -> None:
    if folder is not None and not Path(folder).is_dir():
        raise InputError(f"there is no folder {folder} for --temp-dir; make it first")


def no_room(folder: PathLike | None, error: OSError) -> InputError:
    place = folder or tempfile.tempdir or "the temporary folder"
    return InputError(f"cannot write temporary data in {place}: {error.strerror}; give a --temp-dir with more room")


Record = Sequence[Array] | int
"""A few flat arrays, or the place where a spool has written them."""


class _File(NamedTuple):
    file: IO[bytes]
    lock: threading.Lock


class Spool:
    """Keeps records in numbered bins. Its files have no names, so no crash can leave them.

    If it is `of_reads`, each record starts with their symbols, and is packed on its way to a file.
    """

    def __init__(self, folder: PathLike | None = None, memory_bytes: int | None = None, of_reads: bool = False) -> None:
        self._folder, self._of_reads = folder, of_reads
        self._room = MEMORY_BYTES if memory_bytes is None else memory_bytes
        self._bins: defaultdict[int, list[Sequence[Array]]] = defaultdict(list)
        self._places: defaultdict[int, array.array[int]] = defaultdict(lambda: array.array("q"))
        self._files: list[_File] = []
        self._lock = threading.Lock()

    @property
    def has_spilled(self) -> bool:
        return self._room < 0

    def written_early(self, arrays: Sequence[Array]) -> Record:
        """Gives what `add` takes in place of these arrays. Any thread may call it, and so spare `add` the writing."""
        return self._write(arrays) if self.has_spilled else arrays

    def add(self, record: Record, bin_: int = 0) -> None:
        held = self._bins[bin_]
        if not isinstance(record, int):
            self._room -= sum(each.nbytes + ARRAY_OVERHEAD for each in record)
            record = self.written_early(record)
        if isinstance(record, int):
            self._places[bin_].append(record)
        else:
            held.append(record)

    def records(self, bin_: int = 0, first: int = 0, threads: int = 1) -> Iterator[Sequence[Array]]:
        """Yields a bin's records in the order in which they were added, from number `first` on. Any thread may read."""
        held = self._bins.get(bin_, [])
        yield from held[first:]
        yield from in_parallel(self._load, self._places.get(bin_, ())[max(first - len(held), 0) :], threads)

    def bins(self) -> list[int]:
        return sorted(self._bins)

    def close(self) -> None:
        self._bins.clear()
        self._places.clear()
        for file, lock in self._files:
            with lock, contextlib.suppress(OSError):  # a full disk, which has been reported
                file.close()

    def _write(self, arrays: Sequence[Array]) -> int:
        arrays = [pack_reads(arrays)] if self._of_reads else arrays
        try:
            file, lock = self._files[number := self._idle_file()]
            with lock:
                offset = file.seek(0, 2)
                file.write(_COUNT.pack(len(arrays)))
                for each in arrays:
                    file.write(_ARRAY.pack(each.dtype.char.encode(), len(each)))
                    file.write(np.ascontiguousarray(each).view(np.uint8).data)
                file.flush()
        except OSError as error:
            raise no_room(self._folder, error) from None
        return offset * MOST_FILES + number

    def _idle_file(self) -> int:
        with self._lock:
            idle = [number for number, each in enumerate(self._files) if not each.lock.locked()]
            if not idle and len(self._files) < MOST_FILES:
                self._files.append(_File(tempfile.TemporaryFile(dir=self._folder), threading.Lock()))  # noqa: SIM115
            return idle[0] if idle else len(self._files) - 1

    def _load(self, place: int) -> list[Array]:
        arrays, (file, lock) = [], self._files[place % MOST_FILES]
        with lock:
            file.seek(place // MOST_FILES)
            for _ in range(_COUNT.unpack(file.read(_COUNT.size))[0]):
                kind, length = _ARRAY.unpack(file.read(_ARRAY.size))
                arrays.append(np.empty(length, kind.decode()))
                file.readinto(arrays[-1].view(np.uint8).data)  # type: ignore[attr-defined]
        return unpack_reads(arrays[0]) if self._of_reads else arrays
