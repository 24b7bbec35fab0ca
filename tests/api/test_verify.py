"""A tube is checked and mended from its reads alone, and an order before it is paid for."""

import io
import itertools
import json
import lzma
import random
import re
from pathlib import Path

import pytest

import dnasi
from tests.making import (
    encoded,
    fasta,
    in_small_segments,
    random_bytes,
    reverse_complement,
    sequences,
    simulated,
    write_tree,
)

DATA = random_bytes(4000)
SITES = "ATAATTGGCTCCTGCTTGCA", "AATGTAGGCGGAAAGTGCAA"
GOLDEN = Path(__file__).parent.parent / "golden"
DEEP = {"depth": 25, "error_rate": 0.01}


def thinned(oligos, loss, seed=0):
    draw = random.Random(seed)
    return [each for each in oligos if draw.random() > loss]


def mended(reads, **flags):
    pools = dnasi.verify(reads, reorder=(order := io.BytesIO()), **flags)
    return pools, sequences(order.getvalue()) if order.getvalue() else []


def refused(order, said, **flags):
    with pytest.raises(dnasi.UnrecoverableError, match=said) as raised:
        dnasi.verify(order, **flags)
    assert raised.value.cause == "order_damaged"
    assert "PCR" not in str(raised.value)
    return raised.value


def test_it_writes_no_file_and_gives_the_reserve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [pool] = dnasi.verify(simulated(encoded(DATA, name="a.bin"), **DEEP))
    assert (pool.name, pool.size, pool.path, pool.data, list(tmp_path.iterdir())) == (
        "a.bin",
        len(DATA),
        None,
        None,
        [],
    )
    assert 0.3 < pool.reserve < 0.55


def test_too_little_reserve_is_an_error_of_its_own(tmp_path):
    reads = simulated(fasta(thinned(sequences(encoded(DATA, density=1.2)), 0.2)), **DEEP)
    with pytest.raises(dnasi.ReserveError, match="should be 15%; mend it") as raised:
        dnasi.verify(reads, least_reserve=0.15, report=tmp_path / "r.json")
    assert (raised.value.exit_code, json.loads((tmp_path / "r.json").read_text())["status"]) == (4, "low reserve")
    assert dnasi.verify(reads, least_reserve=raised.value.results[0].reserve)
    with pytest.raises(dnasi.SettingsError, match="a share"):
        dnasi.verify(reads, least_reserve=10)


def test_a_sound_tube_needs_no_oligo():
    assert mended(simulated(encoded(DATA, primers=SITES), **DEEP))[1] == []


@pytest.mark.parametrize(
    ("make", "settings", "lab"),
    [
        (encoded, {"primers": SITES}, DEEP),
        (encoded, {"primers": SITES, "oligo_length": 120}, {"preset": "illumina", "depth": 30}),
        (encoded, {"primers": "truseq"}, {"preset": "nanopore", "depth": 60, "coverage_cv": 0.2}),
        (in_small_segments, {}, DEEP),
    ],
    ids=["plain", "pairs", "nanopore", "segments"],
)
def test_just_the_lost_oligos_are_made_again(make, settings, lab):
    order = sequences(make(DATA, **settings))
    left = thinned(order[1:], 0.12)
    [pool], again = mended(simulated(fasta(left), **lab))
    lost = set(order) - set(left)
    assert order[0] in again
    assert len(lost - set(again)) <= 1  # the last header oligo may go unnoticed
    assert len(set(again) - lost) <= 4
    assert pool.reordered == len(again)
    assert pool.reserve_mended > pool.reserve + 0.04


def test_other_rules_do_not_make_the_whole_tube_seem_lost():
    strict = {"max_homopolymer": 3, "gc": (45, 55)}
    order = sequences(encoded(DATA, **strict))
    reads, lost = simulated(fasta(order[:-30]), **DEEP), set(order[-30:])
    assert len(lost - set(mended(reads, **strict)[1])) <= 1
    again = mended(reads)[1]
    assert len(again) < 50
    assert dnasi.decode(fasta(order[:-30] + again)).data == DATA


