"""Simulates a pool of any size: a block of oligos at a time, whose reads are then shuffled together on disk."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import RandomState

from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.progress import step
from dnasi.reads.bases import ReadBatch, join
from dnasi.simulator.lab import Lab
from dnasi.simulator.random_numbers import generator
from dnasi.simulator.splicing import Pieces, splice
from dnasi.simulator.workflow import simulate_reads

BLOCK_BASES = 160 << 20  # a smaller pool is simulated whole, and nothing is spilled
MERGED_BASES = 4 << 20  # of reads, that are drawn from the blocks at once


def simulate_stream(
    oligos: Iterable[ReadBatch], lab: Lab, seed: int, spool: Spool, abundance: Array | None = None
) -> Iterator[ReadBatch]:
    """Works like `simulate_reads`, for oligos that come in batches."""
    mates, counts, bases = 1 + lab.paired, [], 0
    for number, (block, is_last) in enumerate(_blocks(oligos)):
        own, abundance = (None, None) if abundance is None else np.split(abundance, [len(block)])
        batches = simulate_reads(block, lab, seed + (number << 64), own)
        if is_last and not number:
            yield from batches
            return
        counts.append(0)
        for reads in batches:
            spool.add([reads.symbols, reads.offsets], number)
            counts[number], bases = counts[number] + len(reads) // mates, bases + len(reads.symbols)
    queues = [_Queue(ReadBatch(*record) for record in spool.records(number)) for number in range(len(counts))]
    with step("Shuffling", bases) as advance:
        for reads in _merged(queues, np.array(counts), mates, bases // MERGED_BASES + 1, generator(seed)):
            yield reads
            advance(len(reads.symbols))


def _blocks(oligos: Iterable[ReadBatch]) -> Iterator[tuple[ReadBatch, bool]]:
    """Each block, and whether it is the last."""
    symbols, lengths = bytearray(), [np.zeros(0, np.int64)]  # a bytearray grows in place, without a second copy
    for batch in oligos:
        if len(symbols) >= BLOCK_BASES:
            yield ReadBatch(np.frombuffer(symbols, np.uint8), offsets_of(np.concatenate(lengths))), False
            symbols, lengths = bytearray(), []
        symbols += batch.symbols.data
        lengths.append(batch.lengths)
    yield ReadBatch(np.frombuffer(symbols, np.uint8), offsets_of(np.concatenate(lengths))), True


class _Queue:
    """Hands out a block's reads, any number at a time."""

    def __init__(self, batches: Iterator[ReadBatch]) -> None:
        self._batches, self._rest = batches, ReadBatch.of([])

    def take(self, count: int) -> ReadBatch:
        while len(self._rest) < count:
            self._rest = join([self._rest, next(self._batches)])
        taken, self._rest = self._rest.section(0, count), self._rest.section(count, len(self._rest))
        return taken


def _merged(queues: list[_Queue], left: Array, mates: int, piles: int, random: RandomState) -> Iterator[ReadBatch]:
    """Each block's reads are in random order. So dealing them to piles, and shuffling each pile, shuffles them all."""
    for piles_left in range(piles, 0, -1):
        counts = random.binomial(left, 1 / piles_left)
        left = left - counts
        if counts.any():
            pile = join([queue.take(mates * count) for queue, count in zip(queues, counts, strict=True)])
            order = np.add.outer(mates * random.permutation(counts.sum()), np.arange(mates)).ravel()
            yield splice(len(order), Pieces(pile.symbols, pile.offsets[order], pile.lengths[order]))
