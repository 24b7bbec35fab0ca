"""Rescores the candidates against the bases of decoded rounds, which confirm or reject them like a longer address."""

from dataclasses import replace

import numpy as np

from dnasi.consensus.candidates import Candidates
from dnasi.consensus.per_oligo import ConsensusSettings, keys_by_lane
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_chunks
from dnasi.scheme.detector import detect
from dnasi.scheme.soft_reads import EMPTY, SoftReads, by_lane, into_batches

BATCHES_AT_ONCE = 128
LEAST_UNASSIGNED = 1e-4  # a floor on the prior chance that all of a read's candidates are wrong


def rescore(candidates: Candidates, beliefs: Array, ignorance: Array, settings: ConsensusSettings) -> Candidates:
    """The candidates with their chances updated by Bayes' rule.

    Each chance is multiplied by P(read | `beliefs`) / P(read | `ignorance`), and then those of a read are normalised.
    Both are the detector's priors [oligo, position]; `ignorance` is those under which the candidates were made.
    """
    pool, channel = settings.pool, settings.channel
    oligos = candidates.oligos(pool)
    batches = into_batches(pool.layout.block_of(oligos), [candidates.reads.lengths[candidates.read]])
    nowhere, no_gamma = (
        np.zeros((pool.layout.blocks, pool.layout.length), bool),
        np.zeros((BATCHES_AT_ONCE, 0, 0, 0), np.float32),
    )
    gains = np.zeros(len(candidates))

    def work(first: int, last: int) -> None:
        part = batches[first:last]
        reads, keys = by_lane(candidates.read, part, EMPTY), keys_by_lane(candidates, part, pool)
        soft = SoftReads.of_single_reads(candidates.reads, reads, by_lane(oligos, part, EMPTY), keys, np.zeros(0))
        now, then = (detect(soft, pool.layout, channel, each, nowhere, no_gamma) for each in (beliefs, ignorance))
        gains[part[part != EMPTY]] = (now - then)[part != EMPTY]

    in_chunks(work, len(batches), BATCHES_AT_ONCE, settings.threads)
    weights = candidates.chance * np.exp(gains.clip(-50, 50))
    none = np.maximum(1 - np.bincount(candidates.read, candidates.chance, len(candidates.reads)), LEAST_UNASSIGNED)
    totals = none + np.bincount(candidates.read, weights, len(candidates.reads))
    return replace(candidates, chance=(weights / totals[candidates.read]).astype(np.float32))
