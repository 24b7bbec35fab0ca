"""A pool that is simulated in blocks gives reads as one that is simulated whole does."""

import contextlib
from collections import Counter

import numpy as np
import pytest

from dnasi.io.storage.spool import Spool
from dnasi.reads.bases import ReadBatch, join, reverse_complement, to_text
from dnasi.simulator import blocks
from dnasi.simulator.lab import Lab
from dnasi.simulator.workflow import simulate_reads
from tests.format.making import random_bases

OLIGOS = ReadBatch.of(random_bases(np.random.RandomState(0), 600, 30))
NUMBERS = {to_text(OLIGOS[number]): number for number in range(len(OLIGOS))}


def streamed(lab, seed=0):
    with contextlib.closing(Spool()) as spool:
        batches = (OLIGOS.section(first, first + 50) for first in range(0, len(OLIGOS), 50))
        return join(list(blocks.simulate_stream(batches, lab, seed, spool)))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BASES", 7000)
    monkeypatch.setattr(blocks, "MERGED_BASES", 5000)
    monkeypatch.setattr("dnasi.simulator.workflow.BASES_AT_ONCE", 1000)
    monkeypatch.setattr("dnasi.io.storage.spool.MEMORY_BYTES", 9000)


def test_one_block_is_simulated_whole():
    assert streamed(Lab(), 3).symbols.tobytes() == join(list(simulate_reads(OLIGOS, Lab(), 3))).symbols.tobytes()


@pytest.mark.parametrize("paired", [False, True])
def test_every_read_comes_once_in_random_order_and_beside_its_mate(small_blocks, paired):
    reads = streamed(Lab(error_rate=0, flip=0, depth=4, exact_depth=True, paired=paired))
    firsts = range(0, len(reads), 1 + paired)
    order = [NUMBERS[to_text(reads[index])] for index in firsts]
    assert Counter(order) == dict.fromkeys(range(600), 4)
    assert abs(np.corrcoef(order, np.arange(len(order)))[0, 1]) < 0.08
    assert abs(np.corrcoef(order[1:], order[:-1])[0, 1]) < 0.08
    assert not paired or all(to_text(reverse_complement(reads[i + 1])) == to_text(reads[i]) for i in firsts)


def test_blocks_have_their_own_luck_and_follow_the_seed(small_blocks):
    def kept(seed):
        reads = streamed(Lab(error_rate=0, flip=0, depth=1, exact_depth=True, loss=0.5), seed)
        return np.isin(np.arange(600), [NUMBERS[to_text(reads[index])] for index in range(len(reads))])

    assert 0.35 < np.mean(kept(0)[:250] == kept(0)[250:500]) < 0.65
    assert kept(0).tolist() == kept(0).tolist() != kept(1).tolist()
