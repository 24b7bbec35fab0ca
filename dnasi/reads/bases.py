"""Bases as numbers, and reads as bytes.

A base is two bits under the paper's mapping: 00 A, 01 C, 10 T, 11 G. Its complement is `base ^ COMPLEMENT`.
A read is a run of *symbols*, one byte each: `quality << 2 | base`. The quality says how far to trust the base.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of

LETTERS = "ACTG"
COMPLEMENT = 2
ANY = 4  # a wildcard among the bases of a known sequence

# Qualities 1 to TOP_QUALITY are Phred scores, clipped to that range.
UNKNOWN = 0  # N or another ambiguity code: some base was there
TOP_QUALITY = 61
NO_QUALITY = 62  # the file has no qualities
GAP = 63  # unread, and of uncertain length: one stands between two mates, and a run of them pads a partial read
QUALITIES = 64
PAD = GAP << 2

_LETTER_OF = np.frombuffer(LETTERS.encode(), np.uint8)
_SYMBOL_OF = np.zeros(256, np.uint8)
_SYMBOL_OF[_LETTER_OF] = NO_QUALITY << 2 | np.arange(4)


def to_bases(text: str) -> Array:
    """The bases of upper-case text."""
    return to_symbols(text) & 3


def to_symbols(text: str) -> Array:
    """The symbols of upper-case text that has no qualities."""
    return _SYMBOL_OF[np.frombuffer(text.encode(), np.uint8)]


def to_letters(bases: Array) -> Array:
    """The ASCII codes of bases or symbols, in the same shape."""
    return _LETTER_OF[bases & 3]


def to_text(bases: Array) -> str:
    return to_letters(bases).tobytes().decode()


def reverse_complement(bases: Array) -> Array:
    """Gives the other strand of bases, or of symbols, which keep their qualities."""
    return bases[::-1] ^ np.uint8(COMPLEMENT)


@dataclass(frozen=True)
class ReadBatch:
    """Reads laid end to end: read i is `symbols[offsets[i]:offsets[i + 1]]`.

    Both arrays are contiguous and writable; `symbols` is uint8, and `offsets` is int64 and starts at 0.
    """

    symbols: Array
    offsets: Array

    @classmethod
    def of(cls, reads: Iterable[Array]) -> "ReadBatch":
        parts = list(reads)
        symbols = np.concatenate([np.zeros(0, np.uint8), *parts])
        return cls(symbols, offsets_of(np.array([len(part) for part in parts], np.int64)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Array:
        return self.symbols[self.offsets[index] : self.offsets[index + 1]]

    @property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def section(self, first: int, last: int) -> "ReadBatch":
        """Reads `first` to `last - 1`, without a copy of their symbols."""
        offsets = self.offsets[first : last + 1]
        return ReadBatch(self.symbols[offsets[0] : offsets[-1]], offsets - offsets[0])


def join(batches: Sequence[ReadBatch]) -> ReadBatch:
    symbols = np.concatenate([np.zeros(0, np.uint8), *(batch.symbols for batch in batches)])
    return ReadBatch(
        symbols, offsets_of(np.concatenate([np.zeros(0, np.int64), *(batch.lengths for batch in batches)]))
    )
