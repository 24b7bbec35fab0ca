import io
import json

import pytest

import dnasi
from dnasi.format.rules import Rules
from dnasi.planner.requests import make_request
from dnasi.simulator.presets import choose_lab
from tests.making import encoded, random_bytes, simulated

DATA = random_bytes(20_000)


def report_of(tmp_path, lab):
    dnasi.decode(simulated(encoded(DATA, **lab | {"density": 0.8}), **lab), report=(path := tmp_path / "run.json"))
    return path


@pytest.mark.parametrize(
    "lab",
    [
        {"error_rate": 0.08, "loss": 0.2, "coverage_cv": 0.5, "depth": 10},
        {"preset": "nanopore"},
        {"preset": "electrochemical", "copies": 2.5},
        {"preset": "aged"},
    ],
    ids=str,
)
def test_a_report_plans_as_the_lab_that_it_came_from(tmp_path, lab):
    report = report_of(tmp_path, lab)
    own, true = (dnasi.plan(20_000, density=1.0, **each) for each in ({"preset": report}, lab))
    assert own.depth_needed == pytest.approx(true.depth_needed, rel=0.15)
    own, true = choose_lab(report), choose_lab(**lab)
    assert (own.depth, own.breaks) == pytest.approx((true.depth, true.breaks), rel=0.25)


def test_a_report_serves_all_three_commands_and_is_never_replaced(tmp_path):
    report = report_of(tmp_path, {"error_rate": 0.02, "depth": 5})
    pool = encoded(DATA, preset=report)
    assert pool.count(b">") == dnasi.plan(DATA, preset=str(report)).oligos
    assert dnasi.decode(simulated(pool, preset=report)).error_rate == pytest.approx(0.02, rel=0.3)
    assert choose_lab(report, error_rate=0.1).error_rate == 0.1
    with pytest.raises(dnasi.SettingsError, match="one of the inputs"):
        dnasi.encode(DATA, report, preset=report, force=True)


def test_the_comparison_with_the_order_counts(tmp_path):
    reads = simulated(order := encoded(DATA), error_rate=0.03, loss=0.1, depth=15)
    (path := tmp_path / "run.json").write_text(json.dumps(dnasi.inspect(reads, oligos=order)), encoding="utf-16")
    assert (choose_lab(path).error_rate, choose_lab(path).loss) == pytest.approx((0.03, 0.1), rel=0.15)


@pytest.mark.parametrize("text", ["", "[]", "{}", "<html>", '{"pools": []}', '{"pools": [{"coverage": 1}]}', None])
def test_anything_else_gets_one_line(tmp_path, text):
    if text is not None:
        (tmp_path / "run.json").write_text(text)
    with pytest.raises(dnasi.InputError, match=r"^[^\n]*run\.json[^\n]*; [^\n]*$"):
        dnasi.simulate(b">a\nACGT", io.BytesIO(), preset=tmp_path / "run.json")


@pytest.mark.parametrize("lab", [{"preset": "illumina"}, {"preset": "aged"}], ids=str)
def test_no_field_of_a_report_gives_a_traceback_whatever_it_holds(tmp_path, lab):
    oligos = encoded(random_bytes(3000))
    report, refused = dnasi.inspect(simulated(oligos, **lab), oligos=None if lab["preset"] == "aged" else oligos), 0
    pool = report["pools"][0]
    order = report["order"] or {"channel": {}}
    for fields in (
        report["reads"],
        pool,
        pool["channel"],
        pool["coverage"],
        pool["fragments"] or order,
        order["channel"],
    ):
        for key, sound in list(fields.items()):
            for fields[key] in None, "x", -1, [], float("nan"):
                (tmp_path / "report.json").write_text(json.dumps(report))
                try:
                    make_request(150, Rules(), choose_lab(tmp_path / "report.json"))
                except dnasi.DnasiError:
                    refused += 1
            fields[key] = sound
    assert refused > 50
