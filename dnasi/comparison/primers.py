"""Reads a pool's primers off its header reads, as far as those show them."""

from dataclasses import dataclass

import numpy as np

from dnasi.archiving.pcr import turned
from dnasi.calibration.header_reads import HeaderReads
from dnasi.format.rules import PRIMERS
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import PAD, reverse_complement, to_text
from dnasi.reads.slicing import cut

LONGEST_PRIMER = 36  # bases; a longer flank has an adapter in it, and nothing shows where that starts
LEAST_READS, LEAST_SHARE, LEAST_AGREEMENT = 3, 0.4, 0.6  # that must end alike, and agree on each base
ONE_LENGTH = 0.9  # the share of the reads that have the same length, if the sequencer's cycles have set it
SURE_SIGMAS = 2.0  # by which a base must lead the next, to be held against a primer that the user gives
BARE_SHARE, BARE_REACH = 0.75, 3  # of the reads end within so many bases of the insert, if nothing lies beside it

Sites = tuple[str, str]  # the left one and the right one, as they stand on the oligo


@dataclass(frozen=True)
class Shown:
    """What the reads show on either side of the insert."""

    whole: Sites | None  # both are empty if the molecules end with the insert
    inner: Sites  # the bases next to the insert that are sure, which may be a part of a site, or run on into an adapter

    def contradicts(self, given: Sites) -> bool:
        return _differ(self.inner[0][::-1], given[0][::-1]) or _differ(self.inner[1], given[1])


def primers_shown(header_reads: HeaderReads, is_order: bool, are_pairs: bool) -> Shown:
    """A read starts where its molecule does. It also ends there if it is a row or a pair, or reads differ in length.

    But a sequencer may start just beyond a site, as Illumina's do with the named ones. So a run shows that there is no
    site only if single reads both start and end with the insert.
    """
    lengths, is_turned = header_reads.reads.lengths, header_reads.reversed
    are_whole = is_order or are_pairs or np.bincount(lengths, minlength=1).max() < ONE_LENGTH * len(lengths)
    beyond, reaches = (header_reads.starts, lengths - header_reads.ends), (header_reads.has_start, header_reads.has_end)
    sites, flanks = [], []
    for side in 0, 1:
        reached, first = reaches[side] & ~header_reads.faces_mate[:, side], lengths - beyond[side]
        outward = cut(header_reads.reads, np.arange(len(lengths)), 1 - side, first, first + LONGEST_PRIMER)
        rows = outward.symbols.reshape(-1, LONGEST_PRIMER)
        rows = np.where(np.arange(LONGEST_PRIMER) < beyond[side][:, None], rows & 3, PAD)
        found = (_site(rows[each], beyond[side][each]) for each in (reached & (is_turned == side), reached & are_whole))
        sites.append(next((each for each in found if each is not None), None))
        flanks.append(rows[reached])
    (left, right), inner = sites, _as_text(*(_agreed(rows[rows[:, BARE_REACH] != PAD], SURE_SIGMAS) for rows in flanks))
    if not is_order and inner[1] and not _differ(turned(inner[0]), inner[1]):
        inner = "", inner[1]  # both strands run on into the same adapter, which can be only the right site
    are_bare = not are_pairs and all(np.sum(abs(each) <= BARE_REACH) > BARE_SHARE * len(each) for each in beyond)
    if not (is_order or are_bare) and any(each is not None and not len(each) for each in sites):
        return Shown(None, inner)
    if left is not None and right is not None:
        return Shown(_as_text(left, right), inner)
    start, end = _as_text(*map(_agreed, flanks))
    named = (pair for pair in PRIMERS.values() if start.endswith(pair[0][-12:]) and end.startswith(pair[1][:12]))
    return Shown(next(named, None), inner)


def _differ(one: str, other: str) -> bool:
    """Only the bases that both have count."""
    return one[: len(other)] != other[: len(one)]


def _as_text(left: Array, right: Array) -> Sites:
    return to_text(reverse_complement(left)), to_text(right)


def _site(rows: Array, beyond: Array) -> Array | None:
    values, counts = np.unique(beyond, return_counts=True)
    if counts.max(initial=0) < max(LEAST_READS, LEAST_SHARE * len(beyond)):
        return None
    agreed = _agreed(rows[beyond == (length := values[counts.argmax()])])
    return agreed[:length] if 0 <= length <= len(agreed) else None


def _agreed(rows: Array, sigmas: float = 0.0) -> Array:
    """Gives the bases, from the insert outwards, as far as the rows agree."""
    votes = np.array([np.sum(rows == base, axis=0) for base in range(4)])
    second, best = np.sort(votes, axis=0)[-2:]
    agree = (best > LEAST_AGREEMENT * len(rows)) & (best - second >= sigmas * np.sqrt(best + second))
    return votes.argmax(axis=0).astype(np.uint8)[: np.logical_and.accumulate(agree).sum()]
