"""Shrinks reads for the time that they wait on disk, to between a quarter and half a byte per base.

The bases stay exact. The qualities are binned as Illumina's machines bin them, into four classes, each of which comes
back as its commonest quality. So constant and binned qualities stay exact too.

A large pool makes many small records, so kernels do nearly all the work, and other threads can run meanwhile.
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

_LATER_CLASSES = tuple(first << 2 for first in FIRST_OF_CLASS[1:])  # their first symbols
_START = struct.Struct("<8sqq")  # the commonest quality of each class, the symbols, and the other arrays
_ARRAY = struct.Struct("<cq")  # the type and the length of each of those


def pack_reads(arrays: Sequence[Array]) -> Array:
    """Makes one array of bytes of the reads' symbols, which come first, and of any numbers about them.

    It has a head, the bases, and then one zstd frame with the qualities' classes and the numbers.
    """
    symbols, *others = map(np.ascontiguousarray, arrays)
    count, quarter, commonest = len(symbols), _quarter_of(len(symbols)), np.zeros(8, np.uint8)
    bases, rest = np.empty(quarter, np.uint8), np.empty(2 * quarter + sum(each.nbytes for each in others), np.uint8)
    _find_commonest(symbols, np.zeros(QUALITIES, np.int64), commonest)
    _pack(symbols if count >= quarter else np.resize(symbols, quarter), bases, rest)
    _exchange_planes(others, rest[2 * quarter :], False)
    head = _START.pack(commonest.tobytes(), count, len(others))
    head += b"".join(_ARRAY.pack(each.dtype.char.encode(), len(each)) for each in others)
    return np.frombuffer(b"".join([head, bases.data, zstd().compress(rest.data, LEVEL)]), np.uint8)


def unpack_reads(packed: Array) -> list[Array]:
    content = packed.data.toreadonly()
    commonest, count, arrays = _START.unpack_from(content)
    first, quarter = _START.size + arrays * _ARRAY.size, _quarter_of(count)
    others = [np.empty(length, kind.decode()) for kind, length in _ARRAY.iter_unpack(content[_START.size : first])]
    rest = np.frombuffer(zstd().ZstdDecompressor().decompress(content[first + quarter :]), np.uint8)
    bases, symbols = np.frombuffer(content, np.uint8, quarter, first), np.empty(max(count, quarter), np.uint8)
    _unpack(bases, rest, np.frombuffer(commonest, "<u4"), symbols)
    _exchange_planes(others, rest[2 * quarter :], True)
    return [symbols[:count], *others]


def _quarter_of(symbols: int) -> int:
    return -(-symbols // (4 * LANES)) * LANES


@inline
def _start_of(quarter: int, symbols: Array, bases: Array) -> int:
    """The quarters are whole vectors long, so the last ones overlap."""
    return min(quarter * len(bases), len(symbols) - len(bases))


@kernel
def _find_commonest(symbols: Array, counts: Array, commonest: Array) -> None:
    for at in range(0, len(symbols), SAMPLE_STRIDE):
        counts[symbols[at] >> 2] += 1
    for quality in range(QUALITIES):
        own = _class_of(quality << 2)
        if quality == FIRST_OF_CLASS[own] or counts[quality] > counts[commonest[own]]:
            commonest[own] = quality


@kernel
def _pack(symbols: Array, bases: Array, classes: Array) -> None:
    """Each byte of `bases` gets a base of each quarter of the symbols, and each of `classes` two quarters' classes."""
    for half in range(2):
        a, b = symbols[_start_of(2 * half, symbols, bases) :], symbols[_start_of(2 * half + 1, symbols, bases) :]
        out = classes[half * len(bases) :]
        for at in range(np.uint64(len(bases))):
            bases[at] = bases[at] >> 4 | (a[at] & 3) << 4 | (b[at] & 3) << 6
        for at in range(np.uint64(len(bases))):
            out[at] = _class_of(a[at]) | _class_of(b[at]) << 4


@inline
def _class_of(symbol: int) -> np.uint8:
    number = np.uint8(0)  # in bytes throughout, so that a vector holds many
    for first in _LATER_CLASSES:
        number = np.uint8(number + (np.uint8(symbol) >= np.uint8(first)))
    return number


@kernel
def _unpack(bases: Array, classes: Array, commonest: Array, symbols: Array) -> None:
    """The two words of `commonest` have a byte for each class."""
    low, high = words(np.int64(commonest[0])), words(np.int64(commonest[1]))
    for quarter in range(4):
        out = symbols[_start_of(quarter, symbols, bases) :]
        for at in range(0, len(bases), LANES):
            own = load(classes, (quarter >> 1) * len(bases) + at) >> 4 * (quarter & 1)
            quality = where((own & 4) > 0, high, low) >> 8 * (own & 3)
            store((quality & 63) << 2 | load(bases, at) >> 2 * quarter & 3, out, at)


def _exchange_planes(arrays: Sequence[Array], planes: Array, back: bool) -> None:
    """Puts like bytes of the numbers together, each as its step from the one before, or takes them `back`."""
    for array, first in zip(arrays, itertools.accumulate((each.nbytes for each in arrays), initial=0), strict=False):
        numbers = array.view(np.uint8).reshape(-1, array.itemsize)
        own = planes[first : first + array.nbytes].reshape(array.itemsize, -1)
        if back:
            _from_steps(own, numbers)
        else:
            _to_steps(numbers, own)


@kernel
def _to_steps(numbers: Array, planes: Array) -> None:
    for byte in range(len(planes)):
        before = np.uint8(0)
        for at in range(np.uint64(len(numbers))):
            planes[byte, at], before = numbers[at, byte] - before, numbers[at, byte]


@kernel
def _from_steps(planes: Array, numbers: Array) -> None:
    for byte in range(len(planes)):
        total = np.uint8(0)
        for at in range(np.uint64(len(numbers))):
            numbers[at, byte] = total = np.uint8(total + planes[byte, at])
