"""Compares a run with the order that it was made from."""

from dataclasses import dataclass

import numpy as np

from dnasi.assignment.by_address import assign
from dnasi.assignment.by_primers import best_pairs
from dnasi.comparison.errors import Errors, measure_errors
from dnasi.comparison.matching import NONE, Matcher
from dnasi.comparison.pieces import covered_shares
from dnasi.errors import UnrecoverableError
from dnasi.format.fields import SHORTEST_INSERT
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.threads import in_parallel
from dnasi.pipeline.pipeline import Pipeline
from dnasi.progress import step
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import cut, take

PRIMER_KEY, LONGEST_PRIMER = 12, 100  # bases
FEWEST_SHARING = 4  # oligos, for what they have in common to be a primer
BY_CHANCE = 0.005  # a share of the reads that is far more than match another order


@dataclass(frozen=True)
class Order:
    oligos: ReadBatch
    inserts: ReadBatch  # without the primers
    pools: dict[Pool, list[Array]]  # the oligos of each segment; none if the order has no header oligos

    @classmethod
    def of(cls, oligos: ReadBatch, threads: int) -> "Order":
        everyone, lengths = np.arange(len(oligos)), oligos.lengths
        left, right = _shared_starts(oligos, 0), _shared_starts(oligos, 1)
        # Header oligos without primers agree in all but a few bases.
        is_primed = lengths - left - right >= SHORTEST_INSERT - PRIMER_KEY
        inserts = cut(oligos, everyone, 0, left * is_primed, lengths - right * is_primed)
        return cls(oligos, inserts, _segments(oligos, threads))


@dataclass(frozen=True)
class Comparison:
    order: Order
    counts: Array  # [oligo]: its reads
    reads: int  # of the run
    errors: Errors | None
    covered: Array | None = None  # [oligo]: the share of it that is in some read, if the reads are fragments

    @property
    def has_reads_of_the_order(self) -> bool:
        """Header oligos do not count, since those of any two pools are much alike."""
        segments = [oligos for each in self.order.pools.values() for oligos in each]
        return bool(self.counts[np.concatenate(segments) if segments else ...].sum() > BY_CHANCE * self.reads + 2)


def compare(order: Order, pipeline: Pipeline, are_fragments: bool) -> Comparison:
    matcher, store, counts = Matcher(order.inserts), pipeline.store, np.zeros(len(order.oligos), np.int64)
    with step("Comparing with the order", store.reads) as advance:
        for found in in_parallel(matcher.match, store.batches(), pipeline.threads):
            counts += np.bincount(found.oligos[found.oligos != NONE], minlength=len(counts))
            advance(len(found.oligos))
    errors = measure_errors(order.inserts, matcher, store.batches(), store.reads)
    covered = covered_shares(order.inserts, matcher, store.batches()) if are_fragments else None
    return Comparison(order, counts, store.reads, errors, covered)


def _shared_starts(oligos: ReadBatch, orientation: int) -> Array:
    """[oligo]: the bases that it has in common with all those that begin alike, if they are several."""
    everyone, shared = np.arange(len(oligos)), np.zeros(len(oligos), np.int64)
    keys = (cut(oligos, everyone, orientation, 0, PRIMER_KEY).symbols.reshape(-1, PRIMER_KEY) & 3) @ 4 ** np.arange(
        PRIMER_KEY
    )
    _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    # In a large order, chance makes a few oligos begin alike.
    among = np.flatnonzero(sizes[groups] >= FEWEST_SHARING + 20 * len(oligos) / 4**PRIMER_KEY)
    for _, which in grouped(groups[among]):
        starts = cut(oligos, among[which], orientation, 0, LONGEST_PRIMER).symbols.reshape(-1, LONGEST_PRIMER)
        shared[among[which]] = np.logical_and.accumulate((starts == starts[0]).all(axis=0)).sum()
    return shared


def _segments(oligos: ReadBatch, threads: int) -> dict[Pool, list[Array]]:
    """An order is a perfect run, so the decoder can tell what is in it."""
    with Pipeline(threads) as pipeline:
        pipeline.add([oligos])
        try:
            decoders = pipeline.find_pools()
        except UnrecoverableError:
            return {}
        by_pair = dict(grouped(best_pairs(oligos)[0][:, 0])) if pipeline.register.members else {}
        found: dict[Pool, list[Array]] = {}
        for decoder in decoders:
            pool, among = decoder.pool, np.arange(len(oligos)) if decoder.pair is None else by_pair[decoder.pair]
            placed, indices = assign(decoder.calibration.model, take(oligos, among)).placed()
            segments = [among[placed[which]] for _, which in grouped(pool.segment_of(indices))]
            found[pool] = found.get(pool, []) + segments
        return found
