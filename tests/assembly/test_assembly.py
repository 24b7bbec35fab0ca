"""Joining fragments into drafts, mapping them back, and polishing."""

import math

import numpy as np
import pytest

from dnasi.assembly import drafts as drafting
from dnasi.assembly import kmer_index, minimizers
from dnasi.assembly.census import CensusTaker
from dnasi.assembly.contigs import LEAST_GAP, _rows, polish_drafts
from dnasi.assembly.drafts import USUAL_DRAFT, join_fragments
from dnasi.assembly.kmer_index import new_index
from dnasi.assembly.mapping import MARGIN, Mapper
from dnasi.assembly.trimming import Trimming
from dnasi.assignment.flanks import Flank
from dnasi.kernels.hashing import draws
from dnasi.reads.bases import PAD, ReadBatch, reverse_complement
from dnasi.reads.contig_qualities import RATES
from dnasi.scheme.channel import Channel, Rates
from tests.assembly import twins
from tests.reads.making import called, noisy


def oligos_of(random, count, length=120):
    return random.randint(0, 4, (count, length)).astype(np.uint8)


def fragments_of(random, oligos, count, error=0.0, lengths=(25, 60)):
    fragments = []
    for oligo in oligos[random.randint(0, len(oligos), count)]:
        length = random.randint(*lengths)
        start = random.randint(20 - length, len(oligo) - 20)
        piece = noisy(random, oligo[max(start, 0) : start + length], Rates.split(error))
        fragments.append(called(reverse_complement(piece) if random.rand() < 0.5 else piece))
    return fragments


def listed(batch):
    return [(batch[number] & 3).tolist() for number in range(len(batch))]


def drafts_of(fragments, bases=20_000, most_bases=10**6, margin=8.0):
    once = ReadBatch.of(fragments), np.ones(len(fragments), np.int64)
    return join_fragments([once], bases, most_bases, 400, margin)


def either_way(sequences):
    return sorted(min(bases, twins.turned(bases)) for bases in sequences)


@pytest.mark.parametrize("seed", range(4))
def test_joining_matches_its_twin(seed):
    random = np.random.RandomState(seed)
    fragments = fragments_of(random, oligos_of(random, 3), 14, error=0.01 * (seed % 2))
    drafts, support = drafts_of(fragments)
    least_score = math.log(2 * 20_000 / USUAL_DRAFT) + 8
    expected = twins.joined(listed(ReadBatch.of(fragments)), new_index(20_000)[0], least_score)
    assert list(zip(listed(drafts), support.tolist(), strict=True)) == expected
    assert len(drafts) < len(fragments) == support.sum()


@pytest.mark.parametrize("seed", range(3))
def test_mapping_matches_its_twin(seed):
    random = np.random.RandomState(seed)
    oligos = oligos_of(random, 4)
    fragments = ReadBatch.of(fragments_of(random, np.vstack([oligos, oligos_of(random, 1)]), 25, error=0.04))
    mapped = Mapper(ReadBatch.of(map(called, oligos)), 5).map(fragments)
    k, least_score = new_index(oligos.size)[0], math.log(2 * oligos.size + 1) + MARGIN
    expected = [twins.place_of(each, oligos.tolist(), k, least_score) for each in listed(fragments)]
    assert mapped.places.tolist() == [place for place in expected if place]
    assert 0 < expected.count(None) < 12


def test_a_fragment_is_kept_while_any_of_its_bases_lacks_coverage():
    random = np.random.RandomState(0)
    (oligo,) = oligos = oligos_of(random, 1)
    mapper = Mapper(ReadBatch.of([called(oligo)]), 3)
    mapped = mapper.map(ReadBatch.of([called(oligo[:50])] * 200 + fragments_of(random, oligos, 40)))
    coverage, expected = np.zeros(len(oligo)), []
    for number, (*_, start, end) in enumerate(mapped.places):
        expected += [number] * int(coverage[start:end].min() < 3)
        coverage[start:end] += 1
    assert mapper.useful(mapped).tolist() == expected
    assert expected[:4] == [0, 1, 2, 200]


@pytest.mark.parametrize(
    ("bases", "garbage", "dense"), [(600, 10**6, 10**6), (20_000, 10**6, 10**6), (6000, 100, 10**6), (6000, 100, 1000)],
    ids=["outgrowing the index", "with room", "without room for garbage", "in a sparse index"],
)  # fmt: skip
def test_clean_fragments_give_the_oligos(bases, garbage, dense, monkeypatch):
    monkeypatch.setattr(drafting, "MOST_GARBAGE", garbage)
    monkeypatch.setattr(kmer_index, "DENSE_BASES", dense)
    monkeypatch.setattr(drafting, "READS_PER_CALL", 100)
    random = np.random.RandomState(0)
    oligos = oligos_of(random, 30)
    drafts = drafts_of(fragments_of(random, oligos, 2000), bases)[0]
    assert len(drafts) < 34
    assert either_way(each for each in listed(drafts) if len(each) > 60) == either_way(oligos.tolist())


def test_a_sparse_index_is_small_and_still_joins_the_shortest_overlap(monkeypatch):
    dense_cells = new_index(20_000)[2].size
    monkeypatch.setattr(kmer_index, "DENSE_BASES", 1000)
    assert new_index(20_000)[2].size < dense_cells / 4
    for oligo in oligos_of(np.random.RandomState(0), 10):
        halves = [called(oligo[:66]), called(oligo[55:])]  # which share two k-mers
        assert listed(drafts_of(halves)[0]) == listed(drafts_of(halves[::-1])[0]) == [oligo.tolist()]


