"""Saves what a pipeline knows of one pool, and merges that into another. Whatever comes twice counts once."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, BinaryIO

import numpy as np

from dnasi.decoding.laps import Round
from dnasi.decoding.segment import Attempt
from dnasi.format.contents import Description, Packing, Piece
from dnasi.io.reads.counts import FileCounts
from dnasi.pipeline.findings import Findings, FragmentFindings, SegmentFindings
from dnasi.pipeline.pipeline import Pipeline
from dnasi.pipeline.pool_decoder import PoolDecoder
from dnasi.pipeline.shards.files import READS, Record, Shard, write_shard
from dnasi.pipeline.shards.splitting import LEFTOVERS
from dnasi.scheme.channel import Rates


def save(
    pipeline: Pipeline, file: BinaryIO, step: str, decoder: PoolDecoder | None, reads: Iterable[Record] | None = None,
    **more: Any,
) -> None:  # fmt: skip
    """Writes all that is known of one pool, and `reads`, which are by default all that the store holds.

    Without a `decoder` it writes the reads that may be of header oligos, so that other lanes can complete a header.
    """
    store, lanes = pipeline.store, dict(pipeline.merged_counts)
    if store.own_lane is not None:
        lanes[store.own_lane] = pipeline.own_counts
    summary = {"header": None, "lanes": [(lane, asdict(counts)) for lane, counts in lanes.items()], **more}
    if decoder is not None:
        findings, description = decoder.findings, decoder.file.description
        summary |= {
            "header": decoder.pool.pack().hex(),
            "scope": None if decoder.scope is None else sorted(decoder.scope),
            "packing": description and asdict(description.packing),
            "placed": [each for each in findings.placed.items() if decoder.scope is None or each[0] in decoder.scope],
            "segments": [(number, _plain(each)) for number, each in findings.segments.items()],
            "fragments": findings.fragments and asdict(findings.fragments),
        }
    reads = ((READS, arrays) for arrays in store.numbered()) if reads is None else reads
    write_shard(file, step, summary, itertools.chain(_records(pipeline, decoder), reads))


def merge(pipeline: Pipeline, shards: Sequence[Shard], to_assemble: bool = False) -> None:
    """Takes in all but their leftovers and fragments. `to_assemble` is as for `merge_reads`."""
    for shard in shards:
        _merge_samples(pipeline, shard)
    merge_reads(pipeline, shards, READS, to_assemble)
    if not all(shard.pool for shard in shards):
        pipeline.look_for_headers()
    for shard in shards:  # only now, so that each pool is calibrated once, on all lanes
        if (pool := shard.pool) is None:
            continue
        is_new = pipeline.register.get(pool, None) is None and pipeline.store.own_lane is None
        decoder = pipeline.register.enter(pipeline.finder.calibrated(pool), pipeline.workspace)
        ours, theirs = frozenset() if is_new else decoder.scope, shard.summary["scope"]
        decoder.limit_to(None if ours is None or theirs is None else ours.union(theirs))
        decoder.findings = _merged(decoder.findings, shard.summary)
        for _, (numbers, name, sha256, data) in shard.records("piece"):
            size, segment, stride = numbers.tolist()
            description = Description(name.tobytes(), size, sha256.tobytes(), Packing(**shard.summary["packing"]))
            decoder.file.add(Piece(description, segment, stride, data.tobytes()))


def merge_reads(pipeline: Pipeline, shards: Sequence[Shard], kind: str, to_assemble: bool = False) -> None:
    """Reads that every bin has must be assembled only once, so a bin that is `to_assemble` takes its share."""
    for shard in shards:
        is_shared = to_assemble and (kind == LEFTOVERS or not shard.pool)
        for _, arrays in shard.records(kind):
            pipeline.store.merge(arrays, shard.summary["share"] if is_shared else (0, 1))


def _records(pipeline: Pipeline, decoder: PoolDecoder | None) -> Iterator[Record]:
    yield "sample", pipeline.store.sample.arrays()
    if decoder is None:
        pipeline.look_for_headers()
        discovery = pipeline.finder.discovery
        for reads in discovery.unexplained, *(each.reads for each in discovery.header_reads.values()):
            yield "marked", [reads.symbols, reads.offsets]
        return
    yield "header_reads", pipeline.header_reads(decoder.pool, decoder.pair).arrays()
    for piece in decoder.file.pieces():
        file = piece.description
        texts = (np.frombuffer(text, np.uint8) for text in (file.name, file.sha256, piece.data))
        yield "piece", [np.array([file.size, piece.segment, piece.stride]), *texts]


def _merge_samples(pipeline: Pipeline, shard: Shard) -> None:
    lanes = {lane: FileCounts(**counts) for lane, counts in shard.summary["lanes"] if lane != pipeline.store.own_lane}
    header_reads = shard.pool and pipeline.finder.discovery.sample_of(shard.pool)
    has_new_lanes = bool(lanes.keys() - pipeline.merged_counts.keys())
    for kind, arrays in shard.records("sample", "header_reads", "marked") if has_new_lanes else ():
        if kind == "marked":
            pipeline.marked.add(arrays)
        else:
            (header_reads if header_reads and kind == "header_reads" else pipeline.store.sample).merge(arrays)
    pipeline.merged_counts |= lanes


def _plain(segment: SegmentFindings) -> dict[str, Any]:
    fields = asdict(segment)
    fields["attempt"]["start"] = segment.attempt.start.hex()
    return fields


def _merged(findings: Findings, saved: dict[str, Any]) -> Findings:
    """Merges findings. Of two attempts at one segment, a success counts, and else the later."""
    placed, segments = dict(findings.placed), dict(findings.segments)
    for number, count in saved["placed"]:
        placed[number] = max(count, placed.get(number, 0))
    for number, fields in saved["segments"]:
        if not (number in segments and segments[number].attempt.decoded):
            tried, shared = dict(fields["attempt"]), fields["attempt"]["shared_errors"]
            tried |= {
                "rounds": tuple(Round(**each) for each in tried["rounds"]),
                "shared_errors": shared and Rates(*shared),
                "start": bytes.fromhex(tried.get("start", "")),
            }
            segments[number] = SegmentFindings(**fields | {"attempt": Attempt(**tried)})
    fragments = FragmentFindings(**saved["fragments"]) if saved["fragments"] else findings.fragments
    return replace(findings, placed=placed, segments=segments, fragments=fragments)
