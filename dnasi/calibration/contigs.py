"""Calibration for contigs: cuts the primers off them, and says what is then left, so that they can serve as reads."""

from dataclasses import dataclass, replace

import numpy as np

from dnasi.alignment.edit_distance import find
from dnasi.assembly.assemble import Assembly
from dnasi.assembly.kmer_index import LONGEST_DRAFT
from dnasi.assembly.trimming import Trimming
from dnasi.assignment.by_address import ReadModel, assign
from dnasi.assignment.flanks import Flank, find_flanks
from dnasi.assignment.sites import ReadStructure
from dnasi.calibration.calibrate import Calibration, estimate_shares
from dnasi.calibration.discovery import MOST_HEADER_READS, marked
from dnasi.calibration.flanks import LEFT, RIGHT, learn_side
from dnasi.calibration.fragments import for_cutting
from dnasi.calibration.header_reads import align_header_reads
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.reads.bases import ReadBatch
from dnasi.reads.contig_qualities import RATES
from dnasi.reads.sampling import evenly
from dnasi.reads.slicing import take
from dnasi.scheme.channel import Channel, Rates

SAMPLE = 2000  # contigs
MOST_FOREIGN_ODDS = 15.0  # among contigs with about as many reads, for their addresses to be looked up
JOINING_BASES = 10  # that two primers share, for an assembly to take them for an overlap
LEAST_PRIMED = 0.05  # the share of the contigs that must have a flank, for it to be a primer
MISCUT = 0.05  # the chance that trimming has left a contig a base too long, and the same too short
# An address is sought at a contig's very end, and also a little inside: so many bases in, give or take so many, with
# this prior chance.
NEAR_THE_END, PAST_A_PARTIAL_PRIMER = (0, 4, 0.3), (7, 13, 0.3)


@dataclass(frozen=True)
class CalibratedContigs:
    contigs: ReadBatch  # without their primers
    support: Array
    addressable: Array  # those that may have an address, since not nearly all that have as few reads are foreign
    model: ReadModel
    primer_bases: int  # of an oligo, on both sides together
    has_primers: bool  # even if they were cut off before the assembly


def calibrate_contigs(
    assembly: Assembly, calibration: Calibration, primers: list[Flank] | None = None
) -> CalibratedContigs:
    """The primers are learnt, unless they are given."""
    pool, likeliest = calibration.model.pool, np.argsort(-assembly.support, kind="stable")
    primers = primers or _primers(assembly.contigs, np.sort(likeliest[: 3 * pool.oligos]), calibration)
    contigs, kept = Trimming(primers, are_primers=True).fragments(assembly.contigs, LONGEST_DRAFT)
    cut_off = np.concatenate(Trimming(primers, are_primers=True).bounds(evenly(assembly.contigs, SAMPLE)))
    primer_bases = 2 * int(np.median(cut_off[cut_off > 0])) if cut_off.any() else 0
    sample, support = evenly(contigs, SAMPLE), assembly.support[kept]
    has_primers = bool(primers or joining_primers(calibration).adapters)
    model = contig_model(pool, contig_channel(sample, pool.overwrite_rate), has_primers, 1.0)
    addressable = _addressable(model, contigs, support)
    model = replace(model, foreign_odds=_foreign_odds(model, contigs, addressable))
    return CalibratedContigs(contigs, support, addressable, model, primer_bases, has_primers)


def contig_channel(sample: ReadBatch, overwrite_rate: float) -> Channel:
    """Gives the errors that contigs like these state in their qualities."""
    rates = RATES + np.array([0, 0, overwrite_rate])
    mean = Rates(*(rates[sample.symbols >> 2].mean(axis=0) if len(sample) else rates[1]).tolist())
    return Channel(mean, rates, at_ends=Rates(MISCUT, MISCUT))


def contig_model(pool: Pool, channel: Channel, has_primers: bool, foreign_odds: float) -> ReadModel:
    return ReadModel(pool, channel, _structure(pool, has_primers), [], foreign_odds)


def joining_primers(calibration: Calibration) -> Trimming:
    """Gives the primers, if one overlaps the other or itself when turned, as equal and palindromic ones do."""
    primers = for_cutting(calibration.left.flanks[:1] + calibration.right.flanks[:1])
    stretches = [each.bases[at:][:JOINING_BASES] for each in primers for at in (0, len(each.bases) - JOINING_BASES)]
    hits = find(ReadBatch.of(each.bases for each in primers), stretches, [0] * len(stretches))
    return Trimming(primers if hits["orientation"].any() else [], are_primers=True)


def _addressable(model: ReadModel, contigs: ReadBatch, support: Array) -> Array:
    """Leaves out the contigs with few reads if they are foreign, and so many that they would swamp the pool's."""
    classes = np.log2(support.clip(1)).astype(np.int64)
    numerous = (which for _, which in grouped(classes) if len(which) > model.pool.oligos)
    foreign = [which for which in numerous if _foreign_odds(model, contigs, which) > MOST_FOREIGN_ODDS]
    kept = np.delete(np.arange(len(contigs)), np.concatenate([classes[:0], *foreign]))
    return kept if 2 * len(kept) > model.pool.oligos * model.pool.mean_rate else np.arange(len(contigs))


def _foreign_odds(model: ReadModel, contigs: ReadBatch, which: Array) -> float:
    sample = take(contigs, which[:: len(which) // SAMPLE + 1])
    return estimate_shares(assign(model, sample).weights, model.structure.orientations)[1]


def _primers(contigs: ReadBatch, well_supported: Array, calibration: Calibration) -> list[Flank]:
    """Short fragments show little of a primer, so the contigs of header oligos are asked as well as their reads."""
    model, sample = calibration.model, evenly(take(contigs, well_supported), SAMPLE)
    header_contigs = align_header_reads(
        model.pool, evenly(marked(contigs, model.pool.insert_length), MOST_HEADER_READS)
    )
    primers = []
    for side, of_reads in (LEFT, calibration.left), (RIGHT, calibration.right):
        found = for_cutting(of_reads.flanks + learn_side(header_contigs, side, 0.01).flanks)
        shares = [len(np.unique(find_flanks(sample, [flank])["read"])) / max(len(sample), 1) for flank in found]
        # A contig has no orientation of its own, and is as sure of its primer as of its other bases.
        common = [flank for flank, share in zip(found, shares, strict=True) if share >= LEAST_PRIMED]
        primers += [replace(flank, shifts=np.full(2, flank.shifts.min()), spread=0) for flank in common[:1]]
    return primers


def _structure(pool: Pool, has_primers: bool) -> ReadStructure:
    """A contig's ends say where its insert starts, but not where it ends, since its last bases may be missing."""
    offset, spread, prior = PAST_A_PARTIAL_PRIMER if has_primers else NEAR_THE_END
    none, both = np.zeros(0, np.int64), np.ones(2, np.int64)
    return ReadStructure(
        length=pool.insert_length, tolerance=8, shortest=pool.address_length + 4, end_margin=0, left_flanks=0,
        flank_lengths=none, flank_spreads=none, orientations=both / 2, bare=both * (1 - prior), offset=both * offset,
        at_offset=both * prior, spread=both * spread, anywhere=0.2, tail=0 * both, has_tail=both == 0,
        ends_bare=both == 0,
    )  # fmt: skip
