"""Turns a pipe into a growing file, so that what has come can be read while the writer has paused."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator

from dnasi.errors import InputError
from dnasi.io.reads.containers import window
from dnasi.io.reads.sources import Origin
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.streams import BLOCK

PAUSE, LONGEST_WAIT = 0.1, 1.0  # seconds: without data, and in all, after which `pull` returns
CHUNKS_AHEAD = 16


class Pipe:
    def __init__(self, origin: Origin, stack: contextlib.ExitStack, temp_dir: PathLike | None) -> None:
        self.has_ended, self._name, self._size, self._copy = False, origin.name, 0, Scratch(temp_dir)
        stack.callback(self._copy.close)
        self._chunks: queue.Queue[bytes | InputError] = queue.Queue(CHUNKS_AHEAD)
        self._is_closed = threading.Event()
        stack.callback(self._is_closed.set)
        threading.Thread(target=self._receive, args=(origin,), daemon=True).start()

    @property
    def origin(self) -> Origin:
        """Gives the origin of all that has been pulled."""
        return Origin(self._name, window(self._copy.file, 0, self._size), self._size)

    def pull(self) -> None:
        """Takes up to as much again as it has. Until the next call, the writer has to wait."""
        self._size += self._copy.keep(self._coming(max(self._size, BLOCK)))[1]

    def _coming(self, most: int) -> Iterator[bytes]:
        end = time.monotonic() + LONGEST_WAIT
        with contextlib.suppress(queue.Empty):
            while most > 0 and not self.has_ended and time.monotonic() < end:
                if isinstance(chunk := self._chunks.get(timeout=PAUSE), InputError):
                    raise chunk
                most, self.has_ended = most - len(chunk), not chunk
                yield chunk

    def _receive(self, origin: Origin) -> None:
        try:
            for chunk in origin.chunks(lambda problem: None, at_once=True):
                if not self._put(chunk):
                    return
            self._put(b"")
        except InputError as error:
            self._put(error)

    def _put(self, item: bytes | InputError) -> bool:
        while not self._is_closed.is_set():
            with contextlib.suppress(queue.Full):
                self._chunks.put(item, timeout=LONGEST_WAIT)
                return True
        return False
