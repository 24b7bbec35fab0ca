"""Measures the errors of a run, by kind and position, on many reads of known oligos."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from dnasi.calibration.error_rates import learn_channel
from dnasi.calibration.header_reads import LEAST_SCORE, HeaderReads, suitable_alignments
from dnasi.comparison.matching import Matcher
from dnasi.comparison.pieces import aligned, in_pieces, matched
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ANY, PAD, ReadBatch, join
from dnasi.reads.sampling import evenly
from dnasi.reads.slicing import cut, take
from dnasi.scheme.channel import Channel

MOST_BASES = 600_000  # that are aligned; at 150 bases and 1% error, each position then shows about 40 errors
MOST_SEARCHED = 30_000_000  # bases of the reads
FLAWED_SCORE = 0.75  # of the usual one
OVERHANG = 6
FEWEST_READS = 10


@dataclass(frozen=True)
class Errors:
    channel: Channel
    by_position: Array  # [position, (insertion, deletion, substitution)]
    reads: int
    flawed: float | None = None  # the share of them that show far less of their oligo than the others


def measure_errors(inserts: ReadBatch, matcher: Matcher, batches: Iterable[ReadBatch], reads: int) -> Errors | None:
    """Measures errors on a sample of the `reads` in these batches.

    It gives None if too few are of the inserts, which `matcher` knows.
    """
    pieces, facts = _sample(matcher, batches, reads)
    length = int(inserts.lengths.max(initial=0))
    symbols = cut(inserts, facts[0], 0, 0, length).symbols.reshape(len(pieces), length)
    templates = np.where(symbols >= PAD, ANY, symbols & 3).astype(np.uint8)
    found = suitable_alignments(functools.partial(aligned, inserts, pieces, facts), length)
    if len(kept := np.flatnonzero(found[:, 0] >= LEAST_SCORE)) < FEWEST_READS:
        return None
    *_, first, last, start, end = found[kept].T
    known = HeaderReads(
        cut(pieces, kept, 0, 0, pieces.lengths[kept]), np.zeros(len(kept), bool), templates[kept], start - first,
        end + length - last, np.column_stack([first, last]), np.column_stack([start, end]),
        np.zeros((len(kept), 2), bool), kept,
    )  # fmt: skip
    channel, by_position = learn_channel(_to_the_ends(known), (False, False))
    flawed = float(np.mean(found[:, 0] < FLAWED_SCORE * np.median(found[:, 0])))
    return Errors(channel, by_position[OVERHANG:-OVERHANG], len(kept), flawed)


def _to_the_ends(found: HeaderReads) -> HeaderReads:
    """A local alignment leaves out the errors at its ends. Near an insert's end, this carries it on.

    Where the read goes on beyond, so does the template, with a few wildcards, which leave it open where the end lies.
    """
    length, sizes = found.templates.shape[1], found.reads.lengths
    covered, stretches = found.covered + OVERHANG, found.aligned.copy()
    sides = (0, -1, 0, found.starts, found.starts), (1, 1, length, found.ends, sizes - found.ends)
    for (side, outward, edge, in_read, beyond), is_bare in zip(sides, found.bare_ends, strict=True):
        is_near = abs(found.covered[:, side] - edge) <= OVERHANG
        is_near &= abs(beyond) <= OVERHANG if is_bare else beyond >= OVERHANG
        covered[is_near, side] = OVERHANG + edge + (0 if is_bare else outward * OVERHANG)
        stretches[is_near, side] = (in_read + outward * (beyond if is_bare else OVERHANG))[is_near]
    templates = np.pad(found.templates, ((0, 0), (OVERHANG, OVERHANG)), constant_values=ANY)
    return replace(found, templates=templates, covered=covered, aligned=stretches)


def _sample(matcher: Matcher, batches: Iterable[ReadBatch], reads: int) -> tuple[ReadBatch, Array]:
    """Works like `matched`, on pieces of a sample of the reads."""
    parts, rows = [], [np.zeros((3, 0), np.int64)]
    for batch in filter(len, batches):
        reads_per_base = len(batch) / len(batch.symbols) * len(batch) / reads  # of the whole sample, from this batch
        for bases in MOST_BASES, MOST_SEARCHED:  # the first is enough if most reads are of known oligos
            pieces, facts = matched(matcher, tried := in_pieces(evenly(batch, 1 + int(bases * reads_per_base))))
            if 2 * len(pieces) > len(tried):
                break
        which = np.arange(0, len(pieces), 1 + int(len(pieces.symbols) * reads / len(batch) / (1.5 * MOST_BASES)))
        parts.append(take(pieces, which))
        rows.append(facts[:, which])
    return join(parts), np.hstack(rows)
