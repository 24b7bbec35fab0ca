"""Names for the array types, and the array idioms that every layer uses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]

CACHE_LINE = 64
MOST_FILLED = 16 << 20  # bytes; a larger array gets fresh pages, which cost nothing until they are used


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float32) -> Array:
    """Zeros that start on a cache line, so that no vector of 16 lanes straddles two."""
    if _bytes_of(shape, dtype) > MOST_FILLED:
        return _aligned(np.zeros, shape, dtype)
    array = aligned_empty(shape, dtype)
    array.reshape(-1).view(np.uint8).fill(0)  # unlike `np.zeros`, this lets other threads run
    return array


def aligned_empty(shape: int | tuple[int, ...], dtype: Any = np.float32) -> Array:
    """Allocates an array that starts at a vector's boundary, and leaves its values unset."""
    return _aligned(np.empty, shape, dtype)


def _bytes_of(shape: int | tuple[int, ...], dtype: Any) -> int:
    return int(math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize


def _aligned(make: Callable[..., Array], shape: int | tuple[int, ...], dtype: Any) -> Array:
    size = _bytes_of(shape, dtype)
    raw = make(size + CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def offsets_of(lengths: Array) -> Array:
    """Where each item starts when items of these lengths are laid end to end, and then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranks(values: Array) -> Array:
    """Counts for each value how many equal ones come before it: [7, 3, 7, 7] gives [0, 0, 1, 2]."""
    order, places = np.argsort(values, kind="stable"), np.arange(len(values))
    rising, result = values[order], np.empty(len(values), np.int64)
    result[order] = places - np.maximum.accumulate(places * (rising != np.roll(rising, 1)))
    return result
