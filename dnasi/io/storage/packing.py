"""Shrinks reads for the time that they wait on disk, to between a quarter and half a byte per base.

The bases stay exact. The qualities are binned as Illumina's machines bin them, into four classes, each of which comes
back as its commonest quality. So constant and binned qualities stay exact too.
"""

import itertools
import struct
from collections.abc import Sequence

import numpy as np

from dnasi.io.storage.streams import zstd
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, load, store, where, words
from dnasi.reads.bases import GAP, NO_QUALITY, QUALITIES, UNKNOWN

FIRST_OF_CLASS = UNKNOWN, 1, 8, 15, 28, NO_QUALITY, GAP
SAMPLE_STRIDE = 97  # of the symbols, to find the commonest qualities
LEVEL = 1

_ARRAY = struct.Struct("<cqq")  # the type, the length, and the bytes that it takes


def pack_reads(arrays: Sequence[Array]) -> Array:
    """Makes one array of bytes of the reads' symbols, which come first, and of any numbers about them."""
    parts = []
    for number, array in enumerate(arrays):
        content = pack_numbers(array) if number else pack_symbols(array)
        parts += [_ARRAY.pack(array.dtype.char.encode(), len(array), len(content)), content]
    return np.frombuffer(b"".join(parts), np.uint8)


def unpack_reads(packed: Array) -> list[Array]:
    arrays: list[Array] = []
    rest = packed.data
    while rest:
        kind, length, size = _ARRAY.unpack_from(rest)
        content, rest = rest[_ARRAY.size :][:size], rest[_ARRAY.size + size :]
        arrays.append(unpack_numbers(content, kind.decode()) if arrays else unpack_symbols(content, length))
    return arrays


def pack_symbols(symbols: Array) -> bytes:
    counts = np.bincount(symbols[::SAMPLE_STRIDE] >> 2, minlength=QUALITIES).tolist()
    commonest = [max(range(*each), key=counts.__getitem__) for each in itertools.pairwise([*FIRST_OF_CLASS, QUALITIES])]
    quarters = np.append(symbols, np.zeros(-len(symbols) % (4 * LANES), np.uint8)).reshape(4, -1)
    packed = np.empty((3, quarters.shape[1]), np.uint8)
    _pack(quarters, packed)
    return b"".join([bytes([*commonest, 0]), packed[0].data, zstd().compress(packed[1:].ravel().data, LEVEL)])


def unpack_symbols(packed: bytes | memoryview, count: int) -> Array:
    commonest = np.frombuffer(packed, "<u4", 2).astype(np.int64)
    bases = np.frombuffer(packed, np.uint8, -(-count // (4 * LANES)) * LANES, 8).copy()
    classes = np.frombuffer(zstd().decompress(memoryview(packed)[8 + len(bases) :]), np.uint8)
    quarters = np.empty((4, len(bases)), np.uint8)
    _unpack(bases, classes.reshape(2, -1), commonest, quarters)
    return quarters.ravel()[:count]


@kernel
def _pack(quarters: Array, packed: Array) -> None:
    """Row 0 gets a base of each quarter in each byte, and rows 1 and 2 the classes of two quarters each."""
    for at in range(quarters.shape[1]):
        a, b, c, d = quarters[0, at], quarters[1, at], quarters[2, at], quarters[3, at]
        packed[0, at] = a & 3 | (b & 3) << 2 | (c & 3) << 4 | (d & 3) << 6
    for half in range(2):
        for at in range(quarters.shape[1]):
            packed[1 + half, at] = _class_of(quarters[2 * half, at]) | _class_of(quarters[2 * half + 1, at]) << 4


@inline
def _class_of(symbol: int) -> int:
    number = -1
    for first in FIRST_OF_CLASS:
        number += symbol >= first << 2
    return number


@kernel
def _unpack(bases: Array, classes: Array, commonest: Array, quarters: Array) -> None:
    """The two words of `commonest` have a byte for each class."""
    for quarter in range(4):
        for at in range(0, len(bases), LANES):
            own = load(classes, quarter >> 1, at) >> 4 * (quarter & 1)
            quality = where((own & 4) > 0, words(commonest[1]), words(commonest[0])) >> 8 * (own & 3)
            store((quality & 63) << 2 | load(bases, at) >> 2 * quarter & 3, quarters, quarter, at)


def pack_numbers(numbers: Array) -> bytes:
    """Exactly. Integers that rise, as offsets do, are kept as their steps. Like bytes are put together."""
    is_rising = numbers.dtype.kind == "i" and bool(np.all(numbers[1:] >= numbers[:-1]))
    kept = np.diff(numbers, prepend=numbers.dtype.type(0)) if is_rising else np.ascontiguousarray(numbers)
    planes = kept.view(np.uint8).reshape(-1, kept.itemsize).T.ravel()  # unlike `tobytes`, this lets other threads run
    return bytes([is_rising]) + zstd().compress(planes.data, LEVEL)


def unpack_numbers(packed: bytes | memoryview, kind: str) -> Array:
    planes = np.frombuffer(zstd().decompress(memoryview(packed)[1:]), np.uint8).reshape(np.dtype(kind).itemsize, -1)
    kept = planes.T.copy().view(kind).ravel()
    return np.cumsum(kept, dtype=kind) if packed[0] else kept
