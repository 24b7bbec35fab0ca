"""Estimates the errors that survive a consensus: those of synthesis, and bases overwritten for the sequence rules.

PCR copies of one molecule agree on its errors, so their reads are not independent evidence. The indel rates are
estimated from the lengths of the consensus sequences, and the substitution rate from their addresses.
"""

from dataclasses import replace

import numpy as np

from dnasi.consensus.abundance import LEAST_SHARED
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates, padding
from dnasi.consensus.per_oligo import ConsensusSettings, best_first, groups_of
from dnasi.consensus.polishing import polish
from dnasi.kernels.arrays import Array, aligned_zeros
from dnasi.kernels.simd import LANES
from dnasi.scheme.channel import Rates
from dnasi.scheme.soft_reads import EMPTY, EXTRA, MISSING, WEIGHTS

SAMPLE_GROUPS = 200
LEAST_READS = 4  # of a group in the sample, so that its reads' own errors are mostly outvoted
UNSAMPLED_SHARED = 0.03  # the share of all errors that is taken to be shared, if too few groups are deep enough


def with_shared_errors(candidates: Candidates, seen: Array, settings: ConsensusSettings) -> ConsensusSettings:
    """The settings with `channel.shared` estimated from a sample of the oligos that have several reads.

    `seen` [oligo] is each oligo's number of likely candidates.
    """
    pool, mean = settings.pool, np.array(settings.channel.mean)

    def assuming(shared: Array) -> ConsensusSettings:
        rates = np.clip(shared, LEAST_SHARED * mean, mean) + np.array([0, 0, pool.overwrite_rate])
        return replace(settings, channel=replace(settings.channel, shared=Rates(*map(float, rates))))

    deep = np.flatnonzero(seen >= LEAST_READS)
    sampled = np.zeros(len(seen), bool)
    sampled[deep[:: len(deep) // SAMPLE_GROUPS + 1]] = True
    candidates = candidates.take(np.flatnonzero(sampled[candidates.oligos(pool)] & (candidates.chance > LIKELY_CHANCE)))
    order = best_first(candidates, settings)
    sizes = np.unique(candidates.index[order], return_counts=True)[1]
    if np.count_nonzero(sizes >= LEAST_READS) < LANES:
        return assuming(UNSAMPLED_SHARED * mean)
    return assuming(_unexpected_errors(candidates, order[np.repeat(sizes >= LEAST_READS, sizes)], assuming(0 * mean)))


def _unexpected_errors(candidates: Candidates, sample: Array, settings: ConsensusSettings) -> Array:
    """The insertion, deletion and substitution rates in the consensus sequences of the candidates `sample`.

    The mean of the length errors is insertions minus deletions, and their variance is insertions plus deletions. The
    indels that the soft reads' own weights predict are subtracted.
    """
    pool = settings.pool
    groups, batches = groups_of(candidates, sample, settings)
    places = int(candidates.reads.lengths.max()) + settings.channel.spare_places(pool.insert_length)
    weights = aligned_zeros((len(batches), places, WEIGHTS, LANES))
    polished = polish(
        candidates.reads, groups, batches, settings.channel, weights, settings.polishing, settings.threads
    )
    filled = batches != EMPTY
    sequences = polished.consensus.transpose(0, 2, 1)[filled]

    drifts = polished.lengths[filled].astype(np.int64) - pool.insert_length
    padded = np.add.reduceat(padding(candidates.reads)[groups.reads] > 0, groups.starts[:-1], dtype=np.int64)
    plain = (2 * padded < np.diff(groups.starts))[batches[filled]] & (abs(drifts) <= 4 + 3 * np.median(abs(drifts)))
    indels = np.zeros(2)
    if plain.sum() >= LANES // 2:
        net = drifts[plain].mean()
        spread = max(drifts[plain].var(), abs(net))
        odds = weights[:, :, EXTRA], weights[:, :, MISSING:EXTRA].mean(axis=2)
        foreseen = [(each / (1 + each)).sum(axis=1)[filled][plain].mean() for each in odds]
        indels = (np.array([spread + net, spread - net]) / 2 - foreseen).clip(0) / pool.insert_length

    keys = pool.keys(candidates.index[sample[groups.starts[batches[filled]]]])
    wrong = sequences[:, : pool.address_length] != keys[:, : min(pool.address_length, sequences.shape[1])]
    checked = max(pool.address_length - 3, 1)  # an indel in the last bases would pass for a substitution
    substitutions = np.sum((wrong.sum(axis=1) == 1) & wrong[:, :checked].any(axis=1)) / (checked * len(sequences))
    return np.append(indels + 0.05 * indels.max(), max(substitutions, 0.1 * indels.max()))
