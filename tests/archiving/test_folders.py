"""Folders and compression, from `encode` to `decode`, and tars that dnasi would never write."""

import gzip
import io
import logging
import lzma
import os
import random
import sys
import tarfile
import tracemalloc
from pathlib import Path
from unittest import mock

import pytest

import dnasi
from dnasi.archiving import compression, payloads, tar
from dnasi.format.contents import Packing
from dnasi.io.storage.safe_names import safe_part
from dnasi.io.storage.scratch import Scratch
from tests import reference_decoder
from tests.making import encoded, fasta, in_small_segments, misdescribed, random_bytes, sequences, tree_of, write_tree

pytestmark = pytest.mark.usefixtures("from_a_shell")

needs_links = pytest.mark.skipif(os.name != "posix", reason="makes links")


def text(size, seed=0):
    words = ["strand", "base", "tube", "read", "pool", "primer", "of", "the", "a"]
    return " ".join(random.Random(seed).choices(words, k=size))[:size].encode()


def tar_of(*entries, size=None):
    """Each is a name and a content, or a name and the fields of its header."""
    size = size or len(tar_of(*entries, size=1))
    packed = b""
    for name, content in entries:
        entry, data = tarfile.TarInfo(name), content if isinstance(content, bytes) else b""
        entry.size, entry.gname = len(data), f"dnasi-{size}"
        for field, value in ({} if data is content else content).items():
            setattr(entry, field, value)
        packed += entry.tobuf(tarfile.GNU_FORMAT) + data + bytes(-len(data) % 512)
    return packed + bytes(1024)


def link(target):
    return {"type": tarfile.SYMTYPE, "linkname": str(target)}


TREE = {
    "a.txt": text(3000),
    "raw/règles ü.bin": random_bytes(900),
    "raw/" + "n" * 150: b"long",
    "raw/none": b"",
    "e": None,
}


@pytest.fixture
def photos(tmp_path):
    return write_tree(tmp_path / "in" / "photos", TREE)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("output", ["out", "out/", "."])
def test_a_folder_comes_back_under_its_own_name(photos, tmp_path, compress, output):
    file = dnasi.decode(encoded(photos, compress=compress), f"{tmp_path}/{output}")
    assert (file.path, file.files) == (tmp_path / output / "photos", 4)
    assert tree_of(file.path) == TREE


def test_several_paths_come_back_side_by_side_or_under_a_name(photos, tmp_path):
    paths = [photos / "raw", photos / "a.txt"]
    expected = {name: content for name, content in TREE.items() if name != "e"}
    assert tree_of(dnasi.decode(encoded(paths), tmp_path / "plain").path) == expected
    assert dnasi.decode(encoded(paths, name="trip"), tmp_path).path == tmp_path / "trip"
    assert tree_of(tmp_path / "trip") == expected


def test_the_same_tree_gives_the_same_pool(photos, tmp_path):
    other = write_tree(tmp_path / "photos", dict(reversed(TREE.items())))
    os.utime(other / "a.txt", (1, 1))
    (other / "a.txt").chmod(0o600)
    assert encoded(other, compress=True) == encoded(f"{photos}/", compress=True)


@pytest.mark.parametrize("compressor", ["xz", "bzip2", "zstd"])
def test_someone_without_dnasi_finishes_with_ordinary_tools(photos, monkeypatch, compressor):
    monkeypatch.setattr(compression, "best_compressor", lambda stored: (compressor, 0))
    monkeypatch.setattr(compression, "STREAM_BYTES", 4096)
    pool = encoded(photos, compress=True)
    with tarfile.open(fileobj=io.BytesIO(data := reference_decoder.decode(sequences(pool)).data)) as packed:
        assert packed.extractfile("photos/a.txt").read() == TREE["a.txt"]
    assert dnasi.decode(pool).data == data


@pytest.mark.parametrize("compress", [False, True])
def test_a_tar_of_the_user_stays_as_it_is(tmp_path, compress):
    files = {"own.tar.gz": gzip.compress(tar_of(("x", text(4000)))), "own.tar": tar_of(("y", text(4000)))}
    for name in files:
        path = write_tree(tmp_path / "in", files) / name
        dnasi.decode(encoded(path, compress=compress), f"{tmp_path}/out/")
    assert tree_of(tmp_path / "out") == files


