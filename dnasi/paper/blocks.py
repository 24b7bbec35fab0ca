"""The paper's section 3.2, step by step. Shifting and interleaving only move entries, which may be of any type."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.paper.arguments import shaped, symbols


def shift(codewords: ArrayLike, shifts: Sequence[int], padding: ArrayLike = 0, t_max: int | None = None) -> Array:
    """M(i, j) = C(i, j - T_i): turns `codewords` [L, d, n] into [(L + Tmax) d, n].

    The n positions are cut into one run for each of the m `shifts`, and run i moves on by `shifts[i]` blocks of d
    oligos. What is left free is taken from `padding`, which is one value or has the result's shape. Give `t_max` if the
    other code has a greater shift.
    """
    given = shaped("codewords", codewords, "L", "d", "n")
    (rounds, size, length), by_position = given.shape, _by_position(shifts, given.shape[2], t_max)
    shifted = np.empty(((rounds + (t_max or max(shifts))) * size, length), np.result_type(given, np.asarray(padding)))
    shifted[:] = padding
    shifted[_oligos(rounds, size, by_position), np.arange(length)] = given
    return shifted.astype(given.dtype) if given.dtype.kind in "biu" else shifted


def unshift(shifted: ArrayLike, shifts: Sequence[int], block_size: int, t_max: int | None = None) -> Array:
    """Undoes `shift`: turns [(L + Tmax) d, n, ...] into [L, d, n, ...], where d is `block_size`."""
    given = np.asarray(shifted)
    by_position = _by_position(shifts, _length(given), t_max)
    if block_size < 1 or len(given) % block_size or (rounds := len(given) // block_size - (t_max or max(shifts))) < 0:
        raise SettingsError(f"{len(given)} oligos are not L + Tmax blocks of {block_size}; check block_size")
    return given[_oligos(rounds, block_size, by_position), np.arange(len(by_position))]


def to_bases(first: ArrayLike, second: ArrayLike) -> Array:
    """The mapping psi: the bits 00, 01, 10 and 11 give A, C, T and G, which are 0, 1, 2 and 3."""
    bits = symbols("bits", first, 2)
    return bits << 1 | symbols("bits", shaped("second", second, "...", *bits.shape), 2)


def to_bits(bases: ArrayLike) -> tuple[Array, Array]:
    """Undoes `to_bases`."""
    given = symbols("bases", bases, 4)
    return given >> 1, given & 1


def interleave(oligos: ArrayLike, rows: int) -> Array:
    """X = P X': entry k of run i goes to position k m + i of each oligo [oligo, n, ...], where m is `rows`."""
    given = np.asarray(oligos)
    return given[:, np.argsort(_positions(rows, _length(given)))]


def deinterleave(oligos: ArrayLike, rows: int) -> Array:
    """Undoes `interleave`."""
    given = np.asarray(oligos)
    return given[:, _positions(rows, _length(given))]


def _length(oligos: Array) -> int:
    if oligos.ndim < 2:
        raise SettingsError(f"oligos must have the shape [oligo, position, ...], not {list(oligos.shape)}")
    return oligos.shape[1]


def _positions(rows: int, length: int) -> Array:
    """Says where the interleaver puts each entry. If m does not divide n, the first runs are longer by one."""
    if not 1 <= rows <= length:
        raise SettingsError(f"oligos of {length} bases take from 1 to {length} shifts, not {rows}")
    return np.argsort(np.arange(length) % rows, kind="stable")


def _by_position(shifts: Sequence[int], length: int, t_max: int | None) -> Array:
    rows = _positions(len(shifts), length) % len(shifts)
    if min(shifts) < 0 or (t_max is not None and t_max < max(shifts)):
        raise SettingsError(f"a shift must be from 0 to Tmax, and these are {list(shifts)}")
    return np.array(shifts)[rows]


def _oligos(rounds: int, size: int, shifts: Array) -> Array:
    return np.arange(rounds * size).reshape(rounds, size, 1) + size * shifts
