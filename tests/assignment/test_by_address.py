"""The address search against an exhaustive one, and the inserts that placement cuts out of reads."""

from dataclasses import replace

import numpy as np
import pytest

from dnasi.assignment.by_address import NARROW_SEARCH, WIDE_SEARCH, BeamSize, assign
from dnasi.consensus.candidates import LIKELY_CHANCE
from dnasi.format.rules import PRIMERS
from dnasi.reads.bases import PAD, ReadBatch, reverse_complement, to_bases
from dnasi.scheme.channel import Channel, Rates
from tests.alignment.twins import address_likelihood
from tests.format.making import pool_with, random_bases, second_pool_with
from tests.reads.making import called, channel_with_qualities, inserts_of, model_for, noisy, with_qualities

FIELDS = {"address_length": 16, "scrambler_bits": 1}
POOL = pool_with(**FIELDS)
LEFT, RIGHT = PRIMER_PAIR = tuple(map(to_bases, PRIMERS["truseq"]))
EITHER_SEARCH = pytest.mark.parametrize("search", [NARROW_SEARCH, WIDE_SEARCH], ids=["narrow", "wide"])


def likely(model, reads, search):
    """The index and the symbols of each likely candidate."""
    candidates = assign(model, ReadBatch.of(reads), search).candidates
    return [
        (candidates.index[i], candidates.reads[candidates.read[i]].tolist())
        for i in np.flatnonzero(candidates.chance > LIKELY_CHANCE)
    ]


def padded(bases, length=POOL.insert_length):
    return called(bases).tolist() + [PAD] * (length - len(bases))


def beside_an_exhaustive_search(model, read, search):
    """The result, its chances [orientation, index], and the chances and weights from trying every address."""
    pool, channel = model.pool, model.channel
    count = pool.oligos << pool.scrambler_bits
    addresses = pool.keys(np.arange(count))[:, : pool.address_length].tolist()
    turned = [read.tolist(), reverse_complement(read).tolist()]
    weights = np.array([[address_likelihood(each, text, channel) / 2 / count for each in addresses] for text in turned])
    expected = weights / (weights.sum() + model.foreign_odds)

    placed = assign(model, ReadBatch.of([read]), search)
    candidates, found = placed.candidates, np.zeros((2, count))
    for row, index, chance in zip(candidates.read, candidates.index, candidates.chance, strict=True):
        found[turned.index(candidates.reads[row].tolist()), index] = chance
    return placed, found, expected, weights


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "pool",
    [
        pool_with(address_length=7, segment_oligos=45),
        second_pool_with(address_length=7, segment_oligos=11, scrambler_bits=2),
    ],
    ids=["format 1", "format 2"],
)
def test_chances_are_those_of_an_exhaustive_search(pool, seed):
    random, count = np.random.RandomState(seed), pool.oligos << pool.scrambler_bits
    channel = replace(channel_with_qualities(random, Rates(0.2, 0.0)), at_ends=Rates(0.03, 0.05))
    model = model_for(pool, channel)
    read = with_qualities(random, noisy(random, inserts_of(random, pool, [count - 1 - seed])[0], Rates.split(0.12)))[
        :100
    ]
    placed, found, expected, weights = beside_an_exhaustive_search(model, read, WIDE_SEARCH)
    np.testing.assert_allclose(found[found > 0], expected[found > 0], rtol=0.01)
    assert expected[found == 0].max() < 0.01
    np.testing.assert_allclose(placed.weights[0], [*weights.sum(axis=1), 1], rtol=0.01, atol=0.002)
    assert placed.sources.tolist() == [0] * len(placed.candidates)


@pytest.mark.parametrize("seed", range(6))
def test_following_edits_weighs_as_an_exhaustive_search_does(seed):
    exhaustive = NARROW_SEARCH._replace(edit_beam=BeamSize(20_000, 2.0**-22))
    pool = second_pool_with(address_length=7, segments=3, segment_oligos=5, scrambler_bits=1)
    random = np.random.RandomState(seed)
    channel = replace(channel_with_qualities(random, Rates()), mean=Rates.split(0.05), at_ends=Rates(0.03, 0.05))
    model = replace(model_for(pool, channel), foreign_odds=15.0)  # so that no exact address ends the search
    read = with_qualities(random, noisy(random, inserts_of(random, pool, [seed])[0], Rates(0.05, 0.05, 0.15)))[:100]
    placed, found, expected, weights = beside_an_exhaustive_search(model, read, exhaustive)
    np.testing.assert_allclose(found, expected * (expected > 0.1), rtol=0.01)
    np.testing.assert_allclose(placed.weights[0, :2], weights.sum(axis=1), rtol=0.01, atol=0.002)


@EITHER_SEARCH
@pytest.mark.parametrize(
    "fields",
    [{}, {"address_length": 63, "insert_length": 511},
     {"segments": 2**24, "segment_oligos": 2**15 - 1, "scrambler_bits": 7, "address_length": 34}],
)  # fmt: skip
def test_bare_reads_are_placed_in_either_orientation(fields, search):
    random, pool = np.random.RandomState(0), pool_with(**FIELDS | fields)
    indices = [0, 77, (pool.oligos << pool.scrambler_bits) - 1]
    inserts = list(map(called, inserts_of(random, pool, indices)))
    expected = [(index, insert.tolist()) for index, insert in zip(indices, inserts, strict=True)]
    assert likely(model_for(pool), inserts + list(map(reverse_complement, inserts)), search) == 2 * expected


