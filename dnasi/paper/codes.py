"""Binary LDPC codes of any length and structure."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_chunks, thread_count
from dnasi.ldpc import code as lifted
from dnasi.ldpc.code import LIFT
from dnasi.ldpc.elimination import Lists
from dnasi.ldpc.matrices import Encoder, Frames, SideBySide
from dnasi.paper import arguments
from dnasi.paper.alist import read_alist
from dnasi.paper.degrees import draw_matrix
from dnasi.simulator.random_numbers import generator

MOST_ITERATIONS = 100  # the paper's l_max
LARGEST_LLR = 1e4  # stands for an infinite one


class Code:
    """The words c with H c = 0 over GF(2). `matrix` is H [check, bit], dense or sparse; its rows may be dependent."""

    length: int  # N
    _edges: tuple[Array, Array]

    def __init__(self, matrix: Any) -> None:
        given = matrix.tocsr() if hasattr(matrix, "tocsr") else arguments.shaped("matrix", matrix, "check", "bit")
        arguments.symbols("the matrix's entries", given.data if hasattr(matrix, "tocsr") else given, 2)
        arguments.at_least("the number of the matrix's columns", given.shape[1], 1)
        checks, bits = given.nonzero()
        self._edges, self.length = (checks, bits), given.shape[1]

    @staticmethod
    @arguments.checked
    def from_alist(path: PathLike) -> "Code":
        """Reads H from a file in MacKay's alist format, which has the bits first. Raises InputError if it is faulty.

        Some programs write the transpose, so a file with more checks than bits gets a warning. It is taken for the
        transpose only if it would otherwise have no data bit.
        """
        row, column, rows, columns = read_alist(path)
        code = of_edges(row, column, columns)
        if rows <= columns:
            return code
        if code.dimension:
            reading = f"a code of dimension {code.dimension:,}; if it is transposed, export it with the bits first"
        else:
            code = of_edges(column, row, rows)
            reading = f"the transpose, of {rows:,} bits, since it would otherwise have no data bit"
        warnings.warn(f"{path} has {rows:,} checks on {columns:,} bits, and is read as {reading}", stacklevel=3)
        return code

    @staticmethod
    @arguments.checked
    def from_degrees(length: int, bits: Mapping[int, float], checks: Mapping[int, float], seed: int = 0) -> "Code":
        """Draws H from the ensemble (lambda, rho): `bits[i]` is the share of the edges at bits of degree i.

        Cycles of four edges are swapped away as far as the length allows.
        """
        return of_edges(*draw_matrix(length, bits, checks, generator(seed)), length)

    @property
    def edges(self) -> tuple[Array, Array]:
        """The row and the column of each one in H."""
        return self._edges[0].astype(np.int64), self._edges[1].astype(np.int64)

    @property
    def data_positions(self) -> Array:
        """Where `encode` puts the data bits."""
        return self._encoder.data_positions.copy()

    @cached_property
    def dimension(self) -> int:
        """K, which is N less the rank of H."""
        return len(self.data_positions)

    @property
    def rate(self) -> float:
        """K / N."""
        return self.dimension / self.length

    def encode(self, data: ArrayLike) -> Array:
        """Turns bits [..., K] into codewords [..., N]."""
        bits = arguments.symbols("data", arguments.shaped("data", data, "...", self.dimension), 2)
        rows = bits.reshape(int(np.prod(bits.shape[:-1])), self.dimension)
        return self._encode(rows).reshape(*bits.shape[:-1], self.length)

    @arguments.checked
    def decode(
        self, llrs: ArrayLike, iterations: int = MOST_ITERATIONS, *, flooding: bool = True, threads: int | None = 1
    ) -> Array:
        """Turns the channel's LLRs [..., N] into a-posteriori ones by sum-product. A negative LLR stands for a 1.

        A frame stops once it is a codeword. The schedule is the paper's `flooding`, or else layered.
        """
        arguments.at_least("iterations", iterations, 0)
        given = arguments.llrs("llrs", llrs, "...", self.length)
        frames, width = given.reshape(-1, self.length).clip(-LARGEST_LLR, LARGEST_LLR), width_of(self)
        decoded, graph = np.empty(frames.shape, np.float32), graph_of(self, width)

        def work(first: int, last: int) -> None:
            decoder = Frames(graph, last - first, flooding)
            decoder.totals.reshape(-1, width)[:, : last - first] = frames[first:last].T
            for _ in range(iterations):
                decoder.iterate()
                if decoder.is_codeword():
                    break
            decoded[first:last] = decoder.llrs()[: last - first]

        in_chunks(work, len(frames), width, thread_count(threads))
        return decoded.reshape(given.shape)

    def __repr__(self) -> str:
        return f"<Code of length {self.length} and dimension {self.dimension}>"

    def _encode(self, data: Array) -> Array:
        return self._encoder.encode(data)

    @cached_property
    def _side_by_side(self) -> SideBySide:
        if not len(self.edges[0]):
            raise SettingsError("the matrix has no 1, and so no check to decode with")
        return SideBySide.of(Lists.of(*self.edges), self.length)

    @cached_property
    def _encoder(self) -> Encoder:
        checks, bits = self.edges
        return Encoder(Lists.of(checks, bits), Lists.of(bits, checks, self.length))


class Lifted(Code):
    """A code of the kind that stores files. One of its frames fills all lanes."""

    def __init__(self, graph: lifted.Code) -> None:
        self._graph, self.length = graph, graph.length

    @property
    def edges(self) -> tuple[Array, Array]:
        return self._graph.edges()

    @property
    def data_positions(self) -> Array:
        return (LIFT * self._graph.data_columns[:, None].astype(np.int64) + np.arange(LIFT)).ravel()

    def _encode(self, data: Array) -> Array:
        return np.array([lifted.encode(self._graph, np.packbits(each, bitorder="little")) for each in data], np.uint8)


def of_edges(checks: Array, bits: Array, length: int) -> Code:
    code = Code.__new__(Code)
    code._edges, code.length = (checks, bits), length
    return code


def width_of(*codes: Code) -> int:
    """Says how many frames of these codes are decoded at once."""
    return 1 if all(isinstance(each, Lifted) for each in codes) else LIFT


def graph_of(code: Code, width: int) -> lifted.Code:
    return code._graph if isinstance(code, Lifted) and width == 1 else code._side_by_side
