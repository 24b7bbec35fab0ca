"""Keeps what can be read only once, or was made on the way, end to end in one temporary file without a name."""

import contextlib
import os
import tempfile
from collections.abc import Iterable
from typing import IO

from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import no_room


class Scratch:
    def __init__(self, folder: PathLike | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None

    @property
    def file(self) -> IO[bytes]:
        """It is made when it is first needed."""
        self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        return self._file

    def keep(self, blocks: Iterable[bytes]) -> tuple[int, int]:
        """Returns where they start in the file, and their size."""
        try:
            start = end = self.file.seek(0, os.SEEK_END)
            for block in blocks:
                self.file.seek(end)  # the blocks may come from earlier in this file
                end += self.file.write(block)
            self.file.flush()
        except OSError as error:
            raise no_room(self._folder, error) from None
        return start, end - start

    def holds(self, file: IO[bytes]) -> bool:
        return file is self._file

    def close(self) -> None:
        if self._file is not None:
            with contextlib.suppress(OSError):  # a full disk, which has been reported
                self._file.close()
