"""Hands the memory of one segment's largest arrays on to the next. Fresh pages cost a sixth of a decode's time."""

import contextlib
import math
import threading
import weakref
from collections.abc import Iterator

import numpy as np

from dnasi.kernels.arrays import Array, aligned_empty

HEADROOM = 1.1  # since segments differ a little in size

_lock = threading.Lock()
_scopes: list[list[Array]] = []  # the free buffers of each `recycling` that is open


@contextlib.contextmanager
def recycling() -> Iterator[None]:
    """While it lasts, the memory of an array from `recycled` is kept when the last view of that array is gone."""
    free: list[Array] = []
    with _lock:
        _scopes.append(free)
    try:
        yield
    finally:
        with _lock:
            _scopes[:] = [each for each in _scopes if each is not free]
            free.clear()


def recycled(shape: tuple[int, ...]) -> Array:
    """Floats of any value, which start on a cache line."""
    size = math.prod(shape)
    with _lock:
        free = _scopes[-1] if _scopes else []
        if fitting := [at for at, each in enumerate(free) if size <= len(each) <= HEADROOM**2 * size]:
            buffer = free.pop(fitting[0])
        else:
            free.clear()  # so that sizes which never come again do not pile up
            buffer = aligned_empty(int(HEADROOM * size))
    array = np.frombuffer(buffer.data, np.float32, size)  # which all its views keep alive
    weakref.finalize(array, free.append, buffer)
    return array.reshape(shape)
