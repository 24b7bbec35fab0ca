"""What a segment of format 1 holds: the file's description, its share of the file, a checksum, and outer parity."""

import hashlib

import numpy as np

from dnasi.format import outer_code
from dnasi.format.contents import Description, Piece
from dnasi.kernels.arrays import Array

SIZE_BYTES, DIGEST_BYTES, CHECK_BYTES = 6, 32, 8
PARITY_WORDS = 24

_NAME_START = SIZE_BYTES + DIGEST_BYTES + 1


def pack_segment(piece: Piece, capacity: int) -> Array:
    """No new pool has this format, but the lost oligos of an old one can be made again."""
    file = piece.description
    content = file.size.to_bytes(SIZE_BYTES) + file.sha256 + bytes([len(file.name)]) + file.name + piece.data
    content = content.ljust(_checked(capacity), b"\0")
    block = np.frombuffer(bytearray((content + _checksum(piece.segment, content)).ljust(capacity, b"\0")), np.uint8)
    outer_code.add_parity(block, PARITY_WORDS)
    return block


def unpack_segment(block: Array, number: int) -> Piece | None:
    """The piece in a decoded segment, or None if it is wrong even after the outer code's corrections."""
    checked = _checked(len(block))
    for content in outer_code.readings(block, PARITY_WORDS) if checked >= _NAME_START else ():
        if _checksum(number, content[:checked]) == content[checked:]:
            return _piece(content, number, checked)
    return None


def unpack_start(content: bytes, number: int, capacity: int) -> Piece | None:
    return piece if len(content) > _NAME_START and (piece := _piece(content, number, _checked(capacity))).data else None


def _piece(content: bytes, number: int, checked: int) -> Piece:
    start = _NAME_START + content[_NAME_START - 1]
    size, sha256 = int.from_bytes(content[:SIZE_BYTES]), content[SIZE_BYTES : _NAME_START - 1]
    data = content[start:checked][: max(size - number * (checked - start), 0)]
    return Piece(Description(content[_NAME_START:start], size, sha256), number, checked - start, data)


def _checked(capacity: int) -> int:
    return capacity - outer_code.parity_size(capacity, PARITY_WORDS) - CHECK_BYTES


def _checksum(number: int, content: bytes) -> bytes:
    return hashlib.sha256(number.to_bytes(4) + content).digest()[:CHECK_BYTES]
