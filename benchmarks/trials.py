"""Encodes, simulates and decodes in memory, for the benchmarks that need many trials."""

import functools
import io
import math

import numpy as np

import dnasi
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.delivery import read_batches
from dnasi.pipeline.pipeline import Pipeline
from dnasi.reads.bases import join


def make_pool(size, seed, **settings):
    """The oligos of a random file."""
    fasta = io.BytesIO()
    dnasi.encode(np.random.default_rng(seed).bytes(size), fasta, name="file.bin", threads=1, **settings)
    return join(list(read_batches([fasta.getvalue()], FileCounts(), as_written=True)))


def decodes(batches):
    """Whether every segment comes back with its checksum. This is `dnasi decode` without the files."""
    with Pipeline() as pipeline:
        pipeline.add(batches)
        try:
            return pipeline.find_pools()[0].try_decode()
        except dnasi.UnrecoverableError:
            return False


def edge(works, start, factor):
    """Where `works` turns false, going from `start` in steps of `factor`, which makes things harder."""
    first, step = works(start), 0
    stride = 2 if first else -2
    while abs(step) < 200 and works(start * factor ** (step + stride)) == first:
        step += stride
    step += stride // 2
    return start * factor ** (step + (stride if works(start * factor**step) == first else -stride) / 4)


def nine_in_ten(works, trials, start, factor):
    """The hardest value at which `works(seed, value)` holds for nine seeds in ten, in steps of `factor`.

    It starts from a value that is too hard, and eases it. A seed that has worked is taken to work at easier values.
    """
    works, step, open_seeds = functools.cache(works), 0, list(range(trials))

    def holds(step):
        """Stops at the first failure too many, and drops the seeds that work."""
        failures = 0
        for seed in list(open_seeds):
            if works(seed, start * factor**step):
                open_seeds.remove(seed)
            elif (failures := failures + 1) > trials // 10:
                return False
        return True

    while holds(step):
        step, open_seeds = step + 3, list(range(trials))
    while not holds(step := step - 1):
        if step < -100:
            return math.nan
    return start * factor**step
