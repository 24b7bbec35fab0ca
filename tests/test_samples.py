"""The workflows among the samples."""

import importlib.util
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dnasi
from tests.making import encoded, in_small_segments, random_bytes, simulated, tree_of, write_tree

SAMPLES = Path(__file__).parent.parent / "samples"
CONTENT = random_bytes(9000)
# Stands in for dnasi, and in one job kills Snakemake and all its jobs, as a power cut would.
# dnasi gives its output the final name only when it is whole, so the job leaves none.
KILLER = """#!/bin/sh
case "$1 $*" in "decode-bins"*/1.pieces*) kill -KILL 0;; esac
exec "{python}" -m dnasi "$@"
"""

needs_snakemake = pytest.mark.skipif(
    os.name != "posix" or not importlib.util.find_spec("snakemake"), reason="needs POSIX, and the extra `workflow`"
)


def with_dnasi(*folders):
    return os.environ | {"PATH": os.pathsep.join(map(str, [*folders, Path(sys.executable).parent, os.environ["PATH"]]))}


def snakemake(folder, *settings, flags=(), first_on_path=()):
    command = [sys.executable, "-m", "snakemake", "-s", SAMPLES / "Snakefile", "--cores", "1", *flags, "--config"]
    command += ["output=my file", "bins=2", *settings]
    return subprocess.run(command, cwd=folder, env=with_dnasi(*first_on_path), start_new_session=True).returncode


def times(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in (folder / "my file.work").glob(pattern)}


@needs_snakemake
def test_snakemake_fails_on_too_few_reads_and_goes_on_with_more(tmp_path):
    pool = in_small_segments(CONTENT)
    dnasi.simulate(pool, tmp_path / "Bob's run.fastq", error_rate=0.01, depth=0.7)
    dnasi.simulate(pool, tmp_path / "R1.fastq", output2=tmp_path / "R2.fastq", preset="illumina")
    assert snakemake(tmp_path, "reads=[Bob's run.fastq]") != 0
    assert not (tmp_path / "my file").exists()
    binned = times(tmp_path, "bins/0/*")
    assert snakemake(tmp_path, "reads=[Bob's run.fastq, [R1.fastq, R2.fastq]]") == 0
    assert (tmp_path / "my file").read_bytes() == CONTENT
    assert times(tmp_path, "bins/0/*") == binned != {}


@needs_snakemake
def test_snakemake_resumes_after_it_was_killed(tmp_path):
    pool = in_small_segments(CONTENT)
    write_tree(tmp_path, {f"{lane}.fastq": simulated(pool, depth=0.8, seed=lane) for lane in range(3)})
    write_tree(tmp_path, {"tools/dnasi": KILLER.format(python=sys.executable).encode()})
    (tmp_path / "tools/dnasi").chmod(0o755)
    settings = "reads=[0.fastq, 1.fastq, 2.fastq]", "survey=True"
    assert snakemake(tmp_path, *settings, first_on_path=[tmp_path / "tools"]) == -9
    binned = times(tmp_path, "bins/*/*")
    assert snakemake(tmp_path, *settings, flags=["--unlock"]) == 0
    assert snakemake(tmp_path, *settings, flags=["--rerun-incomplete"]) == 0
    assert (tmp_path / "my file").read_bytes() == CONTENT
    assert (times(tmp_path, "bins/*/*"), len(binned)) == (binned, 6)


@needs_snakemake
def test_snakemake_gets_one_path_of_an_archive(tmp_path):
    paths = write_tree(tmp_path / "in", {"my data.bin": CONTENT, "b": random_bytes(20_000, 1), "c": b"c"}).iterdir()
    dnasi.archive(sorted(paths), order := io.BytesIO(), primer_sheet=io.BytesIO())
    write_tree(tmp_path, {f"{lane}.fastq": simulated(order.getvalue(), depth=1.2, seed=lane) for lane in range(2)})
    assert snakemake(tmp_path, "reads=[0.fastq, 1.fastq]", "pool=my data.bin") == 0
    assert (tmp_path / "my file").read_bytes() == CONTENT


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(("depth", "files"), [(3, ["data.bin"]), (0.5, [])])
def test_the_nextflow_script_takes_any_name_and_survives_a_shallow_run(tmp_path, depth, files):
    name, text = 'Bob\'s "run" $(touch x) *', (SAMPLES / "decode.nf").read_text(encoding="utf-8").split('"""')[1]
    script = re.sub(r"\\(.)", r"\1", text.replace("${task.cpus}", "1"))  # as Groovy reads it
    write_tree(tmp_path / "reads" / name, {"0.fastq": simulated(encoded(CONTENT, name="data.bin"), depth=depth)})
    subprocess.run(["bash", "-ue", "-c", script], input=name, text=True, cwd=tmp_path, env=with_dnasi(), check=True)
    assert sorted(os.listdir(tmp_path / "out")) == [f"{name}.files", f"{name}.html", f"{name}_mqc.json"]  # noqa: PTH208
    assert [path.name for path in (tmp_path / "out" / f"{name}.files").iterdir()] == files


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(("recipe", "folder", "needs"), [(-2, "restored", "age"), (-1, "one", "tar")])
def test_the_recipes_in_the_manual_work(tmp_path, recipe, folder, needs):
    if not shutil.which(needs):
        pytest.skip(f"needs {needs}")
    files = {"records/1921/minutes.txt": b"first", "records/1922/minutes.txt": b"second"}
    (write_tree(tmp_path, files) / folder).mkdir()
    script = (
        (SAMPLES.parent / "docs/keeping.md").read_text(encoding="utf-8").split("```")[1::2][recipe].removeprefix("sh")
    )
    subprocess.run(["bash", "-ueo", "pipefail", "-c", script], cwd=tmp_path, env=with_dnasi(), check=True)
    assert tree_of(tmp_path / folder) == (files if needs == "age" else {"records/1921/minutes.txt": b"first"})
