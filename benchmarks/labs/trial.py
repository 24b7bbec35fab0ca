"""Runs one lab through dnasi's public functions."""

import tempfile
from pathlib import Path
from unittest import mock

import dnasi
from benchmarks.labs.judge import is_fair
from benchmarks.labs.lab import Lab
from dnasi.pipeline.pool_decoder import PoolDecoder


def trial_by_rung(seed, keep=None):
    """Gives what `trial` does, and the last rung that decoded a segment."""
    climb, rungs = PoolDecoder._climb, [None]

    def noting(*arguments):
        lost, fruitful = climb(*arguments)
        rungs.extend(f"{rung.source.value}, {rung.effort.name}" for rung in fruitful)
        return lost, fruitful

    with mock.patch.object(PoolDecoder, "_climb", noting):
        return *trial(seed, keep), rungs[-1]


def trial(seed, keep=None):
    """Gives "decoded", "failed" or "unfair", and the lab's story. A layout that `encode` refuses is unfair."""
    with tempfile.TemporaryDirectory() as scratch:
        (folder := keep / str(seed) if keep else Path(scratch)).mkdir(parents=True, exist_ok=True)
        try:
            mates = (lab := Lab(seed, folder)).run()
        except dnasi.SettingsError as error:
            return "unfair", str(error)
        if not is_fair(lab, mates):
            return "unfair", "; ".join(lab.story)
        try:
            file = dnasi.decode(lab.deliver(mates), pool=lab.name, threads=1)
        except dnasi.DnasiError as error:
            return "failed", f"{'; '.join(lab.story)}\n      {error}"
    if file.data != lab.data:
        raise AssertionError(f"lab {seed} gave a wrong file")
    return "decoded", "; ".join(lab.story)
