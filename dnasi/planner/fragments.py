"""How much of a pool the decoder can use when its reads are fragments.

There is no formula for which fragments join up and reach an address, so this is a small Monte Carlo model. For a
thousand oligos it draws the molecules, their pieces and the reads, as mere intervals, and applies the decoder's rules
for overlaps and known bases. The draws are seeded, and the same at every depth, so the result is repeatable and smooth.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnasi.assembly.assemble import DRAFT_BASES_PER_BASE, LAST_MARGIN, MOST_ERROR_RATE
from dnasi.assembly.drafts import least_overlap_score
from dnasi.assembly.kmer_index import kmer_length
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.simulator.breakage import Fragments, all_pieces, kept_share, one_piece

OLIGOS = 1000  # that are played out; the shares that come out are then good to about 1%
BANK_STRANDS = 5000  # that are broken, and then dealt to the oligos
MOST_PIECES = 200  # of an oligo, beyond which more copies add nothing
SPOTS = 24  # along an oligo, at which the coverage is counted
DEPTH_STEP = 2**0.5  # between the depths that are played out
MOST_READS = 64  # of one base, that the decoder looks at
MOST_MOLECULES = 12  # beyond which each read is as good as from a molecule of its own
ROUNDS = 12  # in this model, each of which makes every twelfth base known
MISSED_START = 1  # bases of an address that a contig may lack
NATS_PER_BASE = 1.33  # what a base says, if it agrees with a known one
OVERLAP_PER_ERROR = 130  # further bases that an overlap needs, to hold a k-mer without an error; fitted
GAPS_PER_OLIGO = 90  # places in which an unassigned contig could lie by chance; fitted


@dataclass(frozen=True)
class Breakage:
    """The part of a lab that decides which stretches of an oligo are read."""

    breaks: float
    size_selection: tuple[int, int] | None = None  # as in `Lab`
    primer_bases: int = 0
    # In place of the above, for a library that has been read: a sample of its lengths, and the shares of those that
    # start at the oligo's start and that end at its end.
    lengths: tuple[int, ...] = ()
    at_ends: tuple[float, float] = (0.0, 0.0)

    @property
    def strands(self) -> int:
        """Counts the strands of a molecule that give pieces."""
        return 1 if self.size_selection is None else 2


@dataclass(frozen=True)
class Library:
    breakage: Breakage
    insert_length: int
    copies: float | None
    coverage_cv: float


class Needs(NamedTuple):
    """What the decoder needs, given the size of the pool and the errors."""

    overlap: int  # bases, to join two contigs
    evidence: int  # nats, to place a contig by known bases
    indel_rate: float  # of a base that has one read; a contig with an indel is not placed by known bases

    @classmethod
    def of(cls, oligos: int, insert_length: int, error_rate: float, indel_share: float) -> "Needs":
        """These follow the decoder's own thresholds, in `assembly` and in `assignment.by_known_bases`."""
        bases = DRAFT_BASES_PER_BASE * oligos * insert_length
        by_chance = max(kmer_length(bases), least_overlap_score(bases, LAST_MARGIN) / NATS_PER_BASE)
        overlap = round(by_chance + 1 + OVERLAP_PER_ERROR * error_rate) if error_rate < MOST_ERROR_RATE else 1 << 14
        return cls(overlap, round(math.log(GAPS_PER_OLIGO * oligos)), round(error_rate * indel_share, 3))


class Usable(NamedTuple):
    shares: Array  # [round, molecules, reads from 0] of an insert's bases, as in `read_value`
    unevenness: float  # the share of lost oligos that would make what round 0 gets vary as much from pool to pool
    covered: float  # the share of the bases that are in some read, placed or not
    addressed: float  # the share of the oligos whose address is in a contig


def usable_bases(library: Library, needs: Needs, depth: float) -> Usable:
    place = math.log(max(depth, 1e-3), DEPTH_STEP)
    low, weight = math.floor(place), place % 1
    below, above = (_played_out(library, needs, step) for step in (low, low + 1))
    figures = (1 - weight) * np.array(below[1:]) + weight * np.array(above[1:])
    return Usable((1 - weight) * below.shares + weight * above.shares, *figures.tolist())


@functools.lru_cache(maxsize=32)
def strand_pieces(breakage: Breakage, insert_length: int) -> tuple[Fragments, int]:
    """The pieces that a library keeps of many strands, with primers, and the number of those strands."""
    random, length = np.random.RandomState(0), insert_length + breakage.primer_bases
    count = BANK_STRANDS
    if breakage.lengths:
        sizes, luck = np.resize(breakage.lengths, count).clip(max=length), random.random_sample((2, count))
        places = np.where(luck[0] < breakage.at_ends[0], 0, np.where(luck[0] > 1 - breakage.at_ends[1], 1, luck[1]))
        starts = np.rint(places * (length - sizes)).astype(np.int64)
        return Fragments(np.arange(count), starts, starts + sizes), count
    if breakage.size_selection is None:
        return one_piece(np.full(count, length), 1 - random.random_sample((3, count)), breakage.breaks), count
    pieces = all_pieces(np.arange(count + 1) * length, random.random_sample(count * length) < breakage.breaks)
    is_kept = random.random_sample(len(pieces.starts)) < kept_share(
        pieces.ends - pieces.starts, breakage.size_selection
    )
    return Fragments(*(each[is_kept] for each in pieces)), count


def pieces_per_molecule(breakage: Breakage, insert_length: int) -> float:
    pieces, strands = strand_pieces(breakage, insert_length)
    return len(pieces.starts) / strands * breakage.strands


