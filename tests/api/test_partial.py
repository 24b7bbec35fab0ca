"""`--partial` saves the rounds that decoded of a segment that did not."""

import re

import pytest

import dnasi
from tests.making import encoded, random_bytes, simulated

DATA = random_bytes(30_000)


def test_the_first_rounds_give_the_start_of_the_file(tmp_path):
    """A pool that is laid out for many errors has early rounds of low rates, which clean reads give first."""
    reads = simulated(encoded(DATA, error_rate=0.15), error_rate=0.002, depth=0.72)
    with pytest.raises(dnasi.UnrecoverableError, match="partial=True saves the file's start"):
        dnasi.decode(reads, tmp_path / "file")
    with pytest.raises(dnasi.UnrecoverableError, match="No hash vouches") as raised:
        dnasi.decode(reads, tmp_path / "file", partial=True, report=tmp_path / "r.html")
    size = int(re.search(r"stored bytes 0-(\d+)", str(raised.value))[1]) + 1
    assert size > 200
    saved = (tmp_path / "file.partial").read_bytes()
    assert sum(map(int.__ne__, saved[:size], DATA)) <= 3
    assert saved[size:] == bytes(len(DATA) - size)
    assert not (tmp_path / "file").exists()


def test_it_says_why_there_is_nothing_to_save(tmp_path):
    with pytest.raises(dnasi.UnrecoverableError, match="not even the first round"):
        dnasi.decode(simulated(encoded(DATA), depth=0.5), tmp_path / "file", partial=True)
    assert not list(tmp_path.iterdir())
