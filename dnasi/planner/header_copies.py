"""How many header oligos a pool needs, for its header to outlive its payload, and how many reads they need.

However oligos go missing, by loss or by too few reads, the header must fail much more rarely than the payload does.
A large payload fails only past a sharp limit, so there the header must be very safe up to that limit. A payload of a
dozen oligos is at some risk even from a little loss, and a few copies are then enough.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from dnasi.format.header_templates import parts_per_oligo
from dnasi.format.markers import PARTS
from dnasi.format.versions import MOST_HEADER_OLIGOS
from dnasi.kernels.arrays import Array
from dnasi.planner.fragments import pieces_per_molecule, strand_pieces
from dnasi.planner.read_value import MOST_READS, Conditions, coverage_shares, offered

HEADER_RISK = 1e-4  # that is accepted even where the payload is at none
SAFER = 10  # times less likely to fail than the payload
READS_PER_ERROR = 25  # of each part, beyond the first, that it takes to read it at an error rate of 1
OVERHEAD, DESCRIPTION_BYTES = 1.1, 40  # the bits that reads must offer for each of the file's, and its name and hash
CALIBRATION_SHARE, CALIBRATION_COPIES = 0.01, 8  # header reads also show the channel, so a pool gets up to so many
LARGE_SHARE = 0.001  # of a large pool, in which more of them cost nothing
MOST_SHARE, FEW = 0.06, 12  # a sparse pool survives nearly any loss, but its header may take only so much, or a few
# Measured: half of all searches find a header in so many reads of each part, times exp(GROWTH * error rate). Each as
# many again divide the risk by exp(STEEPNESS).
MEDIAN_READS, GROWTH, STEEPNESS = 1.3, 8.6, 3.5
SHOWN_BASES = 30  # that a fragment must have around a place in a header, to be of use there

_DEPTHS = np.geomspace(0.03, 30, 60)
_LOSSES = np.linspace(0.005, 0.995, 100)
_COPIES = np.unique(np.geomspace(PARTS, MOST_HEADER_OLIGOS, 90).round())


def header_oligos_for(oligos: int, size: int, conditions: Conditions, insert_length: int) -> int:
    """Chooses the number of header oligos for a pool of so many oligos in all, for a file of `size` bytes."""
    bits, unread, header_risks = _ways_to_fail(replace(conditions, loss=0.0, breakage=None, uncovered=0.0))
    left = np.maximum(oligos - _COPIES[:, None] * PARTS / parts_per_oligo(insert_length), 1)  # the data oligos
    needed = OVERHEAD * 8 * (size + DESCRIPTION_BYTES) / (left * insert_length)
    spread = bits * np.sqrt(unread / (1 - unread) / left) + 1e-9
    payload_risks = 1 / (1 + np.exp((1.7 * (bits - needed) / spread).clip(-50, 50)))  # which is near a normal tail
    is_safe = np.all((header_risks <= np.maximum(payload_risks / SAFER, HEADER_RISK)) | (payload_risks > 0.5), axis=1)
    copies = min(_COPIES[is_safe].min(initial=MOST_HEADER_OLIGOS), max(MOST_SHARE * oligos, FEW))
    copies = max(copies, min(CALIBRATION_SHARE * oligos, CALIBRATION_COPIES))
    needed = math.ceil(round(copies) * PARTS / parts_per_oligo(insert_length))
    return min(max(needed, round(LARGE_SHARE * oligos)), MOST_HEADER_OLIGOS)


def header_risk(header_oligos: int, conditions: Conditions, depth: float) -> float:
    """Gives the chance that the header is not found, for want of reads or of distinct molecules."""
    held, share = parts_per_oligo(conditions.insert_length), 1 - conditions.wasted
    if breakage := conditions.breakage:
        pieces, whole = (
            strand_pieces(breakage, conditions.insert_length)[0],
            conditions.insert_length + breakage.primer_bases,
        )
        shown = float((pieces.ends - pieces.starts - SHOWN_BASES).clip(0).sum()) / max(len(pieces.ends), 1)
        share *= (shown := max(shown / (whole - SHOWN_BASES), 1e-3))
        molecules = shown * max(pieces_per_molecule(breakage, conditions.insert_length), 1e-3)
        conditions = replace(conditions, copies=conditions.copies and conditions.copies * molecules)
    shares, counts = coverage_shares(conditions, depth * share), np.arange(MOST_READS + 1)
    ways = [(shares.sum(axis=0), conditions.total_error)]
    if len(shares) > 1:
        distinct = np.minimum(counts, np.append(np.arange(1, len(shares)), MOST_READS)[:, None])
        ways.append((np.bincount(distinct.ravel(), shares.ravel()), conditions.synthesis_error))
    risks = []
    for of_one, error_rate in ways:
        of_all = (counts == 0).astype(float)
        for _ in range(min(header_oligos * held // PARTS, 4 * MOST_READS)):
            of_all = np.convolve(of_all, of_one)[: len(counts)]
        medians = counts / (MEDIAN_READS * math.exp(GROWTH * error_rate))
        risks.append(float(of_all @ np.minimum(0.5 * np.exp(STEEPNESS * (1 - medians)), 1)))
    return max(risks) * (1 if held == PARTS else PARTS)


@functools.lru_cache(maxsize=16)
def _ways_to_fail(conditions: Conditions) -> tuple[Array, Array, Array]:
    """Tabulates by depth and loss the bits per base, the oligos unread, and the header's risk [copies, case]."""
    sampled = [offered(replace(conditions, exact_depth=False), depth) for depth in _DEPTHS]
    bits, unread = np.array([(2 * bits[4:].mean(), unread) for bits, unread in sampled]).T
    wanted = math.ceil(1 + READS_PER_ERROR * conditions.total_error)
    reads = np.outer(_COPIES, _DEPTHS)
    too_few = np.exp(-reads) * np.sum([reads**count / math.factorial(count) for count in range(wanted)], axis=0)
    if conditions.exact_depth:  # the reads do not vary, but a copy may have only one
        deep, lost = 2 * offered(conditions, 1)[0][4:].mean(), _LOSSES ** (_COPIES[:, None] - wanted + 1).clip(0)
        return deep * (1 - _LOSSES), _LOSSES, lost
    deep = bits[-1] / (1 - unread[-1])
    risks = np.hstack([np.maximum(too_few, unread ** _COPIES[:, None]), _LOSSES ** _COPIES[:, None]])
    return np.append(bits, deep * (1 - _LOSSES)), np.append(unread, _LOSSES).clip(0, 0.999), risks
