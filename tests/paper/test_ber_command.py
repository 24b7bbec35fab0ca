import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from dnasi.cli import app
from dnasi.errors import DnasiError, InputError, SettingsError
from dnasi.paper import Code, experiment, search
from dnasi.paper.schemes import name_of
from tests.paper.matrices import as_alist, dense

pytestmark = pytest.mark.usefixtures("from_a_shell")

QUICK = "--t-max 1 --code-length 2048 --frames 6 --seed 1"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ber(flags):
    return CliRunner().invoke(app, ["ber", *flags.split()], catch_exceptions=False)


def results(flags):
    return json.loads(ber(f"{flags} --json -").stdout)


def test_the_json_has_its_promised_keys(tmp_path):
    table = ber(f"{QUICK} --p-ids 0.01,0.3 --p-e 0.1 --json out.json").stdout
    document = json.loads((tmp_path / "out.json").read_text())
    assert list(document) == ["schema_version", "dnasi_version", "seed", "curves", "points"]
    assert document["curves"] == [
        {
            "scheme": "si",
            "t1": [0, 1],
            "t2": [0, 1],
            "marker_every": None,
            "chain": None,
            "oligo_length": 100,
            "code_length": 2048,
            "code_rates": [0.5, 0.5],
            "p_e": 0.1,
            "information_limit": pytest.approx(0.092, abs=0.003),
            "waterfall": None,
        }
    ]
    good, bad = document["points"]
    assert good == {
        "curve": 0,
        "p_ids": 0.01,
        "p_e": 0.1,
        "frames": 6,
        "ber": 0,
        "ber_interval": [0, pytest.approx(0.23, abs=0.01)],
        "fer": 0,
        "fer_interval": [0, pytest.approx(0.459, abs=0.001)],
        "iterations": pytest.approx(10, abs=8),
        "failed_frames": [],
        "transmission_rate": 2048 / 2100,
        "information_rate": pytest.approx(1.58, abs=0.03),
        "information_rate_interval": pytest.approx([good["information_rate"]] * 2, abs=0.01),
    }
    assert (bad["frames"], bad["fer"], bad["failed_frames"]) == (6, 1, [0, 1, 2, 3, 4, 5])
    assert bad["ber_interval"][0] < bad["ber"] < bad["ber_interval"][1]
    assert "0/6" in table
    assert "6/6" in table


def test_threads_change_nothing_and_each_frame_can_be_replayed():
    flags = f"{QUICK} --p-ids 0.11"
    whole = results(f"{flags} --threads 1")
    assert results(f"{flags} --threads 2") == whole
    replayed = [results(f"{flags} --first-frame {index} --frames 1")["points"][0] for index in range(6)]
    assert [index for point in replayed for index in point["failed_frames"]] == whole["points"][0]["failed_frames"]
    assert sum(point["ber"] for point in replayed) / 6 == pytest.approx(whole["points"][0]["ber"])
    assert whole["points"][0]["ber"] > 0


def test_any_length_and_any_two_codes_will_do(tmp_path):
    assert results("--t-max 3 --code-length 10000 --frames 3 --p-ids 0.1")["points"][0]["ber"] < 1e-3
    assert results("--t-max 3 --code-length 1000 --frames 3 --p-ids 0.02")["points"][0]["ber"] == 0
    for name, size in ("a", 6), ("b", 9):
        (tmp_path / name).write_text(as_alist(dense(Code.from_degrees(1500, {3: 1}, {size: 1}))))
    document = results("--t-max 3 --code a --code b --frames 3 --p-ids 0.02,0.2")
    assert document["curves"][0]["code_rates"] == pytest.approx([1 / 2, 2 / 3], abs=0.01)
    assert [point["fer"] for point in document["points"]] == [0, 1]


def test_no_frames_give_the_information_alone():
    (point,) = results("--scheme naive --frames 0 --p-ids 0.1")["points"]
    assert (point["frames"], point["ber"], point["fer_interval"]) == (0, None, None)
    assert point["information_rate"] == pytest.approx(1.36, abs=0.02)


def test_a_search_adds_the_pair_that_it_finds(monkeypatch):
    monkeypatch.setattr(search, "MOST_PAIRS", 20)
    start, found = results("--t-max 1 --search --frames 0")["curves"]
    assert found["information_limit"] > start["information_limit"] + 0.01


def test_paper_asks_for_all_three_schemes_in_three_panels(monkeypatch):
    asked = []
    monkeypatch.setattr(experiment, "run_experiment", lambda *arguments, **_: asked.extend(arguments))
    ber("--paper")
    schemes, p_ids, p_e = asked
    assert ({name_of(scheme) for scheme in schemes}, p_ids, p_e) == ({"si", "naive", "marker"}, None, (0, 0.1, 0.2))


