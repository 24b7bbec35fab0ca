"""Fits the planner's model of a broken library to what an assembly has seen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from dnasi.assembly.census import AT_START
from dnasi.comparison.breaks import Breaks
from dnasi.comparison.matching import NONE, Matcher
from dnasi.decoding.segment import Solution
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.findings import Findings, FragmentFindings
from dnasi.planner.fragments import Breakage, pieces_per_molecule, strand_pieces
from dnasi.planner.read_value import Conditions, fragment_bases
from dnasi.planner.thresholds import crossing
from dnasi.reads.bases import NO_QUALITY, ReadBatch
from dnasi.reads.sampling import evenly

QUANTILES = 50  # that stand for the lengths
LEAST_INSIDE = 0.08  # the share of the fragments that reach neither end; with fewer, they are just short reads
PILED_SHARE, PILED_PER_OLIGO = 0.85, 3  # the share of the placed fragments, and their number for each oligo
SATURATED_PER_OLIGO = 8  # such fragments for each oligo
MANY_BREAKS = 0.025  # per base
USUAL_CV = 0.3  # of the oligos' abundance, which fragments hardly show
UNLIMITED_NEW_SHARE = 0.95  # the share of new molecules from which a library's size cannot be told
ADDRESS_TOLERANCE = 0.1  # the share of the oligos that the model may wrongly expect to have an address
CHANCE_MATCHES = 0.05  # of an oligo's usual reads: one with no more is gone, or as good as gone
ENOUGH_MATCHES = 12  # of the usual oligo, with which next to none that is there has gone unread
MOST_GUESSED = 10_000  # inserts, which bounds the memory; the oligos beyond them count as lost
MOSTLY_ADDRESSED = 0.7  # below this share, lost oligos cannot be told from unread ones


@dataclass(frozen=True)
class Library:
    """What is known of a library of fragments."""

    conditions: Conditions  # with fragments in place of reads and of stored copies
    depth: float  # fragments per oligo
    mean_length: float
    breaks: float  # per base
    covered: float  # the share of the pool's bases that are in some fragment
    new_share: float | None
    is_saturated: bool  # the reads are merely short, and have covered all that they can reach


def fit_library(findings: Findings, seen: FragmentFindings, conditions: Conditions, reads: int) -> Library:
    """`conditions` has the errors, and `reads` is all that the run has."""
    pool, segments = findings.pool, findings.segments.values()
    weights = np.array(seen.lengths) if any(seen.lengths) else np.ones(1)
    lengths = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(QUANTILES) + 0.5) / QUANTILES)
    # The addressed contigs are the pool's own for sure. The rest of it is taken to be read as deeply.
    addressed_bases = float(np.mean([each.addressed_bases for each in segments] or 0)) / (kept := 1 - (seen.loss or 0))
    every = reads * seen.per_read / pool.oligos
    depth = max(min(every, findings.placed_per_oligo / max(addressed_bases, 1e-3)), 1 / pool.oligos)
    near_start = seen.at_start * findings.placed_per_oligo / depth  # of all the pool's fragments

    length = pool.insert_length + seen.primer_bases
    # Reads that are merely short pile up at the address, and none leads on from there.
    are_piled = (
        seen.at_start > PILED_SHARE
        and findings.placed_per_oligo > PILED_PER_OLIGO
        and lengths.max() < length - 2 * AT_START
    )
    breaks = 0.0 if are_piled else _breaks(lengths, length, seen.primer_bases // 2 + AT_START, near_start)
    at_start = float(np.mean(1 / (2 + breaks * (length - lengths).clip(0)))) if breaks else min(near_start, 1)
    at_start = 1.0 if at_start > PILED_SHARE else at_start
    at_ends = at_start, min(at_start, 1 - at_start) if breaks else 1 - at_start
    breakage = Breakage(breaks, None, seen.primer_bases, tuple(lengths.tolist()), at_ends)
    # The share of the library's molecules that have been read is the share of the reads that repeat one.
    is_limited = seen.new_share is not None and seen.new_share < UNLIMITED_NEW_SHARE
    copies = depth / kept * seen.distinct_share / (1 - (seen.new_share or 0)) if is_limited else None
    conditions = replace(conditions, breakage=breakage, copies=copies, coverage_cv=USUAL_CV, uncovered=0.0)

    found, coverage = fragment_bases(conditions, pool.oligos, depth), findings.coverage
    if seen.loss is not None:
        conditions = replace(conditions, loss=seen.loss)
    elif found.addressed > MOSTLY_ADDRESSED and coverage.any():
        addressed = 1 - coverage[0] / coverage.sum()
        if (loss := float(1 - addressed / found.addressed)) > ADDRESS_TOLERANCE:
            depth = min(every, depth * (1 - loss)) if loss < 1 else depth
            copies = copies and depth / (1 - loss) * seen.distinct_share / (1 - (seen.new_share or 0))
            conditions = replace(conditions, loss=min(loss, 0.999), copies=copies)
    is_saturated = bool(are_piled and findings.placed_per_oligo > SATURATED_PER_OLIGO)
    placed = [each.attempt.placed_bases or each.addressed_bases for each in segments]
    covered = max(
        (1 - conditions.loss) * fragment_bases(conditions, pool.oligos, depth).covered, float(np.mean(placed or 0))
    )
    return Library(conditions, depth, float(lengths.mean()), breaks, covered, seen.new_share, is_saturated)


def counted_loss(findings: Findings, solution: Solution, batches: Iterable[ReadBatch], threads: int) -> float:
    """Gives the share of the oligos that no read is of, in the segment that decoded first.

    The weakest segment is taken to have as many fewer as it has fewer bases with an address.
    """
    pool, number = findings.pool, solution.piece.segment
    # An oligo whose address no read shows may have any scrambler.
    unshown = np.setdiff1d(np.arange(pool.segment_oligos), pool.oligo_of(solution.indices))
    firsts = (number * pool.segment_oligos + unshown) << pool.scrambler_bits
    indices = np.union1d(solution.indices, (firsts[:, None] + np.arange(1 << pool.scrambler_bits)).flat[:MOST_GUESSED])
    matcher = Matcher(ReadBatch.of(replace(solution, indices=indices).inserts(pool) | NO_QUALITY << 2))
    counts = np.zeros(pool.segment_oligos, np.int64)
    stride = max(int(findings.placed_per_oligo / ENOUGH_MATCHES), 1) if pool.segments > 1 else 1  # to save time
    for found in in_parallel(
        lambda each: matcher.match(evenly(each, -(-len(each) // stride))).oligos, batches, threads
    ):
        counts += np.bincount(pool.oligo_of(indices[found[found != NONE]]), minlength=len(counts))
    kept = np.mean(counts > CHANCE_MATCHES * np.median(counts[counts > 0] if counts.any() else 0))
    addressed = {number: each.addressed_bases for number, each in findings.segments.items()}
    if known := addressed.get(number):
        kept *= min(addressed.values()) / known
    return float(np.clip(1 - kept, 0, 0.999))


def rate_of(library: Library | None, breaks: Breaks | None) -> float:
    """Gives the breaks per base. The assembly measures many of them better, and known oligos few."""
    is_many = library and library.breaks and (breaks is None or breaks.per_base > MANY_BREAKS)
    return library.breaks if library and is_many else breaks.per_base if breaks else 0.0


def as_stored(library: Library, insert_length: int) -> tuple[tuple[int, int] | None, float | None]:
    """The size selection and the stored copies with which the simulator would make this library."""
    seen, molecules = library.conditions.breakage, library.conditions.copies
    if seen is None or not seen.breaks:
        return None, None
    shortest = max(seen.lengths[0] - (seen.lengths[2] - seen.lengths[0]), 1)

    def selected(log_width: float) -> Breakage:
        return Breakage(seen.breaks, (shortest, shortest + round(2**log_width)), seen.primer_bases)

    def is_long_enough(log_width: float) -> bool:
        pieces = strand_pieces(selected(log_width), insert_length)[0]
        return not len(pieces.ends) or bool(np.mean(pieces.ends - pieces.starts) >= library.mean_length)

    widest = np.log2(insert_length)
    breakage = selected(crossing(is_long_enough, 0, widest, 5) or widest)
    return breakage.size_selection, molecules and molecules / max(pieces_per_molecule(breakage, insert_length), 0.01)


def _breaks(lengths: Array, length: int, reach: int, near_start: float) -> float:
    """The breaks per base, from the share of the fragments that start within `reach` of the oligo's start.

    A fragment inside an oligo takes two breaks, and one at its end takes one. So among fragments of one length, each
    place inside is `breaks` times as common as either end, however the library has selected for length.
    """
    room = length - lengths

    def is_too_many(breaks: float) -> bool:
        shares = np.where(room <= reach, 1, (1 + breaks * reach) / (2 + breaks * room.clip(0)))
        return bool(shares.mean() <= near_start)

    found = 0.0 if is_too_many(0) else crossing(is_too_many, 0, 1)
    found = 1.0 if found is None else found
    return found if np.mean(found * room / (2 + found * room.clip(0))) > LEAST_INSIDE else 0.0
