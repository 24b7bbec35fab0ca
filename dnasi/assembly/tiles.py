"""Cuts long drafts into *tiles*, which are polished one by one and then put together again.

Polishing pads each fragment to the length of its draft. On a draft of thousands of bases that would take quadratic
time, and the padding would drown the fragment's evidence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dnasi.assembly.mapping import DRAFT, END, START, Mapped
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch

LONGEST_TILE = 400
MARGIN = 32  # bases of its neighbour that a tile also has, since its very ends are polished badly
SEAM = 10  # bases on each side of a border, by which two polished tiles are laid against each other


@dataclass(frozen=True)
class Tiles:
    firsts: Array  # [draft]: its first tile, and at the end the number of all
    drafts: Array  # [tile]
    spans: Array  # [tile, (start, end)]: in the draft, with the margins

    @classmethod
    def of(cls, lengths: Array) -> "Tiles":
        """Cuts drafts of these lengths into tiles. The tiles of one draft are equally long."""
        counts = np.maximum(-(-lengths // LONGEST_TILE), 1)
        firsts, drafts = offsets_of(counts), np.repeat(np.arange(len(counts)), counts)
        edges = (np.arange(len(drafts)) - firsts[drafts])[:, None] + [0, 1]
        count = counts[drafts, None]
        return cls(firsts, drafts, edges * lengths[drafts, None] // count + [-MARGIN, MARGIN] * (edges % count > 0))

    def cut(self, drafts: ReadBatch) -> ReadBatch:
        return slicing.cut(drafts, self.drafts, 0, *self.spans.T)

    def share_out(self, mapped: Mapped) -> Mapped:
        """The part of each fragment that lies on each tile, in the order of the tiles."""
        counts = np.diff(self.firsts)[mapped.places[:, DRAFT]]
        which = np.repeat(np.arange(len(counts)), counts)
        tiles = self.firsts[mapped.places[which, DRAFT]] + np.arange(len(which)) - offsets_of(counts)[which]
        spans = mapped.places[which][:, [START, END]]
        parts = spans.clip(self.spans[tiles, :1], self.spans[tiles, 1:])
        kept = np.flatnonzero(parts[:, 1] > parts[:, 0])
        kept = kept[np.argsort(tiles[kept], kind="stable")]
        which, tiles, spans, parts = which[kept], tiles[kept], spans[kept], parts[kept]

        in_fragment = (parts - spans[:, :1]) * mapped.fragments.lengths[which, None] // np.diff(spans)
        places = mapped.places[which]
        places[:, DRAFT], places[:, [START, END]] = tiles, parts - self.spans[tiles, :1]
        return Mapped(slicing.cut(mapped.fragments, which, 0, *in_fragment.T), places)

    def join(self, polished: ReadBatch) -> ReadBatch:
        """Each tile goes on where it best repeats the bases at which the one before has ended."""
        starts, ends = np.zeros(len(polished), np.int64), polished.lengths.copy()
        left = np.flatnonzero(np.diff(self.drafts) == 0)
        ends[left] -= MARGIN
        seams = slicing.cut(polished, left, 0, ends[left] - SEAM, ends[left] + SEAM).symbols.reshape(-1, 1, 2 * SEAM)
        heads = slicing.cut(polished, left + 1, 0, 0, 2 * MARGIN).symbols.reshape(-1, 2 * MARGIN)
        matches = ((sliding_window_view(heads, 2 * SEAM, axis=1) ^ seams) & 3 == 0).sum(axis=2)
        starts[left + 1] = SEAM + matches.argmax(axis=1)
        inner = slicing.cut(polished, np.arange(len(polished)), 0, starts, ends)
        return ReadBatch(inner.symbols, inner.offsets[self.firsts])