@pytest.mark.parametrize(("name", "opening"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_plot_has_the_format_of_its_name(tmp_path, name, opening):
    ber(f"{QUICK} --p-ids 0.01,0.3 --p-e 0.1 --plot {name}")
    assert (tmp_path / name).read_bytes().startswith(opening)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--scheme fountain", "choose si, naive or marker"),
        ("--scheme naive --t-max 3", "--t-max means nothing"),
        ("--scheme marker --chain 3", "--chain means nothing"),
        ("--marker-every 8", "use --scheme marker"),
        ("--scheme marker --marker-every 0", "at least 1"),
        ("--scheme marker --marker-every 99", "no room"),
        ("--t-max -1", "0 or more"),
        ("--t-max 100", "101 shifts need"),
        ("--t-max 3 --t1 0,1", "either"),
        ("--t2 0,1", "with --t1"),
        ("--t1 0,1 --t2 0,1,2", "2 shifts and --t2 has 3"),
        ("--t1 0,-1", "0 or more"),
        ("--t1 0,1.5", "whole numbers"),
        ("--t1 0,99999999999999999999", "memory"),
        ("--chain 0", "1 round or more"),
        ("--chain 100000", "memory"),
        ("--code-length 1", "2 or more"),
        ("--code a.alist --code-length 2048", "a length of its own"),
        ("--code a.alist", "does not exist"),
        ("--oligo-length 0", "from 1 to"),
        ("--p-ids 15", "from 0 to 1"),
        ("--p-ids nan", "from 0 to 1"),
        ("--p-ids 0.1,,0.2", "list of numbers"),
        ("--p-e -0.1", "from 0 to 1"),
        ("--frames -1", "--frames must"),
        ("--seed -1", "--seed must"),
        ("--threads 0", "--threads must"),
        ("--paper --scheme si", "either it or --scheme"),
        ("--paper --search", "either it or --search"),
        ("--search --scheme naive", "needs shifts"),
        ("--search --p-e 0.6", "less than 0.5"),
        ("--plot out.txt", ".png, .svg or .pdf"),
        ("--plot out.png --frames 0", "measures none"),
        ("--plot out.png --json ./out.png", "a name of its own"),
        ("--json nowhere/out.json", "no folder"),
    ],
)
def test_an_impossible_setting_is_refused_before_any_work(tmp_path, monkeypatch, flags, reason):
    monkeypatch.setattr(experiment, "measure_curve", None)
    with pytest.raises(DnasiError, match=reason) as refusal:
        ber(f"--json out.json {flags}")
    assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_a_missing_matplotlib_is_named_before_any_work(monkeypatch):
    monkeypatch.setattr(experiment, "measure_curve", None)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(SettingsError, match="pip install matplotlib"):
        ber("--plot out.png")


def test_only_force_replaces_a_file(tmp_path):
    (tmp_path / "out.json").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        ber(f"{QUICK} --p-ids 0.01 --json out.json")
    assert (tmp_path / "out.json").read_text() == "mine"
    ber(f"{QUICK} --p-ids 0.01 --json out.json --force")
    assert json.loads((tmp_path / "out.json").read_text())["seed"] == 1


@pytest.mark.parametrize("flags", ["--json a.svg", "--json link", "--plot ./a.svg", "--code b --json b"])
def test_not_even_force_replaces_a_code(tmp_path, flags):
    for name in "a.svg", "b":
        (tmp_path / name).write_text(text := as_alist(dense(Code.from_degrees(60, {3: 1}, {6: 1}))))
    (tmp_path / "link").hardlink_to(tmp_path / "a.svg")
    with pytest.raises(SettingsError, match="one of the inputs"):
        ber(f"--code a.svg {flags} --force --p-ids 0.05 --frames 1")
    assert {each.read_text() for each in tmp_path.iterdir()} == {text}


def test_the_command_says_how_it_reads_an_alist_with_more_checks_than_bits(tmp_path, caplog):
    (tmp_path / "a").write_text(as_alist(np.tile(dense(Code.from_degrees(60, {3: 1}, {6: 1})), (3, 1))))
    done = ber("--code a --t-max 0 --p-e 0.6 --frames 0 --json -")
    assert json.loads(done.stdout)["curves"][0]["code_length"] == 60
    assert "a has 90 checks on 60 bits" in caplog.text


def test_help_does_not_load_the_library():
    command = [sys.executable, "-X", "importtime", "-m", "dnasi", "ber", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--p-ids" in done.stdout
    assert "numba" not in done.stderr
