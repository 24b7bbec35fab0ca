"""Sources, batches, counts and progress."""

import contextlib
import gzip
import io
import os
import sys
import threading

import numpy as np
import pytest

from dnasi import progress
from dnasi.errors import InputError
from dnasi.io.reads import delivery, parsing
from dnasi.io.reads.counts import MOST_WARNINGS, FileCounts
from dnasi.io.reads.delivery import read_batches
from tests.io.making import fasta, fastq, read_all, sequences

READS = sequences(30)


def write(folder, files: dict[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


@pytest.fixture
def steps():
    """Each step that was shown: its total, the work done, and whether it has ended."""
    shown = []

    @contextlib.contextmanager
    def display(title, total):
        shown.append(state := {"total": total, "done": 0, "ended": False})
        try:
            yield lambda amount: state.update(done=state["done"] + amount)
        finally:
            state["ended"] = True

    token = progress.display.set(display)
    yield shown
    progress.display.reset(token)


def test_a_run_folder_gives_its_reads_in_order_and_one_notice(tmp_path, steps):
    good = {"pass/a.fq.gz": gzip.compress(fastq(READS[:10])), "pass/b/c": fasta(READS[10:])}
    others = {
        ".hidden.fq": fastq(READS),
        "SampleSheet.csv": b"[Header]\nAdapter,AGATCGGAAGAGCACACGTCTGAACTCC\n",
        "a_S1_L001_I1_001.fastq": fastq(["ACGTACGT"]),
        "empty.fq": b"",
        "report.html": b"<html></html>",
        "sequencing_summary.txt": b"read_id\tsequence_length\nabc\t150\n",
    }
    write(tmp_path, good | others)
    (tmp_path / "pass/loop").symlink_to(tmp_path)
    reads, counts = read_all(tmp_path, tmp_path / "pass/b/c")
    assert (reads, counts.files) == (READS, 2)
    assert len(counts.warnings) == 1
    assert "(index reads)" in counts.warnings[0]
    assert counts.warnings[0].endswith("and 2 more")
    size = sum(map(len, good.values()))
    assert steps == [{"total": size, "done": size, "ended": True}]


def test_a_folder_without_reads_says_what_it_holds(tmp_path):
    write(tmp_path, {"signal.pod5": b"\x8bPOD\r\n\x1a\n"})
    with pytest.raises(InputError, match=r"no reads in .*POD5.*basecall"):
        read_all(tmp_path)


def test_a_broken_link_in_a_folder_is_a_warning(tmp_path):
    write(tmp_path, {"a.fq": fastq(READS)})
    (tmp_path / "b.fq").symlink_to(tmp_path / "gone")
    reads, counts = read_all(tmp_path)
    assert reads == READS
    assert "b.fq does not exist" in counts.warnings[0]


def test_an_empty_file_among_others_is_a_warning():
    reads, counts = read_all(b"", fastq(READS))
    assert reads == READS
    assert "empty" in counts.warnings[0]


@pytest.mark.parametrize(("wrong", "message"), [("no\nsuch", r"no\\nsuch' does not"), ("", "exist"), (b"%PDF-", "PDF")])
def test_a_wrong_source_is_refused_before_any_is_read(wrong, message):
    counts = FileCounts()
    with pytest.raises(InputError, match=message):
        next(read_batches([fastq(READS), wrong], counts))
    assert counts == FileCounts()


def test_standard_input_is_read_and_left_open(monkeypatch, steps):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(fastq(READS)))))
    assert read_all("-")[0] == READS
    assert not sys.stdin.closed
    assert steps[0]["total"] is None


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_named_pipes_may_be_mates(tmp_path):
    pipes = [tmp_path / "x", tmp_path / "y"]
    for mate, pipe in enumerate(pipes, 1):
        os.mkfifo(pipe)
        data = gzip.compress(fastq(sequences(30, seed=mate), f"r{{}}/{mate}"))
        threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert read_all(*pipes)[1].pairs == len(READS)


@pytest.mark.filterwarnings("error")  # a file that is left open gives a warning
def test_batches_stream_and_may_be_abandoned(tmp_path, monkeypatch, steps):
    monkeypatch.setattr(parsing, "BLOCK", 1000)
    monkeypatch.setattr("dnasi.io.reads.pairs.joining.LOOKAHEAD", 1000)
    monkeypatch.setattr(delivery, "BATCH_SYMBOLS", 2000)
    write(tmp_path, {"a.fq": fastq(READS * 20)})
    assert read_all(tmp_path)[0] == READS * 20
    batches = read_batches([tmp_path], counts := FileCounts())
    batch = next(batches)
    batches.close()
    assert 1000 < len(batch.symbols) <= 2000
    assert (batch.symbols.dtype, batch.offsets.dtype, batch.offsets[0]) == (np.uint8, np.int64, 0)
    assert batch.symbols.flags.writeable
    assert counts.records < 100
    assert steps[-1]["ended"]


def test_few_warnings_are_kept():
    counts = FileCounts(warnings=["a"] * (MOST_WARNINGS - 1))
    counts.warn("b")
    counts.warn("c")
    assert counts.warnings[-2:] == ["a", "b"]