def test_primers_that_the_reads_do_not_show_whole_are_asked_for():
    order = sequences(encoded(DATA, primers=SITES))
    reads = simulated(fasta(order[:-9]), preset="nanopore", depth=10)
    with pytest.raises(dnasi.SettingsError, match="do not show the primers"):
        mended(reads)
    assert set(order[-9:]) <= set(mended(reads, primers=SITES)[1])


@pytest.mark.parametrize("lab", [{}, {"paired": False}, {"paired": False, "read_length": 100}])
def test_a_run_that_starts_at_the_primers_does_not_get_oligos_without_any(lab, caplog):
    reads = simulated(encoded(DATA, primers="truseq"), preset="illumina", depth=15, **lab)
    with pytest.raises(dnasi.SettingsError, match="do not show the primers"):
        mended(reads)
    mended(reads, primers="truseq")
    assert "not those given" not in caplog.text


def test_primers_are_held_against_the_part_that_the_reads_show(caplog):
    reads = simulated(encoded(DATA[:1500], primers=SITES, preset="nanopore"), preset="nanopore", depth=20)
    mended(reads, primers=SITES)
    assert "not those given" not in caplog.text
    mended(reads, primers="nextera")
    assert "not those given" in caplog.text
    mended(reads, primers=(SITES[0], reverse_complement(SITES[1])))
    assert "the pair as it is ordered" in caplog.text


def test_a_shallow_run_is_said_to_be_so(caplog):
    mended(simulated(encoded(DATA), depth=2, error_rate=0.01))
    assert "too shallow" in caplog.text


def test_a_pool_of_format_1_is_mended():
    order = lzma.decompress((GOLDEN / "rounds.oligos.txt.xz").read_bytes()).decode().split()
    left = thinned(order, 0.08)
    again = mended(simulated(fasta(left), **DEEP))[1]
    assert len(set(again) & set(order)) >= 0.9 * (len(order) - len(left))
    assert dnasi.verify(fasta(left + again))[0].reserve == pytest.approx(
        dnasi.verify(fasta(order))[0].reserve, abs=0.01
    )


def test_a_whole_archive_is_mended_with_its_catalogue(tmp_path):
    paths = sorted(write_tree(tmp_path, {"a": DATA, "b": random_bytes(900, 1)}).iterdir())
    dnasi.archive(paths, order := io.BytesIO(), primer_sheet=io.BytesIO())
    left = thinned(order := sequences(order.getvalue()), 0.1)
    pools, again = mended(simulated(fasta(left), **DEEP))
    assert {pool.name for pool in pools} == {"a", "b", "dnasi-catalogue.csv"}
    assert len(set(order) - set(left) - set(again)) <= 3
    assert {oligo[:20] for oligo in again} == {oligo[:20] for oligo in order}


def test_an_aged_oligo_is_lost_by_how_little_of_it_is_covered():
    order = sequences(encoded(DATA, preset="aged", density=0.9))
    stumps = [oligo[:70] for oligo in order[-20:]]
    [pool], again = mended(simulated(fasta(order[:-20] + stumps), preset="aged", depth=60, copies=20), primers="none")
    assert set(order[-20:]) <= set(again)
    assert len(again) < 45
    assert pool.further_breaks > 0.01


