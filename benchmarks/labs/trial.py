"""Runs one lab through dnasi's public functions."""

import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import dnasi
from benchmarks.labs.advice import claims
from benchmarks.labs.judge import is_fair
from benchmarks.labs.lab import Lab
from dnasi.pipeline.pool_decoder import PoolDecoder


class Trial(NamedTuple):
    outcome: str  # "decoded", "failed" or "unfair"; a layout that `encode` refuses is unfair
    story: str
    oligos: int = 0
    rung: str | None = None  # the last that decoded a segment
    claims: tuple = ()


def trial(seed, keep=None, follows_advice=False):
    climb, rungs = PoolDecoder._climb, [None]

    def noting(*arguments):
        lost, fruitful = climb(*arguments)
        rungs.extend(f"{rung.source.value}, {rung.effort.name}" for rung in fruitful)
        return lost, fruitful

    with tempfile.TemporaryDirectory() as scratch:
        (folder := keep / str(seed) if keep else Path(scratch)).mkdir(parents=True, exist_ok=True)
        try:
            mates = (lab := Lab(seed, folder)).run()
        except dnasi.SettingsError as error:
            return Trial("unfair", str(error))
        if not is_fair(lab, mates):
            return Trial("unfair", "; ".join(lab.story))
        try:
            with mock.patch.object(PoolDecoder, "_climb", noting):
                file = dnasi.decode(lab.deliver(mates), pool=lab.name, threads=1)
        except dnasi.DnasiError as error:
            return Trial("failed", f"{'; '.join(lab.story)}\n      {error}", len(lab.oligos))
        if file.data != lab.data:
            raise AssertionError(f"lab {seed} gave a wrong file")
        tried = tuple(claims(lab, mates, file)) if follows_advice else ()
    return Trial("decoded", "; ".join(lab.story), len(lab.oligos), rungs[-1], tried)
