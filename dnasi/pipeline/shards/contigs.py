"""Divides an assembly among jobs.

Each bin's fragments are assembled alone, into *parts*: short contigs, of which a few overlap at each base. The parts of
all bins are then assembled as if they were reads, and each contig that this gives is marked with its segment.
"""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from dnasi.assembly.assemble import Assembler, Assembly, Supported
from dnasi.assembly.trimming import Trimming
from dnasi.calibration.calibrate import Calibration
from dnasi.calibration.contigs import SAMPLE, CalibratedContigs, calibrate_contigs, contig_channel, contig_model
from dnasi.decoding.effort import THOROUGH
from dnasi.kernels.arrays import Array
from dnasi.pipeline.bins import Bins
from dnasi.pipeline.findings import FragmentFindings
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.searches import Contigs, assemble, in_portions
from dnasi.pipeline.shards.files import Record, Shard
from dnasi.reads.bases import ReadBatch, join
from dnasi.reads.sampling import evenly
from dnasi.reads.slicing import take
from dnasi.scheme.channel import Channel

CONTIGS, CHANNEL = "contigs", "channel"  # kinds of record
PARTS_PER_BASE = 5  # in all bins together, at most about
CONTIGS_PER_RECORD = 30_000
NO_SEGMENT = -1


@dataclass(frozen=True)
class Assembled:
    """Holds what a shard of contigs is written from."""

    count: int
    summary: dict[str, Any]
    records: Iterator[Record]


def assemble_shards(decoder: PoolDecoder, shards: Sequence[Shard], share: float) -> Assembled:
    """Assembles the decoder's reads, or the parts in these shards. They are of this `share` of the bins."""
    pool, workspace, calibration = decoder.pool, decoder.workspace, decoder.calibration
    pool_bases = round(pool.oligos * pool.insert_length * min(PARTS_PER_BASE * share, 1))
    if shards[0].step == "bin":
        assembly, findings = assemble(calibration, workspace, pool_bases)
    else:

        def parts() -> Iterator[Supported]:
            return (Supported(ReadBatch(*each[:2]), each[2]) for shard in shards for _, each in shard.records(CONTIGS))

        sample = join([evenly(each.sequences, SAMPLE) for each in itertools.islice(parts(), 1)])
        model = replace(calibration.model, channel=contig_channel(sample, 0.0))
        assembler = Assembler(model, Trimming(), Trimming(), workspace.threads, workspace.temp_dir, are_contigs=True)
        assembly = assembler.assemble(parts, sum(shard.summary["bases"] for shard in shards), pool_bases)
        findings = FragmentFindings(**max(shards, key=lambda shard: shard.summary["bases"]).summary["library"])
    summary = {"library": asdict(findings), "bases": len(assembly.contigs.symbols)}
    if share < 1:
        return Assembled(len(assembly.contigs), summary, _records(assembly.contigs, assembly.support))
    return _with_segments(assembly, decoder, summary)


def _with_segments(assembly: Assembly, decoder: PoolDecoder, summary: dict[str, Any]) -> Assembled:
    found, workspace = calibrate_contigs(assembly, decoder.calibration), decoder.workspace
    segments, model = np.full(len(found.contigs), NO_SEGMENT), found.model
    with contextlib.closing(Bins(model, THOROUGH, np.isnan, workspace.temp_dir, of_contigs=True)) as bins:
        portions = in_portions(found.contigs, found.addressable)
        for placed, indices in bins.add(portions, len(found.addressable), workspace.threads):
            segments[found.addressable[placed]] = decoder.pool.segment_of(indices)
    summary = summary | {"calibrated": [found.has_primers, model.foreign_odds, found.primer_bases]}
    records = itertools.chain([(CHANNEL, model.channel.arrays())], _records(found.contigs, found.support, segments))
    return Assembled(len(found.contigs), summary, records)


def _records(contigs: ReadBatch, *columns: Array) -> Iterator[Record]:
    for first in range(0, len(contigs), CONTIGS_PER_RECORD):
        part = contigs.section(first, first + CONTIGS_PER_RECORD)
        yield CONTIGS, [part.symbols, part.offsets, *(each[first:][: len(part)] for each in columns)]


def contigs_of(shard: Shard, wanted: Sequence[int], calibration: Calibration) -> Contigs:
    """Loads the contigs of the wanted segments, and those that have no address."""
    parts, columns = [], [np.zeros((2, 0), np.int64)]
    for _, (symbols, offsets, support, segments) in shard.records(CONTIGS):
        kept = np.flatnonzero(np.isin(segments, [NO_SEGMENT, *wanted]))
        parts.append(take(ReadBatch(symbols, offsets), kept))
        columns.append(np.array([support[kept], segments[kept]]))
    (support, segments), (has_primers, foreign_odds, primer_bases) = np.hstack(columns), shard.summary["calibrated"]
    model = contig_model(calibration.model.pool, Channel.of(next(shard.records(CHANNEL))[1]), has_primers, foreign_odds)
    addressed = np.flatnonzero(segments != NO_SEGMENT)
    found = CalibratedContigs(join(parts), support, addressed, model, primer_bases, has_primers)
    return Contigs(found, FragmentFindings(**shard.summary["library"]))
