"""The primer sheet survives a spreadsheet, and proves that it is whole."""

import csv
import io
import random
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import dnasi
from dnasi.archiving import primer_sheet
from dnasi.archiving.primers import pairs
from dnasi.format.rules import Rules
from dnasi.io.orders.spreadsheets import as_text_cell
from tests.making import random_bytes, write_tree

GOLDEN = Path(__file__).parents[1] / "golden"
RISKY = ["=1+1", "0012", "-x", "+1", "@a", "1e5", "1-2", "MARCH1", "5.jan", "TRUE", "12%", " 7", "'q", "#N/A", "(5)"]
PLAIN = ["file.bin", "0.bin", "r\xe9sum\xe9.txt", "a,b;c", "notes", ".hidden", "report2021"]


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    files = {
        name: random_bytes(1234 * (number == 1) + 5) for number, name in enumerate(RISKY + PLAIN) if "/" not in name
    }
    folder = write_tree(tmp_path_factory.mktemp("paths"), files)
    dnasi.archive([folder / name for name in files], io.BytesIO(), primer_sheet=(sheet := io.BytesIO()))
    return sheet.getvalue()


def read(content):
    return primer_sheet.read(content, "the sheet", Rules()).rows


def edited(sheet, edit, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(edit(list(csv.reader(io.StringIO(sheet.decode())))))
    return text.getvalue().encode()


def in_column(column, change):
    return lambda rows: rows[:2] + [[*row[:column], change(row[column]), *row[column + 1 :]] for row in rows[2:]]


def as_workbook(sheet):
    workbook = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(sheet.decode())):
        workbook.active.append([int(cell) if cell.isdecimal() else cell for cell in row])
    workbook.save(content := io.BytesIO())
    return content.getvalue()


HARMLESS = {
    "sorted": lambda sheet: edited(sheet, lambda rows: rows[:1] + sorted(rows[1:], reverse=True)),
    "sorted with its titles": lambda sheet: edited(sheet, sorted),
    "a title and a note": lambda sheet: edited(sheet, lambda rows: [["Tube 7; path, size"], [], *rows, ["checked"]]),
    "a sep line": lambda sheet: b"sep=;\r\n" + edited(sheet, list, ";"),
    "empty columns": lambda sheet: edited(sheet, lambda rows: [["", *row[:3], "", *row[3:], ""] for row in rows]),
    "grouped digits": lambda sheet: edited(sheet, in_column(3, lambda size: f"{int(size):,}")),
    "German numbers": lambda sheet: edited(sheet, in_column(3, lambda n: f"{int(n):,}".replace(",", ".") + ",00"), ";"),
    "exponents": lambda sheet: edited(sheet, in_column(3, lambda size: f"{int(size):.6E}")),
    "decimals": lambda sheet: edited(sheet, in_column(6, lambda order: order + ".000"), "\t"),
    "UTF-16": lambda sheet: sheet.decode().encode("utf-16"),
    "a workbook": as_workbook,
}


@pytest.mark.parametrize("save", HARMLESS.values(), ids=HARMLESS)
def test_what_a_spreadsheet_does_is_harmless(sheet, save):
    for each in sheet, (GOLDEN / "plain.sheet.csv").read_bytes():
        assert read(save(each)) == read(each) != []


def test_the_check_undoes_rounding_and_a_wrong_encoding(sheet):
    rounded = edited(sheet, in_column(3, lambda size: f"{int(size):.1E}"))
    for saved in rounded, sheet.decode().encode("cp1252"), sheet.decode("cp1252").encode():
        assert read(saved) == read(sheet)


def test_only_a_path_that_a_spreadsheet_could_change_is_guarded(sheet):
    assert [as_text_cell(path) for path in RISKY + PLAIN] == [f"./{path}" for path in RISKY] + PLAIN
    assert [row.entry.path for row in read(sheet)] == [name for name in RISKY + PLAIN if "/" not in name]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_saves_it_unharmed(sheet, tmp_path):
    (tmp_path / "primers.csv").write_bytes(sheet)
    options = "--infilter=CSV:44,34,76,1,,0,false,true", "--convert-to", "xlsx", "primers.csv"
    profile = f"-env:UserInstallation={tmp_path.as_uri()}"
    subprocess.run(["soffice", "--headless", profile, *options], cwd=tmp_path, check=True, capture_output=True)
    assert read((tmp_path / "primers.xlsx").read_bytes()) == read(sheet)


def changed(row, column, change):
    return lambda rows: [
        *rows[:row],
        [*rows[row][:column], change(rows[row][column]), *rows[row][column + 1 :]],
        *rows[row + 1 :],
    ]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda rows: rows[:-1], "lacks 1 of its 21 rows"),
        (lambda rows: rows[:4] + rows[6:], "lacks 2 of its 21 rows"),
        (lambda rows: rows[:1] + rows[2:], "lacks the catalogue's row"),
        (changed(3, 1, lambda primer: primer[:-1] + "A"), "row 4 of the sheet has a mistyped primer"),
        (changed(1, 2, lambda primer: primer[:-1] + "A"), "catalogue's primers in the sheet have been changed"),
        (changed(3, 0, lambda path: "12"), "row 4 of the sheet has been changed"),
        (changed(3, 3, lambda size: "1240"), "row 4 of the sheet has been changed"),
        (changed(3, 8, lambda check: ""), "row 4 of the sheet has been changed"),
    ],
)
def test_a_changed_or_missing_row_gets_one_line(sheet, edit, words):
    with pytest.raises(dnasi.InputError, match=f"^[^\n]*{words}[^\n]*dnasi list --primer-sheet$"):
        read(edited(sheet, edit))


def test_damage_never_gives_other_rows_or_a_traceback(sheet):
    draw, rows, refused = random.Random(0), read(sheet), 0
    for _ in range(300):
        damaged = bytearray(sheet)
        damaged[draw.randrange(len(sheet))] ^= 1 << draw.randrange(8)
        try:
            assert read(bytes(damaged)) == rows
        except dnasi.InputError:
            refused += 1
    assert refused > 200


@pytest.mark.parametrize(
    ("name", "edit", "is_warned"),
    [
        ("plain", list, False),
        ("plain", lambda rows: rows[:-1], False),
        ("plain", lambda rows: rows[:3] + rows[4:], True),
        ("avoiding", list, True),
    ],
)
def test_no_order_after_a_sheet_of_an_earlier_release_shares_primers(tmp_path, caplog, name, edit, is_warned):
    sheet = edited((GOLDEN / f"{name}.sheet.csv").read_bytes(), edit)
    for path in write_tree(tmp_path, {"x": b"1", "y": b"2"}).iterdir():
        made = dnasi.archive(path, io.BytesIO(), primer_sheet=(written := io.BytesIO()), extend=sheet)
        sheet = written.getvalue()
        assert made.entries[-1].forward not in [pair.forward for pair in pairs()[:6]]
    assert caplog.text.count("lacks 1 row") == is_warned


def test_a_mistyped_primer_is_noticed_in_a_sheet_of_an_earlier_release():
    with pytest.raises(dnasi.InputError, match="row 3 of the sheet has a mistyped primer"):
        read(edited((GOLDEN / "plain.sheet.csv").read_bytes(), changed(2, 2, lambda primer: "T" + primer)))
