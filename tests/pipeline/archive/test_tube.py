"""No path of an archive is lost or left out in silence, even in the tubes that version 2.0.0 made wrongly."""

import hashlib
import io
import json
import lzma
import unicodedata
from pathlib import Path

import pytest

import dnasi
from dnasi.archiving.primers import pairs
from tests.making import encoded, fasta, random_bytes, sequences, simulated, tree_of, write_tree

GOLDEN = Path(__file__).parents[2] / "golden"
# Version 2.0.0 gave the first two the same header.
TWINS = {f"f{number:06}.bin": hashlib.sha256(b"%d" % number).digest() * 4 for number in (25_136, 31_593, 0)}
# Version 2.0.0 gave d the primers of b, whose row had been deleted from the sheet.
SHARING = {name: random_bytes(size, seed) for seed, (name, size) in enumerate(dict(a=300, b=4000, c=300, d=40).items())}  # noqa: C408


def golden(name):
    return lzma.decompress((GOLDEN / f"{name}.order.xz").read_bytes()).decode().split()


def archived(folder, files, **settings):
    oligos, sheet = io.BytesIO(), io.BytesIO()
    write_tree(folder, files)
    tops = dict.fromkeys(name.partition("/")[0] for name in files)
    made = dnasi.archive([folder / name for name in tops], oligos, primer_sheet=sheet, **settings)
    return sequences(oligos.getvalue()), sheet.getvalue(), made


def of_pair(oligos, number, keep=True):
    return [oligo for oligo in oligos if oligo.startswith(pairs()[number].forward) == keep]


def test_two_paths_never_get_one_header_or_one_name(tmp_path):
    assert len({entry.pool for entry in archived(tmp_path, TWINS)[2].entries}) == 3
    first, second = ({name: TWINS[name]} for name in list(TWINS)[:2])
    entries = archived(tmp_path, second, extend=archived(tmp_path, first)[1])[2].entries
    assert len({entry.pool for entry in entries}) == 2


@pytest.mark.parametrize(("tube", "files"), [("twins", TWINS), ("shared", SHARING)])
@pytest.mark.parametrize("lab", [None, {"preset": "nanopore"}, {"preset": "aged", "depth": 60}], ids=str)
def test_a_faulty_tube_of_an_earlier_release_gives_every_path(tmp_path, tube, files, lab):
    reads = simulated(fasta(golden(tube)), **lab) if lab else fasta(golden(tube))
    dnasi.decode_all(reads, tmp_path)
    assert tree_of(tmp_path) == files
    assert sorted(entry.path for entry in dnasi.read_catalogue(reads)) == sorted(files)


def test_each_twin_comes_back_by_its_name_and_by_its_pcr():
    for number, (name, content) in enumerate(TWINS.items(), 1):
        assert dnasi.decode(fasta(golden("twins")), pool=name).data == content
        assert dnasi.decode(simulated(fasta(golden("twins")), select=pairs()[number], depth=20)).data == content


def test_a_twin_that_is_not_in_the_reads_is_missed(tmp_path):
    with pytest.raises(dnasi.UnrecoverableError, match=r"1 of the catalogue's 3 paths.*\n  f031593"):
        dnasi.decode_all(fasta(of_pair(golden("twins"), 2, keep=False)), tmp_path)


@pytest.mark.parametrize("copies_of_a", [1, 5])
def test_exit_code_message_json_and_banner_agree_that_paths_are_missing(tmp_path, copies_of_a):
    oligos = of_pair(golden("shared"), 3, keep=False)
    reads, reports = fasta(oligos + of_pair(oligos, 1) * (copies_of_a - 1)), [tmp_path / "r.json", tmp_path / "r.html"]
    with pytest.raises(dnasi.UnrecoverableError, match="  c  forward") as raised:
        dnasi.decode_all(reads, f"{tmp_path}/out/", report=reports)
    document = json.loads(reports[0].read_text())
    assert (document["status"], document["exit_code"], document["message"]) == ("failed", 3, str(raised.value))
    assert [(row["expected"], row["status"] == "verified") for row in document["catalogue"]].count((True, False)) == 1
    assert 'class="verdict bad"' in reports[1].read_text(encoding="utf-8")


def test_a_pcr_is_good_and_says_what_it_has_left_out(tmp_path, caplog):
    caplog.set_level("INFO")
    oligos, reports = golden("twins"), [tmp_path / "r.json", tmp_path / "r.html"]
    reads = fasta(of_pair(oligos, 0) + of_pair(oligos, 3) * 30 + of_pair(oligos, 1)[:7] * 3)
    assert [each.name for each in dnasi.decode_all(reads, f"{tmp_path}/out/", report=reports)] == ["f000000.bin"]
    assert "taken for a PCR, so the rest of its 3 paths are not expected" in caplog.text
    document = json.loads(reports[0].read_text())
    assert [row["expected"] for row in document["catalogue"]] == [False, False, True]
    assert "failed" not in [pool["status"] for pool in document["pools"]]
    assert "which has 2 more paths" in reports[1].read_text(encoding="utf-8")


def test_a_path_is_missed_though_the_primers_are_trimmed_off(tmp_path):
    oligos = archived(tmp_path / "in", SHARING)[0]
    assert len(dnasi.decode_all(fasta(each[20:-20] for each in oligos), f"{tmp_path}/all/")) == 5
    with pytest.raises(dnasi.UnrecoverableError, match="  c  forward"):
        dnasi.decode_all(fasta(each[20:-20] for each in of_pair(oligos, 3, keep=False)), f"{tmp_path}/some/")


def test_a_later_catalogue_that_fails_is_no_success(tmp_path):
    first, sheet, _ = archived(tmp_path / "in", {"a": b"1" * 500})
    later = of_pair(archived(tmp_path / "in", {"b": b"2" * 500}, extend=sheet)[0], 0)
    headers = [oligo for oligo in later if sum(each[20:40] == oligo[20:40] for each in later) > 1]
    with pytest.raises(dnasi.UnrecoverableError, match="cannot recover"):
        dnasi.decode_all(fasta((first + headers + later[:12]) * 3), f"{tmp_path}/out/")


@pytest.mark.parametrize("has_catalogue", [True, False])
@pytest.mark.parametrize("typed", ["r\xe9sum\xe9", "r\xe9sum\xe9/", "./r\xe9sum\xe9"])
def test_a_folder_is_found_by_its_name_as_it_is_typed(tmp_path, has_catalogue, typed):
    stored = unicodedata.normalize("NFD", "r\xe9sum\xe9")
    oligos = archived(tmp_path / "in", {"other": random_bytes(900), f"{stored}/a": b"text"})[0]
    file = dnasi.decode(fasta(oligos if has_catalogue else of_pair(oligos, 0, keep=False)), pool=typed)
    assert unicodedata.normalize("NFD", file.name) == stored


def test_a_plain_pool_is_found_by_its_stored_name():
    reads = [encoded(b"one", name="1.txt"), encoded(b"two", name="2.txt")]
    assert dnasi.decode(reads, pool="2.txt").data == b"two"
    with pytest.raises(dnasi.SettingsError, match="no pool 3"):
        dnasi.decode(reads, pool="3.txt")
