"""Aligns header reads with their known sequences, the *templates*.

They are the only reads whose true sequence is known before anything is decoded. So they show what surrounds an insert
in a read, and what errors it has.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from dnasi.alignment.smith_waterman import LENIENT, STRICT, Scores, best_local_alignments
from dnasi.assignment.mates import ReadRepair
from dnasi.format.header_templates import SERIAL
from dnasi.format.markers import MARKERS, PARTS
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, ranks
from dnasi.reads.bases import ANY, PAD, ReadBatch
from dnasi.reads.slicing import cut, take

LEAST_SCORE = 60  # of an alignment: 20 matching bases
LEAST_LIKENESS = 0.6  # of the usual score per base; among many reads, a few resemble a header part by chance
LEAST_PARTIAL_SHARE = 0.1  # of the alignments must miss an end of their template, for breaks to be looked for
LEAST_STRICT_SCORE_SHARE = 0.75  # of the lenient scores; noisy reads keep less
HEAD, TAIL = 300, 220  # bases; aligning all of a long template would take quadratic time, and overflow the pair HMM
MOST_MISSING_MATCHES = 28  # in an alignment; the wrong kind of header oligo lacks a whole part and marker
MOST_COPIES_KEPT = 12  # reads of one header oligo
END_REACH = 14  # an alignment that stops within so many bases of a template's end has reached it


@dataclass(frozen=True)
class HeaderReads:
    """Each read is turned to face its template. `starts` and `ends` say where the whole insert would lie in it."""

    reads: ReadBatch
    reversed: Array  # whether it, or the pair that it is a mate of, was turned
    templates: Array  # [read, position]
    starts: Array
    ends: Array
    covered: Array  # [read, (first, last)]: the stretch of the template that the alignment holds
    aligned: Array  # the same in the read
    faces_mate: Array  # [read, (start, end)]: whether the gap to its mate lies there, and so not the molecule's end
    sources: Array  # [read]: the one that it was made from

    @property
    def has_start(self) -> Array:
        return self.covered[:, 0] <= END_REACH

    @property
    def has_end(self) -> Array:
        return self.templates.shape[1] - self.covered[:, 1] <= END_REACH

    @property
    def bare_ends(self) -> tuple[bool, bool]:
        """Says whether most reads start with the insert, and whether most end with it."""
        starts, ends = self.starts[~self.faces_mate[:, 0]], (self.reads.lengths - self.ends)[~self.faces_mate[:, 1]]
        return _is_mostly_none(starts), _is_mostly_none(ends)

    def of_distinct_molecules(self) -> "HeaderReads":
        """Keeps only a few reads with each serial number, so that one abundant molecule sets no rate and no flank."""
        serials = self.serials()
        values, inverse, counts = np.unique(serials, return_inverse=True, return_counts=True)
        # A serial number that is one base off a far commoner one is a misread copy of it.
        unlike = values[:, None] ^ values
        is_copy = ((unlike | unlike >> 1) & 0x555).astype(np.uint16)
        is_copy = (is_copy & is_copy - 1 == 0) & (counts > MOST_COPIES_KEPT * counts[:, None]) & (values >= 0)
        kept = np.flatnonzero((serials < 0) | (ranks(serials) < MOST_COPIES_KEPT) & ~is_copy.any(axis=1)[inverse])
        return HeaderReads(take(self.reads, kept), *(getattr(self, each.name)[kept] for each in fields(self)[1:]))

    def oligos(self, error_rate: float) -> Array:
        """Counts the header oligos of each kind that these reads are of, less those that errors may have made up."""
        serials, first = self.serials(), np.argmax(self.templates[:, :1] == MARKERS[:, 0], axis=1)
        found = [np.unique(serials[(first == kind) & (serials >= 0)], return_counts=True)[1] for kind in range(PARTS)]
        made_up = [min(np.sum(each == 1), round(SERIAL.stop * error_rate * each.sum() / 2)) for each in found]
        return np.array([max(len(each) - count, min(len(each), 1)) for each, count in zip(found, made_up, strict=True)])

    def serials(self) -> Array:
        """Gives the serial number that each read shows, or -1."""
        rows = cut(self.reads, np.arange(len(self.starts)), 0, self.starts + SERIAL.start, self.starts + SERIAL.stop)
        symbols = rows.symbols.reshape(-1, SERIAL.stop - SERIAL.start)
        return np.where(symbols.max(axis=1) < PAD, (symbols & 3) @ 4 ** np.arange(symbols.shape[1]), -1)


def _is_mostly_none(bases: Array) -> bool:
    return bool(np.sum(abs(bases) <= 3) > len(bases) / 2 and abs(np.median(bases)) <= 1)


def align_header_reads(pool: Pool, reads: ReadBatch) -> HeaderReads:
    known = pool.header_inserts()
    reads, origins = ReadRepair(apart=True)(reads)  # mates that do not meet are aligned one by one
    is_second = np.diff(origins, prepend=-1) == 0
    which, found = _windowed_alignments(reads, known)
    _, orientations, kinds, first, last, start, end = found.T
    is_mate = np.bincount(origins)[origins[which]] > 1
    faces_mate = np.column_stack([is_mate & (orientations == 1), is_mate & (orientations == 0)])
    if pool.insert_length > HEAD + TAIL:  # a read that shows both ends of a long insert counts as two mates
        known[:, HEAD:-TAIL] = ANY
        faces_mate |= np.column_stack([first >= HEAD, first < HEAD]) & (np.bincount(which)[which] > 1)[:, None]
    turned = cut(reads, which, orientations, 0, reads.lengths[which])
    return HeaderReads(
        turned, orientations.astype(bool) ^ is_second[which], known[kinds], start - first,
        end + pool.insert_length - last, np.column_stack([first, last]), np.column_stack([start, end]), faces_mate,
        origins[which],
    )  # fmt: skip


def without_copies(pool: Pool, reads: ReadBatch) -> ReadBatch:
    """Thins out the reads of abundant molecules, before a sample is drawn that they would fill."""
    return (
        take(reads, np.unique(align_header_reads(pool, reads).of_distinct_molecules().sources)) if len(reads) else reads
    )


def _windowed_alignments(reads: ReadBatch, templates: Array) -> tuple[Array, Array]:
    """The reads that align, and their alignments. Of a long template only the two ends are tried, each by itself."""
    length, whiches, founds, usual = templates.shape[1], [], [], 0.0
    for first, last in [(0, length)] if length <= HEAD + TAIL else [(0, HEAD), (length - TAIL, length)]:
        window = np.ascontiguousarray(templates[: 1 if first else None, first:last])
        enough = max(LENIENT.match * (int(np.sum(window[0] != ANY)) - MOST_MISSING_MATCHES), LEAST_SCORE)
        found = suitable_alignments(
            functools.partial(best_local_alignments, reads, window, enough=enough), last - first
        )
        kept = np.flatnonzero(found[:, 0] >= LEAST_SCORE)
        per_base = found[kept, 0] / (found[kept, 4] - found[kept, 3])
        if len(kept) and not first:  # every read has a marker, but maybe none reaches the far end
            usual = _usual(per_base, found[kept, 0])
        kept = kept[per_base > LEAST_LIKENESS * usual]
        found[:, 3:5] += first
        whiches.append(kept)
        founds.append(found[kept])
    return np.concatenate(whiches), np.concatenate(founds)


def _usual(per_base: Array, scores: Array) -> float:
    """Weighs each alignment by its score, since one abundant sequence that resembles a part may be most of them."""
    order = np.argsort(per_base)
    weights = np.cumsum(scores[order].astype(float) ** 2)
    return float(per_base[order][np.searchsorted(weights, 0.5 * weights[-1])])


def suitable_alignments(align: Callable[[Scores], Array], length: int) -> Array:
    """Strict ones for broken reads, where the errors allow it, lest the adapters beyond a break count as errors."""
    lenient = align(LENIENT)
    kept = lenient[:, 0] >= LEAST_SCORE
    is_partial = (lenient[kept, 3] > END_REACH) | (lenient[kept, 4] < length - END_REACH)
    if is_partial.sum() <= LEAST_PARTIAL_SHARE * kept.sum():
        return lenient
    strict = align(STRICT)
    return strict if strict[kept, 0].sum() >= LEAST_STRICT_SCORE_SHARE * lenient[kept, 0].sum() else lenient
