"""A read with a long deletion gives both of its parts, each in its place."""

import random

import numpy as np

from dnasi.assignment.inner_gaps import with_inner_gaps
from dnasi.consensus.candidates import LIKELY_CHANCE
from dnasi.decoding.effort import THOROUGH
from dnasi.decoding.ladder import Rung, Source
from dnasi.reads.bases import PAD, to_bases
from dnasi.scheme.cooperative import CooperativeDecoder
from tests.making import encoded, fasta, found_in, random_bytes, sequences

LEFT, RIGHT, GAP = 20, 21, 40


def test_both_parts_are_put_where_they_belong():
    oligos, draw = sequences(encoded(random_bytes(2000), primers="truseq", oligo_length=200)), random.Random(0)
    gapped = [each[: (at := draw.randint(50, 110))] + each[at + GAP :] for each in oligos[20:70]]
    with found_in(fasta(oligos * 2 + gapped)) as decoder:
        pool, before = decoder.pool, decoder.segment(Rung(Source.READS, THOROUGH), 0).candidates
    after = with_inner_gaps(before, CooperativeDecoder(pool.layout, pool.code, THOROUGH.ldpc, 1).beliefs, pool)
    inserts = np.array([to_bases(each[LEFT:-RIGHT]) for each in oligos])

    def right_bases(candidates):
        reads = (candidates.reads[each] for each in candidates.read[candidates.chance > LIKELY_CHANCE])
        cut = [read[: pool.insert_length] for read in reads if np.sum(read >= PAD) > GAP / 2]
        return [np.sum((inserts[:, : len(read)] == read & 3) & (read < PAD), axis=1).max() for read in cut]

    assert len(right_bases(after)) > 35
    assert np.median(right_bases(before)) < 0.8 * (pool.insert_length - GAP)
    assert np.median(right_bases(after)) > 0.95 * (pool.insert_length - GAP)
