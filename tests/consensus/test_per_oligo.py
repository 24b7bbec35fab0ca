"""From candidates to soft reads: rival groups, the weight of a group's size, shared errors, and rescoring."""

import numpy as np
import pytest

from dnasi.assignment.rescoring import rescore
from dnasi.consensus.abundance import group_log_odds
from dnasi.consensus.candidates import Candidates
from dnasi.consensus.per_oligo import ConsensusSettings, soft_reads
from dnasi.consensus.polishing import FULL_POLISHING
from dnasi.consensus.shared_errors import with_shared_errors
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import Channel, Rates
from dnasi.scheme.detector import CERTAIN, UNDECIDED
from dnasi.scheme.soft_reads import EMPTY, MATCH, MISSING
from tests.format.making import pool_with
from tests.reads.making import called, inserts_of, noisy

POOL, RATES = pool_with(), Rates.split(0.03)
SETTINGS = ConsensusSettings(POOL, Channel.independent(RATES), 0.01, FULL_POLISHING, threads=1, most_reads=8, sweeps=4)


def candidates_of(reads, indices, chance=0.99):
    return Candidates(
        ReadBatch.of(reads), np.arange(len(reads)), np.array(indices), np.full(len(reads), chance, np.float32)
    )


def test_rival_molecules_of_one_index_each_get_a_soft_read():
    indices = [3, 3, 50, 119]
    inserts = inserts_of(np.random.RandomState(0), POOL, indices)
    candidates = candidates_of(list(map(called, inserts)) * 3, indices * 3)
    soft, found = soft_reads(candidates, np.bincount(candidates.index), SETTINGS), []
    for batch, lane in np.argwhere(soft.oligos != EMPTY):
        bases = soft.weights[batch, : soft.lengths[batch, lane], MATCH:MISSING, lane].argmax(axis=1)
        found.append((soft.oligos[batch, lane], bases.tolist()))
        assert soft.keys[batch, :, lane].tolist() == POOL.keys(soft.oligos[batch, [lane]])[0].tolist()
    assert sorted(found) == sorted(zip(indices, inserts.tolist(), strict=True))


def test_a_lone_read_is_doubted_only_where_others_have_many():
    def lone_read_among(depth):
        sizes = np.append(np.full(199, depth), 1)
        return group_log_odds(np.full(200, 3.0), sizes, np.arange(200), 200, SETTINGS.channel, 0.01)[-1]

    assert lone_read_among(50) < 3 < lone_read_among(1)


@pytest.mark.parametrize("deletion", [0.0, 0.01])
def test_errors_of_synthesis_are_told_from_those_of_reading(deletion):
    random = np.random.RandomState(0)
    molecules = [noisy(random, insert, Rates(0, deletion)) for insert in inserts_of(random, POOL, range(120))]
    reads = [called(noisy(random, molecule, RATES)) for molecule in molecules for _ in range(6)]
    settings = with_shared_errors(candidates_of(reads, np.repeat(range(120), 6)), np.full(120, 6), SETTINGS)
    assert settings.channel.shared.deletion == pytest.approx(deletion, abs=0.003)


def test_decoded_bases_confirm_a_candidate_or_reject_it():
    random = np.random.RandomState(0)
    inserts = inserts_of(random, POOL, range(120))
    plain = (inserts ^ POOL.keys(np.arange(120))).astype(np.uint32)
    beliefs = (plain >> 1) * CERTAIN << 16 | (plain & 1) * CERTAIN
    ignorance = beliefs.copy()
    ignorance[:, POOL.address_length :] = UNDECIDED << 16 | UNDECIDED
    reads = [called(noisy(random, insert, RATES)) for insert in (inserts[7], *inserts_of(random, POOL, [7]))]
    chances = rescore(candidates_of(reads, [7, 7], 0.5), beliefs, ignorance, SETTINGS).chance
    assert chances == pytest.approx([1, 0], abs=1e-3)


def test_a_middling_group_without_a_clear_address_is_not_believed_beside_deep_ones():
    sizes, log_odds = np.repeat([[90, 12, 1], [4, -1.7, -2.5]], [580, 30, 1200], axis=1)
    channel = Channel.independent(Rates.split(0.01))
    found = group_log_odds(log_odds, sizes, np.arange(len(sizes)), 2046, channel, 0.01)
    assert found[580:].max() < -2 < 4 < found[:580].min()
