"""Assembles a header from fragments, none of which need hold a marker and its whole part.

Header oligos are nearly alike, so their bases are covered many times as deeply as others. A walk starts at each marker,
and goes on by the bases that most often follow its last k-mer in the reads. The checksum then picks among the walks.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from dnasi.alignment.edit_distance import find
from dnasi.format.markers import DATA_LENGTH, MARKERS, MOST_MARKER_CHANGES, PARTS, bytes_of, passes_checksum
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, ReadBatch
from dnasi.reads.slicing import cut

KMER, STEP = 12, 4  # bases that a read must share with a walk, and that it then adds
WALKS_PER_PART = 5  # all parts' walks are one search of 16 patterns
LEAST_READS, LEAST_SHARE = 2, 0.2  # of a branch, and of the commonest branch

Walk = tuple[int, Array]  # the fewest reads at any of its steps, and its bases


def assembled_headers(reads: ReadBatch, known: list[Array]) -> Iterator[bytes]:
    """Headers whose checksum is right. `known` has the parts of pools that need not be found again."""
    # The rules may have changed a marker, so a walk takes its first bases from the reads as well.
    hits = find(reads, list(MARKERS), [MOST_MARKER_CHANGES] * PARTS)
    walks = [
        _commonest(reads, hits[hits["pattern"] == part], KMER - STEP, np.zeros(0, np.uint8)) for part in range(PARTS)
    ]
    while all(walks) and len(walks[0][0][1]) < KMER + DATA_LENGTH:
        walks = _extended(reads, [_new(each, [parts[part] for parts in known]) for part, each in enumerate(walks)])
    for guesses in itertools.product(*map(_guesses, walks)) if all(walks) else ():
        if passes_checksum(packed := b"".join(guesses)):
            yield packed


def _commonest(reads: ReadBatch, hits: Array, back: int, before: Array) -> list[Walk]:
    """The walks that go on from `before` by what the reads show around the ends of these hits."""
    rows = cut(reads, hits["read"], hits["orientation"], hits["end"] - back, hits["end"] + STEP).symbols
    rows = rows.reshape(-1, back + STEP)
    branches, counts = np.unique(rows[(rows < PAD).all(axis=1)] & 3, axis=0, return_counts=True)
    least = max(LEAST_READS, LEAST_SHARE * counts.max(initial=0))
    order = np.argsort(-counts, kind="stable")[:WALKS_PER_PART]
    return [(int(counts[each]), np.append(before, branches[each])) for each in order if counts[each] >= least]


def _extended(reads: ReadBatch, walks: list[list[Walk]]) -> list[list[Walk]]:
    everyone = [(part, *walk) for part, each in enumerate(walks) for walk in each]
    hits = find(reads, [bases[-KMER:] for *_, bases in everyone], [0] * len(everyone))
    longer: list[list[Walk]] = [[] for _ in walks]
    for number, (part, weakest, bases) in enumerate(everyone):
        branches = _commonest(reads, hits[hits["pattern"] == number], 0, bases)
        longer[part] += [(min(count, weakest), each) for count, each in branches]
    return [sorted(each, key=lambda walk: -walk[0])[:WALKS_PER_PART] for each in longer]


def _new(walks: list[Walk], known: list[Array]) -> list[Walk]:
    """Leaves out the walks that have followed a known part for a whole k-mer."""
    return [
        walk for walk in walks if not any(np.array_equal(walk[1][KMER - STEP :][:KMER], part[:KMER]) for part in known)
    ]


def _guesses(walks: list[Walk]) -> list[bytes]:
    """A change to a marker's last bases moves the end of its matches, so the best walk is also tried shifted."""
    shifts = [0, *(shift for size in range(1, MOST_MARKER_CHANGES + 1) for shift in (size, -size))]
    shifted = [(bases, shift) for rank, (_, bases) in enumerate(walks) for shift in (shifts[:1] if rank else shifts)]
    return [bytes_of(bases[KMER - STEP + shift :][:DATA_LENGTH]) for bases, shift in shifted]
