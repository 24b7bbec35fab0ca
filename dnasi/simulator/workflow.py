"""The way from oligos to reads: draw molecules, synthesise them, prepare a library and sequence it."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.random import RandomState

from dnasi import progress
from dnasi.format.rules import PRIMERS
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import ReadBatch, to_bases
from dnasi.reads.slicing import cut
from dnasi.simulator.base_errors import Noise, corrupt
from dnasi.simulator.breakage import one_piece
from dnasi.simulator.lab import Lab, split
from dnasi.simulator.molecules import Draws, draw_reads, fill_tube
from dnasi.simulator.random_numbers import generator, log_normal, new_keys, uniform
from dnasi.simulator.single_strands import StrandDraws, as_pieces, cut_pieces
from dnasi.simulator.splicing import Pieces, splice

BASES_AT_ONCE = 1 << 22  # bounds memory and the wait for Ctrl-C when records are long
FOREIGN_GENOME = 5386  # places where a foreign read can start; as few as in PhiX, so that such reads overlap
SHORTEST_LONG_DELETION, LONG_DELETION_RANGE = 10, 68  # bases, which give the median of 44 that a real pool has
WORST_READ = 0.5  # the error rate past which a read's own bad luck does not take it

# What a sequencer reads before a molecule, and after it in the first and in the second mate.
ADAPTER_BASES = {
    "none": ("", "", ""),
    "illumina": (  # TruSeq, with an index each
        "",
        "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACGATCTCGTATGCCGTCTTCTGCTTG",
        "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATT",
    ),
    "nanopore": ("AATGTACTTCGTTCAGTTACGTATTGCT", "GCAATACGTAACTGAACGAAGT", "GCAATACGTAACTGAACGAAGT"),
}


def simulate_reads(oligos: ReadBatch, lab: Lab, seed: int, abundance: Array | None = None) -> Iterator[ReadBatch]:
    """Reads in random order. Mates are consecutive and in one batch. The oligos' own qualities are ignored."""
    random = generator(seed)
    if len(oligos) and lab.adapters == "illumina" and not (lab.breaks or lab.size_selection):
        oligos = _past_the_sequencing_primers(oligos)
    lengths = oligos.lengths
    tube = fill_tube(len(oligos), lab, random, abundance)
    genome = random.randint(0, 4, FOREIGN_GENOME + lengths.max(initial=0), np.uint8) if lab.foreign else to_bases("")
    with progress.step("Simulating reads", tube.own_reads + tube.foreign_reads) as advance:
        all_draws = draw_reads(tube, lab, random)
        for many in as_pieces(oligos, tube, all_draws, lab, random) if lab.size_selection else all_draws:
            for part in _parts(lengths[many.oligos] + 2 * (lab.read_length or 0)):
                draws = many[part]
                designs = _look_up(oligos, draws, genome, random)
                molecules = _synthesise(designs, draws.molecules, lab)
                if isinstance(draws, StrandDraws):
                    library = cut_pieces(molecules, draws, designs.lengths, lab)
                else:
                    library = _prepare(molecules, draws.molecules, lab, random)
                yield _sequence(_templates(library, lab, random), lab, random)
                advance(len(molecules))


def _past_the_sequencing_primers(oligos: ReadBatch) -> ReadBatch:
    """The named primers are parts of Illumina's adapters. The sequencer's own primers bind there, and read on."""
    everyone, starts, ends = np.arange(len(oligos)), np.zeros(len(oligos), np.int64), oligos.lengths
    for left, right in PRIMERS.values():
        outer = cut(oligos, everyone, 0, 0, len(left)), cut(oligos, everyone, 0, ends - len(right), ends)
        rows = np.hstack([each.symbols.reshape(len(oligos), -1) for each in outer])
        has_them = (rows & 3 == to_bases(left + right)).all(axis=1) & (ends - starts > len(left + right))
        starts, ends = starts + len(left) * has_them, ends - len(right) * has_them
    return cut(oligos, everyone, 0, starts, ends) if starts.any() else oligos