def test_a_century_in_small():
    first = sequences(encoded(DATA[:1500], primers=SITES))
    tube, decades = [(oligo, True) for oligo in first], 0
    while any(is_first for _, is_first in tube):
        oldest = [each for each in tube if each[1]][: len(first) // 8]
        tube, decades = thinned([each for each in tube if each not in oldest], 0.08, decades), decades + 1
        reads = simulated(fasta([oligo for oligo, _ in tube]), seed=decades, **DEEP)
        assert dnasi.decode(reads).data == DATA[:1500]
        tube += [(oligo, False) for oligo in mended(reads)[1]]
    assert decades >= 5
    assert dnasi.decode(fasta([oligo for oligo, _ in tube])).data == DATA[:1500]


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda rows: rows[:-25], "lacks 2"),
        (lambda rows: rows[:-25] + rows[20:26], "lacks 2"),
        (lambda rows: [*rows[:-3], *(row[:90] for row in rows[-3:])], "3 oligos cut short, down to 90"),
        (lambda rows: [row[:125] for row in rows], "cut short, down to 125"),
        (lambda rows: [*rows[:-1], rows[-1][:60] + rows[-1][61:] + "A"], "1 oligo with changed"),
    ],
)
def test_what_is_wrong_with_an_order_is_said(harm, said, tmp_path, caplog):
    [pool] = dnasi.verify(fasta(harm(sequences(encoded(DATA, primers=SITES)))), report=tmp_path / "r.html")
    assert (pool.is_order, pool.error_rate) == (True, 0)
    assert said in caplog.text
    assert said in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("form", ["fasta", "twist", "idt"])
def test_a_sheet_or_an_order_s_names_tell_an_order_whatever_its_errors(form, tmp_path):
    order = encoded(DATA, name="a.bin", primers=SITES, format=form)
    changed = re.sub(
        rb"([ACGT]{57})([ACGT])([ACGT]{92})", lambda row: row[1] + b"AC"[row[2] == b"A" :][:1] + row[3], order
    )
    dnasi.verify(changed, report=tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert "with changed" in " ".join(report["warnings"])
    assert "cycle" not in json.dumps(report["pools"])


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda rows: rows, None),
        (lambda rows: rows + rows[20:26], "6 repeated rows"),
        (lambda rows: [*rows, "ACGTTGCAAG" * 15], "1 row that no pool"),
    ],
)
def test_rows_that_an_order_does_not_need_get_a_warning(harm, said, caplog):
    [pool] = dnasi.verify(fasta(harm(sequences(encoded(DATA, primers=SITES)))))
    assert (pool.is_order, pool.error_rate) == (True, 0)
    assert [said in message for message in caplog.messages] == [True] * bool(said)


@pytest.mark.parametrize(
    ("harm", "said"),
    [(lambda rows: rows[:90], "data oligos are missing"), (lambda rows: [row[:70] for row in rows], "cut short")],
)
def test_an_order_that_does_not_decode_is_not_told_to_sequence_more(harm, said):
    with pytest.raises(dnasi.UnrecoverableError, match=said) as raised:
        dnasi.verify(fasta(harm(sequences(encoded(DATA, oligo_length=130, density=1.3)))))
    assert (raised.value.cause, raised.value.reads_needed) == ("order_damaged", None)


def test_every_order_is_known_for_one_whatever_its_addresses(caplog):
    for size in range(200, 2000, 120):
        assert dnasi.verify(fasta(sequences(encoded(DATA[:size]))[:-1]))[0].is_order
    assert len(caplog.messages) == caplog.text.count("lacks 1 of") == 15


def test_a_later_order_need_not_hold_the_paths_of_the_first(tmp_path, caplog):
    a, b, c = (write_tree(tmp_path, {name: name.encode() * 99}) / name for name in "abc")
    dnasi.archive([a], io.BytesIO(), primer_sheet=tmp_path / "1.csv")
    dnasi.archive([b, c], order := io.BytesIO(), primer_sheet=tmp_path / "2.csv", extend=tmp_path / "1.csv")
    assert {each.name for each in dnasi.verify(order.getvalue())} == {"b", "c", "dnasi-catalogue.csv"}
    lacking = dnasi.read_catalogue(order.getvalue())[-1].forward
    rows = sequences(order.getvalue())
    refused(fasta(each for each in rows if not each.startswith(lacking)), "1 of the catalogue's 3 paths: c;")
    refused(fasta(each for each in rows if each[:20] == rows[0][:20]), "2 of the catalogue's 3 paths: b, c;")
    dnasi.verify(fasta(each for each in rows if each[:20] != rows[0][:20]))
    assert "not its catalogue" in caplog.text