def test_a_full_beam_keeps_its_best():
    random = np.random.RandomState(0)
    pool = pool_with(
        **FIELDS | {"segments": 2**22, "segment_oligos": 16_000, "scrambler_bits": 0, "address_length": 24}
    )
    indices = random.randint(0, pool.oligos, 40).tolist()
    found = likely(model_for(pool), map(called, inserts_of(random, pool, indices)), WIDE_SEARCH)
    assert [index for index, _ in found] == indices


@pytest.mark.parametrize(
    ("search", "error_rate"), [(NARROW_SEARCH, 0.01), (NARROW_SEARCH, 0.05), (NARROW_SEARCH, 0.08), (WIDE_SEARCH, 0.05)]
)
def test_any_one_error_in_the_address_is_borne(search, error_rate):
    (insert,) = inserts_of(np.random.RandomState(0), POOL, [201])
    reads = [
        called(insert[:i], new, insert[i + skipped :])
        for i in range(POOL.address_length)
        for new, skipped in [([insert[i] ^ 1], 1), ([], 1), ([insert[i] ^ 3], 0)]
    ]
    model = model_for(POOL, Channel.independent(Rates.split(error_rate)))
    assert likely(model, reads, search) == [(201, read.tolist()) for read in reads]


@EITHER_SEARCH
def test_primers_show_each_insert_of_a_long_joined_read(search):
    random, indices = np.random.RandomState(0), list(range(0, 240, 3))
    inserts = [
        insert[: 100 - index % 4] for index, insert in zip(indices, inserts_of(random, POOL, indices), strict=True)
    ]
    oligos = [called(random_bases(random, 6), LEFT, insert, RIGHT) for insert in inserts]
    read = np.concatenate([reverse_complement(oligo) if random.rand() < 0.5 else oligo for oligo in oligos])
    found = likely(model_for(POOL, primers=PRIMER_PAIR), [read], search)
    assert sorted(found) == [(index, called(insert).tolist()) for index, insert in zip(indices, inserts, strict=True)]


@EITHER_SEARCH
def test_what_a_read_lacks_of_its_insert_is_padding(search):
    random, model = np.random.RandomState(0), model_for(POOL, primers=PRIMER_PAIR)
    (insert,) = inserts_of(random, POOL, [9])
    mates = np.concatenate([called(LEFT, insert[:40]), [PAD], called(insert[70:], RIGHT)]).astype(np.uint8)
    reads = [
        called(LEFT, insert[:55]),
        called(LEFT, insert[:55], RIGHT, random_bases(random, 60)),
        called(LEFT, insert, random_bases(random, 60)),
        mates,
    ]
    expected = [padded(insert[:55])] * 2 + [padded(insert[: -model.structure.end_margin])]
    expected.append(padded(insert[:40], 70) + called(insert[70:]).tolist())
    assert likely(model, reads, search) == [(9, symbols) for symbols in expected]


def test_an_insert_is_found_among_unknown_bases():
    random, pool = np.random.RandomState(0), pool_with(**FIELDS | {"address_length": 24})
    inserts = inserts_of(random, pool, range(20))
    reads = [called(random_bases(random, 20 + i), insert, random_bases(random, 30)) for i, insert in enumerate(inserts)]
    found = likely(model_for(pool, anywhere=0.9), reads, WIDE_SEARCH)
    assert found == [(index, padded(insert[:96])) for index, insert in enumerate(inserts)]


@EITHER_SEARCH
def test_few_foreign_reads_are_placed(search):
    reads = map(called, random_bases(np.random.RandomState(0), 300, 100))
    assert len(likely(replace(model_for(POOL), foreign_odds=1.0), reads, search)) <= 9


def test_the_result_does_not_depend_on_where_the_kernel_pauses(monkeypatch):
    random = np.random.RandomState(0)
    inserts = inserts_of(random, POOL, range(240))
    reads = ReadBatch.of(called(noisy(random, insert, Rates.split(0.1))) for insert in inserts)
    whole = assign(model_for(POOL), reads, WIDE_SEARCH)
    monkeypatch.setattr("dnasi.assignment.by_address.MOST_SITES", 2)  # leaves little room for candidates
    paused = assign(model_for(POOL), reads, WIDE_SEARCH)
    assert len(whole.candidates) > len(reads)
    np.testing.assert_equal(paused.candidates.arrays(), whole.candidates.arrays())


@EITHER_SEARCH
@pytest.mark.parametrize("address_length", [0, 1, 63])
def test_any_read_gives_candidates_within_bounds(address_length, search):
    random, pool = np.random.RandomState(0), pool_with(address_length=address_length, segment_oligos=1)
    (insert,) = inserts_of(random, pool, [0])
    oligo = called(LEFT, insert, RIGHT)
    reads = [oligo[:end] for end in range(len(oligo))] + [oligo[start:] for start in range(len(oligo))]
    reads += [np.insert(oligo, gap, PAD) for gap in range(len(oligo))]
    reads += [oligo & 0, oligo | PAD, np.tile(called(LEFT), 30), np.tile(called(LEFT, RIGHT), 30)]
    model = model_for(pool, primers=PRIMER_PAIR, anywhere=0.5)
    candidates = assign(model, ReadBatch.of(reads), search).candidates
    assert len(candidates) > len(oligo)
    assert not candidates.index.any()
    assert ((candidates.chance > 0) & (candidates.chance <= 1)).all()
    assert (abs(candidates.reads.lengths - 100) <= model.structure.tolerance).all()
