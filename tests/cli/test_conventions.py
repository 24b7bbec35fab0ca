"""What every command does alike, and the commands' own words for keeping a tube."""

import base64
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer

import dnasi
from dnasi.cli import app
from dnasi.cli.help import COMMANDS
from dnasi.invocation import as_called

NAMES = list(typer.main.get_command(app).commands)


@pytest.mark.parametrize("name", NAMES)
def test_every_help_is_plain_and_has_quiet_and_verbose(run, name):
    text = run(f"{name} --help").out.decode()
    assert ("-q, --quiet" in text, "-v, --verbose" in text, re.search(r"<[\w\[\]]+>", text)) == (True, True, None)


def test_the_help_groups_all_commands_with_those_of_a_cluster_apart(run):
    assert sorted(" ".join(COMMANDS.values()).split()) == sorted(NAMES)
    assert re.search(
        r"cluster.*:\n  survey .*\n  bin .*\n  assemble .*\n  decode-bins .*\n  join ", run("--help").out.decode()
    )


def test_the_shell_completes_flags(run, monkeypatch):
    for name, value in {
        "_DNASI_COMPLETE": "complete_bash",
        "COMP_WORDS": "dnasi verify --le",
        "COMP_CWORD": "2",
    }.items():
        monkeypatch.setenv(name, value)
    assert run("").out.split() == [b"--least-reserve"]


def test_quiet_leaves_errors_and_verbose_adds_the_steps(run, reads):
    assert run(f"decode {reads} -q") == (0, b"", "")
    assert "exists" in run(f"decode {reads} -q").err
    assert "segment 0: decoded" in run(f"verify {reads} -v").err
    assert "segment 0" not in run(f"verify {reads}").err


def test_a_report_is_a_record(run, reads):
    assert "will hold JSON" in run(f"inspect {reads} --report r.txt --report r.html").err
    report, page = json.loads(Path("r.txt").read_text()), Path("r.html").read_text()
    assert report["command"] == f"dnasi inspect {reads} --report r.txt --report r.html"
    assert (report["inputs"], report["date"][:2]) == ([{"name": reads, "size": Path(reads).stat().st_size}], "20")
    plots = re.findall(r'href="data:image/svg\+xml;base64,([^"]+)"', page)
    assert len(plots) == page.count("<svg") == 3
    assert all(ElementTree.fromstring(base64.b64decode(each)).tag.endswith("}svg") for each in plots)
    assert "<details><summary>Progress of the rounds" in page


def test_encode_and_archive_print_json_and_the_primers_to_order(run):
    Path("a").write_bytes(b"a")
    done = run("encode a -o a.fasta --primers truseq --json")
    assert json.loads(done.out)["reverse"] == "AGACGTGTGCTCTTCCGATCT"
    assert re.search(r"Reverse primer to order: 5'-AGACGTGTGCTCTTCCGATCT-3', melting at 6\d", done.err)
    assert json.loads(run("archive a -o b.fasta --primer-sheet p.csv --json").out)["entries"][0]["path"] == "a"
    assert run("encode a -o - --json").code == 2


def test_verify_has_an_exit_code_for_a_yearly_job(run, reads):
    assert [run(f"verify pool.fasta --least-reserve {least}").code for least in (0.2, 0.9)] == [0, 4]
    done = run(f"verify {reads} --json --reorder again.csv --format twist")
    assert (
        json.loads(done.out)["pools"][0]["outlook"]["reordered"] == len(Path("again.csv").read_text().split()) - 1 > 0
    )
    assert "bring the reserve to" in done.err
    assert not Path("data.bin").exists()
    assert not re.search("error|to spare", run("verify pool.fasta").err)


def test_the_shell_is_told_of_flags_and_python_of_keywords(run):
    assert "--oligo-length 50" in run("plan --size 1 --oligo-length 9").err
    with pytest.raises(dnasi.SettingsError, match=r"is oligo_length=50$"):
        dnasi.plan(1, oligo_length=9)
    assert as_called("x--force and --unknown, then dnasi list --primer-sheet").count("--") == 3


def test_an_order_that_is_too_large_for_its_vendor_is_warned_of(run):
    Path("a").write_bytes(bytes(130_000))
    assert "up to 20,000 oligos" in (said := run("encode a -o a.csv --format idt --oligo-length 50").err)
    assert "takes an upload as .xlsx" in said
