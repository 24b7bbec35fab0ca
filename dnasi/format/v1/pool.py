"""The pool that a header of format 1 describes. It has a block for each round, and its rounds are alike in size."""

from functools import cached_property

from dnasi.format.contents import Piece
from dnasi.format.pool import Pool
from dnasi.format.v1.segments import pack_segment, unpack_segment, unpack_start
from dnasi.kernels.arrays import Array
from dnasi.ldpc.profiles import FORMAT_1
from dnasi.scheme.layout import Layout


class PoolV1(Pool):
    profiles = FORMAT_1
    spreads_addresses = False

    @cached_property
    def layout(self) -> Layout:
        coded, shifts = range(self.address_length, self.insert_length), range(self.rounds)
        return Layout(self.segment_oligos, self.insert_length, coded, self.rounds, (shifts, shifts))

    def read_segment(self, segment: int, content: Array) -> Piece | None:
        return unpack_segment(content, segment)

    def read_start(self, segment: int, content: bytes) -> Piece | None:
        return unpack_start(content, segment, self.segment_bytes)

    def write_segment(self, piece: Piece) -> Array:
        return pack_segment(piece, self.segment_bytes)
