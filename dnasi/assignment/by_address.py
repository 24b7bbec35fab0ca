"""Assigns reads to oligos by their addresses.

`sites` lists the places in a read where an insert may start, and `address_search` or `address_edits` reads the address
at each. Every index that is found becomes a candidate, whose chance is its share of the weight of all explanations of
those bases.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dnasi.alignment.edit_distance import HIT_FIELDS
from dnasi.assignment.address_edits import follow_edits
from dnasi.assignment.address_search import NO_INDEX, Beam, likeliest_drift, read_exactly, search
from dnasi.assignment.flanks import Flank, find_flanks
from dnasi.assignment.mates import ReadRepair
from dnasi.assignment.sites import (
    MOST_SITES,
    ORIENTATION,
    PRIOR,
    SETTLED,
    SPREAD,
    START,
    WEIGHT,
    ReadStructure,
    cut_out,
    list_sites,
    rivals,
)
from dnasi.consensus.candidates import LIKELY_CHANCE, Candidates
from dnasi.format.addresses import Addresses, index_spelt_by
from dnasi.format.pool import Pool
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.threads import checkpoint
from dnasi.reads.bases import ReadBatch
from dnasi.scheme.channel import NOISY_ERROR_RATE, Channel

MOST_INDICES = 12  # on the short list of one site
STEPS_PER_CALL = 20_000_000  # of the beam, which keeps one call of the kernel well under a second

_SITE, _INDEX, _START, _WEIGHT = range(4)  # a shortlist's rows are floats, which hold an index of 46 bits exactly


class BeamSize(NamedTuple):
    """A larger beam finds addresses with more errors, and takes longer."""

    width: int
    depth: float


class AddressSearch(NamedTuple):
    """Says how hard to look for an address."""

    beam: BeamSize
    noisy_beam: BeamSize  # takes its place from NOISY_ERROR_RATE on
    edit_beam: BeamSize | None  # for `address_edits`, if that is to read addresses that average under one error
    least_chance: float  # for a candidate to be kept
    least_anywhere: float  # the chance of an unmarked insert, from which it is sought all along a read
    settling_odds: float  # from which an exact address needs no search


NARROW_SEARCH = AddressSearch(BeamSize(32, 2.0**-9), BeamSize(200, 2.0**-14), BeamSize(64, 2.0**-8), 0.1, 0.15, 20.0)
"""Finds the addresses that have an error or so."""
WIDE_SEARCH = AddressSearch(BeamSize(400, 2.0**-16), BeamSize(1024, 2.0**-18), None, 0.001, 0.0, np.inf)
"""Also lists the uncertain ones, and takes about ten times as long."""


@dataclass(frozen=True)
class ReadModel:
    """What the reads of one pool look like in one run, as calibration has learnt it."""

    pool: Pool
    channel: Channel
    structure: ReadStructure
    flanks: list[Flank]
    foreign_odds: float  # that a read with a site is not of this pool
    repair: ReadRepair = field(default_factory=ReadRepair)


@dataclass(frozen=True)
class Assigned:
    candidates: Candidates
    sources: Array  # [candidate]: the read from which its insert was cut
    sites: Array  # [candidate, (orientation, start)]: where that was
    weights: Array  # [read, (of all forward addresses, of all reverse ones, the sum of its sites' priors)]

    def take(self, which: Array) -> "Assigned":
        return Assigned(self.candidates.take(which), self.sources[which], self.sites[which], self.weights)

    def likeliest_of_each_index(self) -> Array:
        order = np.argsort(-self.candidates.chance, kind="stable")
        return order[np.unique(self.candidates.index[order], return_index=True)[1]]

    def placed(self) -> tuple[Array, Array]:
        """The reads that have a likely candidate, and the index of the first such candidate of each."""
        likely = np.flatnonzero(self.candidates.chance > LIKELY_CHANCE)
        first = likely[np.diff(self.sources[likely], prepend=-1) != 0]
        return self.sources[first], self.candidates.index[first]


class _Input(NamedTuple):
    symbols: Array
    offsets: Array
    hits: Array  # of flanks, in the order of the reads
    hit_starts: Array  # [read]: its first hit


class _Settings(NamedTuple):
    table: Array  # `Channel.weights`
    extras: Array  # further chances of an indel, as `address_search.search` takes them
    foreign_odds: float
    least_chance: float  # for a candidate to be kept
    settling_odds: float
    by_edits: bool  # and not by the beam search


class _Scratch(NamedTuple):
    beam: Beam
    sites: Array
    shortlist: Array  # the indices that were found at the read's sites


class _Output(NamedTuple):
    symbols: Array
    offsets: Array
    read: Array
    indices: Array
    chance: Array
    source: Array  # [candidate, (read, orientation, start)]
    sizes: Array  # the inserts and the candidates so far
    weights: Array


def assign(model: ReadModel, reads: ReadBatch, effort: AddressSearch = NARROW_SEARCH) -> Assigned:
    channel, structure = model.channel, model.structure
    extras = np.array([channel.at_ends.insertion, channel.at_ends.deletion, channel.bursts.insertion], np.float32)
    edit_beam = effort.edit_beam if channel.mean.total * model.pool.address_length < 1 else None
    settings = _Settings(
        channel.weights, extras, model.foreign_odds, effort.least_chance, effort.settling_odds, bool(edit_beam)
    )
    if structure.anywhere < effort.least_anywhere:
        structure = structure._replace(anywhere=0.0)
    reads, origins = model.repair(reads)
    hits = find_flanks(reads, model.flanks)
    hit_starts = np.searchsorted(hits["read"], np.arange(len(reads) + 1))
    given = _Input(reads.symbols, reads.offsets, hits.view(np.int64).reshape(-1, HIT_FIELDS), hit_starts)
    beam = Beam.of(*edit_beam or (effort.noisy_beam if channel.mean.total > NOISY_ERROR_RATE else effort.beam))
    scratch = _Scratch(beam, np.zeros((MOST_SITES, 8)), np.zeros((MOST_SITES * MOST_INDICES, 4)))
    weights, room = np.zeros((len(reads), 3)), len(reads) + len(scratch.shortlist)
    parts, sources, done = [], [np.zeros((0, 3), np.int64)], 0
    while done < len(reads):
        checkpoint()
        out = _Output(
            np.empty(room * (structure.length + structure.tolerance), np.uint8), np.zeros(room + 1, np.int64),
            np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.float32),
            np.empty((room, 3), np.int64), np.zeros(2, np.int64), weights,
        )  # fmt: skip
        done = _assign(given, done, model.pool.addresses, structure, settings, scratch, out)
        inserts, count = out.sizes
        cut = ReadBatch(out.symbols[: out.offsets[inserts]], out.offsets[: inserts + 1])
        parts.append(Candidates(cut, out.read[:count], out.indices[:count], out.chance[:count]))
        sources.append(out.source[:count])
    places = np.concatenate(sources)
    return Assigned(Candidates.join(parts), origins[places[:, 0]], places[:, 1:], weights)


@kernel
def _assign(
    given: _Input, first: int, addresses: Addresses, structure: ReadStructure, settings: _Settings, scratch: _Scratch,
    out: _Output,
) -> int:  # fmt: skip
    """Assigns the reads from `first` on until time or room runs out, and returns the number of the next one."""
    steps, beam, shortlist = 0, scratch.beam, scratch.shortlist
    for source in range(first, len(given.offsets) - 1):
        written = out.sizes[1]
        if steps > STEPS_PER_CALL or written + len(shortlist) > len(out.indices):
            return source
        read = given.symbols[given.offsets[source] : given.offsets[source + 1]]
        hits = given.hits[given.hit_starts[source] : given.hit_starts[source + 1]]
        sites = scratch.sites[: list_sites(structure, len(read), hits, scratch.sites)]
        count = _try_exactly(addresses, settings, read, sites, shortlist) if settings.settling_odds < np.inf else 0
        for number in range(len(sites)):
            if not sites[number, SETTLED]:
                count = _try_searching(addresses, settings, read, sites, number, beam, shortlist, count)
                steps += beam.width * len(addresses.left)
        for site in sites:
            out.weights[source, int(site[ORIENTATION])] += site[WEIGHT]
            out.weights[source, 2] += site[PRIOR]
        _write_candidates(structure, settings, read, hits, sites, shortlist[:count], out)
        for candidate in range(written, out.sizes[1]):
            out.source[candidate, 0] = source
    return len(given.offsets) - 1


@inline
def _note(shortlist: Array, count: int, site: int, index: int, start: int, weight: float) -> int:
    row = shortlist[count]
    row[_SITE], row[_INDEX], row[_START], row[_WEIGHT] = site, index, start, weight
    return count + 1


@inline
def _try_exactly(addresses: Addresses, settings: _Settings, read: Array, sites: Array, shortlist: Array) -> int:
    """Settles the sites that have a convincing exact address, and their rivals. Returns the candidates so far."""
    count = 0
    for number in range(len(sites)):
        site, before, found = sites[number], count, 0.0
        start, spread = int(site[START]), int(site[SPREAD])
        for trial in range(start - spread, start + spread + 1):
            index, weight = read_exactly(addresses, settings.table, read, int(site[ORIENTATION]), trial)
            if index != NO_INDEX:
                found += weight * site[PRIOR] / (2 * spread + 1)
                count = _note(shortlist, count, number, index, trial, weight * site[PRIOR] / (2 * spread + 1))
        if found > settings.settling_odds * (settings.foreign_odds + 0.3):
            site[WEIGHT] = found
            for other in sites:
                if rivals(site, other) and not other[SETTLED]:
                    # What a search would have added is about the chance of an error in the address.
                    other[SETTLED], other[WEIGHT] = 1, other[WEIGHT] + 0.5 * other[PRIOR]
        else:
            count = before
    return count


@inline
def _try_searching(
    addresses: Addresses, settings: _Settings, read: Array, sites: Array, number: int, beam: Beam,
    shortlist: Array, count: int,
) -> int:  # fmt: skip
    site = sites[number]
    start, spread, row = int(site[START]), int(site[SPREAD]), len(addresses.left) - 1 & 1
    table, extras, orientation = settings.table, settings.extras, int(site[ORIENTATION])
    if settings.by_edits:
        leaves, total = follow_edits(addresses, table, extras, read, orientation, start, spread, site[PRIOR], beam)
    else:
        leaves, total = search(addresses, table, extras, read, orientation, start, spread, site[PRIOR], beam)
    weights = beam.weights[row]
    for leaf in range(leaves):
        total += weights[leaf]
    site[WEIGHT] = total
    for _ in range(min(leaves, MOST_INDICES)):
        best = 0
        for leaf in range(leaves):
            if weights[leaf] > weights[best]:
                best = leaf
        if weights[best] <= settings.least_chance * (total + settings.foreign_odds):
            break
        moved = start + likeliest_drift(beam, row, best) if spread else start
        count = _note(
            shortlist, count, number, index_spelt_by(addresses, beam.prefixes[row, best]), moved, weights[best]
        )
        weights[best] = 0
    return count


@inline
def _merge(sites: Array, shortlist: Array) -> None:
    """Rival sites of one orientation can find the same index. The better start then takes the weight of both."""
    for later in range(len(shortlist)):
        for earlier in range(later):
            one, other = shortlist[earlier], shortlist[later]
            if one[_INDEX] != other[_INDEX]:
                continue
            site, other_site = sites[int(one[_SITE])], sites[int(other[_SITE])]
            if site[ORIENTATION] == other_site[ORIENTATION] and rivals(site, other_site):
                if other[_WEIGHT] > one[_WEIGHT]:
                    one, other = other, one
                one[_WEIGHT], other[_WEIGHT] = one[_WEIGHT] + other[_WEIGHT], 0


@inline
def _write_candidates(
    structure: ReadStructure,
    settings: _Settings,
    read: Array,
    hits: Array,
    sites: Array,
    shortlist: Array,
    out: _Output,
) -> None:
    """Gives each entry of the shortlist its chance, and writes those that are worth keeping, with their inserts."""
    last_start, last_orientation = 0, -1
    _merge(sites, shortlist)
    for entry in shortlist:
        site, total = sites[int(entry[_SITE])], settings.foreign_odds
        for other in sites:
            if rivals(site, other):
                total += other[WEIGHT]
        chance, start, orientation = entry[_WEIGHT] / total, int(entry[_START]), int(site[ORIENTATION])
        if chance > settings.least_chance:
            cut, candidate = out.sizes[0], out.sizes[1]
            if start != last_start or orientation != last_orientation:
                size = cut_out(structure, read, hits, orientation, start, out.symbols[out.offsets[cut] :])
                out.offsets[cut + 1] = out.offsets[cut] + size
                cut, last_start, last_orientation = cut + 1, start, orientation
            out.read[candidate], out.indices[candidate], out.chance[candidate] = cut - 1, entry[_INDEX], chance
            out.source[candidate, 1], out.source[candidate, 2] = orientation, start
            out.sizes[0], out.sizes[1] = cut, candidate + 1
