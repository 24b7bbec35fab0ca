"""Output appears whole or not at all, and replaces nothing unasked."""

import bz2
import errno
import gzip
import io
import lzma
import os

import pytest

from dnasi.errors import InputError, SettingsError
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import file_id, format_suffix

pytestmark = pytest.mark.usefixtures("from_a_shell")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_takes_its_name_only_at_the_end(tmp_path):
    with Outputs().open(tmp_path / "out") as file:
        file.write(b"new")
        assert not (tmp_path / "out").exists()
    assert contents(tmp_path) == {"out": b"new"}


def test_replacing_needs_force(tmp_path):
    (tmp_path / "out").write_bytes(b"old")
    with pytest.raises(InputError, match="--force"), Outputs().open(tmp_path / "out"):
        pytest.fail("work began on a refused output")
    with Outputs(force=True).open(tmp_path / "out") as file:
        file.write(b"new")
    assert contents(tmp_path) == {"out": b"new"}


@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError),
     (BrokenPipeError(), BrokenPipeError)],
)  # fmt: skip
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, error, raised):
    (tmp_path / "out.gz").write_bytes(b"old")
    with pytest.raises(raised), Outputs(force=True).open_sequences(tmp_path / "out.gz") as write:
        write(b"new")
        raise error
    assert contents(tmp_path) == {"out.gz": b"old"}


def test_a_name_that_is_taken_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="exists"), Outputs().open(tmp_path / "out"):
        (tmp_path / "out").write_bytes(b"theirs")
    assert contents(tmp_path) == {"out": b"theirs"}


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("gone/out", "no folder"), ("link", "exists")])
def test_impossible_places_are_refused(tmp_path, name, message):
    (tmp_path / "link").symlink_to("nowhere")
    with pytest.raises(InputError, match=message):
        Outputs().reserve(tmp_path / name)


def test_too_long_a_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot write"), Outputs().open(tmp_path / ("x" * 300)):
        pass
    assert not contents(tmp_path)


def test_standard_output_and_open_files_stay_open(capsysbinary):
    given = io.BytesIO()
    for output in "-", given, "-":
        with Outputs().open_sequences(output) as write:
            write(b"ACGT")
    assert (capsysbinary.readouterr().out, given.getvalue()) == (b"ACGTACGT", b"ACGT")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with Outputs().open(tmp_path / "pipe") as file:
            file.write(b"data")
        assert reader.read() == b"data"
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("GZ", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compression_follows_the_name_and_does_not_store_it(tmp_path, suffix, module):
    for stem in "one", "other":
        with Outputs().open_sequences(tmp_path / f"{stem}.{suffix}") as write:
            write(memoryview(b"ACGT" * 99))
    one, other = contents(tmp_path).values()
    assert one == other
    assert module.decompress(one) == b"ACGT" * 99
    assert module is not gzip or one[4:8] == bytes(4)  # the time


def test_the_suffix_is_that_under_the_compression():
    outputs = "a.FASTA", "a.b.fq.gz", "a.gz", "-", io.BytesIO()
    assert list(map(format_suffix, outputs)) == [".fasta", ".fq", "", "", ""]


def test_force_writes_through_a_link_and_keeps_it(tmp_path):
    (tmp_path / "file").write_text("old")
    (tmp_path / "link").symlink_to("file")
    with Outputs(force=True).open(tmp_path / "link") as file:
        file.write(b"new")
    assert ((tmp_path / "link").is_symlink(), (tmp_path / "file").read_text()) == (True, "new")


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o755, 0o444])
def test_a_replaced_file_keeps_its_permissions_and_is_private_until_then(tmp_path, mode):
    (tmp_path / "out").write_text("old")
    (tmp_path / "out").chmod(mode)
    with Outputs(force=True).open(tmp_path / "out") as file:
        assert os.fstat(file.fileno()).st_mode & 0o077 == 0
    assert (tmp_path / "out").stat().st_mode & 0o777 == mode


def test_an_input_is_refused_under_any_of_its_names(tmp_path):
    (source := tmp_path / "reads").write_text("reads")
    (tmp_path / "soft").symlink_to("reads")
    (tmp_path / "hard").hardlink_to(source)
    (tmp_path / "folder").symlink_to(".")
    outputs = Outputs(True, lambda file: file == file_id(source))
    with source.open("ab") as appending:
        for output in source, tmp_path / "soft", tmp_path / "hard", tmp_path / "folder/reads", appending:
            with pytest.raises(SettingsError, match="one of the inputs"):
                outputs.reserve(output)
            with pytest.raises(SettingsError, match="one of the inputs"), outputs.open(output):
                pytest.fail("work began on a refused output")
    assert source.read_text() == "reads"


@pytest.mark.parametrize("names", [("-", "-"), ("out", "./out"), ("out", "link")])
def test_two_outputs_cannot_share_a_place(tmp_path, monkeypatch, names):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to("out")
    with pytest.raises(SettingsError, match="two outputs"):
        Outputs(force=True).reserve(*names)


class Sipping(io.RawIOBase):
    """Takes three bytes of a write, and none once it has nine."""

    taken = b""

    def write(self, data):
        self.taken += bytes(data[:3])
        return len(data[:3]) if len(self.taken) <= 9 else None


def test_an_unbuffered_file_gets_all_of_a_write_or_there_is_an_error():
    with Outputs().open(raw := Sipping()) as file:
        assert file.write(b"12345678") == 8
    assert (raw.taken, raw.closed) == (b"12345678", False)
    with pytest.raises(InputError, match="does not wait"), Outputs().open(raw) as file:
        file.write(b"more")
