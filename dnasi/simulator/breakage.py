"""How stored strands break, and which of the pieces a library keeps. The planner draws on this too."""

import math
from typing import NamedTuple

import numpy as np

from dnasi.kernels.arrays import Array

# DNA decays by losing a purine, at which its backbone then breaks (Gimpel et al. 2024). By base: A, C, T, G.
BREAK_WEIGHTS = 4 * np.array([0.39, 0.05, 0.07, 0.49])


class Fragments(NamedTuple):
    """Fragment i is the bases `starts[i]` up to `ends[i]` of strand `strands[i]`."""

    strands: Array
    starts: Array
    ends: Array


def one_piece(lengths: Array, luck: Array, breaks: float) -> Fragments:
    """The unbroken stretch around a random base of each strand. `luck` is [3, strand], uniform in (0, 1]."""
    everyone = np.arange(len(lengths))
    if not breaks:
        return Fragments(everyone, np.zeros_like(lengths), lengths)
    middle = np.ceil(luck[0] * lengths) - 1
    left, right = np.floor(np.log(luck[1:]) / math.log1p(-breaks))
    return Fragments(
        everyone,
        np.maximum(middle - left, 0).astype(np.int64),
        np.minimum(middle + 1 + right, lengths).astype(np.int64),
    )


def all_pieces(offsets: Array, is_break: Array) -> Fragments:
    """Gives the pieces of strands that are laid end to end, with these `offsets`. The base at a break is lost."""
    cuts = np.flatnonzero(is_break)
    starts, ends = np.sort(np.append(offsets[:-1], cuts + 1)), np.sort(np.append(offsets[1:], cuts))
    kept = np.flatnonzero(ends > starts)
    strands = np.searchsorted(offsets, starts[kept], side="right") - 1
    return Fragments(strands, starts[kept] - offsets[strands], ends[kept] - offsets[strands])


def kept_share(lengths: Array, size_selection: tuple[int, int]) -> Array:
    """Beads keep no piece of the first length and all of the second, and in between a share that rises evenly."""
    shortest, sure = size_selection
    return ((lengths - shortest) / (sure - shortest)).clip(0, 1)