def test_fragments_that_lie_apart_share_a_row():
    random = np.random.RandomState(0)
    oligos = oligos_of(random, 3)
    drafts = ReadBatch.of(map(called, oligos))
    mapped = Mapper(drafts, 9).map(ReadBatch.of(fragments_of(random, oligos, 30)))
    expected = []
    for draft, _, start, end in sorted(mapped.places.tolist(), key=lambda place: (place[0], place[2])):
        free = [row for own, row in expected if own == draft and (row[max(start - LEAST_GAP, 0) :] == PAD).all()]
        if not free:
            expected.append((draft, np.full(oligos.shape[1], PAD)))
        (free[0] if free else expected[-1][1])[start:end] = drafts[draft][start:end]
    rows, owners = _rows(drafts, mapped)
    assert [(draft, rows[at].tolist()) for at, draft in enumerate(owners)] == [(a, b.tolist()) for a, b in expected]
    assert len(rows) < 25


def test_a_minimizer_is_the_least_hash_on_either_strand():
    random, k = np.random.RandomState(0), minimizers.KMER
    fragments = ReadBatch.of(fragments_of(random, oligos_of(random, 1), 20))

    def code(kmer):
        return min(int("".join(map(str, each)), 4) for each in (kmer, twins.turned(kmer)))

    expected = [min(draws(code(each[at:][:k]), 0) for at in range(len(each) - k + 1)) for each in listed(fragments)]
    assert minimizers.minimizers(fragments).tolist() == expected
    assert len(set(expected)) < 10


def test_foreign_fragments_do_not_take_more_than_their_room():
    random = np.random.RandomState(0)
    oligos = oligos_of(random, 5)
    fragments = fragments_of(random, oligos, 400) + list(map(called, oligos_of(random, 1000, 50)))
    drafts = drafts_of(fragments, 1000, 4000)[0]
    assert len(drafts.symbols) < 4100
    assert all(each in either_way(listed(drafts)) for each in either_way(oligos.tolist()))


def test_polishing_mends_a_draft_and_is_less_sure_where_one_fragment_lies():
    random = np.random.RandomState(0)
    (oligo,) = oligos_of(random, 1)
    draft = np.delete(oligo, 30)
    draft[60] ^= 1
    drafts = ReadBatch.of([called(draft)])
    fragments = [called(oligo[start : 90 - start]) for start in range(6)] + [called(oligo[70:])]
    mapped = Mapper(drafts, 9).map(ReadBatch.of(fragments))
    contig = polish_drafts(drafts, mapped, Channel.independent(Rates.split(0.03)))[0][0]
    assert (contig & 3).tolist() == oligo.tolist()
    wrong = RATES[contig >> 2, 2]
    assert wrong[10:80].max() < 1e-3 < wrong[95:].min()


@pytest.mark.parametrize("length", [401, 1700, 5000])
def test_a_long_draft_is_mended_all_along(length):
    random = np.random.RandomState(0)
    oligos = oligos_of(random, 1, length)
    drafts = ReadBatch.of([called(noisy(random, oligos[0], Rates.split(0.01)))])
    fragments = fragments_of(random, oligos, length // 8, 0.01, (60, 200))
    mapped = Mapper(drafts, 20).map(ReadBatch.of(fragments))
    contig = polish_drafts(drafts, mapped, Channel.independent(Rates.split(0.01)))[0][0]
    assert (contig & 3).tolist() == oligos[0].tolist()
    assert np.median(RATES[contig >> 2].sum(axis=1)) < 1e-3


def test_bases_that_no_fragment_covers_stay_in_the_contig():
    (oligo,) = oligos_of(np.random.RandomState(0), 1)
    drafts = ReadBatch.of([called(oligo)])
    mapped = Mapper(drafts, 9).map(ReadBatch.of([called(oligo[:40])] * 3))
    assert len(polish_drafts(drafts, mapped, Channel.independent(Rates.split(0.05)))[0][0]) == len(oligo)


def test_a_read_is_cut_at_its_adapter_and_else_loses_the_tail():
    piece, adapter, junk = oligos_of(np.random.RandomState(0), 3, 24)
    trimming = Trimming([Flank(reverse_complement(adapter), 2, np.zeros(2, np.int64))], tails=(0, 5))
    reads = ReadBatch.of([called(piece, adapter, junk), called(piece[:18]), called(piece, junk[:5])])
    fragments, kept = trimming.fragments(reads, 100)
    assert (listed(fragments), kept.tolist()) == ([piece.tolist()] * 2, [0, 2])


@pytest.mark.parametrize("reads_per_molecule", [0.3, 1, 3])
def test_the_census_sees_how_often_a_molecule_is_read(reads_per_molecule):
    random = np.random.RandomState(0)
    oligos = oligos_of(random, 300)
    molecules, drafts = fragments_of(random, oligos, 4000), ReadBatch.of(map(called, oligos))
    reads = [molecules[each] for each in random.randint(0, 4000, int(4000 * reads_per_molecule))]
    taker = CensusTaker(drafts, 0.0)
    taker.add(Mapper(drafts, 9).map(ReadBatch.of(reads)))
    census = taker.census()
    assert census.new_share == pytest.approx(math.exp(-reads_per_molecule), abs=0.04)
    mean = np.average(np.arange(len(census.lengths)), weights=census.lengths)
    assert mean == pytest.approx(np.mean([len(read) for read in reads]), rel=0.02)
