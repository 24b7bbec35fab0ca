"""Counts what a library is made of: how long its fragments are, and how many of its reads repeat a molecule."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dnasi.assembly.mapping import DRAFT, END, START, Mapped, Mapper
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, padding
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.slicing import cut

MOST_PLACES = 200_000  # of fragments that are kept; past that, every other draft is left out
INSIDE = 4  # bases; molecules that end at an oligo's end coincide by nature, so only those further inside are compared
LEAST_INSIDE, LEAST_INSIDE_SHARE = 200, 0.1  # of such fragments, to say anything
CONFIRMED = 2  # fragments on a draft, below which it may as well be junk
AT_START = 10  # bases from an insert's start, within which a fragment lies at it, however it was trimmed
SAMPLE_BASES, SAMPLE_FRAGMENTS = 3_000_000, 5000  # of contigs and on them, for `share_at_start`


@dataclass(frozen=True)
class Census:
    lengths: list[int]  # how many fragments have 0, 1, 2 ... bases, after trimming
    new_share: float | None  # the chance that a further read is of a molecule that none has shown, by Good and Turing
    distinct_share: float  # the molecules that have been read, for each read


class CensusTaker:
    """Keeps the places of all the fragments on a sample of the drafts."""

    def __init__(self, drafts: ReadBatch, error_rate: float) -> None:
        self._lengths, self._slack = drafts.lengths, round(30 * error_rate)
        self._places, self._stride = np.zeros((0, 4), np.int64), 1

    def add(self, mapped: Mapped) -> None:
        self._places = np.concatenate([self._places, mapped.places[mapped.places[:, DRAFT] % self._stride == 0]])
        while len(self._places) > MOST_PLACES and self._stride < len(self._lengths):
            self._stride *= 2
            self._places = self._places[self._places[:, DRAFT] % self._stride == 0]
        self._places = self._places[:MOST_PLACES]

    def census(self) -> Census:
        places = self._places
        confirmed = places[np.bincount(places[:, DRAFT])[places[:, DRAFT]] >= CONFIRMED]
        inside = places[(places[:, START] >= INSIDE) & (places[:, END] <= self._lengths[places[:, DRAFT]] - INSIDE)]
        lengths = np.bincount(confirmed[:, END] - confirmed[:, START]).tolist()
        if len(inside) < max(LEAST_INSIDE, LEAST_INSIDE_SHARE * len(places)):
            return Census(lengths, None, 1.0)
        repeats = self._repeats(inside)
        return Census(lengths, float(np.mean(repeats == 1)), float(np.mean(1 / repeats)))

    def _repeats(self, places: Array) -> Array:
        """Says how many fragments have each one's orientation and ends, give or take what errors there would do."""
        keys = places @ np.array([1 << 33, 1 << 32, 1 << 16, 1])
        known, slack = np.sort(keys), self._slack
        near = [keys + (shift << 16) for shift in range(-slack, slack + 1)]
        alike = [np.searchsorted(known, at + slack, "right") - np.searchsorted(known, at - slack) for at in near]
        return np.sum(alike, axis=0)


def share_at_start(addressed: Iterable[Candidates], batches: Iterable[ReadBatch]) -> float:
    """Gives the share of the fragments on a sample of the addressed contigs that lie at the contig's start."""
    contigs: list[ReadBatch] = []
    for part in addressed:
        which = part.read[part.chance > LIKELY_CHANCE]
        contigs.append(cut(part.reads, which, 0, 0, (part.reads.lengths - padding(part.reads))[which]))
        if sum(len(each.symbols) for each in contigs) > SAMPLE_BASES:
            break
    mapper, starts = Mapper(join(contigs), 0), np.zeros(0, np.int64)
    sections = (
        each.section(at, at + SAMPLE_FRAGMENTS) for each in batches for at in range(0, len(each), SAMPLE_FRAGMENTS)
    )
    for fragments in sections if contigs else ():
        if len(starts := np.append(starts, mapper.map(fragments).places[:, START])) > SAMPLE_FRAGMENTS:
            break
    return float(np.sum(starts <= AT_START) / max(len(starts), 1))
