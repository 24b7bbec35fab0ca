"""A first calibration is a guess. When its try has failed, this gives the next likeliest model its turn.

Each rival is weighed by the likelihood of the addresses in a sample of the reads, in which no molecule is abundant.
"""

from dataclasses import replace

import numpy as np

from dnasi.assignment.by_address import ReadModel, assign
from dnasi.calibration.calibrate import Calibration, calibrate, with_shares
from dnasi.calibration.header_reads import without_copies
from dnasi.kernels.arrays import ranks
from dnasi.reads.bases import ReadBatch
from dnasi.reads.sampling import evenly
from dnasi.reads.slicing import take

MOST_COPIES = 10  # reads of one oligo in the sample
MOST_ERROR_DIFFERENCE = 0.05  # per base, between two fits to the same run
CALIBRATED_READS, WEIGHED_BASES = 6000, 200_000
LEAST_PURIFYING = 3  # times the odds of a foreign read, that it must save to ask for a flank
LEAST_GAIN, LEAST_GAIN_SHARE = 15.0, 0.1  # in nats, and of the first model's likelihood, for a rival to be better


def best_rival(first: Calibration, header_reads: ReadBatch, sample: ReadBatch) -> Calibration | None:
    """Gives a model that explains the sample better than the `first`, or as well in another way, if there is one."""
    header_reads = without_copies(first.model.pool, header_reads)
    placed, indices = assign(replace(first.model, foreign_odds=min(first.model.foreign_odds, 1)), sample).placed()
    sample = evenly(
        take(sample, np.delete(np.arange(len(sample)), placed[ranks(indices) >= MOST_COPIES])), CALIBRATED_READS
    )
    rivals = [calibrate(first.model.pool, header_reads, sample, first.reads)] if len(header_reads) else [first]
    if rivals[0].model.repair.faults and len(header_reads):
        rivals.append(calibrate(first.model.pool, header_reads, sample, first.reads, most_refits=0))
    calibrated, sample = sample, evenly(sample, WEIGHED_BASES * len(sample) // max(len(sample.symbols), 1) + 1)
    rivals += [_unmarked(each, sample) for each in rivals]
    flanked = _flanked(rivals[0], calibrated)
    rivals += [flanked] if LEAST_PURIFYING * flanked.model.foreign_odds < rivals[0].model.foreign_odds else []
    own, likelihoods = _likelihood(first.model, sample), [_likelihood(each.model, sample) for each in rivals]
    margin = LEAST_GAIN + LEAST_GAIN_SHARE * own
    # Addresses cannot refute a fault that lies elsewhere, so of two like models the one with fewer is the likelier.
    ranked = sorted(zip(likelihoods, rivals, strict=True), key=lambda each: len(each[1].model.repair.faults) - each[0])
    for likelihood, rival in ranked:
        if likelihood > own + (margin if _are_alike(first.model, rival.model) else -margin):
            return rival
    return None


def _are_alike(first: ReadModel, rival: ReadModel) -> bool:
    """Says whether the rival would fail as the first has. Addresses are too short to show all that models differ in."""
    faults = [{each[:3] for each in model.repair.faults} for model in (first, rival)]
    is_as_strict = first.structure.needs_flank == rival.structure.needs_flank
    return (
        is_as_strict
        and faults[0] == faults[1]
        and first.channel.mean.total < rival.channel.mean.total + MOST_ERROR_DIFFERENCE
    )


def _unmarked(calibration: Calibration, sample: ReadBatch) -> Calibration:
    """Gives the model that believes in no left flank and no offset, and seeks an insert all along each read."""
    model = calibration.model
    left, none = model.structure.left_flanks, np.zeros(2)
    structure = model.structure._replace(
        left_flanks=0, flank_lengths=model.structure.flank_lengths[left:],
        flank_spreads=model.structure.flank_spreads[left:],
        orientations=none + 0.5, bare=none + 0.1, at_offset=none, anywhere=0.9,
    )  # fmt: skip
    return with_shares(
        replace(calibration, model=replace(model, structure=structure, flanks=model.flanks[left:])), sample
    )


def _flanked(calibration: Calibration, sample: ReadBatch) -> Calibration:
    """Gives the model that believes only in reads with a flank, which sets foreign ones apart where none has a left."""
    model = calibration.model
    return with_shares(
        replace(calibration, model=replace(model, structure=model.structure._replace(needs_flank=True))), sample
    )


def _likelihood(model: ReadModel, sample: ReadBatch) -> float:
    """Gives the log ratio to random bases, with the share of foreign reads that suits the model best."""
    weights = assign(replace(model, foreign_odds=1.0), sample).weights
    ratios = (weights[:, :2].sum(axis=1) + (1 - weights[:, 2]).clip(0)) / weights[:, 2].clip(1)
    return max(float(np.log(1 - own + own * ratios).sum()) for own in np.geomspace(1e-3, 0.99, 30))
