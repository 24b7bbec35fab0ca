"""From paths to one order, and back by a PCR or from the whole tube."""

import csv
import io
import json
import random
from collections import Counter
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
import pytest

import dnasi
from dnasi.archiving.primers import pairs
from dnasi.assignment.by_primers import best_pairs
from dnasi.calibration.discovery import marked
from dnasi.pipeline import pool_finder
from dnasi.reads.bases import ReadBatch, to_symbols
from tests import reference_decoder
from tests.making import (
    encoded,
    fasta,
    random_bases,
    random_bytes,
    reverse_complement,
    sequences,
    simulated,
    tree_of,
    write_tree,
)

pytestmark = pytest.mark.usefixtures("from_a_shell")

FILES = {f"{number}.bin": random_bytes(1500 + 300 * number, number) for number in range(6)} | {
    "notes/a.txt": b"tube " * 300, "notes/b,\"c\".txt": b"", "empty": b"",
}  # fmt: skip


class Order(NamedTuple):
    fasta: bytes
    sheet: bytes
    made: "dnasi.Archived"

    def primers(self, path):
        return next((each.forward, each.reverse) for each in self.made.entries if each.path == path)

    def oligos(self, *paths, others=False):
        starts = tuple(self.primers(path)[0] if path else pairs()[0].forward for path in paths)
        return [oligo for oligo in sequences(self.fasta) if oligo.startswith(starts) != others]


def ordered(folder, files=FILES, **settings):
    oligos, sheet = io.BytesIO(), io.BytesIO()
    made = dnasi.archive(sorted(write_tree(folder, files).iterdir()), oligos, primer_sheet=sheet, **settings)
    return Order(oligos.getvalue(), sheet.getvalue(), made)


@pytest.fixture(scope="module")
def order(tmp_path_factory):
    return ordered(tmp_path_factory.mktemp("paths"), compress=True)


def test_the_sheet_lists_the_catalogue_and_then_each_path_with_primers_of_its_own(order):
    rows = list(csv.DictReader(io.StringIO(order.sheet.decode())))
    assert [row["path"] for row in rows[1:]] == sorted({name.partition("/")[0] for name in FILES})
    assert (rows[0]["forward"], rows[0]["reverse"]) == pairs()[0]
    ends = {(oligo[:20], reverse_complement(oligo[-20:])) for oligo in sequences(order.fasta)}
    assert ends == {(row["forward"], row["reverse"]) for row in rows}
    assert len(ends) == len(rows)
    assert order.made.oligos == len(set(sequences(order.fasta)))


def test_no_primer_of_the_list_can_prime_anywhere_but_at_its_own_site(order):
    ends = {primer[-12:] for pair in pairs() for primer in pair}
    strands = [strand for oligo in sequences(order.fasta) for strand in (oligo, reverse_complement(oligo))]
    assert Counter(at for each in strands for at in range(len(each)) if each[at : at + 12] in ends) == {8: len(strands)}


def test_the_tube_and_the_specification_are_enough_to_get_every_file(order):
    listing = reference_decoder.decode(order.oligos(None), (20, 20))
    for row in csv.DictReader(io.StringIO(listing.data.decode())):
        oligos = [oligo for oligo in sequences(order.fasta) if oligo.startswith(row["forward"])]
        if row["kind"] == "file":
            assert reference_decoder.decode(oligos, (20, 20)).data == FILES[row["path"]]
    assert row["kind"] == "folder"


def test_the_catalogue_is_listed_from_its_own_pcr_and_gives_the_sheet_again(order):
    sheet = io.BytesIO()
    assert dnasi.read_catalogue(simulated(order.fasta, select=pairs()[0]), primer_sheet=sheet) == order.made.entries
    assert sheet.getvalue() == order.sheet
    trimmed = fasta(oligo[20:-20] for oligo in order.oligos(None))
    assert dnasi.read_catalogue(trimmed) == order.made.entries
    with pytest.raises(dnasi.UnrecoverableError, match=f"no catalogue.*{pairs()[0].forward}"):
        dnasi.read_catalogue(fasta(order.oligos("1.bin")))


def test_the_catalogue_outlives_every_file(order, tmp_path):
    reads = simulated(order.fasta, loss=0.62, depth=2)
    with pytest.raises(dnasi.UnrecoverableError, match=r"[5-8] of the catalogue's 8 paths could not"):
        dnasi.decode_all(reads, tmp_path)
    assert dnasi.read_catalogue(reads) == order.made.entries


