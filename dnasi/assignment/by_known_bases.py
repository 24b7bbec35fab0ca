"""Assigns the contigs that have no address, by the bases that decoded rounds have made known.

The first rounds make every twelfth base known, all along every oligo, and later ones add their neighbours. So a contig
of the right oligo, at the right offset, agrees with a comb of known bases, and any other does so only by chance. The
contigs are indexed once by *spaced seeds* of the comb's shape. Each segment then looks up just the gaps in its own
oligos, which keeps the cost linear.
"""

import copy
import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from dnasi.consensus.candidates import Candidates, padding
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline, kernel
from dnasi.reads import slicing
from dnasi.reads.bases import ANY, COMPLEMENT, PAD, ReadBatch
from dnasi.reads.contig_qualities import RATES, with_rates
from dnasi.reads.slicing import symbol_at
from dnasi.scheme.detector import CERTAIN

HITS_PER_SEED = 30  # by chance, at most; more would find shorter contigs, and take longer
SEED_WIDTHS = 6, 4, 3, 2, 1  # consecutive bases in each period of a seed; each width needs an index of its own
DENSE_BASES = 40_000_000  # of contigs, beyond which only some of their seeds are indexed, at 4 bytes each
LEAST_TEETH = 20  # known bases in an insert, for a wide comb to place any contig
LEAST_GAP = 8  # unread bases of an oligo that are worth a search
KNOWN_BIT_ERROR = 0.01  # the chance of being wrong, below which a bit counts as known
SURE_ADDRESS = 0.9  # the chance from which a contig is taken to be its oligo's, so that others may continue it
LEAST_DISAGREEMENT = 0.004  # the chance that a true contig disagrees with a known base, as after an indel
MOST_LOG_ODDS_DROP = 12.0  # by which the log odds may fall from their best, before a comparison stops
INDEL = -15.0  # the log odds of leaving the rest of a contig out of the comparison; low, so that only long ones do
# The chance that some contig starts at a given unread base, and at an insert's end.
START_RATE, FLUSH_RATE = 0.015, 0.25
FLUSH = 2  # bases by which trimming may miss an insert's end
LEAST_CHANCE = 0.7

_TRACK, _CONTIG, _ORIENTATION, _START, _SCORE = range(5)  # the columns of a hit; the score is in thousandths
_OWNER_SHIFT = 5


class _Seeds(NamedTuple):
    """The places in the contigs with seed code c are `places[starts[c]:starts[c + 1]]`."""

    comb: Array  # the offsets of a seed's bases
    starts: Array
    places: Array


class _Tracks(NamedTuple):
    """What is known of the oligos that have gaps. Both are [track, position]."""

    known: Array  # a base, or ANY
    rows: Array  # the symbols of the contig that has the oligo's address, and PAD elsewhere


class _Contigs(NamedTuple):
    symbols: Array
    offsets: Array
    owners: Array  # [place >> _OWNER_SHIFT]: the contig at the first of those places
    log_priors: Array  # [contig]: of being the one, among those of about its length, that lies in a given place
    log_odds: Array  # [quality, (agrees, disagrees)]: what one base says


