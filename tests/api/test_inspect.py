"""A run against its order."""

import csv
import io
import random
from collections import Counter

import numpy as np
import pytest

import dnasi
from tests.making import encoded, fasta, in_small_segments, random_bytes, sequences, simulated, write_tree

DATA = random_bytes(9000)


def inspected(reads, order, **settings):
    """The figures, and the rows of the counts."""
    figures = dnasi.inspect(reads, oligos=order, counts=(table := io.BytesIO()), **settings)["order"]
    return figures, list(csv.DictReader(io.StringIO(table.getvalue().decode()), delimiter="\t"))


@pytest.mark.parametrize(
    ("settings", "lab"),
    [
        ({}, {"error_rate": 0.02}),
        ({"primers": "truseq"}, {"error_rate": 0.12, "foreign": 0.3, "adapters": "nanopore"}),
        ({"oligo_length": 900}, {"error_rate": 0.05}),
    ],
    ids=str,
)
def test_each_oligo_gets_its_own_reads(settings, lab):
    order, draw = encoded(DATA, **settings), random.Random(0)
    made = Counter({oligo: draw.choice([0, 3, 5, 8, 20]) for oligo in sequences(order)})
    figures, rows = inspected(simulated(fasta(made.elements()), depth=1, exact_depth=True, **lab), order)
    assert [row["sequence"] for row in rows] == sequences(order)
    assert rows[0]["oligo"] == order.split()[0][1:].decode()
    assert np.mean([int(row["reads"]) == made[row["sequence"]] for row in rows]) > 0.8
    assert figures["missing"] == pytest.approx(list(made.values()).count(0), abs=8)
    assert figures["reads"] == pytest.approx(made.total(), rel=0.02)
    assert figures["channel"]["error_rate"] == pytest.approx(lab["error_rate"], rel=0.15)


def test_errors_are_found_where_they_are_and_coverage_against_gc():
    order, draw = encoded(DATA, primers="truseq"), random.Random(0)
    gc = {oligo: (oligo.count("G") + oligo.count("C")) / 150 for oligo in sequences(order)}
    made = [oligo for oligo in gc for _ in range(8 if gc[oligo] < 0.55 else 2)]
    flawed = [each[:70] + "CGTA"["ACGT".index(each[70])] + each[71:] if draw.random() < 0.2 else each for each in made]
    figures, _ = inspected(simulated(fasta(flawed), error_rate=0.01, depth=1, exact_depth=True), order)
    rates = figures["channel"]["by_position"]["substitution"]
    assert (len(rates), np.argmax(rates), max(rates)) == (109, 50, pytest.approx(0.2, rel=0.15))
    depths = {each["gc"]: each["depth"] for each in figures["by_gc"]}
    assert (depths[45], depths[55]) == pytest.approx((8, 2), rel=0.1)


def test_fragments_are_counted_too():
    order = encoded(DATA, preset="aged")
    figures, rows = inspected(simulated(fasta(sequences(order)[100:]), preset="aged"), order)
    assert sum(row["reads"] == "0" for row in rows[:100]) > 85
    assert figures["channel"]["error_rate"] == pytest.approx(0.003, rel=0.3)  # mates mend each other's


def test_the_further_loss_is_survived_and_not_much_more():
    order = encoded(random_bytes(20_000), error_rate=0.01)
    oligos = random.Random(0).sample(sequences(order), round(0.85 * len(sequences(order))))
    figures, _ = inspected(simulated(fasta(oligos), error_rate=0.01, depth=20), order)
    kept = 1 - figures["further_loss_survived"]
    assert dnasi.decode(simulated(fasta(oligos[: round(kept * len(oligos))]), error_rate=0.01, depth=30)).size == 20_000
    with pytest.raises(dnasi.UnrecoverableError):
        dnasi.decode(simulated(fasta(oligos[: round(0.85 * kept * len(oligos))]), error_rate=0.01, depth=30))


