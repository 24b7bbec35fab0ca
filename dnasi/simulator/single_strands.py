"""A library of single strands, as it is made from aged DNA: each read is of any one piece of either strand.

The pieces are never listed. Where a molecule breaks and which pieces the beads keep follow from its key, so a piece can
be drawn by rejection: propose a molecule, a strand and a base, and accept if a piece that is kept starts there.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import RandomState

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array
from dnasi.reads.bases import COMPLEMENT, ReadBatch, to_bases
from dnasi.simulator.breakage import BREAK_WEIGHTS, kept_share
from dnasi.simulator.lab import Lab
from dnasi.simulator.molecules import Draws, Tube, ranks_of
from dnasi.simulator.random_numbers import STEP, new_keys, scramble, uniform
from dnasi.simulator.splicing import Pieces, splice

PROPOSALS, STEPS = 1 << 16, 16  # at once, and the bases by which they are followed at once
MOST_PROPOSALS = 20_000  # for each piece that is found, past which the library counts as empty
SHORTEST_TAIL, LONGEST_TAIL = 6, 8
_BREAKS, _BEADS, _TAIL = 4, 5, 6  # what a random number is for


@dataclass(frozen=True)
class StrandDraws(Draws):
    """Bases `starts` up to `ends` are counted along the strand, which is the reverse complement if `flipped`."""

    flipped: Array
    starts: Array
    ends: Array


def as_pieces(
    oligos: ReadBatch, tube: Tube, all_draws: Iterable[Draws], lab: Lab, random: RandomState
) -> Iterator[StrandDraws]:
    """Draws pieces in place of whole molecules. Of the given draws only the foreign ones stay what they are."""
    propose = partial(_accepted, oligos, tube, lab, int(oligos.lengths.max(initial=1)), new_keys(random, 1)[0], random)
    return (_pieces_for(draws, propose) for draws in all_draws)


def _pieces_for(draws: Draws, propose: Callable[[], Array]) -> StrandDraws:
    found, proposed = [propose()], PROPOSALS
    while (count := sum(each.shape[1] for each in found)) < len(draws.oligos):
        if proposed > MOST_PROPOSALS * (count + 100):
            raise SettingsError("next to no fragment is long enough to be sequenced; lower --breaks")
        found.append(propose())
        proposed += PROPOSALS
    numbers, molecules, flipped, starts, ends = np.hstack(found)[:, : len(draws.oligos)]
    keys = np.where(draws.foreign, draws.molecules, molecules.view(np.uint64))
    return StrandDraws(numbers, keys, draws.foreign, flipped.astype(bool), starts, ends)


def cut_pieces(molecules: ReadBatch, draws: StrandDraws, designed: Array, lab: Lab) -> ReadBatch:
    """The pieces with their tails. Synthesis errors have changed the molecules' `designed` lengths."""
    count, lengths = len(molecules), molecules.lengths
    starts, ends = (each * lengths // designed.clip(1) for each in (draws.starts, draws.ends))
    first = molecules.offsets[:-1] + np.where(draws.flipped, lengths - ends, starts)
    parts = [Pieces(molecules.symbols, first, ends - starts, draws.flipped)]
    if lab.tail:
        keys = _place_keys(draws.molecules, draws.flipped, draws.starts)[:, None]
        luck = 1 - uniform(scramble(keys) + STEP * np.arange(LONGEST_TAIL + 1, dtype=np.uint64), _TAIL)
        tails = to_bases(lab.tail)[(luck * len(lab.tail)).astype(np.int64)]
        sizes = SHORTEST_TAIL + (luck[:, -1] * (LONGEST_TAIL - SHORTEST_TAIL + 1)).astype(np.int64)
        parts.append(Pieces(tails.ravel(), np.arange(count) * tails.shape[1], sizes))
    return splice(count, *parts)


def _place_keys(molecules: Array, flipped: Array, places: Array) -> Array:
    return molecules - STEP * (2 * places + flipped + 3).astype(np.uint64)


def _accepted(oligos: ReadBatch, tube: Tube, lab: Lab, longest: int, key: int, random: RandomState) -> Array:
    """[(oligo, molecule's key, flipped, start, end), piece]"""
    assert lab.size_selection is not None
    molecules = random.randint(0, tube.ends[-1], PROPOSALS, np.int64)
    starts, flipped = np.divmod(random.randint(0, 2 * longest, PROPOSALS, np.int64), 2)
    keys = scramble(molecules.astype(np.uint64) + key)
    luck = uniform(_place_keys(keys, flipped, starts - 1), _BREAKS)
    which = np.flatnonzero((starts == 0) | (luck <= lab.breaks * BREAK_WEIGHTS.max()))  # which needs no look-up
    numbers = tube.oligos[ranks_of(tube.ends, molecules[which])]
    rows = np.array([numbers, keys[which].view(np.int64), flipped[which], starts[which], starts[which]])

    def stops_at(rows: Array, places: Array) -> Array:
        """Says whether the strand is broken, or has ended, at the `places` [step, piece]."""
        first, last = oligos.offsets[rows[0]], oligos.offsets[rows[0] + 1] - 1
        luck = uniform(_place_keys(rows[1].view(np.uint64), rows[2], places), _BREAKS)
        stops = (places < 0) | (places > last - first)
        step, piece = np.nonzero((luck <= lab.breaks * BREAK_WEIGHTS.max()) & ~stops)
        at, is_flipped = places[step, piece], rows[2, piece]
        bases = oligos.symbols[np.where(is_flipped, last[piece] - at, first[piece] + at)] & 3 ^ COMPLEMENT * is_flipped
        stops[step, piece] = luck[step, piece] <= lab.breaks * BREAK_WEIGHTS[bases]
        return stops

    rows = np.ascontiguousarray(rows[:, stops_at(rows, rows[3:4] - 1)[0]])
    growing = np.arange(rows.shape[1])
    while len(growing):
        stops = stops_at(rows.take(growing, axis=1), rows[4, growing] + np.arange(STEPS)[:, None])
        rows[4, growing] += np.where(has_stopped := stops.any(axis=0), stops.argmax(axis=0), STEPS)
        growing = growing[~has_stopped]
    luck = uniform(_place_keys(rows[1].view(np.uint64), rows[2], rows[3]), _BEADS)
    return rows[:, luck <= kept_share(rows[4] - rows[3], lab.size_selection)]
