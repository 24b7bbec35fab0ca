"""The file to be stored gives the same bytes twice, wherever it comes from, or says why it cannot."""

import contextlib
import hashlib
import os
import sys
import threading

import pytest

from dnasi.errors import InputError
from dnasi.io.storage import stored_file
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.stored_file import open_stored
from tests.making import random_bytes

pytestmark = pytest.mark.usefixtures("from_a_shell")

DATA = random_bytes(250)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(stored_file, "BLOCK", 64)


@contextlib.contextmanager
def piped_in(monkeypatch, data):
    reading, writing = os.pipe()
    os.write(writing, data)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        yield


def assert_holds_the_data(stored):
    assert (stored.size, stored.sha256) == (len(DATA), hashlib.sha256(DATA).digest())
    assert list(stored.shares(100, 4)) == [DATA[:100], DATA[100:200], DATA[200:], b""]
    assert list(stored.shares(250, 1)) == [DATA]


@pytest.mark.parametrize("kind", [str, lambda path: path], ids=["text", "path"])
def test_a_file_is_read_in_place_and_named_without_its_folder(tmp_path, kind):
    (path := tmp_path / "file.bin").write_bytes(DATA)
    with open_stored(kind(path), Scratch(tmp_path / "gone")) as stored:
        assert (stored.shown, stored.name) == (str(path), "file.bin")
        assert_holds_the_data(stored)
    assert stored.file.closed


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_bytes_are_the_content_and_have_no_name(kind):
    with open_stored(kind(DATA), Scratch(None)) as stored:
        assert (stored.shown, stored.name) == ("the data", "")
        assert_holds_the_data(stored)


def test_an_empty_file_has_empty_shares():
    with open_stored(b"", Scratch(None)) as stored:
        assert (stored.size, stored.sha256, list(stored.shares(9, 2))) == (0, hashlib.sha256().digest(), [b"", b""])


def test_standard_input_is_copied_and_left_open(tmp_path, monkeypatch):
    with piped_in(monkeypatch, DATA):
        with contextlib.closing(Scratch(tmp_path)) as scratch, open_stored("-", scratch) as stored:
            assert (stored.shown, stored.name) == ("standard input", "")
            assert_holds_the_data(stored)
        assert (stored.file.closed, sys.stdin.closed) == (True, False)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_copied_too(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[DATA], daemon=True).start()
    with open_stored(pipe, Scratch(tmp_path)) as stored:
        assert stored.name == "pipe"
        assert_holds_the_data(stored)
    assert list(tmp_path.iterdir()) == [pipe]


def test_a_pipe_that_cannot_be_copied_names_the_temporary_folder(tmp_path, monkeypatch):
    with (
        piped_in(monkeypatch, DATA),
        pytest.raises(InputError, match=r"gone.*--temp-dir"),
        open_stored("-", Scratch(tmp_path / "gone")),
    ):
        pytest.fail("there was nowhere to copy it to")


@pytest.mark.parametrize(
    "changed",
    [DATA[:-1] + bytes([DATA[-1] ^ 1]), DATA[:-1], DATA + b"!", b""],
    ids=["a bit", "cut", "grown", "emptied"],
)
def test_a_file_that_changes_between_the_passes_is_refused(tmp_path, changed):
    (path := tmp_path / "file").write_bytes(DATA)
    with open_stored(path, Scratch(None)) as stored:
        path.write_bytes(changed)
        with pytest.raises(InputError, match="file changed while it was being encoded"):
            list(stored.shares(100, 3))


def test_a_missing_file_is_refused_by_name(tmp_path):
    with (
        pytest.raises(InputError, match=r"gone does not exist; check its name$"),
        open_stored(tmp_path / "gone", Scratch(None)),
    ):
        pytest.fail("a missing file was opened")
