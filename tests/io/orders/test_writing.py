"""Oligos as FASTA and as the vendors' sheets."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dnasi.errors import SettingsError
from dnasi.io.orders.writing import FORMATS, choose_format, format_oligos, sheet_name
from dnasi.reads.bases import to_bases

SHEETS = {
    "fasta": ">p_099\nACGT\n>p_100\nTTGA\n",
    "lines": "ACGT\nTTGA\n",
    "twist": "name,sequence\np_099,ACGT\np_100,TTGA\n",
    "idt": "Pool name,Sequence\np,ACGT\np,TTGA\n",
    "agilent": "SequenceName,Sequence,Replication\np_099,ACGT,1\np_100,TTGA,1\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format(name):
    form, oligos = FORMATS[name], np.array([to_bases("ACGT"), to_bases("TTGA")])
    assert form.heading + format_oligos(oligos, form, "p", 99, 100).tobytes().decode() == SHEETS[name]


def test_the_format_is_fasta_unless_it_is_named():
    assert choose_format(None, "pool.txt", 150) is FORMATS["fasta"]
    assert choose_format("Twist", "pool.csv", 150) is FORMATS["twist"]
    assert choose_format(None, "pool.TSV.gz", 150).heading == "name\tsequence\n"
    with pytest.raises(SettingsError, match="cannot hold FASTA"):
        choose_format("fasta", "pool.xlsx", 150)
    with pytest.raises(SettingsError, match="one of fasta"):
        choose_format("genbank", "-", 150)


def test_a_length_that_the_vendor_does_not_make_gets_a_warning(monkeypatch):
    warnings = []
    monkeypatch.setattr("dnasi.io.orders.writing.log.warning", lambda text, *values: warnings.append(text % values))
    for length in 230, 231:
        choose_format("agilent", "-", length)
    assert warnings == ["Agilent makes oligos of 30 to 230 bases, and these have 231"]


@pytest.mark.parametrize(
    ("file_name", "stem"),
    [("Résumé final.pdf", "Resume_final"), ("", "dnasi"), (".bashrc", "bashrc"), ("=1+2.txt", "dnasi_1_2")],
)
def test_a_name_follows_the_file(file_name, stem):
    assert sheet_name(file_name, "0a1b2c") == f"{stem}_0a1b2c"


@given(st.text('aZ7 ._-=+@#{},"\n\0éß名½', max_size=40))
def test_any_name_is_safe_in_a_spreadsheet(file_name):
    assert re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,15}_0a1b2c", sheet_name(file_name, "0a1b2c"))
