"""A quick decoder in 16-bit integers, which needs a slightly better channel than sum-product does.

It follows the approximate min* rule (Jones, Vallés, Smith and Villasenor, 2003), by which a check has only two sizes of
message. Its least reliable bit gets that of all the others, and those get that of all bits, their own included.
"""

from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array, aligned_empty, aligned_zeros
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import (
    Vector,
    floats,
    lane_bits,
    lane_sum,
    load,
    maximum,
    minimum,
    prefetch,
    recast,
    shorts,
    store,
    where,
)
from dnasi.ldpc.code import LIFT, Code
from dnasi.ldpc.decoder import Decoder

SWEEPS = 4  # of one iteration, since bringing the channel up to date costs as much as a sweep does
AHEAD = np.uint64(12)  # edges, whose columns are fetched early
UNIT = 32  # of an LLR
LARGEST = 16 * UNIT  # of a message, so that the total of a bit in 48 checks stays in range
KNEE = 19  # log(1 + exp(-x)) is taken to fall from this at x = 0, with a slope of a quarter


class _State(NamedTuple):
    """Each column is kept twice in a row, as its last edge has turned it. A load at an offset then turns it again."""

    columns: Array  # [column, 2 * LIFT]
    turned: Array  # [column]
    messages: Array  # [edge, lane]
    row: Array  # [edge of the row, lane]: the messages to the check


class MinStar(Decoder):
    """Decodes in 16-bit integers. Its `uncertainty` is twice the share of the checks that fail."""

    def __init__(self, code: Code) -> None:
        super().__init__(code)
        columns = code.length // LIFT
        self._state = _State(
            aligned_empty((columns, 2 * LIFT), np.int16), np.zeros(columns, np.uint8),
            aligned_zeros((len(code.columns), LIFT), np.int16), aligned_zeros((code.widest_row, LIFT), np.int16),
        )  # fmt: skip

    def iterate(self) -> None:
        code = self.code
        failing = _iterate(code.starts, code.columns, code.turns, self._state, self.totals, SWEEPS)
        self.uncertainty = min(2 * failing / code.checks, 1)

    def is_codeword(self) -> bool:
        return not self.uncertainty


@kernel
def _iterate(starts: Array, columns: Array, turns: Array, state: _State, totals: Array, sweeps: int) -> float:
    """Returns 0 as soon as it has a codeword. Otherwise it counts the checks that failed in the last sweep, or 1."""
    for column in range(len(state.turned)):
        # Adding 1.5 * 2**23 leaves the nearest integer in the low bits.
        _put(state, column, 0, shorts(recast(load(totals, LIFT * column) * UNIT + 12582912.0)))
    failing = 1.0
    for _ in range(sweeps):
        if failing:
            failing = max(_sweep(starts, columns, turns, state), 1.0)
            failing *= not _is_codeword(starts, columns, turns, state)
    for column in range(len(state.turned)):
        store(floats(_get(state, column, 0)) * (1 / UNIT), totals, LIFT * column)
    return failing


@inline
def _get(state: _State, column: int, turn: int) -> Vector:
    return load(state.columns, column, turn - state.turned[np.uint32(column)] & LIFT - 1)


@inline
def _put(state: _State, column: int, turn: int, llrs: Vector) -> None:
    store(llrs, state.columns, column, 0)
    store(llrs, state.columns, column, LIFT)
    state.turned[np.uint32(column)] = turn


@inline
def _is_codeword(starts: Array, columns: Array, turns: Array, state: _State) -> bool:
    """A bit about which nothing is known satisfies no check."""
    for row in range(len(starts) - 1):
        parity, least = shorts(0), shorts(1)
        for edge in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total = _get(state, columns[edge], turns[edge])
            parity, least = parity ^ total, minimum(least, maximum(total, 0 - total))
        if lane_bits((parity | least - 1) < 0):
            return False
    return True


@inline
def _box_plus(one: Vector, other: Vector) -> Vector:
    """The size of the LLR of two bits' sum, from the sizes of theirs."""
    least, most = minimum(one, other), maximum(one, other)
    return least - minimum(maximum(KNEE - (most - least >> 2), 0), least >> 1)


@inline
def _sweep(starts: Array, columns: Array, turns: Array, state: _State) -> float:
    failing = floats(0)
    for row in range(len(starts) - 1):
        first, last = np.uint64(starts[row]), np.uint64(starts[row + 1])
        least, others, signs, parity = shorts(2 * LARGEST), shorts(LARGEST), shorts(0), shorts(0)
        for edge in range(first, last):
            prefetch(state.columns, columns[min(edge + AHEAD, np.uint64(len(columns) - 1))], 0)
            total = _get(state, columns[edge], turns[edge])
            llr = total - load(state.messages, edge)
            store(llr, state.row, edge - first)
            size, signs, parity = maximum(llr, 0 - llr), signs ^ llr, parity ^ total
            least, others = minimum(least, size), _box_plus(others, maximum(least, size))
        whole = _box_plus(least, others)
        failing -= floats(parity >> 15)
        for edge in range(first, last):
            llr = load(state.row, edge - first)
            flip = (signs ^ llr) >> 15
            message = (where(maximum(llr, 0 - llr) > least, whole, others) ^ flip) - flip
            store(message, state.messages, edge)
            _put(state, columns[edge], turns[edge], llr + message)
    return lane_sum(failing)
