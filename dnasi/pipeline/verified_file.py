"""Collects the decoded pieces of a file, and gives them out as a whole only if it is the file that was stored."""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np

from dnasi.errors import InputError, UnrecoverableError
from dnasi.format.contents import Description, Piece
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool


class VerifiedFile:
    """Each piece has passed its segment's checksum. `stretches` checks the SHA-256 of the whole as well."""

    def __init__(self, segments: int, temp_dir: PathLike | None) -> None:
        self.description: Description | None = None  # known from the first piece on
        self.decoded: set[int] = set()
        self._starts: dict[int, bytes] = {}  # of segments that failed, once they are admitted
        self._segments, self._stride, self._spool = segments, 0, Spool(temp_dir)

    def add(self, piece: Piece) -> None:
        if self.description not in (None, piece.description):
            raise UnrecoverableError(
                "the segments belong to different files, which share one header; sequence each pool apart",
                cause="inconsistent_pool",
            )
        if piece.description.size > piece.stride * self._segments:
            raise InputError("the pool states a file larger than it can hold; it was not written by dnasi")
        self.description, self._stride = piece.description, piece.stride
        if piece.segment not in self.decoded:
            self._spool.add([np.frombuffer(piece.data, np.uint8)], piece.segment)
            self.decoded.add(piece.segment)

    def admit_start(self, piece: Piece) -> None:
        """Takes the first bytes of a segment that has failed for good. They never make the file whole."""
        fits = self.description in (None, piece.description) and piece.description.size <= piece.stride * self._segments
        if fits and piece.segment not in self.decoded:
            self.description, self._stride, self._starts[piece.segment] = piece.description, piece.stride, piece.data

    def unvouched_bytes(self) -> list[range]:
        return [range(at := each * self._stride, at + len(data)) for each, data in sorted(self._starts.items())]

    def pieces(self) -> Iterator[Piece]:
        for segment in sorted(self.decoded):
            assert self.description is not None
            yield Piece(self.description, segment, self._stride, self._data(segment))

    @property
    def is_whole(self) -> bool:
        """Says whether all of the file's bytes are here. The last segments may hold none of them."""
        return bool(self.decoded) and not self._starts and not self.missing_bytes()

    def missing_segments(self) -> list[range]:
        bounds = itertools.pairwise([-1, *sorted(self.decoded), self._segments])
        return [range(before + 1, after) for before, after in bounds if after > before + 1]

    def missing_bytes(self) -> list[range]:
        """Empty while the file's size is not known."""
        size, stride = self.description.size if self.description else 0, self._stride
        held = sorted(
            {**dict.fromkeys(self.decoded, stride), **{at: len(data) for at, data in self._starts.items()}}.items()
        )
        ends, starts = [0, *(at * stride + count for at, count in held)], [*(at * stride for at, _ in held), size]
        return [run for first, last in zip(ends, starts, strict=True) if (run := range(first, min(last, size)))]

    def stretches(self) -> Iterator[tuple[int, Iterator[bytes]]]:
        """Each unbroken run of decoded bytes, and its offset. If they are the whole file, its SHA-256 is checked first,
        because a pipe cannot take anything back."""
        assert self.description is not None
        if self.is_whole:
            digest = hashlib.sha256()
            for piece in self.pieces():
                digest.update(piece.data)
            if digest.digest() != self.description.sha256:
                raise UnrecoverableError(
                    "the decoded file does not have its stored SHA-256, so the pool is unsound; nothing was written",
                    cause="inconsistent_pool",
                )
        runs: list[list[int]] = []
        for segment in sorted({*self.decoded, *self._starts}):
            runs += [] if segment - 1 in self.decoded else [[]]
            runs[-1].append(segment)
        return ((run[0] * self._stride, map(self._data, run)) for run in runs)

    def _data(self, segment: int) -> bytes:
        return self._starts.get(segment) or next(self._spool.records(segment))[0].tobytes()

    def close(self) -> None:
        self._spool.close()
