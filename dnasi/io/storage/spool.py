"""Temporary storage for arrays: in memory while they are few, and then in a file."""

import contextlib
import struct
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from dnasi.errors import InputError
from dnasi.io.storage.packing import pack_reads, unpack_reads
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel

MEMORY_BYTES = 128 << 20
ARRAY_OVERHEAD = 120  # bytes

_RECORD = struct.Struct("qq")  # where the bin's record before this one is, and the number of arrays
_ARRAY = struct.Struct("cq")  # the type and the length
_NONE = -1


def check_temp_dir(folder: PathLike | None) -> None:
    if folder is not None and not Path(folder).is_dir():
        raise InputError(f"there is no folder {folder} for --temp-dir; make it first")


def no_room(folder: PathLike | None, error: OSError) -> InputError:
    place = folder or tempfile.tempdir or "the temporary folder"
    return InputError(f"cannot write temporary data in {place}: {error.strerror}; give a --temp-dir with more room")


class _Packed(list[Array]):
    pass


class Spool:
    """Keeps records, each a few flat arrays, in numbered bins. The file has no name, so no crash can leave it.

    In the file each record points to the one before it in its bin, so memory does not grow with their number.
    If it is `of_reads`, each record starts with their symbols, and is packed on its way to the file.
    """

    def __init__(self, folder: PathLike | None = None, memory_bytes: int | None = None, of_reads: bool = False) -> None:
        self._folder, self._held, self._of_reads = folder, 0, of_reads
        self._most_held = MEMORY_BYTES if memory_bytes is None else memory_bytes
        self._bins: defaultdict[int, list[Sequence[Array]]] = defaultdict(list)
        self._last: dict[int, int] = {}  # where each bin's newest spilled record is
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def packed_early(self, arrays: Sequence[Array]) -> Sequence[Array]:
        """Gives what `add` takes in place of these arrays. Any thread may call it, and so spare `add` the packing."""
        return _Packed([pack_reads(arrays)]) if self._of_reads and self.has_spilled else arrays

    def add(self, arrays: Sequence[Array], bin_: int = 0) -> None:
        self._held += sum(array.nbytes + ARRAY_OVERHEAD for array in arrays)
        held = self._bins[bin_]
        if self._held <= self._most_held:
            held.append(arrays)
            return
        arrays = [pack_reads(arrays)] if self._of_reads and not isinstance(arrays, _Packed) else arrays
        try:
            with self._lock:
                self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                offset = self._file.seek(0, 2)
                self._file.write(_RECORD.pack(self._last.get(bin_, _NONE), len(arrays)))
                for array in arrays:
                    self._file.write(_ARRAY.pack(array.dtype.char.encode(), len(array)))
                    self._file.write(np.ascontiguousarray(array).view(np.uint8).data)
                self._file.flush()
                self._last[bin_] = offset
        except OSError as error:
            raise no_room(self._folder, error) from None

    @property
    def has_spilled(self) -> bool:
        return self._file is not None

    def records(self, bin_: int = 0, first: int = 0, threads: int = 1) -> Iterator[Sequence[Array]]:
        """Yields a bin's records in the order in which they were added, from number `first` on. Any thread may read."""
        held = self._bins.get(bin_, [])
        yield from held[first:]
        offsets = [self._last.get(bin_, _NONE)]
        while offsets[-1] != _NONE:
            with self._at(offsets[-1]) as file:
                offsets.append(_RECORD.unpack(file.read(_RECORD.size))[0])
        yield from in_parallel(self._load, offsets[-2::-1][max(first - len(held), 0) :], threads)

    @contextlib.contextmanager
    def _at(self, offset: int) -> Iterator[IO[bytes]]:
        assert self._file is not None
        with self._lock:
            self._file.seek(offset)
            yield self._file

    def _load(self, offset: int) -> list[Array]:
        arrays = []
        with self._at(offset) as file:
            for _ in range(_RECORD.unpack(file.read(_RECORD.size))[1]):
                kind, length = _ARRAY.unpack(file.read(_ARRAY.size))
                arrays.append(np.empty(length, kind.decode()))
                file.readinto(arrays[-1].view(np.uint8).data)  # type: ignore[attr-defined]
        return unpack_reads(arrays[0]) if self._of_reads else arrays

    def bins(self) -> list[int]:
        return sorted(self._bins)

    def close(self) -> None:
        self._bins.clear()
        self._last.clear()
        with self._lock:
            if self._file is not None:
                with contextlib.suppress(OSError):  # a full disk, which has been reported
                    self._file.close()
