"""`survey`, `bin`, `assemble`, `decode-bins` and `join`."""

import json
from pathlib import Path

import numpy as np
import pytest

from dnasi.calibration.discovery import marked
from dnasi.pipeline.shards.files import Shard
from dnasi.pipeline.shards.splitting import FRAGMENTS, LEFTOVERS
from dnasi.reads.bases import ReadBatch, to_symbols
from tests.making import fasta, in_small_segments, random_bytes, sequences, simulated
from tests.pipeline.archive.test_tube import TWINS, golden

DATA = random_bytes(9000)


@pytest.fixture
def bins(run):
    """Two lanes of one pool, neither of which is enough, each binned by itself."""
    pool = in_small_segments(DATA)
    for lane in 1, 2:
        Path(f"lane{lane}.fastq").write_bytes(simulated(pool, depth=0.9, seed=lane))
        assert run(f"bin lane{lane}.fastq -o lane{lane} --bins 2").code == 0


def test_the_scattered_steps_add_up_their_reads(run, bins):
    assert run("decode-bins lane1/0.bin -o 0.pieces").code == 3
    assert not Path("0.pieces").exists()
    assert "these segments failed" in run("decode-bins lane1/0.bin -o none.pieces --keep-going").err
    for number in 0, 1:
        assert run(f"decode-bins lane1/{number}.bin lane2/{number}.bin -o {number}.pieces").code == 0
    assert run("join 1.pieces none.pieces 0.pieces 1.pieces -o file").code == 0
    assert Path("file").read_bytes() == DATA


def test_chosen_segments_give_a_partial_file(run, bins):
    assert "Wrote 1 segment" in run("decode-bins lane1/0.bin lane2/0.bin --segments 0 -o first").err
    ran = run("join first -o file --partial")
    assert (ran.code, Path("file").exists()) == (3, False)
    assert "segments are not here: 1-5" in ran.err
    assert "hold segments 0-2" in run("decode-bins lane1/0.bin --segments 4 -o none").err
    first_missing = int(ran.err.rpartition(" ")[2].partition("-")[0])
    assert Path("file.partial").read_bytes() == DATA[:first_missing].ljust(len(DATA), b"\0")


