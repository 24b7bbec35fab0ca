"""The pool that a header of format 2 describes. It has twelve blocks, and rounds whose sizes follow a schedule."""

from functools import cached_property

from dnasi.format.contents import Piece
from dnasi.format.pool import Pool
from dnasi.format.v2.schedules import BLOCK_STRIDE, PERIOD, STEPS, ring_of
from dnasi.format.v2.segments import pack_segment, unpack_segment, unpack_start
from dnasi.kernels.arrays import Array
from dnasi.ldpc.profiles import FORMAT_2
from dnasi.scheme.layout import Layout


class PoolV2(Pool):
    profiles = FORMAT_2
    spreads_addresses = True

    @cached_property
    def layout(self) -> Layout:
        coded, shifts, ring = range(self.address_length, self.insert_length), range(STEPS), ring_of(self.round_steps)
        return Layout(self.segment_oligos, self.insert_length, coded, PERIOD, (shifts, shifts), ring, BLOCK_STRIDE)

    def read_segment(self, segment: int, content: Array) -> Piece | None:
        return unpack_segment(content, segment, self.segments)

    def read_start(self, segment: int, content: bytes) -> Piece | None:
        return unpack_start(content, segment, self.segments, self.segment_bytes)

    def write_segment(self, piece: Piece) -> Array:
        return pack_segment(piece.description, piece.segment, self.segments, piece.data, self.segment_bytes)
