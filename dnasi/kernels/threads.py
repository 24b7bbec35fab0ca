"""Runs kernels on several threads, with results that do not depend on how many."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

from dnasi.errors import SettingsError
from dnasi.kernels.limits import available_cores, memory_limit

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 256
SHARED_BYTES, THREAD_BYTES = 500 << 20, 350 << 20  # what decoding a large file takes, and each thread on top

_worker = threading.local()


def thread_count(asked: int | None) -> int:
    if asked is not None and not 1 <= asked <= MOST_THREADS:
        raise SettingsError(f"--threads must be from 1 to {MOST_THREADS}, not {asked}")
    return asked or int(max(min(available_cores(), (memory_limit() - SHARED_BYTES) / THREAD_BYTES, MOST_THREADS), 1))


def checkpoint() -> None:
    """Raises CancelledError in a task whose result is no longer wanted.

    Long tasks call it between kernels, so that Ctrl-C is prompt.
    """
    if any(stop.is_set() for stop in getattr(_worker, "stops", ())):
        raise CancelledError


def in_parallel(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    """Works like `map`, in order, but on `threads` threads.

    It reads only a few items ahead, so `items` may be a stream.
    """
    if threads == 1:
        for item in items:
            checkpoint()
            yield function(item)
        return
    stop = threading.Event()
    stops = (*getattr(_worker, "stops", ()), stop)
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "stops", stops))
    try:
        for item in items:
            checkpoint()
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def in_chunks(function: Callable[[int, int], Result], count: int, size: int, threads: int) -> list[Result]:
    """Calls `function(first, last)` on consecutive ranges of at most `size` that cover `range(count)`."""
    starts = range(0, count, size)
    return list(
        in_parallel(lambda first: function(first, min(first + size, count)), starts, min(threads, len(starts) or 1))
    )