class UnassignedContigs:
    """The contigs of a whole pool that have no likely address. Any thread may use them."""

    def __init__(self, contigs: ReadBatch, pool: Pool) -> None:
        self.contigs, self._pool = contigs, pool
        rivals = len(contigs) - np.searchsorted(np.sort(contigs.lengths), 0.7 * contigs.lengths)
        wrong = RATES[:, 2] + LEAST_DISAGREEMENT + pool.overwrite_rate
        log_odds = np.log(4 * np.column_stack([1 - wrong, wrong / 3]))
        owners = np.searchsorted(contigs.offsets, np.arange(0, len(contigs.symbols), 1 << _OWNER_SHIFT), "right") - 1
        self._contigs = _Contigs(contigs.symbols, contigs.offsets, owners, -np.log(2.0 * rivals), log_odds)
        self._seeds: dict[tuple[int, int], _Seeds] = {}
        self._lock = threading.Lock()

    def for_pool(self, pool: Pool) -> "UnassignedContigs":
        """Shares these contigs and their indices with another pool in the tube."""
        other = copy.copy(self)
        other._pool = pool
        return other

    def fill_gaps(self, segment: int, candidates: Candidates, beliefs: Array, decoded: list[bool]) -> Candidates:
        """A segment's candidates, with contigs written into their gaps, and new ones for oligos that had none.

        `beliefs` are the cooperative decoder's, and `decoded` says which rounds it has finished.
        """
        width, period = self._comb(decoded)
        if not width or not len(self.contigs):
            return candidates
        holders, indices = self._oligos_with_gaps(segment, candidates)
        rows = np.full((len(indices), self._pool.insert_length), PAD, np.uint8)
        held = slicing.cut(candidates.reads, candidates.read[holders], 0, 0, self._pool.insert_length)
        rows[: len(holders)] = held.symbols.reshape(-1, rows.shape[1])
        tracks = _Tracks(_known_bases(beliefs[self._pool.oligo_of(indices)], self._pool.keys(indices)), rows)
        hits, chances = _likely(self._hits(tracks, self._seeds_of(width, period)))

        found = slicing.take(self.contigs, hits[:, _CONTIG])
        rates = RATES[found.symbols >> 2].T + np.outer([0, 0, 0.75], np.repeat(1 - chances, found.lengths))
        _write(with_rates(found.symbols, rates), found.offsets, hits, rows)
        changed = np.unique(hits[:, _TRACK])
        replaced = holders[changed[changed < len(holders)]]
        chance = np.append(candidates.chance[replaced], np.full(len(changed) - len(replaced), 0.999, np.float32))
        reads = ReadBatch(rows[changed].ravel(), np.arange(len(changed) + 1) * rows.shape[1])
        filled = Candidates(reads, np.arange(len(changed)), indices[changed], chance)
        return Candidates.join([candidates.take(np.delete(np.arange(len(candidates)), replaced)), filled])

    def _comb(self, decoded: list[bool]) -> tuple[int, int]:
        """A seed can take so many consecutive known bases, in every so many. The first is 0 if there are too few."""
        pool, blocks = self._pool, self._pool.layout.blocks
        steps = np.repeat(decoded, pool.round_steps).reshape(blocks, -1)
        runs = itertools.groupby(block.all() for block in steps)
        if run := max((len(list(same)) for known, same in runs if known), default=0):
            return next(width for width in SEED_WIDTHS if width <= run), blocks
        period = steps.size // max(int(steps[0].argmin()), 1)  # the smallest rounds leave a wider comb
        return int(steps[0, 0] and pool.insert_length >= LEAST_TEETH * period), period

    def _oligos_with_gaps(self, segment: int, candidates: Candidates) -> tuple[Array, Array]:
        """The best sure candidate of each oligo, if it has a gap. And the indices of those, and of the other oligos."""
        pool, oligos = self._pool, candidates.oligos(self._pool)
        sure = np.flatnonzero(candidates.chance > SURE_ADDRESS)
        sure = sure[np.argsort(padding(candidates.reads)[candidates.read[sure]], kind="stable")]
        held, first = np.unique(oligos[sure], return_index=True)
        holders = sure[first][padding(candidates.reads)[candidates.read[sure[first]]] >= LEAST_GAP]
        others = segment * pool.segment_oligos + np.delete(np.arange(pool.segment_oligos), held)
        # Without its address, an oligo may have any of its scramblers.
        indices = np.add.outer(others << pool.scrambler_bits, np.arange(1 << pool.scrambler_bits))
        return holders, np.append(candidates.index[holders], indices)

    def _seeds_of(self, width: int, period: int) -> _Seeds:
        with self._lock:
            if (width, period) not in self._seeds:
                stride = -(-len(self.contigs.symbols) // DENSE_BASES)
                size = max(math.ceil(math.log(2 * len(self.contigs.symbols) / stride / HITS_PER_SEED, 4)), 5)
                comb = np.arange(size) // width * period + np.arange(size) % width
                self._seeds[width, period] = index_seeds(self.contigs, comb, period, stride)
            return self._seeds[width, period]

    def _hits(self, tracks: _Tracks, seeds: _Seeds) -> Array:
        room = 8 * len(tracks.rows) + 64
        while (count := _search(tracks, seeds, self._contigs, hits := np.zeros((room, 5), np.int64))) > room:
            room = count
        hits = hits[np.argsort(-hits[:count, _SCORE], kind="stable")]
        return hits[np.unique(hits[:, :_START], axis=0, return_index=True)[1]]  # an indel gives a contig two starts


def index_seeds(contigs: ReadBatch, comb: Array, period: int, stride: int) -> _Seeds:
    """A counting sort of the contigs' places by the code of the seed that starts there.

    It takes one `period` of places in every `stride`, around a contig's middle. Some seed of each fits any comb.
    """
    counts = np.zeros(4 ** len(comb), np.int64)
    _sort_places(contigs.symbols, contigs.offsets, comb, period, stride, counts, np.zeros(0, np.uint32))
    starts = offsets_of(counts)
    places, counts[:] = np.zeros(starts[-1], np.uint32), starts[:-1]
    _sort_places(contigs.symbols, contigs.offsets, comb, period, stride, counts, places)
    return _Seeds(comb, starts, places)


def _known_bases(beliefs: Array, keys: Array) -> Array:
    """The bases as they were synthesised, where both bits are known, and ANY elsewhere."""
    first, second = beliefs >> 16, beliefs & CERTAIN
    is_known = (
        np.maximum(np.minimum(first, CERTAIN - first), np.minimum(second, CERTAIN - second)) < KNOWN_BIT_ERROR * CERTAIN
    )
    return np.where(is_known, (first >> 15 << 1 | second >> 15) ^ keys, ANY).astype(np.uint8)


def _likely(hits: Array) -> tuple[Array, Array]:
    """The hits that outweigh their contig's other ones and chance, the likeliest first, and the chance of each."""
    odds = np.exp(np.minimum(hits[:, _SCORE] / 1000, 200))
    contigs = np.unique(hits[:, _CONTIG], return_inverse=True)[1]
    chances = odds / (1 + np.bincount(contigs, odds)[contigs])
    order = np.argsort(-odds, kind="stable")
    order = order[chances[order] > LEAST_CHANCE]
    return hits[order], chances[order]


@kernel
def _sort_places(
    symbols: Array, offsets: Array, comb: Array, period: int, stride: int, counts: Array, places: Array
) -> None:
    """Counts each seed code up, and if there are `places`, first writes the seed's place where its count points."""
    for contig in range(len(offsets) - 1):
        first, last = offsets[contig], offsets[contig + 1] - comb[-1]
        first += max(last - first - period, 0) % (stride * period) // 2 * (stride > 1)
        for start in range(first, last, stride * period):
            for place in range(start, min(start + period, last)):
                code = 0
                for offset in comb:
                    code = code << 2 | symbols[place + offset] & 3
                if len(places):
                    places[counts[code]] = place
                counts[code] += 1


@kernel
def _search(tracks: _Tracks, seeds: _Seeds, contigs: _Contigs, hits: Array) -> int:
    """Lists the plausible places of contigs. Returns their number, even if there is no room for them all."""
    count, span, odds = 0, seeds.comb[-1], contigs.log_odds
    for track in range(len(tracks.rows)):
        known, row = tracks.known[track], tracks.rows[track]
        for orientation in range(2):
            step, position = 1 - 2 * orientation, span if orientation else 0
            for _ in range(len(known) - span):
                code = _seed_code(known, position, step, seeds.comb)
                if code >= 0 and max(row[position], row[position + step * span]) >= PAD:
                    for place in seeds.places[seeds.starts[code] : seeds.starts[code + 1]]:
                        contig = contigs.owners[place >> _OWNER_SHIFT]
                        while contigs.offsets[contig + 1] <= place:
                            contig += 1
                        first, last = contigs.offsets[contig], contigs.offsets[contig + 1]
                        start = position - (last - 1 - place if orientation else place - first)
                        bases = contigs.symbols[first:last]
                        score = _score(
                            bases, orientation, start, min(position, position + step * span), known, row, odds
                        )
                        score += contigs.log_priors[contig]
                        if score > -2:
                            if count < len(hits):
                                hit = hits[count]
                                hit[_TRACK], hit[_CONTIG], hit[_ORIENTATION] = track, contig, orientation
                                hit[_START], hit[_SCORE] = start, round(1000 * score)
                            count += 1
                position += 1
    return count


@inline
def _seed_code(known: Array, position: int, step: int, comb: Array) -> int:
    """Gives the code of the known bases under the comb, read from `position` along either strand.

    -1 if one is not known.
    """
    code = 0
    for offset in comb:
        base = known[position + step * offset]
        if base == ANY:
            return -1
        code = code << 2 | (base if step > 0 else base ^ COMPLEMENT)
    return code


@inline
def _score(contig: Array, orientation: int, start: int, seed: int, known: Array, row: Array, log_odds: Array) -> float:
    """The log odds that some contig lies at `start` and reads like this one, by X-drop extension from `seed`."""
    end = start + len(contig)
    is_flush = abs(start) <= FLUSH or abs(end - len(known)) <= FLUSH
    score = np.log(FLUSH_RATE if is_flush else START_RATE) - 0.1 * (max(-start, 0) + max(end - len(known), 0))
    for first, last, step in (seed, min(end, len(known)), 1), (seed - 1, max(start, 0) - 1, -1):
        best = score
        for position in range(first, last, step):
            if known[position] != ANY or row[position] < PAD:
                symbol = symbol_at(contig, orientation, position - start)
                base = row[position] & 3 if known[position] == ANY else known[position]
                score += log_odds[symbol >> 2, int(symbol & 3 != base)]
                best = max(best, score)
                if score < best - MOST_LOG_ODDS_DROP:
                    score = best + INDEL
                    break
        if score < -MOST_LOG_ODDS_DROP / 2:
            break
    return score


@kernel
def _write(symbols: Array, offsets: Array, hits: Array, rows: Array) -> None:
    """Writes each hit's contig into the gaps of its row, unless it contradicts one that was written before."""
    for number in range(len(hits)):
        contig, row = symbols[offsets[number] : offsets[number + 1]], rows[hits[number, _TRACK]]
        orientation, start, balance = hits[number, _ORIENTATION], hits[number, _START], 2
        first, last = max(start, 0), min(start + len(contig), len(row))
        for position in range(first, last):
            if row[position] < PAD:
                balance += -2 if (symbol_at(contig, orientation, position - start) ^ row[position]) & 3 else 1
        for position in range(first, last if balance >= 0 else first):
            if row[position] >= PAD:
                row[position] = symbol_at(contig, orientation, position - start)
