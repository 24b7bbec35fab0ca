"""Lays each fragment on the draft that it fits best, and keeps as many as each base of a draft can use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.alignment.overlaps import new_fronts, overlap_at
from dnasi.assembly.kmer_index import ABSENT, Drafts, fetch_ahead, index_drafts, look_up, new_index, roll
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import kernel
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch

MARGIN = 2.0  # the log odds by which a fragment's place must beat chance
MOST_RESTORED = 4  # unaligned bases at a fragment's end that are taken for errors, and not for junk

DRAFT, ORIENTATION, START, END = range(4)  # the columns of `Mapped.places`


@dataclass(frozen=True)
class Mapped:
    fragments: ReadBatch  # turned to face their drafts, and cut to them
    places: Array  # [fragment, column]
    support: Array | int = 1  # [fragment]: the reads that it stands for, which only `Mapper.useful` asks

    def take(self, which: Array) -> "Mapped":
        return Mapped(slicing.take(self.fragments, which), self.places[which])

    def arrays(self) -> list[Array]:
        return [self.fragments.symbols, self.fragments.offsets, self.places.astype(np.int32).ravel()]

    @classmethod
    def of(cls, arrays: Sequence[Array]) -> "Mapped":
        return cls(ReadBatch(*arrays[:2]), arrays[2].reshape(-1, 4).astype(np.int64))


class Mapper:
    def __init__(self, drafts: ReadBatch, most_coverage: int) -> None:
        bases = len(drafts.symbols)
        self._drafts = Drafts(drafts.symbols, drafts.offsets, drafts.lengths.astype(np.int32), *new_index(bases))
        index_drafts(self._drafts, len(drafts))
        self.support = np.zeros(len(drafts), np.int64)  # all the fragments that `useful` has seen on each draft
        self._least_score = math.log(2 * bases + 1) + MARGIN
        self._coverage = np.zeros(bases // self._drafts.stride + 1, np.uint8)  # of as many bases as the index has
        self._most_coverage = most_coverage

    def map(self, fragments: ReadBatch, support: Array | None = None) -> Mapped:
        """Places the fragments that fit a draft. Any thread may call it."""
        places, stretches = np.full((len(fragments), 4), ABSENT), np.zeros((len(fragments), 2), np.int64)
        _map(fragments.symbols, fragments.offsets, self._drafts, self._least_score, new_fronts(), places, stretches)
        which = np.flatnonzero(places[:, DRAFT] != ABSENT)
        facing = slicing.cut(fragments, which, places[which, ORIENTATION], *stretches[which].T)
        return Mapped(facing, places[which], 1 if support is None else support[which])

    def useful(self, mapped: Mapped) -> Array:
        """Which of these fragments cover a base that does not have enough yet.

        The limit is on each base and not on each draft, so a flood of one stretch cannot crowd out the rest.
        """
        is_useful = np.zeros(len(mapped.places), bool)
        np.add.at(self.support, mapped.places[:, DRAFT], mapped.support)
        _cover(mapped.places, self._drafts.starts, self._drafts.stride, self._most_coverage, self._coverage, is_useful)
        return np.flatnonzero(is_useful)


@kernel
def _map(
    symbols: Array, offsets: Array, drafts: Drafts, least_score: float, fronts: Array, places: Array, stretches: Array
) -> None:
    """Fills in each fragment's place, and the stretch of it that lies there. A draft that holds it whole wins."""
    for number in range(len(offsets) - 1):
        fragment, kmer = symbols[offsets[number] : offsets[number + 1]], (0, 0, 0)
        best, tried, size = least_score, ABSENT, len(fragment)
        for end in range(size):
            fetch_ahead(drafts, fragment, end, kmer)
            kmer = roll(drafts.k, kmer, fragment[end])
            found, orientation, draft_place = look_up(drafts, kmer)
            if found == ABSENT or found == tried or found == places[number, DRAFT]:  # noqa: SIM109
                continue
            draft, tried = drafts.symbols[drafts.starts[found] :][: drafts.lengths[found]], found
            place = size - 1 - end if orientation else end + 1 - drafts.k
            overlap = overlap_at(fragment, orientation, place, draft, draft_place, fronts)
            if overlap.score > best:
                before = min(overlap.first, overlap.other_first)
                after = min(size - overlap.last, len(draft) - overlap.other_last)
                before, after = before * (before <= MOST_RESTORED), after * (after <= MOST_RESTORED)
                best, row = overlap.score, places[number]
                row[DRAFT], row[ORIENTATION] = found, orientation
                row[START], row[END] = overlap.other_first - before, overlap.other_last + after
                stretches[number, 0], stretches[number, 1] = overlap.first - before, overlap.last + after
                if overlap.last - overlap.first == size:
                    break


@kernel
def _cover(places: Array, starts: Array, stride: int, most: int, coverage: Array, is_useful: Array) -> None:
    for number in range(len(places)):
        row = places[number]
        start = starts[row[DRAFT]]
        covered = coverage[(start + row[START]) // stride : (start + row[END] - 1) // stride + 1]
        for at in range(len(covered)):
            if covered[at] < most:
                covered[at] += 1
                is_useful[number] = True
