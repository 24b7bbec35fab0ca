import errno
import gzip
import io
import sys

import pytest
import typer
from Bio import SeqIO
from typer.testing import CliRunner
from xopen import xopen

from dnasi.api import simulate as simulation
from dnasi.api.simulate import Simulated, simulate
from dnasi.cli.simulate import simulate as command
from dnasi.errors import InputError, SettingsError

pytestmark = pytest.mark.usefixtures("from_a_shell")

OLIGOS = ["ACGTTGCAAGGCTTAACCGGATATCGCGTA", "TTGACCAGTAGGCATCGATC"]
FASTA = "".join(f">secret{number}\n{oligo}\n" for number, oligo in enumerate(OLIGOS)).encode()
FAULTLESS = {"error_rate": 0, "flip": 0, "depth": 1, "exact_depth": True}


def records(path, kind="fastq"):
    with xopen(path, threads=0) as file:
        return [(record.id, str(record.seq)) for record in SeqIO.parse(file, kind)]


def run(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("r.fastq", "fastq"), ("r", "fastq"), ("r.fq.gz", "fastq"), ("r.FA", "fasta"), ("r.fasta.xz", "fasta"),
     ("r.fq.bz2", "fastq"), ("r.fq.zst", "fastq")],
)  # fmt: skip
def test_the_name_chooses_the_format(tmp_path, name, kind):
    assert simulate(FASTA, tmp_path / name, **FAULTLESS) == Simulated(2, 2, 50, False, 0)
    names, reads = zip(*records(tmp_path / name, kind), strict=True)
    assert names == ("r1", "r2") and sorted(reads) == OLIGOS


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    for name, seed in ("a.gz", 1), ("b.gz", 1), ("c.gz", 2), ("plain", 1):
        simulate(FASTA, tmp_path / name, preset="nanopore", seed=seed)
    first, again, other, plain = (path.read_bytes() for path in sorted(tmp_path.iterdir()))
    assert first == again != other
    assert first[4:8] == bytes(4)  # no time stamp
    assert gzip.decompress(first) == plain


def test_any_fasta_is_taken(tmp_path):
    simulate(b">a b\r\nacgt\r\nAC\r\n>empty\r\n>n\r\nGG" + b"N" * 40 + b"\r\n", tmp_path / "r", **FAULTLESS)
    short, ambiguous = sorted(read for _, read in records(tmp_path / "r"))
    assert short == "ACGTAC"
    assert ambiguous.startswith("GG") and len(ambiguous) == 42 and set(ambiguous[2:]) == set("ACGT")


def test_two_files_hold_the_interleaved_pairs(tmp_path):
    done = simulate(FASTA, tmp_path / "both", depth=9000, paired=True)
    simulate(FASTA, tmp_path / "1", output2=tmp_path / "2", depth=9000)
    both, first, second = ((tmp_path / name).read_text().split("@r")[1:] for name in ("both", "1", "2"))
    assert (first, second) == (both[::2], both[1::2])
    assert [record.split()[0] for record in second] == [f"{number + 1}/2" for number in range(done.reads)]


def test_pipes(tmp_path, monkeypatch, capsysbinary):
    simulate(FASTA, tmp_path / "r")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(FASTA))))
    simulate("-", "-")
    assert capsysbinary.readouterr().out == (tmp_path / "r").read_bytes()


def test_nothing_is_replaced_without_force(tmp_path):
    (tmp_path / "r").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        simulate(FASTA, tmp_path / "r")
    assert (tmp_path / "r").read_text() == "mine"
    assert simulate(FASTA, tmp_path / "r", force=True).reads == len(records(tmp_path / "r")) == 6


@pytest.mark.parametrize(
    ("oligos", "flags", "error"),
    [
        (b"", {}, InputError),
        (b">nothing\n", {}, InputError),
        (b"%PDF-1.7\n\0\0", {}, InputError),
        ("missing.fasta", {}, InputError),
        ("r", {"force": True}, InputError),
        (FASTA, {"seed": -1}, SettingsError),
        (FASTA, {"output2": "./r"}, SettingsError),
        (FASTA, {"output2": "r2", "paired": False}, SettingsError),
        (FASTA, {"output2": "nowhere/r2"}, InputError),
    ],
)
def test_a_refusal_is_one_line_and_leaves_no_file(tmp_path, monkeypatch, oligos, flags, error):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error) as refusal:
        simulate(oligos, "r", **flags)
    assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)]
)
def test_a_run_that_is_cut_short_leaves_no_file(tmp_path, monkeypatch, failure, raised):
    simulate_stream = simulation.simulate_stream

    def cut_short(*arguments):
        yield from simulate_stream(*arguments)
        raise failure

    monkeypatch.setattr(simulation, "simulate_stream", cut_short)
    with pytest.raises(raised):
        simulate(FASTA, tmp_path / "1.gz", output2=tmp_path / "2.gz")
    assert not list(tmp_path.iterdir())


def test_the_command_passes_on_every_flag(tmp_path):
    (tmp_path / "oligos").write_bytes(FASTA)
    flags = {"preset": "nanopore", "seed": 4, "error_rate": 0.1, "synthesis_error": 0.02, "loss": 0.01, "depth": 50,
             "coverage_cv": 0.2, "copies": 9, "breaks": 0.02, "flip": 0.1, "foreign": 0.2, "adapters": "illumina",
             "read_length": 40}  # fmt: skip
    done = simulate(FASTA, tmp_path / "a", mix=(1, 2, 3), paired=True, random_insertions=False, **flags)
    words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    result = run(tmp_path / "oligos", "-o", tmp_path / "b", "--mix=1,2,3", "--paired", "--repeat-insertions", *words)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert result.stderr == f"Wrote {done.reads} read pairs of 2 oligos to {tmp_path / 'b'}, at 10% error.\n"


def test_the_command_refuses_a_malformed_mix():
    with pytest.raises(SettingsError, match="--mix needs three numbers"):
        run("oligos", "-o", "-", "--mix", "1:2:3")
