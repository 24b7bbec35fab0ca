import logging
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from dnasi import cli
from tests.making import random_bytes

DATA = random_bytes(9000)


class Ran(NamedTuple):
    code: int
    out: bytes
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["dnasi", *line.split()])
        monkeypatch.setattr(logging.getLogger("dnasi"), "handlers", [])
        with pytest.raises(SystemExit) as raised:
            cli.main()
        out, err = capsysbinary.readouterr()
        lines = [line for line in err.decode().splitlines() if not line.startswith("Compiling")]
        return Ran(raised.value.code, out, "\n".join(lines))

    return command


@pytest.fixture
def reads(run):
    Path("data.bin").write_bytes(DATA)
    assert run("encode data.bin -o pool.fasta --primers truseq").code == 0
    assert run("simulate pool.fasta -o reads.fastq.gz --depth 2.5 --seed 1").code == 0
    Path("data.bin").unlink()
    return "reads.fastq.gz"