class _Tube(NamedTuple):
    """The pieces that can be read, sorted by oligo and start."""

    oligos: int
    oligo: Array
    starts: Array
    ends: Array
    weights: Array  # the reads that each gets at depth 1
    luck: Array


@functools.lru_cache(maxsize=16)
def _tube(library: Library) -> _Tube:
    random, breakage = np.random.RandomState(1), library.breakage
    bank, strands = strand_pieces(breakage, library.insert_length)
    per_molecule = max(pieces_per_molecule(breakage, library.insert_length), 1e-3)
    copies = min(library.copies or math.inf, MOST_PIECES / per_molecule)
    oligos, sigma = OLIGOS, math.sqrt(math.log1p(library.coverage_cv**2))
    abundance = random.lognormal(-(sigma**2) / 2, sigma, oligos)
    molecules = random.poisson(copies * abundance / abundance.mean())
    owner = np.repeat(np.arange(oligos), molecules * breakage.strands)
    drawn, bounds = random.randint(0, strands, len(owner)), offsets_of(np.bincount(bank.strands, minlength=strands))
    counts = np.diff(bounds)[drawn]
    which = np.repeat(bounds[drawn] - offsets_of(counts)[:-1], counts) + np.arange(counts.sum())
    oligo, starts, ends = np.repeat(owner, counts), bank.starts[which], bank.ends[which]
    weights = np.full(len(oligo), oligos / max(len(oligo), 1))
    order, shift = np.lexsort([starts, oligo]), breakage.primer_bases // 2
    luck = random.random_sample(len(order))
    return _Tube(oligos, oligo[order], starts[order] - shift, ends[order] - shift, weights[order], luck)


@functools.lru_cache(maxsize=512)
def _played_out(library: Library, needs: Needs, step: int) -> Usable:
    tube, length = _tube(library), library.insert_length
    means = tube.weights * DEPTH_STEP**step
    is_read = tube.luck > np.exp(-means)
    reads = (means / -np.expm1(-means.clip(1e-12)))[is_read]  # of a piece that has any, on average
    oligo, starts, ends = tube.oligo[is_read], tube.starts[is_read], tube.ends[is_read]
    first_round = _first_rounds(oligo, starts, ends, reads, needs, length)

    shares, by_oligo = np.zeros((ROUNDS, MOST_MOLECULES, MOST_READS + 1)), np.zeros(tube.oligos)
    first, last = (
        oligo * SPOTS + np.ceil(each.clip(0, length) * SPOTS / length - 0.5).astype(int) for each in (starts, ends)
    )

    def coverage(which: Array, weights: Array | None) -> Array:
        weights = None if weights is None else weights[which]
        size = tube.oligos * SPOTS + 1
        return np.cumsum(np.bincount(first[which], weights, size) - np.bincount(last[which], weights, size))[:-1]

    for round_ in range(ROUNDS):
        if round_ and not np.any(first_round == round_):
            shares[round_] = shares[round_ - 1]
            continue
        pieces, counts = coverage(first_round <= round_, None), coverage(first_round <= round_, reads)
        # Dithering keeps the mean of the reads, which are averages and so not whole numbers.
        counts = np.where(pieces > 0, counts + np.arange(len(counts)) * 0.618 % 1, 0).clip(max=MOST_READS).astype(int)
        cells = (pieces.clip(1, MOST_MOLECULES) - 1) * (MOST_READS + 1) + counts
        shares[round_] = np.bincount(cells, minlength=shares[0].size).reshape(shares[0].shape) / len(cells)
        by_oligo = by_oligo if round_ else (pieces > 0).reshape(-1, SPOTS).mean(axis=1)
    covered = float(np.mean(coverage(first_round <= ROUNDS, None) > 0))
    return Usable(
        shares, float(by_oligo.var() / max(np.mean(by_oligo**2), 1e-9)), covered, float(np.mean(by_oligo > 0))
    )


def _first_rounds(oligo: Array, starts: Array, ends: Array, reads: Array, needs: Needs, length: int) -> Array:
    """Gives each piece the first round that can use it, or ROUNDS for none. They are sorted by oligo and start."""
    if not len(oligo):
        return oligo
    apart = 4 * (length + needs.overlap + int(ends.max()))  # lays the oligos on one line
    reached = np.maximum.accumulate(oligo * apart + ends)
    overlaps = np.append(-apart, reached[:-1]) - (oligo * apart + starts)
    leaders = np.flatnonzero(np.minimum(overlaps, ends - starts) < np.minimum(needs.overlap, ends - starts))
    contig = np.searchsorted(leaders, np.arange(len(oligo)), side="right") - 1
    first, last = starts[leaders], np.maximum.reduceat(ends, leaders)
    sizes = (last.clip(max=length) - first.clip(0)).clip(1)
    # A contig at an insert's end has fewer places to choose from, and one that overlaps its neighbour has that for it.
    needed = needs.evidence - 2.8 * (last >= length - 2) - NATS_PER_BASE * overlaps[leaders].clip(0, 6)
    rounds = np.ceil(ROUNDS * np.maximum(needed, 7) / (NATS_PER_BASE * sizes))
    thin_bases = sizes * np.exp(1 - np.add.reduceat(reads * (ends - starts), leaders) / (last - first))
    has_indel = np.arange(len(leaders)) * 0.618 % 1 > np.exp(-needs.indel_rate * np.minimum(1.5 * thin_bases, sizes))
    has_address = (first <= MISSED_START) & (last > 16)
    return np.where(has_address, 0, np.where(has_indel, ROUNDS, rounds.clip(max=ROUNDS)))[contig]