def test_a_damaged_bin_is_noticed(run, bins):
    content = bytearray(Path("lane1/0.bin").read_bytes())
    content[len(content) // 4] ^= 1
    Path("lane1/0.bin").write_bytes(content)
    ran = run("decode-bins lane1/0.bin lane2/0.bin -o pieces")
    assert (ran.code, "damaged" in ran.err, Path("pieces").exists()) == (1, True, False)


def test_the_scattered_steps_decode_fragments_and_report_as_decode_does(run):
    pool = in_small_segments(DATA, error_rate=0.01, density=0.8)
    Path("reads").write_bytes(simulated(pool, error_rate=0.01, depth=12, breaks=0.02))
    assert run("decode reads -o whole --report whole.json").code == 0
    assert run("bin reads -o bins --bins 3").code == 0
    assert run("decode-bins bins/0.bin bins/1.bin -o first").code == run("decode-bins bins/2.bin -o last").code == 0
    assert run("join first last -o file --report file.json --report file.html").code == 0
    assert Path("file").read_bytes() == DATA
    whole, joined = (json.loads(Path(name).read_text()) for name in ("whole.json", "file.json"))
    assert (joined["status"], joined["records"]) == ("verified", whole["records"])
    for key in "file", "header_reads", "flanks":
        assert joined["pools"][0][key] == whole["pools"][0][key]
    assert joined["reads"]["placed"] == pytest.approx(whole["reads"]["placed"], rel=0.1)
    assert [each["decoded"] for each in joined["pools"][0]["segments"]] == [True] * whole["pools"][0]["segment_count"]


@pytest.mark.parametrize("second", [{"breaks": 0.02}, {"depth": 0.3}], ids=["aged lanes", "beside a whole one"])
def test_the_assembly_can_be_divided(run, second):
    pool, lab = in_small_segments(DATA, error_rate=0.01, density=0.8), {"error_rate": 0.01, "depth": 9}
    for lane, changes in enumerate([{"breaks": 0.02, "depth": 14}, second]):
        Path(f"{lane}.fastq").write_bytes(simulated(pool, seed=lane, **lab | changes))
        assert run(f"bin {lane}.fastq -o {lane} --bins 3 --to-assemble").code == 0
    shards = [Shard.open(f"0/{number}.bin", "bin") for number in range(3)]
    numbers = np.concatenate([arrays[2][1:] for shard in shards for _, arrays in shard.records(FRAGMENTS, LEFTOVERS)])
    assert len(set(numbers)) == len(numbers) > 10 * len(sequences(pool))
    for number in range(3):
        assert "2 other bins" in run(f"assemble 0/{number}.bin 1/{number}.bin -o {number}.contigs").err
    for command, remedy in [
        ("decode-bins 0/0.bin 1/0.bin", "--contigs"), ("decode-bins 0/0.bin --contigs 0.contigs", "all of them"),
        ("assemble 0.contigs 0/1.bin", "each bin first"), ("assemble 0.contigs 0.contigs", "same bin"),
    ]:  # fmt: skip
        ran = run(f"{command} -o none")
        assert (ran.code, remedy in ran.err, Path("none").exists()) == (1, True, False)
    assert run("assemble 0.contigs 1.contigs 2.contigs -o all").code == 0
    for number in range(3):
        assert run(f"decode-bins 0/{number}.bin 1/{number}.bin --contigs all -o {number}.pieces").code == 0
    assert run("join 0.pieces 1.pieces 2.pieces -o - --report run.json").out == DATA
    assert json.loads(Path("run.json").read_text())["pools"][0]["fragments"]


def test_whole_reads_pass_the_assembly_by(run, reads):
    assert run(f"bin {reads} -o bins --bins 1 --to-assemble").code == 0
    assert "need no assembly" in run("assemble bins/0.bin -o 0.contigs").err
    assert run("assemble 0.contigs -o all").code == run("decode-bins bins/0.bin --contigs all -o pieces").code == 0
    assert run("join pieces -o -").out == DATA


def test_join_reports_why_segments_failed_and_its_advice_is_enough(run, bins):
    assert run("decode-bins lane1/0.bin lane1/1.bin -o pieces --keep-going").code == 0
    ran = run("join pieces -o file --report run.json")
    outlook = json.loads(Path("run.json").read_text())["pools"][0]["outlook"]
    assert (ran.code, outlook["cause"], outlook["advice"] in ran.err) == (3, "too_few_reads", True)
    pool = in_small_segments(DATA)
    Path("more").write_bytes(simulated(pool, depth=outlook["reads_needed"] / len(sequences(pool)), seed=9))
    assert run("decode lane1.fastq more -o file").code == 0


def test_bins_beyond_the_segments_are_empty_and_harmless(run, reads):
    assert run(f"bin {reads} -o bins --bins 2").code == 0
    assert ["Wrote 0 segments" in run(f"decode-bins bins/{n}.bin -o {n}").err for n in (0, 1)] == [False, True]
    assert (run("join 1 0 -o file").code, Path("file").read_bytes()) == (0, DATA)


@pytest.mark.parametrize("surveyed", [False, True])
@pytest.mark.parametrize("bins", [2, 17])
def test_lanes_that_show_no_header_can_be_binned(run, surveyed, bins):
    """One has a part of the header, one has none, and one has the other parts."""
    oligos = sequences(in_small_segments(DATA, oligo_length=80))
    is_header = [len(marked(ReadBatch.of([to_symbols(oligo)]))) > 0 for oligo in oligos]
    headers, data = (
        [each for each, kind in zip(oligos, is_header, strict=True) if kind == wanted] for wanted in (1, 0)
    )
    parts = [[each for each in headers if each[:10] == start] for start in dict.fromkeys(each[:10] for each in headers)]
    lanes = [data[0::3] + parts[0], data[1::3], data[2::3] + [each for part in parts[1:] for each in part]]
    for number, lane in enumerate(lanes):
        Path(f"{number}.fastq").write_bytes(simulated(fasta(lane), depth=3))
        assert run(f"survey {number}.fastq -o {number}.survey").code == 0
    flags = "--survey 0.survey --survey 1.survey --survey 2.survey" * surveyed
    for number in range(3):
        ran = run(f"bin {number}.fastq -o {number} --bins {bins} {flags}")
        assert (ran.code, "no pool's header" in ran.err) == (0, not surveyed)
    for half in 0, 1:
        files = " ".join(f"{lane}/{number}.bin" for lane in range(3) for number in range(half, bins, 2))
        assert run(f"decode-bins {files} -o {half}.pieces").code == 0
    assert run("join 0.pieces 1.pieces -o - --report run.json").out == DATA
    assert json.loads(Path("run.json").read_text())["reads"]["total"] == 3 * len(oligos)


def test_a_large_lane_is_packed_in_its_bins(run, monkeypatch):
    monkeypatch.setattr("dnasi.io.storage.spool.MEMORY_BYTES", 0)
    monkeypatch.setattr("dnasi.pipeline.read_store.SAMPLE_READS", 200)
    Path("reads").write_bytes(reads := simulated(in_small_segments(DATA), depth=40))
    assert run("bin reads -o bins --bins 2").code == 0
    assert sum(each.stat().st_size for each in Path("bins").iterdir()) < 0.7 * sum(map(len, sequences(reads)))
    assert run("decode-bins bins/0.bin -o first").code == run("decode-bins bins/1.bin -o last").code == 0
    assert run("join first last -o -").out == DATA


def test_many_bins_do_not_each_get_every_read_with_an_unclear_address(run):
    data = random_bytes(80_000)
    Path("reads").write_bytes(simulated(in_small_segments(data), depth=2))
    assert run("bin reads -o bins --bins 40").code == 0
    shards = [Shard.open(f"bins/{number}.bin", "bin") for number in range(40)]
    numbers = [arrays[2][1:] for shard in shards for _, arrays in shard.records(LEFTOVERS)]
    assert 1 < np.bincount(np.concatenate(numbers)).max() < 35
    for half in 0, 1:
        assert run(f"decode-bins {' '.join(each.path for each in shards[half::2])} -o {half}").code == 0
    assert run("join 0 1 -o -").out == data


@pytest.mark.parametrize("surveyed", [False, True])
@pytest.mark.parametrize("path", ["f025136.bin", "f031593.bin"])
def test_a_path_of_an_archive_is_binned_by_its_name_even_beside_its_twin(run, surveyed, path):
    for lane in range(3):
        Path(f"{lane}.fastq").write_bytes(simulated(fasta(golden("twins")), depth=1.5 if surveyed else 5, seed=lane))
        assert run(f"survey {lane}.fastq -o {lane}.survey").code == 0
    flags = "--survey 0.survey --survey 1.survey --survey 2.survey" * surveyed
    assert [run(f"bin {lane}.fastq -o {lane} --bins 1 --pool {path} {flags}").code for lane in range(3)] == [0] * 3
    assert run("decode-bins 0/0.bin 1/0.bin 2/0.bin -o pieces").code == 0
    assert run("join pieces -o -").out == TWINS[path]
