"""Checks by the addresses where a flank meets the insert, if the header reads are too few to show it.

The two strands may differ by a base or two, as an A-tail makes them, so what one shows need not hold for the other.
"""

from dataclasses import replace

import numpy as np

from dnasi.assignment.by_address import Assigned, ReadModel, assign
from dnasi.assignment.flanks import Flank, find_flanks
from dnasi.calibration.flanks import SLACK
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import take

ENOUGH_HEADER_READS = 8  # of one orientation
LEAST_READS, MOST_READS = 20, 300  # with the flank, in that orientation
CLEAR_MAJORITY = 2  # times the oligos that bear the junction out, for it to be moved


def with_checked_flanks(model: ReadModel, header_reads: Array, sample: ReadBatch) -> ReadModel:
    """Corrects the model's left flanks. `header_reads` counts those of each orientation."""
    flanks, lengths = list(model.flanks), model.structure.flank_lengths.copy()
    for number, flank in enumerate(flanks[: model.structure.left_flanks]):
        flank = _checked(flank, header_reads < ENOUGH_HEADER_READS, model, sample)
        # A last base that only one strand has would match the other's insert, at a place that varies from read to read.
        for _ in range(SLACK):
            if (is_overlong := flank.shifts < 0).any():
                shorter = replace(flank, bases=flank.bases[:-1], shifts=np.where(is_overlong, 0, flank.shifts + 1))
                flank = _checked(shorter, is_overlong, model, sample)
        flanks[number], lengths[number] = flank, len(flank.bases)
    return replace(model, structure=model.structure._replace(flank_lengths=lengths), flanks=flanks)


def _checked(flank: Flank, is_doubtful: Array, model: ReadModel, sample: ReadBatch) -> Flank:
    """Moves a left flank's junction to where the addresses start, in each orientation that `is_doubtful`."""
    if flank.spread or not is_doubtful.any():
        return flank
    structure = model.structure._replace(
        left_flanks=1, flank_lengths=np.array([len(flank.bases)]), flank_spreads=np.array([SLACK])
    )
    model = replace(model, structure=structure, flanks=[flank])
    hits, shifts = find_flanks(sample, [flank]), flank.shifts.copy()
    for orientation in np.flatnonzero(is_doubtful).tolist():
        if len(mine := hits[hits["orientation"] == orientation][:MOST_READS]) >= LEAST_READS:
            shifts[orientation] += _usual_shift(assign(model, take(sample, mine["read"])), mine["end"], orientation)
    return replace(flank, shifts=shifts)


def _usual_shift(found: Assigned, junctions: Array, orientation: int) -> int:
    """Each oligo has one vote, so that an abundant stranger has no say."""
    found = found.take(np.flatnonzero(found.sites[:, 0] == orientation))
    which = found.likeliest_of_each_index()
    shifts = found.sites[which, 1] - junctions[found.sources[which]]
    votes = found.candidates.chance[which] @ (shifts[:, None] == np.arange(-SLACK, SLACK + 1))
    return int(votes.argmax()) - SLACK if votes.max() > max(CLEAR_MAJORITY * votes[SLACK], LEAST_READS / 4) else 0
