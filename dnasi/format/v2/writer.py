"""From a file's bytes to its oligos, a segment at a time."""

import hashlib
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from dnasi.errors import SettingsError
from dnasi.format.contents import Description
from dnasi.format.pool import Pool
from dnasi.format.repair import STUCK, apply_keys
from dnasi.format.rules import Matcher
from dnasi.format.v2.header import Header
from dnasi.format.v2.header_oligos import choose_identity
from dnasi.format.v2.pool import PoolV2
from dnasi.format.v2.segments import name_size_of, pack_segment, room
from dnasi.kernels.arrays import Array


@dataclass(frozen=True, eq=False)
class PoolWriter:
    pool: PoolV2
    description: Description
    matcher: Matcher
    header_oligos: Array  # without primers

    @classmethod
    def of(
        cls, planned: Pool, header_oligos: int, description: Description, matcher: Matcher, taken: Container[str] = ()
    ) -> "PoolWriter":
        """Chooses the planned pool's identity, seeded by the file's description, and makes its header oligos.

        The pool gets none of the names that are `taken`, and so a header of its own too.
        """
        seed = int.from_bytes(hashlib.sha256(description.sha256 + description.name).digest()[:7])
        chosen = choose_identity(Header.unpack(planned.pack()), matcher, seed, header_oligos, taken)
        if chosen is None:
            raise SettingsError(
                "the header oligos cannot meet the sequence rules; relax --max-homopolymer, --gc or --avoid"
            )
        return cls(PoolV2(chosen[0]), description, matcher, chosen[1])

    def _headers_before(self, segment: int) -> int:
        return -(-len(self.header_oligos) * segment // self.pool.segments)

    def oligos_before(self, segment: int) -> int:
        """Says how many oligos the segments before this one have."""
        return segment * self.pool.segment_oligos + self._headers_before(segment)

    @property
    def count(self) -> int:
        """Counts all the pool's oligos."""
        return self.oligos_before(self.pool.segments)

    @property
    def stride(self) -> int:
        """The bytes of the file in a segment."""
        name_size = name_size_of(self.description.name, self.description.packing)
        return room(self.pool.segment_bytes, name_size, self.pool.segments)

    def oligos(self, segment: int, data: bytes) -> Array:
        """A segment's oligos [oligo, position], with its share of the header oligos spread among them."""
        pool = self.pool
        inserts = pool.encode(pack_segment(self.description, segment, pool.segments, data, pool.segment_bytes))
        if apply_keys(pool, self.matcher, segment * pool.segment_oligos, inserts)[0] == STUCK:
            raise SettingsError("an oligo cannot meet the sequence rules; relax --max-homopolymer, --gc or --avoid")
        first, last = self._headers_before(segment), self._headers_before(segment + 1)
        places = np.arange(last - first) * len(inserts) // max(last - first, 1)
        inserts = np.insert(inserts, places, self.header_oligos[first:last], axis=0)
        left, right = (
            np.broadcast_to(primer, (len(inserts), len(primer))) for primer in (self.matcher.left, self.matcher.right)
        )
        return np.hstack([left, inserts, right])
