"""Which molecule each read comes from. Reads are drawn in their final order, so shuffling needs no memory."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.random import RandomState

from dnasi.kernels.arrays import Array
from dnasi.simulator.lab import MOST_COPIES, Lab
from dnasi.simulator.random_numbers import log_normal, new_keys, scramble, shuffled

DRAWS_AT_ONCE = 1 << 14  # more spread numpy's overhead; fewer stay in the cache


@dataclass(frozen=True)
class Tube:
    """The stored molecules, numbered oligo by oligo, and how many reads will be taken."""

    oligos: Array  # those that have a molecule
    ends: Array  # the molecules of `oligos[i]` are numbered from `ends[i - 1]` up to `ends[i]`
    own_reads: int
    foreign_reads: int


@dataclass(frozen=True)
class Draws:
    """The sources of consecutive reads."""

    oligos: Array  # a foreign read has one too, and takes its length
    molecules: Array  # keys, equal for the reads of one molecule
    foreign: Array

    def __getitem__(self, part: slice) -> Self:
        return type(self)(*(getattr(self, each.name)[part] for each in fields(self)))


def fill_tube(oligo_count: int, lab: Lab, random: RandomState, abundance: Array | None = None) -> Tube:
    """`abundance` scales each oligo's molecules, and its share of the depth."""
    ordered = oligo_count if abundance is None else abundance.sum()
    copies = MOST_COPIES if lab.copies is None else lab.copies
    if lab.exact_depth:
        counts = np.full(oligo_count, np.ceil(copies), np.int64)
    else:
        counts = random.poisson(
            copies * log_normal(random, lab.coverage_cv, oligo_count) * (1 if abundance is None else abundance)
        )
    counts[random.random_sample(oligo_count) < lab.loss] = 0
    oligos = np.flatnonzero(counts)
    # A sequencer gives its number of reads whatever was lost, as long as something is left.
    own = round(lab.depth * (len(oligos) if lab.exact_depth or not len(oligos) else ordered))
    return Tube(oligos, np.cumsum(counts[oligos]), own, round(own * lab.foreign / (1 - lab.foreign)))


def draw_reads(tube: Tube, lab: Lab, random: RandomState) -> Iterator[Draws]:
    """Samples molecules with replacement, as PCR lets a sequencer do."""
    total = tube.own_reads + tube.foreign_reads
    order_key, molecule_key = new_keys(random, 2)
    for first in range(0, total, DRAWS_AT_ONCE):
        tickets = np.arange(first, min(first + DRAWS_AT_ONCE, total))
        if lab.exact_depth or tube.foreign_reads:  # independent draws are in random order already
            tickets = shuffled(tickets, total, order_key)
        if lab.exact_depth:
            ranks = tickets % len(tube.oligos)
            molecules = tube.ends[ranks] - 1 - random.randint(0, tube.ends[0], len(tickets), np.int64)
        else:
            molecules = random.randint(0, tube.ends[-1], len(tickets), np.int64)
            ranks = ranks_of(tube.ends, molecules)
        yield Draws(tube.oligos[ranks], scramble(molecules.astype(np.uint64) + molecule_key), tickets >= tube.own_reads)


def ranks_of(ends: Array, molecules: Array) -> Array:
    """Gives each molecule its oligo's place among those of the tube."""
    order = np.argsort(molecules)  # searches in ascending order share their way through the cache
    ranks = np.empty_like(order)
    ranks[order] = np.searchsorted(ends, molecules[order], side="right")
    return ranks
