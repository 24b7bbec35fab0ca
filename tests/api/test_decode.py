"""Whole decodes: reads as labs deliver them, and what happens when they are not enough."""

import json
import logging
import pickle
import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import dnasi
from dnasi.format.markers import MARKERS
from dnasi.io.storage import spool
from dnasi.reads.bases import to_text
from tests.format.making import header_with, templates
from tests.making import (
    encoded,
    fasta,
    in_small_segments,
    misdescribed,
    random_bases,
    random_bytes,
    sequences,
    simulated,
)

pytestmark = pytest.mark.usefixtures("from_a_shell")

DATA = random_bytes(9000)


@pytest.fixture(scope="module")
def pool():
    return encoded(DATA, name="data.bin")


@pytest.mark.parametrize(
    ("design", "lab"),
    [
        ({"error_rate": 0.01}, {"error_rate": 0.01, "depth": 1.05}),
        ({"error_rate": 0.05}, {"error_rate": 0.05, "depth": 1.3}),
        ({"error_rate": 0.1}, {"error_rate": 0.1, "depth": 1.65}),
        ({"error_rate": 0.25}, {"error_rate": 0.25, "depth": 8}),
        ({"error_rate": 0.01}, {"error_rate": 0.01, "depth": 200, "loss": 0.34}),
        ({"error_rate": 0.02}, {"error_rate": 0.05, "synthesis_error": 0.02, "copies": 1.6, "depth": 12}),
        ({}, {"depth": 1.8, "foreign": 0.9}),
        ({}, {"error_rate": 0.01, "depth": 3, "read_length": 100}),
        ({}, {"error_rate": 0.01, "depth": 8, "breaks": 0.015}),
        ({"primers": "nextera", "oligo_length": 200}, {"preset": "nanopore", "depth": 1.7}),
        ({"oligo_length": 100}, {"preset": "illumina", "depth": 1.5}),
        ({"oligo_length": 250}, {"preset": "electrochemical", "depth": 2.2}),
        ({"oligo_length": 350}, {"preset": "illumina", "depth": 2}),
        ({"oligo_length": 310, "density": 1.45, "error_rate": 0.02}, {"preset": "electrochemical"}),
        ({"oligo_length": 200}, {"depth": 2, "paired": True, "read_length": 150}),
        ({"oligo_length": 2000, "density": 0.8}, {"depth": 2}),
        ({"oligo_length": 5000, "density": 0.6, "primers": "truseq"}, {"preset": "nanopore", "depth": 4}),
        ({"oligo_length": 3000, "density": 0.8}, {"preset": "illumina", "breaks": 0.01, "depth": 250}),
        ({"oligo_length": 5000, "density": 0.8}, {"preset": "illumina", "breaks": 0.01, "depth": 600, "copies": 1000}),
        ({"oligo_length": 2000, "density": 0.8}, {"preset": "nanopore", "breaks": 0.002, "depth": 20, "seed": 1}),
        ({"density": 1.8, "error_rate": 0.003}, {"error_rate": 0.003, "depth": 15}),
        (
            {"error_rate": 0.01, "loss": 0.42, "depth": 30, "density": 1},
            {"error_rate": 0.01, "loss": 0.38, "depth": 30},
        ),
        ({"preset": "photolithographic"}, {"preset": "photolithographic"}),
    ],
    ids=str,
)
def test_few_and_hard_reads_decode(design, lab):
    assert dnasi.decode(simulated(encoded(DATA, **design), **lab)).data == DATA


ADAPTER = "AATGTACTTCGTTCAGTTACGTATTGCT"


def junk(draw, most):
    return random_bases(draw, draw.randrange(most))


SURROUNDINGS = {
    "barcodes": (1.8, lambda draw, oligo: random_bases(draw, 12) + oligo + random_bases(draw, 8)),
    "tags within adapters": (1.7, lambda draw, oligo: junk(draw, 40) + ADAPTER + random_bases(draw, 12) + oligo),
    "poly-G": (1.8, lambda draw, oligo: oligo + "G" * 50),
    "a tail of any length": (2.2, lambda draw, oligo: oligo + junk(draw, 14) + ADAPTER),
    "staggered": (1.6, lambda draw, oligo: junk(draw, 8) + oligo),
    "trimmed too little": (2.6, lambda draw, oligo: junk(draw, 10) + oligo + junk(draw, 10)),
    "trimmed too much": (3, lambda draw, oligo: oligo[draw.randrange(5) : len(oligo) - draw.randrange(5)]),
    "a few bases left on": (2.6, lambda draw, oligo: oligo + junk(draw, 5)),
    "a ragged end": (2.6, lambda draw, oligo: (oligo + random_bases(draw, 8))[: len(oligo) + draw.randint(-8, 8)]),
    "junk at the end": (2.6, lambda draw, oligo: oligo + junk(draw, 40)),
    "junk": (5, lambda draw, oligo: junk(draw, 60) + oligo + junk(draw, 60)),
}