@pytest.fixture
def versions(tmp_path):
    """Gives the oligos of a tube's catalogues and paths, of which the second order has replaced a."""
    write_tree(tmp_path, {"1/a": DATA[:600], "1/b": DATA[600:1200], "2/a": DATA[1200:1800]})
    dnasi.archive([tmp_path / "1/a", tmp_path / "1/b"], first := io.BytesIO(), primer_sheet=(sheet := io.BytesIO()))
    dnasi.archive(
        [tmp_path / "2/a"], second := io.BytesIO(), primer_sheet=io.BytesIO(), extend=sheet.getvalue(), replace=True
    )
    pools = [
        list(rows)
        for order in (first, second)
        for _, rows in itertools.groupby(sequences(order.getvalue()), lambda row: row[:20])
    ]
    return dict(zip(["catalogue@1", "a@1", "b", "catalogue", "a"], pools, strict=True))


def reads_without(pools, *lost):
    return simulated(
        fasta(row for name, rows in pools.items() if name not in lost for row in rows), depth=8, error_rate=0.01
    )


@pytest.mark.parametrize(
    ("lost", "said"), [(["catalogue", "catalogue@1"], "not its catalogue"), (["catalogue"], "newer version of a than")]
)
def test_a_tube_without_its_newest_catalogue_is_not_called_sound(versions, lost, said, tmp_path, caplog):
    reads = reads_without(versions, *lost)
    assert dnasi.verify(reads)
    assert said in caplog.text
    with pytest.raises(dnasi.ReserveError, match=said):
        dnasi.verify(reads, least_reserve=0.01)
    assert dnasi.verify(reads, pool="b", least_reserve=0.01)
    (out := tmp_path / "out").mkdir()
    caplog.clear()
    dnasi.decode_all(reads, out)
    assert said in caplog.text


def test_an_older_version_is_named_as_such(versions, tmp_path):
    pools = dnasi.verify(reads_without(versions), report=tmp_path / "r.tsv")
    assert {(each.name, each.version) for each in pools} >= {("a", 1), ("a", None), ("b", None)}
    assert "\ta@1\t" in (tmp_path / "r.tsv").read_text()
    with pytest.raises(dnasi.UnrecoverableError, match=r"(?s)cannot recover a@1 .*Verified a \("):
        dnasi.verify(reads_without(versions | {"a@1": versions["a@1"][: len(versions["a@1"]) // 3]}))


def test_an_order_whose_named_primers_are_cut_short_is_noticed(caplog):
    dnasi.verify(fasta(row[:140] for row in sequences(encoded(DATA, primers="truseq"))))
    assert "lacks the end of the right truseq site" in caplog.text


def test_a_whole_order_with_other_primers_is_not_called_cut_short(caplog):
    dnasi.verify(encoded(DATA, primers="truseq"), primers="nextera")
    assert "not those given" in caplog.text and "this order has" not in caplog.text


def test_shares_of_oligos_are_of_whole_ones():
    [pool] = dnasi.inspect(simulated(encoded(DATA), depth=12, error_rate=0.03, coverage_cv=0.2))["pools"]
    assert (unread := pool["coverage"]["unread"] * pool["data_oligos"]) == pytest.approx(round(unread), abs=0.002)


@pytest.mark.parametrize(("primers", "is_wrong"), [("truseq", False), ("nextera", True)])
def test_primers_that_the_reads_contradict_get_a_warning(primers, is_wrong, caplog):
    mended(simulated(encoded(DATA, primers="truseq"), **DEEP), primers=primers)
    assert ("not those given" in caplog.text) == is_wrong


def test_a_reserve_that_mending_cannot_give_is_not_promised(tmp_path):
    reads = simulated(fasta(thinned(sequences(encoded(DATA, density=1.3)), 0.1)), **DEEP)
    with pytest.raises(dnasi.ReserveError, match="at a lower density") as raised:
        dnasi.verify(reads, least_reserve=0.6, report=tmp_path / "r.tsv")
    assert "\tlow reserve\t" in (tmp_path / "r.tsv").read_text()
    assert raised.value.report["pools"][0]["coverage"]["lost"] == pytest.approx(0.1, abs=0.05)
