"""Builds a code's Tanner graph, and encodes with it.

The graph is a random base graph lifted by circulants of 16 bits, the width of a vector. A *column* is 16 code
bits, a *row* is 16 checks, and an edge's *turn* is the cyclic shift of its circulant. Each parity column joins its own
row to one later row, in a chain (an accumulator) or a tree. So the parity bits are running sums, and encoding takes
linear time.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import kernel
from dnasi.ldpc.profiles import FORMAT_1, Profile

LIFT = 16
CHAIN_TURN = 5  # between neighbouring parity columns; with 0, a tiny pool's parity chain would meet few oligos


@dataclass(frozen=True, eq=False)
class Code:
    """A quasi-cyclic parity-check matrix, as the edges of its base graph in compressed sparse rows.

    Row r has the edges `starts[r] <= e < starts[r + 1]`, the last of which goes to its own parity column. Check
    `lane` of the row is the XOR, over those edges, of bit `(lane + turns[e]) % 16` of column `columns[e]`.
    """

    data_columns: Array  # where in the codeword each column of data stands
    starts: Array
    columns: Array
    turns: Array

    @property
    def checks(self) -> int:
        return LIFT * (len(self.starts) - 1)

    @property
    def data_bits(self) -> int:
        return LIFT * len(self.data_columns)

    @property
    def length(self) -> int:
        return self.data_bits + self.checks

    @cached_property
    def widest_row(self) -> int:
        return int(np.diff(self.starts).max())

    def edges(self) -> tuple[Array, Array]:
        """Gives the check and the bit of each one in the parity-check matrix."""
        lanes, rows = np.arange(LIFT), np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        bits = self.columns[:, None] * LIFT + (lanes + self.turns[:, None]) % LIFT
        return (rows[:, None] * LIFT + lanes).ravel(), bits.ravel()


def build_code(columns: int, data_columns: int, key: int, profile: Profile | None = None) -> Code:
    """The code of `16 * columns` bits, `16 * data_columns` of them data, that `key` picks from its ensemble."""
    if not 0 < data_columns < columns:
        raise ValueError(f"a code of {columns} columns cannot have {data_columns} of data")
    rows, (weights, fan) = columns - data_columns, profile or FORMAT_1.of(columns, data_columns)
    degrees = np.minimum(_degrees(data_columns, weights), rows)
    data_rows, data_turns = np.empty((2, degrees.sum()), np.int32)
    _deal(degrees, key, np.arange(rows, dtype=np.int32), np.full(rows, -1, np.int32), data_rows, data_turns)

    places = _places(columns, key)
    own_rows = np.arange(rows, dtype=np.int32)
    later_rows = np.minimum(own_rows[1:] // fan * fan + fan - 1, rows - 1)
    edge_rows = np.concatenate([data_rows, later_rows, own_rows])
    edge_columns = np.concatenate([np.repeat(places[:data_columns], degrees), places[data_columns:-1], places[-rows:]])
    edge_turns = np.concatenate([data_turns, np.full(rows - 1, CHAIN_TURN), np.zeros(rows, np.int32)])
    order = np.argsort(edge_rows.astype(np.min_scalar_type(rows)), kind="stable")
    starts = offsets_of(np.bincount(edge_rows))
    return Code(places[:data_columns], starts, edge_columns[order], edge_turns[order].astype(np.uint8))


def _degrees(count: int, weights: dict[int, int]) -> Array:
    """The degree of each data column, in the proportions of the `weights`.

    A low-discrepancy sequence, with the step sqrt(2) - 1 = 27146 / 65536, mixes the degrees evenly. So each row meets
    a fair sample of them.
    """
    pattern = np.repeat(list(weights), list(weights.values()))
    return pattern[(np.arange(count) * 27146 & 0xFFFF) * len(pattern) >> 16]


def _places(columns: int, key: int) -> Array:
    """A permutation that gives each column, data first and then parity, its place in the codeword.

    Its stride is near the golden section of the length, so that any stretch of the codeword has a fair share of every
    degree and of every part of the parity chain.
    """
    step = columns * 610 // 987
    while math.gcd(step, columns) != 1:
        step += 1
    return ((key % columns + step * np.arange(columns)) % columns).astype(np.int32)


@kernel
def _deal(degrees: Array, key: int, deck: Array, last_column: Array, rows: Array, turns: Array) -> None:
    """Fills in the row and the turn of each data edge, column by column.

    Rows are drawn without replacement (a Fisher-Yates shuffle of `deck`, repeated when it runs out), so all rows get
    equally many edges, give or take one. `last_column[row]` keeps a column from meeting a row twice.
    """
    edge, top, counter = 0, 0, 0
    for column in range(len(degrees)):
        end = edge + degrees[column]
        while edge < end:
            number = draw(key, counter)
            counter += 1
            pick = top + (number >> 4) % (len(deck) - top)
            row = deck[pick]
            if last_column[row] != column:
                last_column[row] = column
                deck[pick], deck[top] = deck[top], row
                rows[edge], turns[edge] = row, number & 15
                edge += 1
                top = (top + 1) % len(deck)


def encode(code: Code, data: Array) -> Array:
    """The codeword, a byte per bit, for `code.data_bits / 8` bytes of data."""
    packed = np.zeros(code.length // LIFT, "<u2")
    packed[code.data_columns] = data.view("<u2")
    _accumulate(code.starts, code.columns, code.turns, packed)
    return np.unpackbits(packed.view(np.uint8), bitorder="little")


def extract(code: Code, codeword: Array) -> Array:
    """The bytes of data in a codeword."""
    return np.packbits(codeword, bitorder="little").view("<u2")[code.data_columns].view(np.uint8)


@kernel
def _accumulate(starts: Array, columns: Array, turns: Array, packed: Array) -> None:
    """Sets each parity column of `packed` to the XOR of its row's other columns, each rotated by its turn."""
    for row in range(len(starts) - 1):
        last = starts[row + 1] - 1
        total = np.int64(0)
        for edge in range(starts[row], last):
            total ^= np.int64(packed[columns[edge]]) * 0x10001 >> np.int64(turns[edge])
        packed[columns[last]] = total & 0xFFFF