@pytest.mark.parametrize(("depth", "surround"), SURROUNDINGS.values(), ids=SURROUNDINGS)
def test_the_oligo_is_found_inside_whatever_surrounds_it(pool, depth, surround):
    draw, oligos = random.Random(0), sequences(pool)
    molecules = fasta(surround(draw, oligo) for oligo in draw.choices(oligos, k=round(depth * len(oligos))))
    assert dnasi.decode(simulated(molecules, depth=1, exact_depth=True)).data == DATA


@pytest.mark.parametrize("bounds", [(-8, 8), (-10, 0)], ids=["either way", "into the oligo"])
def test_reads_of_both_strands_are_ragged_only_where_the_sequencer_ends_them(bounds):
    draw, reads = random.Random(0), sequences(simulated(encoded(DATA, error_rate=0.01), depth=2.8, error_rate=0.01))
    assert (
        dnasi.decode(fasta((r + random_bases(draw, 8))[: len(r) + draw.randint(*bounds)] for r in reads)).data == DATA
    )


@pytest.mark.parametrize(("primers", "depth", "joined"), [("truseq", 1.8, 200), (None, 2.5, 4), (None, 2.5, 40)])
def test_concatemers_are_split(primers, depth, joined):
    reads = sequences(simulated(encoded(DATA, primers=primers), depth=depth))
    assert dnasi.decode(fasta("".join(reads[i : i + joined]) for i in range(0, len(reads), joined))).data == DATA


def test_one_oligo_that_takes_nearly_all_reads_does_no_harm(pool):
    flood = simulated(fasta(sequences(pool)[7:8]), depth=60_000)
    assert dnasi.decode([flood, simulated(pool, depth=2)]).data == DATA


def test_a_flood_of_poor_reads_does_not_crowd_out_the_good_ones_after_it(pool):
    poor = simulated(pool, depth=150, error_rate=0.01, read_length=60)
    assert dnasi.decode([poor, simulated(pool, depth=4, error_rate=0.01, seed=1)]).data == DATA


def test_long_foreign_reads_are_not_taken_for_the_pool(pool):
    draw = random.Random(0)
    file = dnasi.decode([fasta(random_bases(draw, 10_000) for _ in range(300)), simulated(pool, depth=1.45)])
    assert (file.data, file.depth) == (DATA, pytest.approx(1.45, rel=0.2))


def test_the_result_does_not_depend_on_threads_or_on_spilling(tmp_path, monkeypatch):
    reads = simulated(in_small_segments(DATA), depth=1.7)
    alone = dnasi.decode(reads, threads=1)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 0)
    assert dnasi.decode(reads, threads=3, temp_dir=tmp_path) == alone
    assert alone.data == DATA
    with pytest.raises(dnasi.InputError, match=f"temporary data in {tmp_path}"), monkeypatch.context() as patch:
        patch.setattr("tempfile.TemporaryFile", lambda dir: Path(dir).read_bytes())  # fails, as it is a folder
        dnasi.decode(reads, temp_dir=tmp_path)


def test_too_few_reads_write_nothing_and_the_advice_is_enough(tmp_path, pool):
    reads = simulated(pool, depth=0.7)
    with pytest.raises(dnasi.UnrecoverableError, match=r"About [\d,]+ more.*\nFound pool .* have no read") as raised:
        dnasi.decode(reads, tmp_path / "file")
    assert not isinstance(raised.value, dnasi.NoPoolError)
    assert not list(tmp_path.iterdir())
    more = int(re.search(r"About ([\d,]+)", str(raised.value))[1].replace(",", "")) / len(sequences(pool))
    assert 0.35 < more < 0.9
    assert dnasi.decode([reads, simulated(pool, depth=more, seed=1)]).data == DATA


def test_more_reads_are_not_advised_when_the_molecules_are_gone(pool):
    with pytest.raises(dnasi.UnrecoverableError, match=r"cannot help, because about (5\d|6\d)% of the oligos are gone"):
        dnasi.decode(simulated(pool, depth=10, loss=0.6))


def test_a_thinly_read_uneven_library_is_not_called_lost():
    pool = encoded(DATA, preset="nanopore")
    for seed in range(8):
        with pytest.raises(dnasi.UnrecoverableError, match=r"more reads like these|sequence the pool more deeply"):
            dnasi.decode(simulated(pool, preset="nanopore", depth=1.5, seed=seed))


