"""Decoding while the reads come. The sequencer's next step is taken whenever the decoder goes to sleep."""

import gzip
import io
import json
import os
import threading

import pytest

import dnasi
from dnasi.api import live
from dnasi.io.reads import arrivals
from tests.making import encoded, fasta, in_small_segments, random_bytes, sequences, simulated, write_tree

DATA = random_bytes(12_000)


def records(fastq, lines=4):
    every = fastq.splitlines(keepends=True)
    return [b"".join(every[first : first + lines]) for first in range(0, len(every), lines)]


def decodes(reads):
    try:
        return dnasi.decode(b"".join(reads)).data == DATA
    except dnasi.UnrecoverableError:
        return False


@pytest.fixture(scope="module")
def pool():
    return encoded(DATA)


@pytest.fixture(scope="module")
def reads(pool):
    return records(simulated(pool, preset="nanopore", depth=6, foreign=0.3))


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Takes a generator that writes into the folder `run`. When that ends, so does the run."""
    (folder := tmp_path / "run").mkdir()
    monkeypatch.setattr(arrivals, "SETTLED", 0)

    def watched(sequencer, **settings):
        steps = sequencer(folder)

        def sleep(seconds):
            if next(steps, "ended") == "ended":
                (folder / "final_summary_1.txt").write_text("instrument=MN1\n")

        monkeypatch.setattr(live.time, "sleep", sleep)
        try:
            return dnasi.decode(folder, watch=True, report=tmp_path / "report.json", force=True, **settings)
        finally:
            watched.report = json.loads((tmp_path / "report.json").read_text())

    return watched


def batches_of(reads, size=20):
    def sequencer(folder):
        for first in range(0, len(reads), size):
            (folder / f"{first}.fastq").write_bytes(b"".join(reads[first : first + size]))
            yield

    return sequencer


def test_it_ends_near_the_fewest_reads_and_says_how_far_it_is(watch, reads, caplog):
    caplog.set_level("INFO")
    assert watch(batches_of(reads)).data == DATA
    used = watch.report["reads"]["total"]
    assert not decodes(reads[: round(used / 1.15) - 20])
    assert watch.report["records"]["files"] == -(-used // 20)
    assert "% of those needed, and about" in caplog.text
    halfway = next(each for each in watch.report["progress"] if each["reads"] > 0.6 * used)
    assert halfway["reads_needed"] == pytest.approx(used, rel=0.6)  # from a dozen header reads


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_a_file_that_grows_and_is_renamed_is_read_once_and_is_not_damaged(watch, reads, pack, caplog):
    content = pack(b"".join(b">\n" + each.split(b"\n")[1] + b"\n" for each in reads))  # no name tells a duplicate

    def sequencer(folder):
        path = folder / "0.tmp"
        for first in range(0, len(content), step := len(content) // 97):
            with path.open("ab") as file:
                file.write(content[first : first + step])
            yield
            path, watch.written = path.rename(folder / f"{first}.tmp"), (first + step) / len(content)

    assert watch(sequencer).data == DATA
    counts = watch.report["records"]
    assert counts["total"] == pytest.approx(watch.written * len(reads), rel=0.1)
    assert counts["total"] < 0.5 * len(reads)
    assert (counts["files"], counts["damaged"], counts["duplicates"], caplog.text) == (1, 0, 0, "")


def test_a_read_that_comes_again_in_another_file_counts_once(watch, reads):
    def sequencer(folder):
        for first in range(0, len(reads), 100):
            for name, pack in (f"{first}.fastq", bytes), (f"{first}.fastq.gz", gzip.compress):
                (folder / name).write_bytes(pack(b"".join(reads[first : first + 100])))
                yield

    assert watch(sequencer).data == DATA
    assert watch.report["records"]["duplicates"] == pytest.approx(watch.report["reads"]["total"], abs=100)


def test_mates_that_come_late_are_joined(watch):
    mates = records(simulated(encoded(DATA, oligo_length=280, density=1.3), preset="illumina", depth=4, flip=0))

    def sequencer(folder):
        for mate in 0, 1:
            for first in range(mate, len(mates), 300):
                with (folder / f"run_R{mate + 1}.fastq").open("ab") as file:
                    file.write(b"".join(mates[first : first + 300 : 2]))
                yield
        pytest.fail("the run has ended")

    assert watch(sequencer).data == DATA
    assert watch.report["records"]["pairs"] == watch.report["reads"]["total"]


def test_a_run_that_ends_too_soon_gets_the_usual_diagnosis(watch, reads):
    with pytest.raises(dnasi.UnrecoverableError) as plain:
        dnasi.decode(b"".join(reads[:600]))
    with pytest.raises(dnasi.UnrecoverableError, match="more reads like these") as watched:
        watch(batches_of(reads[:600], 100))
    assert str(watched.value) == str(plain.value)


def test_an_earlier_run_that_has_ended_does_not_end_the_next(watch, reads):
    def sequencer(folder):
        for name in "old", "new":
            (folder / name).mkdir()
        (folder / "old" / "final_summary.txt").write_text("instrument=MN1\n")
        (folder / "old" / "0.fastq").write_bytes(b"".join(reads[:300]))
        yield
        yield
        yield from batches_of(reads[300:], 200)(folder / "new")

    assert watch(sequencer).data == DATA


def test_runs_that_share_a_folder_must_all_end(watch, reads):
    def sequencer(folder):
        write_tree(folder, {
            "fastq_pass/PAA111_pass_aaaaaaaa_bbbbbbbb_0.fastq": b"".join(reads[:200]),
            "final_summary_PAA111_aaaaaaaa_bbbbbbbb.txt": b"instrument=MN1\n",
            "fastq_pass/PAA222_pass_cccccccc_dddddddd_0.fastq": b"".join(reads[200:300]),
        })  # fmt: skip
        yield from range(3)
        (folder / "fastq_pass/PAA222_pass_cccccccc_dddddddd_1.fastq").write_bytes(b"".join(reads[300:]))
        yield

    assert watch(sequencer).data == DATA


def test_the_reads_of_a_file_that_was_moved_away_still_count(watch, reads):
    def sequencer(folder):
        (folder / "0.fastq").write_bytes(b"".join(reads[:400]))
        yield
        (folder / "0.fastq").rename(folder.parent / "moved.fastq")
        (folder / "1.fastq").write_bytes(b"".join(reads[400:600]))
        yield

    with pytest.raises(dnasi.UnrecoverableError):
        watch(sequencer)
    assert watch.report["reads"]["total"] == 600


def test_a_library_that_can_never_be_enough_is_warned_of_early(watch, pool, caplog):
    def sequencer(folder):
        for count, _ in enumerate(batches_of(records(simulated(pool, loss=0.6, depth=6)), 100)(folder)):
            watch.warned = watch.warned or ("never decode" in caplog.text and count)
            yield

    watch.warned = 0
    with pytest.raises(dnasi.UnrecoverableError, match="cannot help"):
        watch(sequencer)
    assert 0 < 100 * watch.warned < watch.report["reads"]["total"] / 2


def test_an_interruption_writes_the_report(watch, reads, tmp_path):
    def sequencer(folder):
        yield from batches_of(reads[:600], 200)(folder)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        watch(sequencer)
    assert (watch.report["status"], watch.report["exit_code"], watch.report["reads"]["total"]) == (
        "interrupted",
        130,
        600,
    )


def test_a_timeout_does_not_call_a_half_written_file_damaged(tmp_path, reads, caplog):
    with pytest.raises(dnasi.NoPoolError, match="no reads in"):
        dnasi.decode(tmp_path, watch=True, timeout=0)
    (tmp_path / "a.fastq").write_bytes(b"".join(reads[:300])[:-50])
    (tmp_path / "b.fastq.gz").write_bytes(gzip.compress(b"".join(reads[300:600]))[:-900])
    (tmp_path / "c.fastq.gz").write_bytes(b"\x1f\x8b\x08\0")
    with pytest.raises(dnasi.UnrecoverableError, match="more reads"):
        dnasi.decode(tmp_path, watch=True, timeout=0)
    assert caplog.text == ""


@pytest.mark.parametrize("lab", [{}, {"preset": "illumina"}, {"preset": "aged"}], ids=str)
def test_stopping_early_leaves_most_of_a_deep_run_unread(tmp_path, lab):
    deep = simulated(in_small_segments(DATA, **lab | {"density": 1.0}), depth=150, **lab)
    assert dnasi.decode(deep, stop_early=True, report=tmp_path / "report.json").data == DATA
    assert json.loads((tmp_path / "report.json").read_text())["records"]["total"] < deep.count(b"\n") / 4 / 6


def test_stopping_early_still_uses_every_read_that_it_needs_and_finds_every_pool(tmp_path, pool):
    assert dnasi.decode(simulated(pool, depth=1.25), stop_early=True).data == DATA
    both = [simulated(each, depth=30) for each in (pool, encoded(b"other" * 900, name="other"))]
    assert len(dnasi.decode_all(both, tmp_path, stop_early=True)) == 2
    with pytest.raises(dnasi.SettingsError, match="2 pools"):
        dnasi.decode(both, stop_early=True)
    with pytest.raises(dnasi.InputError, match="PDF"):
        dnasi.decode([both[0], b"%PDF-1.7\n\0"], stop_early=True)


def test_a_pipe_need_not_end(tmp_path, reads):
    os.mkfifo(pipe := tmp_path / "pipe")
    is_done = threading.Event()

    def write():
        with pipe.open("wb", buffering=0) as file:
            file.write(b"".join(reads[:2500]))
            is_done.wait(120)

    (writer := threading.Thread(target=write)).start()
    assert dnasi.decode(pipe, stop_early=True).data == DATA
    assert writer.is_alive()
    is_done.set()
    writer.join()


def test_files_that_are_merely_numbered_are_no_pair(watch, reads):
    def sequencer(folder):
        (folder / "run_1.fastq").write_bytes(b"".join(reads[:100]))
        yield
        (folder / "run_2.fastq").write_bytes(b"".join(reads[100:2500]))
        yield
        pytest.fail("it has not taken the reads of the longer file")

    assert watch(sequencer).data == DATA


def test_it_names_the_paths_of_an_archive_that_it_waits_for(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(arrivals, "SETTLED", 0)
    monkeypatch.setattr(live.time, "sleep", lambda seconds: (tmp_path / "final_summary.txt").touch())
    caplog.set_level("INFO")
    paths = write_tree(tmp_path / "in", {name: random_bytes(900, ord(name)) for name in "abc"}).iterdir()
    absent = dnasi.archive(sorted(paths), order := io.BytesIO(), primer_sheet=io.BytesIO()).entries[2].forward
    (tmp_path / "reads").write_bytes(
        simulated(fasta(each for each in sequences(order.getvalue()) if absent not in each))
    )
    with pytest.raises(dnasi.UnrecoverableError, match=r"^1 of the catalogue's 3 paths"):
        dnasi.decode_all(tmp_path / "reads", tmp_path, watch=True)
    assert "all paths have decoded except c," in caplog.text
