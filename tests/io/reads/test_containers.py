"""Tar and zip archives, and workbooks."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dnasi
from dnasi.errors import InputError
from dnasi.io.reads import containers
from tests.io.making import fastq, mates, read_all, sequences
from tests.making import encoded

READS = sequences(80, 90)
FIRSTS, SECONDS = zip(*(mates(read, 60) for read in READS), strict=True)
RUN = {
    "run/s_R2.fq.gz": gzip.compress(fastq(SECONDS)),
    "run/report.html": b"<html>" + bytes(3 << 20),
    "__MACOSX/run/._s_R1.fq": fastq(FIRSTS, "x{}"),
    "run/s_R1.fq": fastq(FIRSTS),
}


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as tar:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


PACKINGS = {
    "tar": tarred,
    "tar.gz": lambda files: gzip.compress(tarred(files)),
    "tar.bz2": lambda files: bz2.compress(tarred(files)),
    "tar.xz": lambda files: lzma.compress(tarred(files)),
    "zip": zipped,
    "tar in zip": lambda files: zipped({"run.tgz": gzip.compress(tarred(files))}),
    "zip in tar": lambda files: tarred({"run.zip": zipped(files)}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_container_is_read_like_a_folder_from_anywhere(tmp_path, monkeypatch, packing):
    (tmp_path / "delivery").write_bytes(packed := PACKINGS[packing](RUN))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    for source in tmp_path / "delivery", tmp_path, packed, "-":
        reads, counts = read_all(source)
        assert (reads, counts.files) == (READS, 2)
        assert "report.html (an HTML" in counts.warnings[0]


@pytest.mark.parametrize("pack", [tarred, zipped, PACKINGS["tar.gz"]])
def test_nothing_is_written_where_a_member_points(tmp_path, monkeypatch, pack):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    assert read_all(pack({"../a.fq": fastq(READS[:40], "a{}"), f"{tmp_path}/b": fastq(READS[40:])}))[0] == READS
    assert [path.name for path in tmp_path.rglob("*")] == ["here"]


def test_a_link_in_a_tar_is_not_followed(tmp_path):
    (tmp_path / "private.fq").write_bytes(fastq(READS))
    link = tarfile.TarInfo("reads.fq")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "private.fq")
    with pytest.raises(InputError, match="no reads in"):
        read_all(link.tobuf() + bytes(1024))


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_tar_that_is_cut_short_gives_its_sound_reads(compress):
    packed = compress(tarred({"reads.fq": fastq(READS)})[:10_000])
    reads, counts = read_all(packed)
    assert reads == READS[: len(reads)] and len(reads) > 40
    assert "tar archive is cut short" in counts.warnings[0]


@pytest.mark.parametrize(
    ("packed", "message"),
    [
        (zipped({"a": zipped({"b": zipped(RUN)})}), "inside 2 other containers"),
        (zipped(dict.fromkeys(map(str, range(11)), b"")), "more than 10 members"),
        (gzip.compress(tarred(dict.fromkeys(map(str, range(11)), b""))), "more than 10 members"),
        (zipped({"zeros": bytes(5 << 20)}), "expands to more than 300 times"),
        (gzip.compress(tarred({"zeros": bytes(5 << 20)})), "expands to more than 300 times"),
        (zipped(RUN)[:-30], "cut short or damaged"),
        (zipped({"xl/workbook.xml": b"<"}), "workbook that cannot be read"),
    ],
    ids=range(7),
)
def test_a_container_past_a_limit_is_refused_in_one_line(monkeypatch, packed, message):
    monkeypatch.setattr(containers, "MOST_MEMBERS", 10)
    monkeypatch.setattr(containers, "FREE_BYTES", 1 << 20)
    with pytest.raises(InputError, match=rf"\A.*{message}.*; .+\Z"):
        read_all(packed)


SMALL = {"a_R1.fq": fastq(FIRSTS[:9]), "a_R2.fq": fastq(SECONDS[:9])}


@given(
    st.sampled_from(
        [tarred(SMALL), zipped(SMALL), PACKINGS["tar in zip"](SMALL), workbook([[each] for each in READS])]
    ),
    st.floats(0, 1),
    st.binary(max_size=8),
)
def test_any_damage_gives_reads_or_one_line_of_error(packed, where, junk):
    at = int(where**2 * len(packed))
    try:
        assert read_all(packed[:at] + junk + packed[at + len(junk) :])[0]
    except InputError as error:
        assert str(error).isprintable()


def test_a_vendors_workbook_is_read():
    order = [["Your order"], [], ["Pool name", "Sequence", "Scale"], *(["p", f"/5Phos/{read}", 50] for read in READS)]
    assert read_all(workbook([["Fill in the next sheet."]], order))[0] == READS


def test_an_order_is_written_as_its_name_says(tmp_path):
    oligos = encoded(b"data", format="lines").decode().split()
    for name in "order.xlsx", "order.TSV", "order.csv":
        dnasi.encode(b"data", tmp_path / name, format="agilent")
        assert dnasi.decode(tmp_path / name).data == b"data"
    cells = list(openpyxl.load_workbook(tmp_path / "order.xlsx").active.values)
    assert [row[1:] for row in cells] == [("Sequence", "Replication"), *((oligo, 1) for oligo in oligos)]
    rows = [line.split("\t") for line in (tmp_path / "order.TSV").read_text().splitlines()]
    assert rows == [list(map(str, row)) for row in cells]


def test_a_container_in_a_run_folder_is_never_replaced(tmp_path):
    (tmp_path / "run.zip").write_bytes(zipped({"reads": encoded(b"data")}))
    with pytest.raises(dnasi.SettingsError, match="one of the inputs"):
        dnasi.decode(tmp_path, tmp_path / "run.zip", force=True)
