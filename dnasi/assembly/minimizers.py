"""Gives each fragment a number that those which overlap it most are likely to share, so that jobs can divide them.

That is its *minimizer*: the least hash of any of its k-mers, on either strand.
"""

import numpy as np

from dnasi.assembly.kmer_index import roll
from dnasi.kernels.arrays import Array
from dnasi.kernels.hashing import draw
from dnasi.kernels.jit import kernel
from dnasi.reads.bases import ReadBatch

KMER = 12  # a longer one would more often have an error


def minimizers(fragments: ReadBatch) -> Array:
    least = np.full(len(fragments), np.iinfo(np.int64).max)
    _minimize(fragments.symbols, fragments.offsets, least)
    return least


@kernel
def _minimize(symbols: Array, offsets: Array, least: Array) -> None:
    for number in range(len(least)):
        kmer = 0, 0, 0
        for symbol in symbols[offsets[number] : offsets[number + 1]]:
            kmer = roll(KMER, kmer, symbol)
            if kmer[2] >= KMER:
                least[number] = min(least[number], draw(min(kmer[0], kmer[1]), 0))