@pytest.mark.parametrize("data", [b"", b"ab" * 8, random_bytes(3000), bytes(30_000), text(30_000)], ids=len)
@pytest.mark.parametrize("settings", [{}, {"density": 1.2}], ids=str)
def test_compression_never_makes_a_pool_larger(data, settings):
    settings = settings if len(data) > 100 else {}
    plain, small = (encoded(data, compress=compress, **settings) for compress in (False, True))
    assert len(small) <= len(plain) / (3 if len(data) > 3000 else 1)
    assert dnasi.plan(data, compress=True, **settings).oligos == len(sequences(small))
    assert (file := dnasi.decode(small)).data == data
    assert (file.size, file.sha256) == (len(data), dnasi.decode(plain).sha256)


@pytest.mark.parametrize("operation", [encoded, dnasi.plan])
def test_compression_is_suggested_where_it_would_save_a_tenth(operation, caplog):
    caplog.set_level(logging.INFO)
    operation(random_bytes(9500) + bytes(500))
    assert "--compress" not in caplog.text
    operation(random_bytes(8000) + bytes(2000))
    assert "--compress would save about 19%" in caplog.text or "about 20%" in caplog.text


def test_two_paths_of_one_name_and_an_output_among_the_inputs_are_refused(photos, tmp_path):
    with pytest.raises(dnasi.SettingsError, match="both be stored as photos"):
        encoded([photos, write_tree(tmp_path / "photos", TREE)])
    with pytest.raises(dnasi.SettingsError, match="one of the inputs"):
        dnasi.encode(photos, photos / "a.txt", force=True)


def test_a_file_that_changes_while_it_is_packed_is_refused(photos):
    blocks = tar.packed([(photos, "photos")])
    next(blocks)
    (photos / "raw" / "none").write_bytes(b"now some")
    with pytest.raises(dnasi.InputError, match="changed while"):
        list(blocks)