def test_a_segment_that_was_not_made_leaves_no_margin():
    order = in_small_segments(DATA)
    assert inspected(simulated(order, depth=20), order)[0]["further_loss_survived"] > 0.1
    assert inspected(simulated(fasta(sequences(order)[:-100]), depth=20), order)[0]["further_loss_survived"] == 0


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("o.fasta.gz", None), ("o.txt", "lines"), ("o.csv", "twist"), ("o.tsv", "agilent"), ("o.csv", "idt"),
        ("o.xlsx", "agilent"),
    ],
)  # fmt: skip
def test_the_reorder_is_in_the_form_of_the_order(tmp_path, name, form, monkeypatch):
    import openpyxl
    from xopen import xopen

    monkeypatch.setattr("dnasi.comparison.errors.MOST_BASES", 30_000)  # the errors are not what it is about

    def rows(path):
        if path.suffix == ".xlsx":
            return list(openpyxl.load_workbook(path).active.values)
        with xopen(path) as file:
            return file.read().replace("\n>", "\0>").split("\0" if form is None else "\n")

    dnasi.encode(DATA[:2000], order := tmp_path / name, format=form)
    oligos = sequences(encoded(DATA[:2000]))
    lacking = oligos[41], oligos[77], oligos[-3]
    made = [oligo for oligo in oligos if oligo not in lacking] * 30 + [oligos[77]]
    reads = simulated(fasta(made), error_rate=0.01, depth=1, exact_depth=True)
    figures, _ = inspected(reads, order, reorder=(again := tmp_path / f"again_{name}"))
    assert (figures["missing"], figures["too_rare"], figures["unread_by_chance"]) == (2, 1, 0)
    expected = [row for row in rows(order) if any(oligo in str(row) for oligo in lacking)]
    heading = rows(order)[: form not in (None, "lines")]
    assert [str(row).strip() for row in rows(again) if row] == [str(row) for row in heading + expected]


def test_a_shallow_run_is_no_reason_to_order_again(caplog):
    figures, _ = inspected(simulated(order := encoded(DATA), depth=2), order, reorder=io.BytesIO())
    assert figures["unread_by_chance"] > 0.8 * figures["missing"] > 50
    assert "before you pay" in caplog.text


def test_an_archive_is_compared_as_a_whole(tmp_path):
    paths = write_tree(tmp_path, {f"{number}.bin": random_bytes(1500, number) for number in range(3)}).iterdir()
    made = dnasi.archive(sorted(paths), order := io.BytesIO(), primer_sheet=io.BytesIO())
    figures, _ = inspected(simulated(order.getvalue(), depth=12), order.getvalue())
    assert (figures["oligos"], figures["missing"]) == (made.oligos, 0)
    assert figures["further_loss_survived"] > 0.15


def test_another_order_is_refused_and_nothing_is_written(tmp_path):
    reads = simulated(encoded(DATA, primers="truseq"))
    with pytest.raises(dnasi.InputError, match=r"not the order of these reads: it is of pool \w{6}, and"):
        dnasi.inspect(reads, oligos=encoded(DATA[1:] + b"x", primers="truseq"), counts=tmp_path / "counts.tsv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("primers", [None, "truseq"])
def test_errors_are_not_missed_at_the_ends(primers):
    order = encoded(DATA, primers=primers)
    by_position = inspected(simulated(order, depth=10, random_insertions=True), order)[0]["channel"]["by_position"]
    rates = np.sum(list(by_position.values()), axis=0)
    assert (rates[:3].mean(), rates[-3:].mean()) == pytest.approx((0.05, 0.05), rel=0.4)


def test_an_oligo_that_is_ordered_twice_counts_once_and_a_misleading_name_is_warned_of(tmp_path, caplog):
    order = encoded(DATA[:2000])
    figures, _ = inspected(simulated(fasta(sequences(order)[:-5]), depth=30), order * 2, reorder=tmp_path / "again.csv")
    assert figures["missing"] == (tmp_path / "again.csv").read_text().count(">") == 5
    assert "repeat earlier ones" in caplog.text
    assert "name it .fasta" in caplog.text
