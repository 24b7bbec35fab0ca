"""Real collections: nested paths, times and permissions, new versions, and the leaflet."""

import html
import io
import os
import re
from unittest import mock

import pytest

import dnasi
from dnasi.archiving import payloads
from tests.making import encoded, fasta, random_bytes, sequences, tree_of, write_tree

BAG = {
    "bagit.txt": b"1.0",
    "data/1921/minutes.txt": b"first",
    "data/1922/minutes.txt": b"second",
    "data/maps/a/b": b"b",
}
THEN = 1_000_000_000


def archived(paths, **flags):
    dnasi.archive(paths, order := io.BytesIO(), primer_sheet=(sheet := io.BytesIO()), **flags)
    return order.getvalue(), sheet.getvalue()


def restored(tmp_path, *orders):
    (folder := tmp_path / "out").mkdir()
    dnasi.decode_all(orders, folder)
    return folder


def test_paths_come_back_nested_under_their_root(tmp_path):
    bag = write_tree(tmp_path / "bag", BAG)
    paths = [bag / "bagit.txt", *bag.glob("data/19*/*"), bag / "data/maps"]
    with pytest.raises(dnasi.SettingsError, match="keep their folders with `root`"):
        archived(paths)
    order, _ = archived(paths, root=bag, compress=True)
    assert tree_of(restored(tmp_path, order)) == BAG
    file = dnasi.decode(order, pool="data/1922/minutes.txt")
    assert (file.name, file.data) == ("data/1922/minutes.txt", b"second")


@pytest.mark.parametrize(
    ("names", "said"), [(["..", "bagit.txt"], "not lie inside"), (["data", "data/maps"], "inside")]
)
def test_paths_outside_the_root_or_within_each_other_are_refused(tmp_path, names, said):
    bag = write_tree(tmp_path / "bag", BAG)
    with pytest.raises(dnasi.SettingsError, match=said):
        archived([bag / name for name in names], root=bag)


@pytest.mark.parametrize("stored", ["../../escaped", "/tmp/escaped", "link/escaped", "taken/escaped"])
def test_a_nested_name_cannot_leave_the_folder(tmp_path, stored):
    write_tree(tmp_path, {"file": b"x", "out/taken": b"old", "elsewhere/kept": b""})
    (tmp_path / "out/link").symlink_to(tmp_path / "elsewhere")
    with mock.patch.object(payloads, "name_of", lambda *_: stored):
        order, _ = archived([tmp_path / "file"])
    [file] = dnasi.decode_all(order, tmp_path / "out")
    assert file.path.resolve().is_relative_to(tmp_path / "out")
    assert (file.path.read_bytes(), (tmp_path / "out/taken").read_bytes()) == (b"x", b"old")


@pytest.mark.parametrize("how", ["encode", "archive"])
def test_times_and_permissions_are_kept_when_asked(tmp_path, how, caplog):
    top = write_tree(tmp_path / "in", {"key": b"secret", "shut/inner/note": b"note"})
    modes = {"key": 0o600, "shut/inner/note": 0o440, "shut/inner": 0o750, "shut": 0o500}
    for number, (name, mode) in enumerate(modes.items()):
        os.utime(top / name, (THEN, THEN + number))
        (top / name).chmod(mode)

    def orders(**flags):
        paths = [top / "key", top / "shut"]
        return [encoded(each, **flags) for each in paths] if how == "encode" else [archived(paths, **flags)[0]]

    plain = orders(compress=True)
    assert "key is private" in caplog.text
    caplog.clear()
    out = restored(tmp_path, *orders(keep_metadata=True, compress=True))
    assert "private" not in caplog.text
    found = [((out / name).stat().st_mode & 0o777, (out / name).stat().st_mtime) for name in modes]
    assert found == [(mode, THEN + number) for number, mode in enumerate(modes.values())]
    os.utime(top / "key")
    assert orders(compress=True) == plain


def test_a_single_file_keeps_its_hash_and_its_name_with_its_metadata(tmp_path):
    (file := tmp_path / "key").write_bytes(b"secret")
    file.chmod(0o600)
    pool = dnasi.encode(file, order := io.BytesIO(), keep_metadata=True)
    back = dnasi.decode(order.getvalue(), tmp_path / "other", pool="key")
    assert (back.name, back.sha256, back.path.stat().st_mode & 0o777) == ("key", pool.sha256, 0o600)


