"""Runs one lab through dnasi's public functions."""

import tempfile
from pathlib import Path

import dnasi
from benchmarks.labs.judge import is_fair
from benchmarks.labs.lab import Lab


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
