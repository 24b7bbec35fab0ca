"""With MultiQC itself."""

import contextlib
import csv
import subprocess
import sys
from importlib import metadata

import pytest

import dnasi
from dnasi.report.multiqc import multiqc_table
from tests.making import encoded, simulated

NO_POOL = {"reads": {"total": 0}, "pools": [], "status": "no pool", "sample": None, "message": None}


def test_every_report_keeps_its_row(tmp_path):
    reads = simulated(encoded(b"data"))
    names = ["monday", "monday_trimmed", "monday.fastq", "monday.fq.gz", "_monday", "monday_", "runs_monday", "a&b"]
    dnasi.decode(reads, report=[tmp_path / f"{name}_mqc.json" for name in names])
    with contextlib.suppress(dnasi.SettingsError):
        dnasi.decode(
            [reads, simulated(encoded(b"more"))], report=[tmp_path / f"two{end}_mqc.json" for end in ("", ".fa")]
        )
    flags = "--no-version-check", "--no-ai", "--no-report", "--quiet", "--outdir", tmp_path / "out"
    subprocess.run([sys.executable, "-m", "multiqc", tmp_path, *flags], check=True)
    (table,) = (tmp_path / "out").rglob("multiqc_dnasi*.txt")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines(), delimiter="\t"))
    assert len(rows) == len(names) + 4
    assert {"monday", "monday_trimmed"} <= {row["report"] or row["Sample"] for row in rows}


def test_every_ending_that_multiqc_removes_is_known():
    import yaml

    defaults = yaml.safe_load(metadata.distribution("multiqc").locate_file("multiqc/config_defaults.yaml").read_bytes())
    endings = [each for each in defaults["fn_clean_exts"] + defaults["fn_clean_trim"] if isinstance(each, str)]
    assert len(endings) > 100
    assert not [name for each in endings if (name := f"run{each}") in multiqc_table(NO_POOL, name)["data"]]


@pytest.mark.parametrize("name", ["run", "run_2", "2026-12-24", "flow cell 3"])
def test_a_name_that_is_safe_stays_as_it_is(name):
    assert list(multiqc_table(NO_POOL, name)["data"]) == [name]
