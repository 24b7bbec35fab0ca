"""Sum-product decoding, one iteration at a time. An LLR is log(P(0) / P(1)) throughout dnasi."""

from abc import ABC, abstractmethod

import numpy as np

from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import (
    Vector,
    exp,
    floats,
    flush_denormals,
    lane_bits,
    lane_sum,
    load,
    log_ratio,
    maximum,
    minimum,
    restore_denormals,
    rotate,
    store,
)
from dnasi.ldpc.code import LIFT, Code

KNOWN_LLR = 30.0  # the size of LLR that stands for a known bit
_BELOW_ONE = 1 - 2.0**-23  # bounds a product of tanh, and so a message, at an LLR of 16.6


class Decoder(ABC):
    """The state of one codeword's decoding. The channel's LLRs may change between iterations.

    `totals` is each bit's a-posteriori LLR, and `totals - channel` its extrinsic one (the paper's q).
    """

    def __init__(self, code: Code) -> None:
        self.code = code
        self.channel, self.totals = aligned_zeros((2, code.length))
        self.uncertainty = 1.0  # mean over the checks of 1 - (P(satisfied) - P(not)): 1 knows nothing, 0 is sure

    @abstractmethod
    def iterate(self) -> None:
        """Updates every check, and with them `totals` and `uncertainty`."""

    @abstractmethod
    def is_codeword(self) -> bool:
        """Says whether `bits` satisfies every check, after an iteration."""

    def bits(self) -> Array:
        return (self.totals < 0).view(np.uint8)


class SumProduct(Decoder):
    """Decodes by exact belief propagation.

    On the layered schedule, the default, a check sees the updates of those before it.

    That takes about half as many iterations as `flooding`, where all see the last iteration's LLRs.
    """

    def __init__(self, code: Code, flooding: bool = False) -> None:
        super().__init__(code)
        self._flooding, self._messages = flooding, aligned_zeros((len(code.columns), LIFT))
        self._scratch = aligned_zeros((code.widest_row, 2, LIFT))

    def iterate(self) -> None:
        code, seen = self.code, self.totals.copy() if self._flooding else self.totals
        certainty = _sweep(code.starts, code.columns, code.turns, self._messages, seen, self.totals, self._scratch)
        self.uncertainty = 1 - certainty / code.checks

    def is_codeword(self) -> bool:
        return not self.failing_lanes(0)

    def failing_lanes(self, asked: int) -> int:
        """Gives a bit for each lane with a check that fails. It stops looking once it has some, and all `asked` for."""
        return _failing_lanes(self.code.starts, self.code.columns, self.code.turns, self.totals, asked)


@inline
def _half_tanh(llr: Vector) -> Vector:
    odds = exp(minimum(maximum(llr, -KNOWN_LLR), KNOWN_LLR))
    return (odds - 1.0) / (odds + 1.0)


@kernel
def _sweep(
    starts: Array, columns: Array, turns: Array, messages: Array, seen: Array, totals: Array, scratch: Array
) -> float:
    """One sum-product iteration, which reads the bits' LLRs from `seen` and adds the changes to `totals`.

    A check's message to a bit is 2 artanh of the product of tanh(q / 2) over its other bits. Returns the sum over the
    checks of the product over all their bits, which is P(satisfied) - P(not).
    """
    mode = flush_denormals()
    certainty = floats(0)
    for row in range(len(starts) - 1):
        first, last = starts[row], starts[row + 1]
        before = floats(1)
        for edge in range(first, last):
            factor = _half_tanh(rotate(load(seen, LIFT * columns[edge]), turns[edge]) - load(messages, edge))
            store(factor, scratch, edge - first, 0)
            store(before, scratch, edge - first, 1)
            before *= factor
        certainty += before
        after = floats(_BELOW_ONE)
        for edge in range(last - 1, first - 1, -1):
            others = load(scratch, edge - first, 1) * after
            after *= load(scratch, edge - first, 0)
            message = log_ratio(1.0 + others, 1.0 - others)
            change = rotate(message - load(messages, edge), LIFT - turns[edge])
            store(message, messages, edge)
            store(load(totals, LIFT * columns[edge]) + change, totals, LIFT * columns[edge])
    restore_denormals(mode)
    return lane_sum(certainty)


@kernel
def _failing_lanes(starts: Array, columns: Array, turns: Array, totals: Array, asked: int) -> int:
    """A bit about which nothing is known satisfies no check."""
    failing = 0
    for row in range(len(starts) - 1):
        parity = 0
        for edge in range(starts[row], starts[row + 1]):
            llr = load(totals, LIFT * columns[edge])
            failing |= lane_bits(llr * llr < 1e-6)
            parity ^= lane_bits(llr < 0.0) * 0x10001 >> np.int64(turns[edge])
        failing |= parity & 0xFFFF
        if failing and failing & asked == asked:
            break
    return failing