def test_a_new_version_replaces_a_path_and_the_old_one_can_be_asked_for(tmp_path):
    write_tree(tmp_path, {"1/a": b"old", "1/b": b"b", "2/a": b"new"})
    first, sheet = archived([tmp_path / "1/a", tmp_path / "1/b"])
    with pytest.raises(dnasi.SettingsError, match="replace=True"):
        archived([tmp_path / "2/a"], extend=sheet)
    second, sheet = archived([tmp_path / "2/a"], extend=sheet, replace=True)
    assert tree_of(restored(tmp_path, first, second)) == {"a": b"new", "b": b"b"}
    assert [(each.path, each.order) for each in dnasi.read_catalogue([first, second])] == [("a", 1), ("b", 1), ("a", 2)]
    assert [dnasi.decode([first, second], pool=name).data for name in ("a", "a@1")] == [b"new", b"old"]
    assert sorted(each.name for each in dnasi.verify([first, second])) == ["a", "a", "b", "dnasi-catalogue.csv"]
    assert archived([tmp_path / "1/a"], extend=sheet, replace=True)


def test_an_old_version_does_not_stand_in_for_a_new_one_that_is_missing(tmp_path):
    write_tree(tmp_path, {"1/a": b"old", "2/a": b"new"})
    first, sheet = archived([tmp_path / "1/a"])
    second = sequences(archived([tmp_path / "2/a"], extend=sheet, replace=True)[0])
    with pytest.raises(dnasi.UnrecoverableError, match="could not be recovered"):
        restored(tmp_path, first, fasta([each for each in second if each[:20] == second[0][:20]]))
    assert tree_of(tmp_path / "out") == {}


def test_two_orders_that_extend_one_sheet_are_noticed(tmp_path, caplog):
    write_tree(tmp_path / "in", files := {name: random_bytes(300, ord(name)) for name in "abcd"})
    first, sheet = archived([tmp_path / "in/a"])
    tube = [first, *(archived([tmp_path / "in" / name], extend=sheet)[0] for name in "bc")]
    dnasi.read_catalogue(tube, primer_sheet=(whole := io.BytesIO()))
    assert "extended the same sheet" in caplog.text
    caplog.clear()
    assert tree_of(restored(tmp_path, *tube, archived([tmp_path / "in/d"], extend=whole.getvalue())[0])) == files
    assert "extended the same sheet" not in caplog.text


def test_the_leaflet_has_the_hash_the_primers_and_the_whole_format(request):
    page = io.BytesIO()
    pool = dnasi.encode(b"x", io.BytesIO(), name="<b>.txt", primers="truseq", leaflet=page, years=50, storage="tube")
    text = html.unescape(re.sub("<[^>]*>", "", page.getvalue().decode()))
    assert all(each in text for each in ("<b>.txt", pool.sha256, "5'-AGACGTGTGCTCTTCCGATCT-3'", "0.005 strand breaks"))
    blocks = (request.config.rootpath / "docs/format.md").read_text(encoding="utf-8").split("```")[1::2]
    assert all(block.strip() in text for block in blocks)


def test_the_leaflet_of_an_archive_lists_every_path(tmp_path):
    paths = sorted(write_tree(tmp_path, {f"f{number}": bytes([number]) for number in range(7)}).iterdir())
    order = dnasi.archive(paths, io.BytesIO(), primer_sheet=io.BytesIO(), leaflet=(page := io.BytesIO()))
    assert all(each.encode() in page.getvalue() for entry in order.entries for each in (entry.sha256, entry.reverse))
    assert b"whole tube, make a library of it with no PCR" in page.getvalue()


def test_the_leaflet_s_mending_command_has_the_primers_and_the_rules():
    encoded(b"x", primers="truseq", max_homopolymer=4, gc=(40, 60), avoid=["GAATTC"], leaflet=(page := io.BytesIO()))
    flags = "--primers ACACGACGCTCTTCCGATCT,AGATCGGAAGAGCACACGTCT --max-homopolymer 4 --gc 40-60 --avoid GAATTC"
    assert f"--reorder again.fasta {flags}<" in page.getvalue().decode()