def test_a_folder_that_exists_is_added_to_only_by_force_and_loses_nothing(photos, tmp_path):
    pool, there = encoded(photos), write_tree(tmp_path / "photos", {"a.txt": b"old", "mine": b"kept", "raw": b"a file"})
    (there / "a.txt").chmod(0o600)
    with pytest.raises(dnasi.InputError, match=r"exists.*--force"):
        dnasi.decode(pool, tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["in", "photos"]  # noqa: PTH208
    name = dnasi.decode(pool, tmp_path, force=True).pool
    restored = {path.replace("raw/", f"raw.{name}/"): content for path, content in TREE.items()}
    assert tree_of(there) == restored | {"mine": b"kept", "raw": b"a file"}
    assert os.name != "posix" or (there / "a.txt").stat().st_mode & 0o777 == 0o600


def test_reads_in_the_folder_are_never_replaced(photos, tmp_path):
    reads = write_tree(tmp_path / "photos", {"a.txt": encoded(photos)}) / "a.txt"
    before = reads.read_bytes()
    dnasi.decode(reads, tmp_path, force=True)
    assert reads.read_bytes() == before


@needs_links
def test_links_within_the_folder_and_the_executable_bit_come_back(photos, tmp_path, caplog):
    (photos / "raw" / "up").symlink_to("../a.txt")
    (photos / "out").symlink_to(tmp_path)
    (photos / "a.txt").chmod(0o700)
    os.mkfifo(photos / "pipe")
    back = dnasi.decode(encoded(photos), tmp_path).path
    assert (back / "raw" / "up").readlink() == Path("../a.txt")
    assert os.access(back / "a.txt", os.X_OK)
    assert not os.path.lexists(back / "out")
    assert all(words in caplog.text for words in ("is not stored", "pipe is left out", "link photos/out is left out"))


@needs_links
def test_nothing_is_written_outside_or_through_a_link(tmp_path, caplog):
    outside, out = write_tree(tmp_path / "outside", {"kept": b"kept"}), write_tree(tmp_path / "out", {"there": None})
    (out / "old").symlink_to(outside)
    (out / "there" / "inner").symlink_to(outside)
    entries = [
        ("../outside/kept", b"1"), (f"{outside}/kept", b"2"), ("t/../../outside/kept", b"3"), ("t/door", link(outside)),
        ("t/door/kept", b"4"), ("t/here", link(".")), ("t/chain", link("here/../../outside")), ("old/kept", b"5"),
        ("there/inner/kept", b"6"), ("t/hard", {"type": tarfile.LNKTYPE, "linkname": f"{outside}/kept"}),
        ("t/device", {"type": tarfile.CHRTYPE}), ("t/same", b"7"), ("t/same", b"8"), ("t/same/below", b"9"),
        ("t/\x1b[2J", b"a"), ("t/" + "x" * 400, b"b"), ("d/" * 500 + "deep", b""), ("t/setuid", {"mode": 0o6777}),
    ]  # fmt: skip
    dnasi.decode(misdescribed(tar_of(*entries), packing=Packing(is_tar=True)), out, force=True)
    assert tree_of(outside) == {"kept": b"kept"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "outside"]
    files = [Path(folder, name) for folder, _, names in os.walk(out) for name in names]
    assert b"".join(sorted(path.read_bytes() for path in files)) == b"123456789ab"
    assert not any(path.stat().st_mode & 0o6000 for path in files)
    assert [path.name for path in (out / "t").iterdir() if path.is_symlink()] == ["here"]
    assert "more names had to be changed or left out" in caplog.text


def test_names_that_a_file_system_takes_for_equal_or_forbids_are_changed_and_reported(tmp_path, monkeypatch, caplog):
    touch = Path.touch

    def as_on_windows(path, *arguments, **keywords):
        if path.name != safe_part(path.name, portable=True):
            raise OSError(22, "Invalid argument")
        if path.name.lower() in (each.name.lower() for each in path.parent.iterdir()):
            raise FileExistsError
        touch(path, *arguments, **keywords)

    pool = misdescribed(
        tar_of(*[(f"t/{name}", name.encode()) for name in ("A.c", "a.c", "NUL.txt", "a:b")]), packing=Packing(True)
    )
    monkeypatch.setattr(Path, "touch", as_on_windows)
    dnasi.decode(pool, tmp_path)
    assert tree_of(tmp_path / "t") == {"A.c": b"A.c", "a.2.c": b"a.c", "NUL_.txt": b"NUL.txt", "a_b": b"a:b"}
    assert caplog.text.count("is restored as") == 3


@pytest.mark.parametrize("is_tar", [False, True])
@pytest.mark.parametrize("stated", [5000, 10**9])
def test_expansion_stops_at_the_stored_size(tmp_path, is_tar, stated):
    bomb = lzma.compress(tar_of(("t/zeros", bytes(5_000_000)), size=stated))
    with pytest.raises(dnasi.InputError, match="does not unpack as it states"):
        dnasi.decode(misdescribed(bomb, packing=Packing(is_tar, "xz", stated)), tmp_path / "out")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("lost", [slice(0, 200), slice(700, 900)])
def test_partial_saves_the_whole_files_and_never_those_of_an_inner_tar(tmp_path, monkeypatch, compress, lost):
    monkeypatch.setattr(compression, "STREAM_BYTES", 4096)
    inner = tar_of(*[(f"t/inner{number}", random_bytes(400, -number)) for number in range(8)])
    files = {"0.tar": inner} | {
        f"{number}{'n' * 110 * (number % 2)}": random_bytes(900, number) for number in range(30)
    }
    oligos = sequences(in_small_segments(write_tree(tmp_path / "t", files), compress=compress))
    del oligos[lost]
    with pytest.raises(dnasi.UnrecoverableError, match=r"Saved \d+ whole files in .*t\.partial"):
        dnasi.decode(fasta(oligos), tmp_path / "out", partial=True)
    assert os.listdir(tmp_path / "out") == ["t.partial"]  # noqa: PTH208
    saved = tree_of(tmp_path / "out" / "t.partial")
    assert 20 <= len(saved) < len(files)
    assert saved.items() <= files.items()


def test_partial_keeps_a_compressed_file_up_to_its_first_gap(tmp_path):
    data = text(120_000)
    with mock.patch.object(compression, "STREAM_BYTES", 10_000):
        oligos = sequences(in_small_segments(data, compress=True))
    with pytest.raises(dnasi.UnrecoverableError, match="Wrote the first"):
        dnasi.decode(fasta(oligos[:300] + oligos[500:]), tmp_path / "back", partial=True)
    assert 10_000 < len(saved := (tmp_path / "back.partial").read_bytes()) < len(data)
    assert data.startswith(saved)


@pytest.mark.skipif(sys.platform != "linux", reason="makes thousands of files")
def test_packing_many_files_takes_no_memory_for_their_content(tmp_path):
    """Python's table of interned names may grow meanwhile, by a few megabytes."""
    write_tree(tmp_path, {f"{number // 50}/{number}": bytes(40_000) for number in range(2000)})
    tracemalloc.start()
    with payloads.open_payload([tmp_path], None, scratch := Scratch(None)) as payload:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert payload.stored.size > 80_000_000 > 5 * peak
    scratch.close()
