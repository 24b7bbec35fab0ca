"""Any parity-check matrix, with no structure: how to encode with it, and how to decode 16 of its frames at once."""

from dataclasses import dataclass

import numpy as np

from dnasi.kernels.arrays import Array
from dnasi.ldpc.code import LIFT, Code
from dnasi.ldpc.decoder import SumProduct
from dnasi.ldpc.elimination import Lists, eliminate, peel, substitute

SETTLED = 1e9  # the LLR of a frame that has stopped, which no message can change


@dataclass(frozen=True, eq=False)
class SideBySide(Code):
    """A lifted code whose turns are all 0 is 16 copies of its base graph, one in each lane."""

    bits: int  # of one copy

    @classmethod
    def of(cls, checks: Lists, bits: int) -> "SideBySide":
        columns = checks.members.astype(np.int32)
        return cls(np.zeros(0, np.int32), checks.starts, columns, np.zeros(len(columns), np.uint8), bits)

    @property
    def length(self) -> int:
        return LIFT * self.bits


class Frames(SumProduct):
    """Decodes the first `count` frames of a code. Each stops once it is a codeword, as it would alone."""

    def __init__(self, code: Code, count: int, flooding: bool = True) -> None:
        super().__init__(code, flooding)
        width = LIFT if isinstance(code, SideBySide) else 1
        self.is_done, self.iterations = np.arange(width) >= count, np.zeros(width, np.int64)
        self._totals, self._stopped = self.totals.reshape(-1, width), np.zeros((width, code.length // width), "f4")
        self._totals[:, count:] = SETTLED

    def iterate(self) -> None:
        super().iterate()
        self.iterations += ~self.is_done
        lanes = np.flatnonzero(~self.is_done)
        masks = 1 << lanes if len(self.is_done) > 1 else np.array([0xFFFF])
        failing = self.failing_lanes(int(masks.sum()) * (len(self.is_done) > 1))
        for lane in lanes[masks & failing == 0]:
            self.is_done[lane], self._stopped[lane] = True, self._totals[:, lane]
            self._totals[:, lane] = np.copysign(SETTLED, self._stopped[lane])

    def is_codeword(self) -> bool:
        return bool(self.is_done.all())

    def llrs(self) -> Array:
        """Gives the a-posteriori LLRs [frame, bit] after each frame's last iteration."""
        return np.where(self.is_done[:, None], self._stopped, self._totals.T)


class Encoder:
    """Richardson and Urbanke's method (2001): peeling gives most parity bits, and Gaussian elimination the few others.

    A dependent row is a spare check that the elimination cancels.
    """

    def __init__(self, checks: Lists, bits: Lists) -> None:
        self._checks, self._length = checks, len(bits.starts) - 1
        self._pivots, self._peeled, self._variables, spare = peel(checks, bits, np.ones(self._length, bool))
        backwards, rows = (self._peeled[::-1].copy(), self._pivots[::-1].copy()), list[int]()
        for some in (spare[first : first + 64] for first in range(0, len(spare), 64)):
            marks = np.zeros((len(checks.starts) - 1, 1), np.uint64)
            marks[some, 0] = np.uint64(1) << np.arange(len(some), dtype=np.uint64)
            substitute(bits, *backwards, marks)  # now each spare check is summed with those that cancel its peeled bits
            depends = bits.sums(marks)[self._variables].astype("<u8").view(np.uint8)
            rows += map(_as_number, np.unpackbits(depends, axis=1, count=len(some), bitorder="little").T)
        self._solving = {variable: row for variable, (row, _) in sorted(eliminate(rows)[0].items())}
        self.data_positions = np.delete(self._variables, list(self._solving))

    def encode(self, data: Array) -> Array:
        """Gives the codewords [frame, bit] of `data` [frame, bit]."""
        words = np.zeros((len(data) + -len(data) % 64, self._length), np.uint8)
        words[: len(data), self.data_positions] = data
        for word in words[: len(data) * bool(self._solving)]:
            values, solved = _as_number(word[self._variables]), []
            for variable, row in self._solving.items():
                if (row & values).bit_count() & 1:
                    values |= 1 << variable
                    solved.append(variable)
            word[self._variables[solved]] = 1
        packed = np.ascontiguousarray(np.packbits(words.T, axis=1))
        substitute(self._checks, self._pivots, self._peeled, packed.view(np.uint64))
        return np.ascontiguousarray(np.unpackbits(packed, axis=1, count=len(data)).T)


def _as_number(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
