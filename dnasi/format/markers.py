"""How a header is found in reads, which is the same in every format version.

A header is 18 bytes, of which the last 3 are a checksum. Its 72 bases are cut into three *parts*, and each part
follows a fixed sequence, its *marker*. So a decoder can search for the markers before it knows anything else.
"""

import zlib

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.reads.bases import to_bases

MARKERS = np.array(
    [to_bases(text) for text in ("TGTGGCAGAGGTTGATTCAC", "GATAGGTTCTGTGGCATCCT", "CTACATTGAGCAGGACTGTG")]
)
PARTS, MARKER_LENGTH = MARKERS.shape
DATA_LENGTH = 24  # bases of a part
FIELD_BYTES, CHECK_BYTES = 15, 3
MOST_MARKER_CHANGES = 2  # that the sequence rules may make; a marker is still found with 4 errors

_SHIFTS = np.array([6, 4, 2, 0], np.uint8)


def with_checksum(fields: bytes) -> bytes:
    return fields + (zlib.crc32(fields) & 0xFFFFFF).to_bytes(CHECK_BYTES)


def syndrome(packed: bytes) -> int:
    """0 if the checksum is right. That of three headers XORed together is the XOR of theirs."""
    return zlib.crc32(packed[:FIELD_BYTES]) & 0xFFFFFF ^ int.from_bytes(packed[FIELD_BYTES:])


def passes_checksum(packed: bytes) -> bool:
    return not syndrome(packed)


def parts_of(packed: bytes) -> Array:
    """The bases [part, base] that spell a header."""
    return (np.frombuffer(packed, np.uint8)[:, None] >> _SHIFTS & 3).reshape(PARTS, DATA_LENGTH)


def bytes_of(bases: Array) -> bytes:
    """The bytes that these bases spell, four to a byte."""
    return np.bitwise_or.reduce(bases.reshape(-1, 4) << _SHIFTS, axis=1).astype(np.uint8).tobytes()
