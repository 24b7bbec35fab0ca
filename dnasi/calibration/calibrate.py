"""Learns all that can be known of a pool's reads before decoding: their errors, their flanks, and how they lie.

The header reads give a first picture. They may be as few as a dozen, so a sample of all reads then corrects it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dnasi.assignment.by_address import ReadModel, assign
from dnasi.assignment.cycles import CycleFault
from dnasi.assignment.flanks import Flank
from dnasi.assignment.mates import ReadRepair, gaps_in
from dnasi.assignment.sites import FAINT_PRIOR, ReadStructure
from dnasi.calibration.cycles import miscalled_cycles, shifted_cycles, uncalled_cycles
from dnasi.calibration.discovery import MOST_HEADER_READS, marked
from dnasi.calibration.error_rates import learn_channel
from dnasi.calibration.flanks import LEFT, RIGHT, SLACK, Side, learn_side
from dnasi.calibration.fragments import Fragmentation, learn_fragmentation
from dnasi.calibration.header_reads import align_header_reads
from dnasi.calibration.junctions import with_checked_flanks
from dnasi.calibration.mates import learn_mate_repair
from dnasi.consensus.strays import is_of_header
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, to_bases
from dnasi.reads.sampling import evenly
from dnasi.scheme.channel import Channel, Rates

LEAST_ORIENTATION = 0.002  # the other strand is never ruled out, since a later file may have it
LEAST_FOREIGN = 0.01
LEAST_ANYWHERE = 0.02
BARE_MISCUT, FLANKED_MISCUT = 0.2, 0.6  # the chance that a read is cut a base off, as a multiple of the error rate
STEADY_TAIL = 0.7  # the share of reads that must agree on what follows the oligo, for that to show its end
MOST_HEADER_BASES = 160_000  # in the inserts of the header reads that are aligned
MOST_REFITS = 5
LEAST_REFITTED_SHARE = 0.7  # of the reads that had an address before a repair
MOST_FOREIGN_ODDS = 30.0  # far more than a faulty cycle in the address makes it seem
LEAST_GAPPED_SHARE = 0.1  # of the reads
MOST_OVER_MEDIAN = 4  # times its reads, which keeps nine tenths of those of a very uneven pool


@dataclass(frozen=True)
class Calibration:
    model: ReadModel
    left: Side
    right: Side
    errors_by_position: Array  # [position, (insertion, deletion, substitution)]
    own_share: float  # of all reads: those that have an address of this pool
    fragmentation: Fragmentation
    has_gaps: bool  # whether some reads are two mates that do not overlap
    start_share: float  # of the header reads: those that reach the start of their insert
    header_oligos: Array  # [first part]: how many different ones they surely are of
    faults: tuple[CycleFault, ...] = ()  # that were found, whether they need mending or not
    reads: int = 0  # that its sample was drawn from

    @property
    def unrecognised(self) -> float:
        """An upper bound on the ratio of the pool's unrecognised header reads, with a clear marker, to its others."""
        return self.fragmentation.broken + 10 * self.model.channel.mean.total**3


