"""What a segment of format 2 holds: the file's description, its share of the file, a checksum, and outer parity.

Each of several segments repeats the file's SHA-256, so that any one says what the file is. A pool's only segment saves
those bytes: its checksum is 128 bits long, and verifies the file itself.
"""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dnasi.format import outer_code
from dnasi.format.contents import Description, Packing, Piece
from dnasi.format.fields import too_new
from dnasi.kernels.arrays import Array

COMPRESSORS = None, "xz", "bzip2", "zstd"
EXPANDED_SIZE_BYTES = 6
LEAST_PARITY_WORDS, MOST_PARITY_WORDS, BYTES_PER_CORRECTION = 4, 24, 1024


class _Sizes(NamedTuple):
    """Holds the sizes of a segment's parts, in bytes."""

    size: int
    sha256: int
    checksum: int

    @classmethod
    def of(cls, segments: int) -> "_Sizes":
        return cls(3, 0, 16) if segments == 1 else cls(6, 32, 8)


def parity_words(capacity: int) -> int:
    return min(max(capacity // BYTES_PER_CORRECTION * 2, LEAST_PARITY_WORDS), MOST_PARITY_WORDS)


def name_size_of(name: bytes, packing: Packing) -> int:
    """The bytes of the name, and of the field that a compressed file has after it."""
    return len(name) + EXPANDED_SIZE_BYTES * bool(packing.compressor)


def room(capacity: int, name_size: int, segments: int) -> int:
    """Says how many bytes of the file fit in each of so many segments of `capacity` bytes. It may be negative."""
    return (
        capacity - outer_code.parity_size(capacity, parity_words(capacity)) - sum(_Sizes.of(segments)) - 2 - name_size
    )


def pack_segment(description: Description, number: int, segments: int, data: bytes, capacity: int) -> Array:
    sizes, name, packing = _Sizes.of(segments), description.name, description.packing
    content = bytes([2 * COMPRESSORS.index(packing.compressor) + packing.is_tar, len(name)]) + name
    content += packing.expanded_size.to_bytes(EXPANDED_SIZE_BYTES) if packing.compressor else b""
    content += description.size.to_bytes(sizes.size) + description.sha256[: sizes.sha256]
    content += data.ljust(room(capacity, name_size_of(name, packing), segments), b"\0")
    content += _checksum(number, content, sizes)
    block = np.frombuffer(bytearray(content.ljust(capacity, b"\0")), np.uint8)
    outer_code.add_parity(block, parity_words(capacity))
    return block


def unpack_segment(block: Array, number: int, segments: int) -> Piece | None:
    """The piece in a decoded segment, or None if it is wrong even after the outer code's corrections."""
    sizes = _Sizes.of(segments)
    for content in outer_code.readings(block, parity_words(len(block))) if room(len(block), 0, segments) >= 0 else ():
        content, checksum = content[: -sizes.checksum], content[-sizes.checksum :]
        if _checksum(number, content, sizes) == checksum:
            if content[0] >= 2 * len(COMPRESSORS):
                raise too_new(f"packing {content[0]}")
            piece = _piece(content, number, segments, len(block))
            known = piece.description.sha256 or hashlib.sha256(piece.data).digest()
            return replace(piece, description=replace(piece.description, sha256=known))
    return None


def unpack_start(content: bytes, number: int, segments: int, capacity: int) -> Piece | None:
    is_sane = len(content) > 2 and content[0] < 2 * len(COMPRESSORS)
    return piece if is_sane and (piece := _piece(content, number, segments, capacity)).data else None


def _piece(content: bytes, number: int, segments: int, capacity: int) -> Piece:
    sizes, name, rest = _Sizes.of(segments), content[2:][: content[1]], content[2 + content[1] :]
    compressor = COMPRESSORS[content[0] // 2]
    field = EXPANDED_SIZE_BYTES * bool(compressor)
    packing, rest = Packing(bool(content[0] % 2), compressor, int.from_bytes(rest[:field])), rest[field:]
    size, sha256 = int.from_bytes(rest[: sizes.size]), rest[sizes.size :][: sizes.sha256]
    stride = max(room(capacity, name_size_of(name, packing), segments), 0)
    data = rest[sizes.size + sizes.sha256 :][: min(max(size - number * stride, 0), stride)]
    return Piece(Description(name, size, sha256, packing), number, stride, data)


def _checksum(number: int, content: bytes, sizes: _Sizes) -> bytes:
    return hashlib.sha256(number.to_bytes(4) + content).digest()[: sizes.checksum]
