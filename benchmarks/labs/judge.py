"""The judge of fairness: the same decoder, told each read's true oligo and where its insertions and deletions are."""

import numpy as np

from benchmarks.labs.strands import text_of
from dnasi.assignment.by_address import assign
from dnasi.consensus.candidates import Candidates
from dnasi.decoding.effort import THOROUGH
from dnasi.decoding.segment import Segment, attempt
from dnasi.format.header_templates import PART_LENGTH, part_starts
from dnasi.format.markers import MARKERS, PARTS
from dnasi.pipeline.pipeline import Pipeline
from dnasi.reads.bases import NO_QUALITY, ReadBatch, to_bases, to_symbols
from dnasi.scheme.channel import Channel, Rates

TO_DNASI = to_bases("ACGT")


def is_fair(lab, mates):
    """Whether the judge gets the header and the file from the first half of the reads."""
    bases = np.concatenate([read for reads in mates for read in reads[: len(reads) // 2]])
    bases = bases[bases >= 8]
    calls = 4 * ((bases >> 3) - 1) + TO_DNASI[np.where(bases & 4, 3 - (bases & 3), bases & 3)]
    votes = np.bincount(calls, minlength=4 * len(lab.oligos) * lab.length).reshape(len(lab.oligos), lab.length, 4)
    is_called = np.diff(np.sort(votes)[..., -2:])[..., 0] > 0
    called = np.where(is_called, NO_QUALITY << 2 | votes.argmax(axis=2), 0).astype(np.uint8)
    truth = np.array([to_bases(text_of(oligo[oligo >= 8])) for oligo in lab.oligos])
    is_right = is_called & (called & 3 == truth)

    is_header = np.sum(truth[:, None, : MARKERS.shape[1]] == MARKERS, axis=2) >= MARKERS.shape[1] - 2  # [oligo, part]
    known = np.zeros((PARTS, PART_LENGTH), int)
    for oligo, first in zip(*np.nonzero(is_header), strict=True):
        for order, start in enumerate(part_starts(lab.length)):
            known[(first + order) % PARTS] += is_right[oligo, start:][:PART_LENGTH]
    if np.sum(known == 0) > 2 * PARTS:  # the checksum makes up for two cycles
        return False

    with Pipeline() as pipeline:  # the order itself tells each oligo's index
        pipeline.add([order := ReadBatch.of(to_symbols(text_of(oligo)) for oligo in lab.oligos)])
        model = pipeline.find_pools()[0].calibration.model
    oligos, indices = assign(model, order).placed()
    is_read = is_called[oligos].any(axis=1) & ~is_header[oligos].any(axis=1)
    pool, oligos, indices = model.pool, oligos[is_read], indices[is_read]
    error_rate = max(1 - is_right.sum() / max(is_called.sum(), 1), 1e-4)
    channel = Channel.independent(Rates(1e-5, 1e-5, error_rate))
    for number in range(pool.segments):
        own = np.flatnonzero(pool.segment_of(indices) == number)
        sure = np.full(len(own), 0.9999, np.float32)
        candidates = Candidates(ReadBatch.of(called[oligos[own]]), np.arange(len(own)), indices[own], sure)
        counts = np.bincount(pool.oligo_of(indices[own]), minlength=pool.segment_oligos)
        if not attempt(Segment(pool, number, channel, 0.01, candidates, counts), THOROUGH)[0].decoded:
            return False
    return True
