"""The paper's section 3.2, step by step. Shifting and interleaving only move entries, which may be of any type."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.paper.arguments import checked, shaped, symbols
from dnasi.paper.schemes import Scheme, coded, layout_of


@checked
def to_blocks(scheme: Scheme, codewords: ArrayLike) -> Array:
    """Forms the paper's matrices C1 and C2: turns both codes' `codewords` [2, L, N] into blocks [2, L, d, n].

    The paper leaves the order open. A codeword goes round the d oligos, a position at a time and in the order in which
    those are sent, so that each oligo has an even sample of it. Positions at which both codes have one shift come
    first. Places that are left over hold 0. Markers are not among the n positions.
    """
    given = shaped("codewords", codewords, 2, "L", scheme.code_length)
    slots = _slots(scheme)
    filled = np.pad(given, ((0, 0), (0, 0), (0, slots[0].size - scheme.code_length)))
    return np.stack([own[:, places] for own, places in zip(filled, slots, strict=True)])


@checked
def from_blocks(scheme: Scheme, blocks: ArrayLike) -> Array:
    """Undoes `to_blocks`: turns [2, L, d, n, ...] into [2, L, N, ...]."""
    slots = _slots(scheme)
    given = shaped("blocks", blocks, 2, "L", *slots[0].shape, "...")
    places = (np.divmod(np.argsort(each, axis=None)[: scheme.code_length], each.shape[1]) for each in slots)
    return np.stack([own[:, oligo, position] for own, (oligo, position) in zip(given, places, strict=True)])


@checked
def shift(blocks: ArrayLike, shifts: Sequence[int], padding: ArrayLike = 0, t_max: int | None = None) -> Array:
    """M(i, j) = C(i, j - T_i): turns one code's `blocks` [L, d, n] into [(L + Tmax) d, n].

    The n positions are cut into one run for each of the m `shifts`, and run i moves on by `shifts[i]` blocks of d
    oligos. What is left free is taken from `padding`, which is one value or has the result's shape. Give `t_max` if the
    other code has a greater shift. The result has the blocks' type, or a wider one if the padding needs that.
    """
    given = shaped("blocks", blocks, "L", "d", "n")
    (rounds, size, length), by_position = given.shape, _by_position(shifts, given.shape[2], t_max)
    shape, fill = ((rounds + (t_max or max(shifts))) * size, length), shaped("padding", padding, "...")
    if fill.ndim:
        shaped("padding", fill, *shape)
    fits = fill.dtype.kind in "biu" and given.dtype.kind in "biuf" and np.array_equal(fill.astype(given.dtype), fill)
    shifted = np.full(shape, fill, given.dtype if fits else np.result_type(given, fill))
    shifted[_oligos(rounds, size, by_position), np.arange(length)] = given
    return shifted


@checked
def unshift(shifted: ArrayLike, shifts: Sequence[int], block_size: int, t_max: int | None = None) -> Array:
    """Undoes `shift`: turns [(L + Tmax) d, n, ...] into [L, d, n, ...], where d is `block_size`."""
    given = shaped("shifted", shifted, "oligo", "position", "...")
    by_position = _by_position(shifts, given.shape[1], t_max)
    if block_size < 1 or len(given) % block_size or (rounds := len(given) // block_size - (t_max or max(shifts))) < 0:
        raise SettingsError(f"{len(given)} oligos are not L + Tmax blocks of {block_size}; check block_size")
    return given[_oligos(rounds, block_size, by_position), np.arange(len(by_position))]


def to_bases(first: ArrayLike, second: ArrayLike) -> Array:
    """The mapping psi: the bits 00, 01, 10 and 11 give A, C, T and G, which are 0, 1, 2 and 3."""
    bits = symbols("bits", first, 2)
    return bits << 1 | symbols("bits", shaped("second", second, *bits.shape), 2)


def to_bits(bases: ArrayLike) -> tuple[Array, Array]:
    """Undoes `to_bases`."""
    given = symbols("bases", bases, 4)
    return given >> 1, given & 1


@checked
def interleave(oligos: ArrayLike, rows: int) -> Array:
    """X = P X': entry k of run i goes to position k m + i of each oligo [oligo, n, ...], where m is `rows`."""
    given = shaped("oligos", oligos, "oligo", "position", "...")
    return given[:, np.argsort(_positions(rows, given.shape[1]))]


@checked
def deinterleave(oligos: ArrayLike, rows: int) -> Array:
    """Undoes `interleave`."""
    given = shaped("oligos", oligos, "oligo", "position", "...")
    return given[:, _positions(rows, given.shape[1])]


def _slots(scheme: Scheme) -> list[Array]:
    """Says for each code which bit of a codeword stands at each entry [d, n] of its block, as the decoder has it."""
    layout, oligos = layout_of(scheme), np.arange(scheme.block_size)[:, None]
    firsts = ((layout.slots(plane, 0).origins + layout.block_starts[:-1, None]).max(axis=0) for plane in (0, 1))
    return [deinterleave(each[coded(scheme)] + oligos, len(scheme.t1)) for each in firsts]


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