def test_a_whole_tube_whose_catalogue_fails_is_no_success(order, tmp_path):
    of_catalogue = order.oligos(None)
    reads = fasta(order.oligos(None, others=True) + of_catalogue[: len(of_catalogue) // 7] * 7)
    with pytest.raises(dnasi.UnrecoverableError, match="Verified 8 other pools"):
        dnasi.decode_all(reads, tmp_path)


@pytest.mark.parametrize("lab", [{}, {"preset": "nanopore"}, {"preset": "illumina", "depth": 100}], ids=str)
def test_a_pcr_gives_one_file_with_no_further_flag(order, tmp_path, lab):
    reads = simulated(order.fasta, select=order.primers("2.bin"), **lab)
    assert dnasi.decode(reads).data == FILES["2.bin"]
    assert tmp_path / "2.bin" in [each.path for each in dnasi.decode_all(reads, tmp_path)]


def test_a_fifth_of_other_reads_are_mentioned_and_no_failure(order, caplog):
    caplog.set_level("INFO")
    draw, own, others = random.Random(0), order.oligos("5.bin"), order.oligos("empty", "notes")
    reads = simulated(fasta(draw.choices(own, k=4000) + draw.choices(others, k=1000)), depth=1, exact_depth=True)
    assert dnasi.decode(reads).data == FILES["5.bin"]
    assert "of its other pools" in caplog.text


def test_a_simulated_pcr_has_carry_over_and_mispriming(order):
    reads = sequences(simulated(order.fasta, select=order.primers("3.bin")[::-1], error_rate=0, flip=0, depth=30))
    own, tube = set(order.oligos("3.bin")), set(sequences(order.fasta))
    kinds = Counter("own" if read in own else "carried" if read in tube else "misprimed" for read in reads)
    assert kinds["own"] == pytest.approx(30 * len(own), rel=0.03)
    assert (kinds["carried"], kinds["misprimed"]) == pytest.approx((0.08 * len(reads), 0.02 * len(reads)), rel=0.3)
    assert {read[:20] for read in reads if read not in tube} <= set(order.primers("3.bin"))
    with pytest.raises(dnasi.SettingsError, match="no oligo has these primers"):
        simulated(order.fasta, select=pairs()[500])


@pytest.mark.parametrize(
    ("design", "lab"),
    [
        ({"oligo_length": 90}, {"depth": 3}),
        ({"error_rate": 0.12}, {"error_rate": 0.12, "depth": 3, "foreign": 0.3}),
        ({"preset": "illumina", "oligo_length": 200}, {"preset": "illumina"}),
        ({"preset": "aged", "oligo_length": 200}, {"preset": "aged"}),
        ({"max_homopolymer": 2, "avoid": ["EcoRI", "BsaI"], "oligos": 3000}, {}),
    ],
    ids=str,
)
def test_a_whole_tube_decodes_into_a_folder(tmp_path, design, lab):
    order = ordered(tmp_path / "paths", **design)
    assert order.made.oligos <= design.get("oligos", order.made.oligos)
    dnasi.decode_all(simulated(order.fasta, **lab), f"{tmp_path}/out/")
    assert tree_of(tmp_path / "out") == FILES


def test_the_pools_of_a_catalogue_are_neither_sought_nor_calibrated_one_by_one(order, tmp_path, monkeypatch):
    calls, calibrate = [], pool_finder.calibrate
    monkeypatch.setattr(pool_finder, "calibrate", lambda *arguments: calls.append(1) or calibrate(*arguments))
    assert len(dnasi.decode_all(simulated(order.fasta), tmp_path)) == 8
    assert len(calls) == 1


def test_missing_paths_are_named_with_their_primers_and_the_rest_are_written(order, tmp_path):
    reads = simulated(fasta(order.oligos("1.bin", "4.bin", others=True) + order.oligos("4.bin")[::3]))
    with pytest.raises(dnasi.UnrecoverableError) as failure:
        dnasi.decode_all(reads, f"{tmp_path}/out/", report=tmp_path / "report.json")
    listed = [line.split()[::2] for line in str(failure.value).splitlines() if "forward" in line]
    assert listed == [[name, *order.primers(name)] for name in ("1.bin", "4.bin")]
    assert tree_of(tmp_path / "out") == {name: data for name, data in FILES.items() if name not in ("1.bin", "4.bin")}
    statuses = {row["path"]: row["status"] for row in json.loads((tmp_path / "report.json").read_text())["catalogue"]}
    assert (statuses["0.bin"], statuses["1.bin"], statuses["4.bin"]) == ("verified", "too few reads", "failed")


def test_a_tube_decodes_without_its_catalogue_and_beside_another_pool(order, tmp_path):
    other = sequences(encoded(b"another" * 99, name="other"))
    dnasi.decode_all(simulated(fasta(order.oligos(None, others=True) + other), depth=4), tmp_path)
    assert tree_of(tmp_path) == FILES | {"other": b"another" * 99}


def test_one_output_for_a_whole_tube_takes_a_path_by_name(order):
    with pytest.raises(dnasi.SettingsError, match=r"8 pools.*--pool .*3\.bin"):
        dnasi.decode(order.fasta)
    assert dnasi.decode(order.fasta, pool="3.bin").data == FILES["3.bin"]


@pytest.mark.parametrize(
    "saved", [lambda text: text.encode(), lambda text: text.replace(",", ";").replace("\n", "\r\n").encode("utf-16")]
)
def test_a_later_order_has_fresh_primers_and_a_catalogue_of_both(order, tmp_path, saved):
    more = {"later.bin": random_bytes(2500, 9)}
    later = ordered(tmp_path / "paths", more, extend=saved(order.sheet.decode()), oligo_length=120)
    assert later.made.entries[:-1] == order.made.entries
    assert astuple(later.made.entries[-1])[:3] == ("later.bin", *pairs()[9])
    reads = simulated(order.fasta + later.fasta)
    assert dnasi.read_catalogue(reads) == later.made.entries
    dnasi.decode_all(reads, f"{tmp_path}/out/")
    assert tree_of(tmp_path / "out") == FILES | more


@pytest.mark.parametrize(
    ("paths", "settings", "words"),
    [
        (["a", "x/a"], {}, "both be stored as a"),
        (list(map(str, range(1001))), {}, "primers for 1,000 paths"),
        (["a"], {"oligo_length": 80}, "--oligo-length 90"),
        (["a"], {"oligos": 9}, "the fewest that will do is --oligos"),
        (["a"], {"density": 2.5}, "cannot be met"),
        (["a", "gone"], {}, "gone does not exist"),
        (["a"], {"extend": b"name,sequence\n"}, "no column path"),
        (["a"], {"extend": lambda sheet: sheet.replace(b",h", b",h0")}, "no column header"),
        (
            ["a"],
            {"extend": lambda sheet: sheet.replace(b",file,1,", b",file,,")},
            "row 3 of the data has a damaged order",
        ),
        (["empty"], {"extend": lambda sheet: sheet}, "has a path empty already"),
    ],
)
def test_an_impossible_order_gets_one_line_before_anything_is_written(
    order, tmp_path, monkeypatch, paths, settings, words
):
    monkeypatch.chdir(write_tree(tmp_path, before := {"a": b"1", "x/a": b"2"}))
    settings = {name: value(order.sheet) if callable(value) else value for name, value in settings.items()}
    with pytest.raises(dnasi.DnasiError, match=f"^[^\n]*{words}[^\n]*$"):
        dnasi.archive(paths, "order.fasta", primer_sheet="primers.csv", **settings)
    assert tree_of(tmp_path) == before


def test_a_misprimed_header_oligo_of_another_pool_is_no_pool_of_its_own(order, tmp_path):
    own, other = order.oligos("0.bin"), order.oligos("1.bin")[0]
    reads = simulated(fasta(own + [own[0][:20] + other[20:-20] + own[0][-20:]] * 8), depth=5)
    assert [each.name for each in dnasi.decode_all(reads, tmp_path)] == ["0.bin"]


@pytest.mark.parametrize("stray", ["1.bin", ""], ids=["path", "catalogue"])
def test_a_misprimed_pool_does_not_take_the_reads_whose_adapter_spells_one_of_its_addresses(order, stray, tmp_path):
    own, other = order.oligos("0.bin"), order.oligos(stray)
    headers = [each for each in other if len(marked(ReadBatch.of([to_symbols(each)])))]
    adapter = next(each for each in other if each not in headers)[20:36] + "ACGTTGCATCAG"
    misprimed = [own[0][:20] + each[20:-20] + own[0][-20:] for each in headers[:6]]
    reads = simulated(fasta(adapter + each for each in own * 8 + misprimed), depth=1, exact_depth=True, error_rate=0.01)
    assert dnasi.decode(reads).data == FILES["0.bin"]
    assert [each.name for each in dnasi.decode_all(reads, tmp_path)] == ["0.bin"]


def test_a_plain_pool_is_not_taken_for_a_member_because_some_read_looks_primed():
    oligos, draw = sequences(encoded(data := random_bytes(40_000))), random.Random(0)
    nearest = best_pairs(ReadBatch.of([to_symbols(oligos[0])]), np.ones(len(pairs()), bool))[0][0, 0]  # to the header
    lucky = oligos[0][:20] + random_bases(draw, 60) + pairs()[nearest].forward + random_bases(draw, 50)
    rival = [random_bases(draw, 60) + pairs()[7].forward + random_bases(draw, 70)] * 20
    assert dnasi.decode(simulated(fasta(oligos * 3 + [lucky] * 6 + rival), depth=1, error_rate=0.01)).data == data
