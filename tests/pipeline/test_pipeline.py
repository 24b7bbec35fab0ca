"""The pipeline as its drivers use it: reads in any portions, tries at any time, and states saved and merged."""

from unittest import mock

import pytest

import dnasi
from dnasi.assignment.by_address import WIDE_SEARCH
from dnasi.decoding.effort import QUICK
from dnasi.decoding.segment import Attempt
from dnasi.io.reads.delivery import read_batches
from dnasi.pipeline import bins, pool_decoder
from dnasi.pipeline.pipeline import Pipeline
from dnasi.pipeline.shards.files import Shard
from dnasi.pipeline.shards.state import merge, save
from tests.making import fasta, in_small_segments, random_bytes, sequences, simulated

DATA = random_bytes(9000)


@pytest.fixture(scope="module")
def oligos():
    return sequences(in_small_segments(DATA))


def add(pipeline, reads):
    pipeline.add(read_batches([reads], pipeline.own_counts))


def content(decoder):
    ((_, blocks),) = decoder.file.stretches()
    return b"".join(blocks)


def saved(pipeline, path):
    with path.open("wb") as file:
        save(pipeline, file, "bin", pipeline.find_pools()[0])
    return Shard.open(path, "bin")


def test_it_can_be_asked_at_any_time_and_ends_with_the_file(oligos):
    reads, tries = sequences(simulated(fasta(oligos), depth=3)), []
    with Pipeline() as pipeline:
        with pytest.raises(dnasi.NoPoolError):
            pipeline.find_pools()
        for first in range(0, len(reads), 300):
            add(pipeline, fasta(reads[first : first + 300]))
            tries.append(pipeline.find_pools()[0].try_decode(keep_going=True))
        assert tries == sorted(tries)
        assert (tries[0], tries[-1], content(pipeline.find_pools()[0])) == (False, True, DATA)


def test_a_later_try_searches_only_the_new_reads_and_decodes_only_the_open_segments(oligos, monkeypatch):
    monkeypatch.setattr("dnasi.pipeline.pool_finder.ENOUGH_HEADER_READS", 0)  # with few, it calibrates anew more often
    with Pipeline() as pipeline:
        add(pipeline, simulated(fasta(oligos[:340]), depth=5))
        (decoder,) = pipeline.find_pools()
        assert not decoder.try_decode(keep_going=True)
        early = set(decoder.file.decoded)
        add(pipeline, late := simulated(fasta(oligos[320:]), depth=5))
        with (
            mock.patch.object(bins, "assign", wraps=bins.assign) as assign,
            mock.patch.object(pool_decoder, "attempt", wraps=pool_decoder.attempt) as decode,
        ):
            assert pipeline.find_pools()[0].try_decode()
        assert sum(len(call.args[1]) for call in assign.call_args_list) in [n * len(sequences(late)) for n in (1, 2)]
        assert {call.args[0].number for call in decode.call_args_list} == set(range(decoder.pool.segments)) - early
        assert (len(early) > 2, content(decoder)) == (True, DATA)


def test_a_merge_takes_reads_and_decoded_segments_and_counts_each_once(oligos, tmp_path):
    first = simulated(fasta(oligos[:250]), depth=5) + simulated(fasta(oligos[250:]), depth=1)
    second = simulated(fasta(oligos[250:]), depth=1, seed=1)
    with Pipeline() as one, Pipeline() as other:
        add(one, first)
        assert not one.find_pools()[0].try_decode(keep_going=True)
        shard, early = saved(one, tmp_path / "one"), set(one.find_pools()[0].file.decoded)
        add(other, second)
        merge(other, [shard, shard])
        merge(other, [saved(other, tmp_path / "both")])
        (decoder,) = other.find_pools()
        assert decoder.file.decoded == early != set()
        assert other.store.reads == other.store.sample.seen == other.counts.reads == len(sequences(first + second))
        assert (decoder.try_decode(), content(decoder)) == (True, DATA)


def test_one_hard_segment_of_many_does_not_cost_a_thorough_search_of_all_reads():
    oligos = sequences(in_small_segments(data := random_bytes(50_000)))
    reads = simulated(fasta(oligos), depth=3)
    decode, search = pool_decoder.attempt, mock.Mock(wraps=bins.assign)

    def failing_quickly(segment, effort, threads):
        return (Attempt(effort.name), None) if (effort, segment.number) == (QUICK, 7) else decode(segment, effort)

    with (
        Pipeline() as pipeline,
        mock.patch.object(bins, "assign", search),
        mock.patch.object(pool_decoder, "attempt", failing_quickly),
    ):
        add(pipeline, reads)
        (decoder,) = pipeline.find_pools()
        assert decoder.try_decode()
        assert content(decoder) == data
    searched = sum(len(call.args[1]) for call in search.call_args_list if call.args[2:] == (WIDE_SEARCH,))
    assert 0 < searched < 0.35 * len(sequences(reads))
    assert sum(decoder.findings.placed.values()) > 0.8 * len(sequences(reads))