def test_longer_reads_are_advised_when_mates_leave_too_much_between_them():
    with pytest.raises(dnasi.UnrecoverableError, match=r"about 1\d% of each oligo unread; sequence with longer"):
        dnasi.decode(simulated(encoded(DATA, oligo_length=360, density=1.7), preset="illumina"))


def test_a_missing_part_of_the_order_is_named():
    oligos = sequences(in_small_segments(DATA))
    with pytest.raises(dnasi.UnrecoverableError, match=r"from number [45], had far fewer reads"):
        dnasi.decode(simulated(fasta(oligos[: len(oligos) * 4 // 5]), depth=10))


def test_the_margin_is_about_what_can_be_spared(pool):
    reads = sequences(simulated(pool, depth=3))
    kept = (1 - dnasi.decode(fasta(reads)).margin) * len(reads)
    assert dnasi.decode(fasta(reads[: round(1.15 * kept)])).data == DATA
    with pytest.raises(dnasi.UnrecoverableError):
        dnasi.decode(fasta(reads[: round(0.85 * kept)]))


def test_a_marker_that_chance_explains_is_no_trace_of_a_pool(monkeypatch):
    reads = fasta(["ACGT" * 20 + to_text(MARKERS[0])])
    with pytest.raises(dnasi.UnrecoverableError, match="traces"):
        dnasi.decode(reads)
    monkeypatch.setattr("dnasi.calibration.discovery.SURE_BY_CHANCE", 0.01)  # as if there were ten million reads
    with pytest.raises(dnasi.NoPoolError):
        dnasi.decode(reads)


def test_reads_without_a_pool_are_told_apart():
    draw = random.Random(0)
    with pytest.raises(dnasi.NoPoolError, match="no dnasi pool in these 3,000 reads"):
        dnasi.decode(fasta(random_bases(draw, 150) for _ in range(3000)))


def test_two_pools_are_both_decoded_or_one_is_chosen(tmp_path, pool):
    other = DATA[::-1]
    reads = [simulated(pool, depth=2.5), simulated(encoded(other, name="data.bin"), depth=2.5)]
    files = dnasi.decode_all(reads, tmp_path)
    assert {file.path.read_bytes() for file in files} == {DATA, other}
    with pytest.raises(dnasi.SettingsError, match=f"--pool .*{files[0].pool}"):
        dnasi.decode(reads)
    assert dnasi.decode(reads, pool=files[1].pool).sha256 == files[1].sha256


@pytest.mark.parametrize("seed", range(4))
def test_a_small_pool_is_calibrated_after_a_large_one_with_the_same_primers(seed):
    large = encoded(random_bytes(40_000, seed), primers="truseq")
    small = fasta(sequences(encoded(DATA, name=str(seed), primers="truseq", density=1.5)))
    assert dnasi.decode([large, small], pool=dnasi.decode(small).pool).data == DATA


def test_a_trace_of_another_pool_is_no_obstacle(pool):
    trace = fasta(sequences(encoded(DATA[::-1]))[:70])
    assert dnasi.decode([trace, simulated(pool)]).data == DATA


def test_partial_keeps_the_sound_segments_under_a_name_that_says_so(tmp_path):
    oligos = sequences(in_small_segments(DATA))
    with pytest.raises(dnasi.UnrecoverableError, match="missing bytes") as raised:
        dnasi.decode(fasta(oligos[:170] + oligos[235:]), tmp_path / "file", partial=True)
    first, last = map(int, re.search(r"missing bytes (\d+)-(\d+)\.", str(raised.value)).groups())
    assert [path.name for path in tmp_path.iterdir()] == ["file.partial"]
    assert (tmp_path / "file.partial").read_bytes() == DATA[:first] + bytes(last + 1 - first) + DATA[last + 1 :]
    assert 0 < first < last < len(DATA) - 1


@pytest.mark.parametrize(
    ("stored", "restored"),
    [
        (b"../../etc/passwd", "passwd"),
        (b"C:\\a\\b.txt", "b.txt"),
        (b"\x1b[2Ja\n", "_[2Ja_"),
        *((name.encode(), name) for name in ("at 9.41\u202fAM.png", "a\xa0b\u200c", "...")),
        (b"..", "pool-"),
        (b"-", "pool-"),
    ],
)
def test_a_stored_name_stays_in_the_folder_and_holds_no_control_codes(tmp_path, stored, restored):
    file = dnasi.decode(misdescribed(b"data", name=stored), tmp_path)
    assert list(tmp_path.iterdir()) == [file.path]
    assert file.path.name.startswith(restored)


def test_a_stored_name_replaces_neither_a_report_nor_what_a_link_leads_to(tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "link").symlink_to("mine")
    for name in "link", "run.json":
        file = dnasi.decode(encoded(b"data", name=name), tmp_path, report=tmp_path / "run.json", force=True)
        assert (file.path.read_bytes(), file.pool in file.path.name) == (b"data", True)
    (tmp_path / "file.partial").symlink_to("mine")
    with pytest.raises(dnasi.UnrecoverableError, match=r"file\.\w{6}\.partial"):
        dnasi.decode(fasta(sequences(in_small_segments(DATA, name="file"))[:300]), tmp_path, partial=True, force=True)
    assert (tmp_path / "mine").read_text() == "mine"


def test_a_header_of_millions_of_segments_takes_no_memory_for_them():
    header = header_with(segments=2**24, address_length=24)
    reads = fasta([*map(to_text, templates(header))] * 3)
    with pytest.raises(dnasi.UnrecoverableError):
        dnasi.decode(reads)  # compiles
    tracemalloc.start()
    with pytest.raises(dnasi.UnrecoverableError, match="0 of 16,777,216 segments"):
        dnasi.decode(reads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_the_longest_name_comes_back_whole_and_has_room_for_a_twin(tmp_path):
    name = "n" * 251 + ".bin"
    files = dnasi.decode_all([encoded(b"one", name=name), encoded(b"two", name=name)], tmp_path)
    assert [file.path.name for file in files] == [name, f"{name[:244]}.{files[1].pool}.bin"]


def test_an_output_that_exists_does_not_stop_the_other_pools(tmp_path):
    (tmp_path / "one").write_text("mine")
    with pytest.raises(dnasi.InputError, match=r"one exists.*\nVerified"):
        dnasi.decode_all([encoded(b"1", name="one")] * 2 + [encoded(b"2", name="two")], tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"one": "mine", "two": "2"}


def test_a_pool_of_many_segments_assembles_short_reads_when_it_must():
    reads = simulated(in_small_segments(random_bytes(20_000)), error_rate=0.01, depth=8, read_length=100)
    assert dnasi.decode(reads).data == random_bytes(20_000)


@pytest.mark.parametrize("lie", [{"sha256": bytes(32)}, {"size": 3}, {"size": 2**47}], ids=str)
def test_a_file_that_is_not_as_described_is_never_written(tmp_path, lie):
    with pytest.raises(dnasi.DnasiError, match=r"SHA-256|larger than it can hold"):
        dnasi.decode(misdescribed(DATA, in_small_segments, **lie), tmp_path / "file", partial=True)
    assert not list(tmp_path.iterdir())


def test_a_failure_says_in_fields_what_it_says_in_words(pool):
    with pytest.raises(dnasi.UnrecoverableError) as raised:
        dnasi.decode(simulated(pool, depth=0.7))
    error = pickle.loads(pickle.dumps(raised.value))  # as from a worker process
    assert (error.cause, error.missing_segments) == ("too_few_reads", (range(1),))
    assert f"About {error.reads_needed:,} more" in str(error)
    with pytest.raises(dnasi.UnrecoverableError) as raised:
        dnasi.decode(simulated(pool, depth=10, loss=0.6))
    assert (raised.value.cause, raised.value.reads_needed) == ("oligos_lost", None)


@pytest.mark.parametrize("seed", range(6))
def test_a_second_pool_that_is_read_too_thinly_is_mentioned(pool, seed, caplog):
    caplog.set_level(logging.INFO, "dnasi")
    ours = simulated(pool, depth=2.5, seed=seed)
    assert dnasi.decode(ours).data == DATA
    assert "another pool" not in caplog.text
    assert dnasi.decode([ours, simulated(encoded(random_bytes(75_000, seed)), depth=0.15, seed=seed)]).data == DATA
    assert re.search("another pool|too few of its reads", caplog.text)


@pytest.mark.parametrize("lab", [{"preset": "nanopore", "depth": 1.6}, {"preset": "aged", "depth": 8}], ids=str)
def test_reads_that_wait_on_disk_decode_too(monkeypatch, lab):
    monkeypatch.setattr("dnasi.io.storage.spool.MEMORY_BYTES", 0)
    data = random_bytes(20_000)
    assert dnasi.decode(simulated(encoded(data, density=1.0, **lab), **lab)).data == data


def test_a_deep_run_counts_all_reads_though_it_keeps_few(tmp_path):
    data = random_bytes(4000)
    dnasi.decode(simulated(encoded(data), depth=400, error_rate=0.01), report=tmp_path / "run.json")
    (pool,) = json.loads((tmp_path / "run.json").read_text())["pools"]
    coverage = pool["coverage"]
    assert np.argmax(coverage["histogram"]) * coverage["histogram_step"] == pytest.approx(400, rel=0.15)
    assert (pool["segments"][0]["effort"], pool["placed_reads"] > 350 * pool["data_oligos"]) == ("quick", True)