def _parts(sizes: Array) -> list[slice]:
    """Consecutive ranges of about BASES_AT_ONCE in size."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // BASES_AT_ONCE)) + 1
    return [slice(first, last) for first, last in itertools.pairwise([0, *cuts, len(sizes)])]


def _look_up(oligos: ReadBatch, draws: Draws, genome: Array, random: RandomState) -> ReadBatch:
    """The sequence that each molecule was meant to have."""
    starts = oligos.offsets[draws.oligos]
    lengths = oligos.offsets[draws.oligos + 1] - starts
    parts = [Pieces(oligos.symbols, starts, lengths * ~draws.foreign)]
    if len(genome):
        parts.append(Pieces(genome, random.randint(0, FOREIGN_GENOME, len(starts)), lengths * draws.foreign))
    return splice(len(starts), *parts)


def _synthesise(designs: ReadBatch, keys: Array, lab: Lab) -> ReadBatch:
    """The errors follow from the molecule's key, so all its reads share them."""
    if lab.long_deletions:
        designs = _with_long_deletions(designs, keys, lab.long_deletions)
    if not lab.synthesis_error:
        return designs
    return corrupt(
        designs, Noise(split(lab.synthesis_error, lab.synthesis_mix), lab.random_insertions, lab.bursts), keys
    )


def _with_long_deletions(designs: ReadBatch, keys: Array, share: float) -> ReadBatch:
    """The ends stay, since PCR would not copy a molecule that lacked a primer's site."""
    chance, size, place = (uniform(keys, purpose) for purpose in (4, 5, 6))
    kept, starts, lengths = designs.lengths // 10, designs.offsets[:-1], designs.lengths
    gaps = np.minimum(SHORTEST_LONG_DELETION + size * LONG_DELETION_RANGE, lengths - 2 * kept).astype(int) * (
        chance < share
    )
    head = kept + (place * (lengths - 2 * kept - gaps)).astype(int)
    parts = Pieces(designs.symbols, starts, head), Pieces(designs.symbols, starts + head + gaps, lengths - head - gaps)
    return splice(len(designs), *parts)


def _prepare(molecules: ReadBatch, keys: Array, lab: Lab, random: RandomState) -> ReadBatch:
    """What is left of each molecule, either way round, and now and then joined to the next."""
    count = len(molecules)
    luck = np.array([uniform(keys, purpose) for purpose in (1, 2, 3) if lab.breaks])
    _, first, last = one_piece(molecules.lengths, luck, lab.breaks)
    flipped = random.random_sample(count) < lab.flip
    library = splice(count, Pieces(molecules.symbols, molecules.offsets[:-1] + first, last - first, flipped))
    joints = 1 + np.flatnonzero(random.random_sample(count - 1) < lab.chimeras)
    return ReadBatch(library.symbols, np.delete(library.offsets, joints))


def _templates(library: ReadBatch, lab: Lab, random: RandomState) -> ReadBatch:
    """What a faultless sequencer would read, given enough cycles: each mate between its adapters."""
    if not (lab.paired or lab.truncation or lab.adapters != "none"):
        return library
    mates = 2 if lab.paired else 1
    count = mates * len(library)
    second = np.arange(count) % mates == 1
    starts, whole = np.repeat(library.offsets[:-1], mates), np.repeat(library.lengths, mates)
    stops_early = random.random_sample(count) < lab.truncation
    lengths = np.where(stops_early, np.ceil(whole * random.random_sample(count)).astype(np.int64), whole)
    # Past the adapter there is no signal, which two-colour chemistry reads as G. The spare half allows for deletions.
    dark = "G" * 2 * (lab.read_length or 0) if lab.adapters == "illumina" else ""
    head, *tails = ADAPTER_BASES[lab.adapters]
    first_tail, second_tail = (tail + dark for tail in tails)
    return splice(
        count,
        Pieces(to_bases(head), 0, len(head)),
        Pieces(library.symbols, starts + second * (whole - lengths), lengths, second),
        Pieces(
            to_bases(first_tail + second_tail),
            second * len(first_tail),
            np.where(second, len(second_tail), len(first_tail)) * ~stops_early,
        ),
    )


def _sequence(templates: ReadBatch, lab: Lab, random: RandomState) -> ReadBatch:
    noise = Noise(
        split(lab.error_rate, lab.mix),
        lab.random_insertions,
        lab.bursts,
        lab.homopolymers,
        lab.quality_spread,
        read_length=lab.read_length,
    )
    severity = log_normal(random, lab.read_cv, len(templates))
    if lab.error_rate:
        severity = np.minimum(severity, max(1, WORST_READ / lab.error_rate))
    return corrupt(templates, noise, new_keys(random, len(templates)), severity)
