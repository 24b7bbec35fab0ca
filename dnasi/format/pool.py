"""A pool as the decoder and the planner see it, whatever its format version."""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from dnasi.format.addresses import Addresses, keys_of
from dnasi.format.contents import Piece
from dnasi.format.fields import MOST_SEGMENT_BASES, MOST_SEGMENTS, RATE_UNIT, SHORTEST_INSERT
from dnasi.format.header_templates import SERIAL, templates
from dnasi.format.markers import parts_of
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draws
from dnasi.ldpc import code as ldpc
from dnasi.ldpc.profiles import Profiles
from dnasi.reads.bases import ANY
from dnasi.scheme.layout import Layout, place

_CODE_KEYS = 2  # draws 0 and 1 of the pool's key are for the addresses and the scramblers


@dataclass(frozen=True, kw_only=True)
class Outline:
    """The dimensions of a pool, as a planner chooses them. A format version then fits the code rates to the file."""

    insert_length: int
    address_length: int
    scrambler_bits: int  # each oligo chooses among 2**scrambler_bits scramblers, to obey the sequence rules
    overwrite_rate: float  # the share of bases that are overwritten all the same
    segments: int
    segment_oligos: int  # the data oligos in each segment
    round_steps: tuple[int, ...]  # the rounds' sizes, in proportion

    @property
    def is_possible(self) -> bool:
        return (
            self.insert_length >= SHORTEST_INSERT
            and 1 <= self.segments <= MOST_SEGMENTS
            and 0 < self.segment_oligos * self.insert_length <= MOST_SEGMENT_BASES
            and self.segments * self.segment_oligos << self.scrambler_bits <= 4**self.address_length
        )


class AnyHeader(Protocol):
    """What the header of every version offers."""

    @property
    def identity(self) -> int: ...
    @property
    def version(self) -> int: ...
    @property
    def key(self) -> int: ...
    @property
    def outline(self) -> Outline: ...
    def rate(self, plane: int, round_: int) -> int: ...
    def pack(self) -> bytes: ...


def name_of(key: int) -> str:
    return f"{key & 0xFFFFFF:06x}"


class Pool(ABC):
    """All that follows from a header. Two pools are equal if their headers are. Every segment has the same codes."""

    profiles: Profiles
    spreads_addresses: bool  # as `format/addresses.py` explains

    def __init__(self, header: AnyHeader) -> None:
        self.header, self.version, self.outline = header, header.version, (outline := header.outline)
        self.insert_length, self.address_length = outline.insert_length, outline.address_length
        self.segments, self.segment_oligos = outline.segments, outline.segment_oligos
        self.round_steps, self.rounds = outline.round_steps, len(outline.round_steps)
        self.scrambler_bits, self.overwrite_rate = outline.scrambler_bits, outline.overwrite_rate
        self.oligos = self.segments * self.segment_oligos  # without the header oligos

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """Where each codeword's bits stand in a segment's oligos."""

    @abstractmethod
    def read_segment(self, segment: int, content: Array) -> Piece | None:
        """The piece of the file in a segment's bytes, or None if they fail its checksum."""

    @abstractmethod
    def read_start(self, segment: int, content: bytes) -> Piece | None:
        """Gives the piece in a segment's first bytes, for which no checksum vouches. None if they hold none of it."""

    @abstractmethod
    def write_segment(self, piece: Piece) -> Array:
        """Gives the segment's bytes that `read_segment` takes this piece from."""

    def pack(self) -> bytes:
        """The header, from which `versions.read_header` makes this pool again."""
        return self.header.pack()

    @property
    def name(self) -> str:
        """What users call the pool."""
        return name_of(self.header.key)

    @property
    def codewords(self) -> list[tuple[int, int]]:
        """Each codeword's plane and round, in the order in which they take the data."""
        return [(plane, round_) for round_ in range(self.rounds) for plane in (0, 1)]

    @cached_property
    def rates(self) -> Array:
        """The code rates [round, plane]."""
        return np.array([self.header.rate(*codeword) for codeword in self.codewords]).reshape(-1, 2) / RATE_UNIT

    @property
    def mean_rate(self) -> float:
        return float(np.average(self.rates.mean(axis=1), weights=self.round_steps))

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """The length of each round's codewords: its bases in a segment, in whole columns of 16."""
        return tuple((self.layout.round_sizes() // ldpc.LIFT).tolist())

    def code_shape(self, plane: int, round_: int) -> tuple[int, int]:
        """The columns of a codeword, and how many of them are data."""
        columns = self.columns[round_]
        return columns, min(max(columns * self.header.rate(plane, round_) // RATE_UNIT, 1), columns - 1)

    @cached_property
    def segment_bytes(self) -> int:
        """What a segment's codewords carry, checksums and the file's description included."""
        return sum(self.code_shape(*codeword)[1] for codeword in self.codewords) * ldpc.LIFT // 8

    def code(self, plane: int, round_: int) -> ldpc.Code:
        return self._codes[plane, round_]

    @cached_property
    def _codes(self) -> dict[tuple[int, int], ldpc.Code]:
        keys = draws(self.header.key, _CODE_KEYS + np.arange(len(self.codewords))).tolist()
        shapes = itertools.starmap(self.code_shape, self.codewords)
        codes = (
            ldpc.build_code(*shape, key, self.profiles.of(*shape)) for shape, key in zip(shapes, keys, strict=True)
        )
        return dict(zip(self.codewords, codes, strict=True))

    def encode(self, content: Array) -> Array:
        """The inserts [oligo, position] that hold a segment's bytes, before their keys."""
        inserts, taken = np.zeros((self.segment_oligos, self.insert_length), np.uint8), 0
        for plane, round_ in self.codewords:
            code = self.code(plane, round_)
            place(self.layout, plane, round_, ldpc.encode(code, content[taken : taken + code.data_bits // 8]), inserts)
            taken += code.data_bits // 8
        return inserts

    def extract(self, codewords: list[Array]) -> Array:
        """The bytes in a segment's codewords, or in the first few of them."""
        parts = [ldpc.extract(self.code(*key), bits) for key, bits in zip(self.codewords, codewords, strict=False)]
        return np.concatenate(parts)

    def header_inserts(self) -> Array:
        """The sequences [kind, position] of the header oligos without primers, with ANY where they vary."""
        inserts = templates(self.pack(), self.header.identity, self.insert_length)
        inserts[:, SERIAL] = ANY
        return inserts

    @cached_property
    def header_parts(self) -> Array:
        """The bases [part, base] that follow the three markers."""
        return parts_of(self.pack())

    @cached_property
    def addresses(self) -> Addresses:
        """The code in which an address spells an index."""
        order = (self.scrambler_bits, self.segments) if self.spreads_addresses else ()
        return Addresses.of(self.header.key, self.oligos << self.scrambler_bits, self.address_length, *order)

    def segment_of(self, indices: Array) -> Array:
        return (indices >> self.scrambler_bits) // self.segment_oligos

    def oligo_of(self, indices: Array) -> Array:
        """The number of each index's oligo within its segment."""
        return (indices >> self.scrambler_bits) % self.segment_oligos

    def keys(self, indices: Array) -> Array:
        """[index, position]: the address, and then the bases that scramble the rest of the insert."""
        return keys_of(self.addresses, indices, self.insert_length)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pool) and self.pack() == other.pack()

    def __hash__(self) -> int:
        return hash(self.pack())
