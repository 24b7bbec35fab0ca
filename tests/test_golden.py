"""Pools that a release has written decode in every later one. The files in golden/ are never regenerated."""

import hashlib
import json
from pathlib import Path

import pytest

import dnasi
from tests.making import tree_of

GOLDEN = Path(__file__).parent / "golden"
POOLS = json.loads((GOLDEN / "pools.json").read_text(encoding="utf-8"))
FILES = sorted(GOLDEN.glob("*.txt.xz"))


def test_every_pool_has_its_files():
    assert {path.name.partition(".")[0] for path in FILES} == set(POOLS)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_golden_pool_decodes(path):
    expected = POOLS[path.name.partition(".")[0]]
    file = dnasi.decode(path)
    assert hashlib.sha256(file.data).hexdigest() == expected["sha256"]
    assert (file.pool, file.size) == (expected["pool"], expected["size"])
    assert file.name == (expected["name"] or f"pool-{expected['pool']}.bin")


def test_a_pool_of_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(dnasi.InputError, match=r"format version 2.*upgrade dnasi"):
        dnasi.decode(GOLDEN / "version2.headers.txt")


def test_a_newer_pool_beside_a_known_one_is_not_passed_over_in_silence(caplog):
    assert dnasi.decode([GOLDEN / "version2.headers.txt", GOLDEN / "hello.reads.txt.xz"]).name == "hello.txt"
    assert "upgrade dnasi" in caplog.text


def test_both_formats_decode_from_one_tube(tmp_path):
    files = dnasi.decode_all([GOLDEN / f"{name}.reads.txt.xz" for name in ("rules", "rounds2")], tmp_path)
    assert {file.sha256 for file in files} == {POOLS[name]["sha256"] for name in ("rules", "rounds2")}


def test_a_golden_archive_of_two_orders_gives_every_path(tmp_path):
    tube, report = tmp_path / "tube", tmp_path / "report.json"
    tube.mkdir()
    dnasi.decode_all(GOLDEN / "tube.order.xz", tube, report=report)
    hashes = {path: hashlib.sha256(content).hexdigest() for path, content in tree_of(tube).items()}
    assert hashes == json.loads((GOLDEN / "tube.json").read_text(encoding="utf-8"))
    files = [pool["file"] for pool in json.loads(report.read_text(encoding="utf-8"))["pools"] if pool["file"]]
    assert {file["compressor"] for file in files} == {None, "xz", "bzip2", "zstd"}
    assert [entry.order for entry in dnasi.read_catalogue(GOLDEN / "tube.order.xz")] == [1, 1, 1, 2, 2]


def test_a_golden_archive_gives_its_folders_metadata_and_newest_versions(tmp_path):
    dnasi.decode_all(GOLDEN / "kept.order.xz", tmp_path)
    found = {
        path: [hashlib.sha256(content).hexdigest(), status.st_mode & 0o777, status.st_mtime]
        for path, content in tree_of(tmp_path).items()
        if (status := (tmp_path / path).stat())
    }
    assert found == json.loads((GOLDEN / "kept.json").read_text(encoding="utf-8"))
    assert dnasi.decode(GOLDEN / "kept.order.xz", pool="1921/minutes.txt@1").data == b"Minutes of 1921.\n"