def calibrate(
    pool: Pool, of_header_oligos: ReadBatch, sample: ReadBatch, reads: int = 0, most_refits: int = MOST_REFITS
) -> Calibration:
    """Takes reads of the pool's header oligos, and a `sample` of a few thousand from among so many `reads`.

    Each fault that a fit shows is mended, and the reads are then fitted again, since it may have hidden others.
    """
    most = min(MOST_HEADER_READS, MOST_HEADER_BASES // pool.insert_length)
    of_header_oligos = marked(evenly(of_header_oligos, most), pool.insert_length)
    repair = learn_mate_repair(pool, of_header_oligos)
    uncalled = uncalled_cycles(repair(sample)[0])
    calibration, faults = _fit(pool, of_header_oligos, sample, repair)
    for _ in range(most_refits if faults else 0):
        repair = replace(repair, faults=(*repair.faults, *faults))
        refitted, faults = _fit(pool, of_header_oligos, sample, repair)
        if refitted.own_share < LEAST_REFITTED_SHARE * calibration.own_share:  # the addresses refute that repair
            break
        calibration = refitted
        if not faults:
            break
    return replace(calibration, faults=(*uncalled, *calibration.model.repair.faults), reads=reads)


def _fit(
    pool: Pool, of_header_oligos: ReadBatch, sample: ReadBatch, repair: ReadRepair
) -> tuple[Calibration, list[CycleFault]]:
    """Fits a calibration, and gives the faults that the reads still have after this `repair`."""
    header_reads = align_header_reads(pool, repair(of_header_oligos)[0]).of_distinct_molecules()
    lengths, bare, sample = header_reads.reads.lengths, header_reads.bare_ends, repair(sample)[0]
    channel, by_position = learn_channel(header_reads, bare, pool.mean_rate)
    error = channel.mean.total
    left, right = learn_side(header_reads, LEFT, error), learn_side(header_reads, RIGHT, error)
    miscut = error * (BARE_MISCUT if all(bare) else FLANKED_MISCUT) + (left.miscut + right.miscut) / 2
    # The header's own bases are never overwritten, so its reads do not show that part of the channel.
    by_quality = channel.by_quality + np.array([0, 0, pool.overwrite_rate])
    channel = replace(channel, by_quality=by_quality, at_ends=Rates(miscut, miscut))

    reverse = (header_reads.reversed.sum() + 2) / (len(lengths) + 4)
    anywhere = _anywhere(max(left.unexplained, LEAST_ANYWHERE), sample, pool.insert_length)
    structure = _structure(pool.insert_length, channel, left, right, np.array([1 - reverse, reverse]), anywhere)
    model = ReadModel(pool, channel, structure, left.flanks + right.flanks, 1.0)
    model = with_checked_flanks(model, np.bincount(header_reads.reversed, minlength=2), sample)
    left = replace(left, flanks=model.flanks[: len(left.flanks)])
    placed = assign(model, sample)
    of_data = placed.weights * ~is_of_header(sample)[:, None]  # in a tiny pool half of the reads are of the header
    orientations, foreign_odds, own_share = estimate_shares(of_data, structure.orientations)
    model = replace(model, structure=model.structure._replace(orientations=orientations), repair=repair)
    model = _with_odds(model, of_data, foreign_odds, own_share)
    has_gaps = len(gaps_in(sample)[0]) > LEAST_GAPPED_SHARE * len(sample)
    calibration = Calibration(
        model,
        left,
        right,
        by_position,
        own_share,
        learn_fragmentation(header_reads, error),
        has_gaps,
        float(header_reads.has_start.sum() / max(len(lengths), 1)),
        header_reads.oligos(error),
    )
    if foreign_odds > MOST_FOREIGN_ODDS:  # then the reads with an address have it by chance, and show nothing true
        placed = assign(model, sample := sample.section(0, 0))
    faults = shifted_cycles(header_reads)
    return calibration, faults or miscalled_cycles(pool, sample, placed, header_reads, error, calibration.fragmentation)


def primer_flanks(forward: str, reverse: str) -> list[Flank]:
    """The left flank and the right one, of primers as they are ordered."""
    return [Flank(to_bases(each), (len(each) - 4) // 4, np.zeros(2, np.int64)) for each in (forward, reverse)]


def lent(calibration: Calibration, pool: Pool, primers: tuple[str, str], sample: ReadBatch) -> Calibration:
    """Calibrates another pool in the run, whose oligos differ only in their inserts and their primers.

    How many of its reads are its own is not lent, but estimated on a `sample` of those with its primers.
    """
    left, right = flanks = primer_flanks(*primers)
    structure = calibration.model.structure._replace(
        **_sizes(pool.insert_length, calibration.model.channel), left_flanks=1,
        flank_lengths=np.array(list(map(len, primers))), flank_spreads=np.zeros(2, np.int64),
    )  # fmt: skip
    model = replace(calibration.model, pool=pool, structure=structure, flanks=flanks)
    sides = replace(calibration.left, flanks=[left]), replace(calibration.right, flanks=[right])
    return with_shares(replace(calibration, model=model, left=sides[0], right=sides[1]), sample)


def with_shares(calibration: Calibration, sample: ReadBatch) -> Calibration:
    """Estimates anew how many of the reads are the pool's own."""
    model = replace(calibration.model, foreign_odds=1.0)
    weights = assign(model, sample).weights
    _, foreign_odds, own_share = estimate_shares(weights, model.structure.orientations)
    return replace(calibration, model=_with_odds(model, weights, foreign_odds, own_share), own_share=own_share)


def _with_odds(model: ReadModel, weights: Array, foreign_odds: float, own_share: float) -> ReadModel:
    """Sets the odds of a foreign read, and the weight of one with only faint sites, as few of the pool's own have."""
    faint = np.sum((weights[:, 2] > 0) & (weights[:, 2] <= FAINT_PRIOR)) / max(own_share * len(weights), 1)
    structure = model.structure._replace(faint_weight=foreign_odds / max(float(faint) - FAINT_PRIOR, foreign_odds))
    return replace(model, structure=structure, foreign_odds=foreign_odds)


def spread_share(model: ReadModel, sample: ReadBatch) -> float:
    """Gives the share of the placed reads that is left if no oligo counts for far more than the median one.

    It is small where an adapter spells an address by chance, and so makes all reads seem to be of one oligo.
    """
    counts = np.sort(np.unique(assign(model, sample).placed()[1] >> model.pool.scrambler_bits, return_counts=True)[1])
    median = counts[::-1][model.pool.oligos // 2 :][:1].sum()
    return float(counts.clip(max=MOST_OVER_MEDIAN * (median + 1)).sum() / max(counts.sum(), 1))


def _anywhere(unexplained: float, sample: ReadBatch, length: int) -> float:
    """If the reads have far more room than the pool's unmarked oligos could fill, most of it is foreign."""
    room = np.maximum(sample.lengths / length - 1, 0).sum()
    return unexplained / max(1, (1 - unexplained) * float(room) / max(len(sample), 1))


def _sizes(length: int, channel: Channel) -> dict[str, Any]:
    """Gives the fields of a `ReadStructure` that follow from the insert's length."""
    spread = channel.drift_spread(length)
    return {
        "length": round(length * (1 + channel.mean.insertion - channel.mean.deletion)),
        "tolerance": min(round(4 * spread) + 4, length // 4),
        "shortest": length // 5,
        "end_margin": round(1.5 * spread) + 1,
    }


def _structure(
    length: int, channel: Channel, left: Side, right: Side, orientations: Array, anywhere: float
) -> ReadStructure:
    flanks = left.flanks + right.flanks
    tail = right.offset
    # Indels in a long tail make its length vary, so that it no longer says where the oligo ends.
    is_steady = np.exp(-abs(tail) * (channel.mean.insertion + channel.mean.deletion)) >= STEADY_TAIL
    is_marked = (right.at_offset > 0) & (right.spread == 0)  # a ragged end says no more than a missing one
    return ReadStructure(
        **_sizes(length, channel),
        left_flanks=len(left.flanks),
        flank_lengths=np.array([len(flank.bases) for flank in flanks], np.int64),
        flank_spreads=np.array([flank.spread for flank in flanks], np.int64),
        orientations=orientations,
        bare=left.bare,
        offset=left.offset,
        at_offset=left.at_offset,
        spread=left.spread,
        anywhere=anywhere,
        tail=tail,
        has_tail=is_steady & is_marked,
        ends_bare=(right.bare > 0.2) | ((abs(tail) <= SLACK) & is_marked),
    )


def estimate_shares(weights: Array, orientations: Array) -> tuple[Array, float, float]:
    """The share of each orientation, the odds that a read with a site is foreign, and the pool's share of all reads.

    They are fitted by expectation maximisation to the `weights` of an address search, made with these `orientations`.
    """
    sited = weights[weights[:, 2] > FAINT_PRIOR]
    # Where a flank shows the strand, that is as unlikely of a foreign read, which matters if the address is short.
    likelihoods = np.column_stack([sited[:, :2] / orientations, np.minimum(sited[:, 2], 1)])
    shares = np.full(3, 1 / 3)
    for _ in range(30):
        posteriors = likelihoods * shares
        shares = ((posteriors / posteriors.sum(axis=1, keepdims=True)).sum(axis=0) + 1) / (len(sited) + 3)
    own = float(shares[:2].sum())
    return (
        np.maximum(shares[:2] / own, LEAST_ORIENTATION),
        max(1 / own - 1, LEAST_FOREIGN),
        own * len(sited) / max(len(weights), 1),
    )
