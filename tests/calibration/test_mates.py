import numpy as np

from dnasi.assignment.mates import ReadRepair
from dnasi.calibration import mates
from dnasi.reads.bases import NO_QUALITY, ReadBatch, reverse_complement
from tests.making import encoded, found_in, random_bytes, simulated


def header_oligos(length):
    oligos = encoded(random_bytes(3000), oligo_length=length)
    with found_in(simulated(oligos, error_rate=0.01, depth=5)) as decoder:
        return decoder.pool, (NO_QUALITY << 2 | decoder.pool.header_inserts() & 3).astype(np.uint8)


def test_two_long_mates_in_one_record_are_found():
    pool, oligos = header_oligos(1000)
    records = ReadBatch.of(np.append(each[:300], reverse_complement(each)[:300]) for each in oligos)
    assert mates.learn_mate_repair(pool, records) == ReadRepair(600, 300)


def test_reads_that_are_too_long_for_two_mates_are_not_aligned(monkeypatch):
    pool, oligos = header_oligos(2000)
    monkeypatch.delattr(mates, "best_local_alignments")
    assert mates.learn_mate_repair(pool, ReadBatch.of(oligos)) == ReadRepair()
