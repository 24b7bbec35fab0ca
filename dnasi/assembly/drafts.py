"""Greedy overlap assembly: joins fragments into *drafts*, as they come.

Each fragment is looked up by its k-mers. If it lies within a draft, it adds nothing. If it overlaps a draft's end, the
two are spliced at the shared k-mer, and the result is looked up in turn. Otherwise it is a new draft. So memory follows
the size of the pool and not the number of reads. A draft is a mosaic of single reads, and has their errors.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dnasi.alignment.overlaps import Overlap, new_fronts, overlap_at
from dnasi.assembly.kmer_index import ABSENT, Drafts, fetch_ahead, index_draft, index_drafts, look_up, new_index, roll
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.threads import checkpoint
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import symbol_at, take

GROWTH = 1.5  # the room in a new index, against the drafts that go into it
# The earlier forms of drafts stay in the array of symbols until it is full. They get so many times the drafts' room,
# and at most so many bases.
GARBAGE, MOST_GARBAGE = 3, 150_000_000
USUAL_DRAFT = 100  # bases, to reckon how many ends a fragment could overlap by chance
READS_PER_CALL = 50_000  # keeps one call of the kernel well under a second

_COUNT, _FILLED, _LIVE, _TICKET = range(4)  # `_State.sizes`: drafts and symbols so far, live bases, and look-ups


class _State(NamedTuple):
    support: Array  # [draft]: the reads that it stands for
    tried: Array  # [draft]: the last look-up that has tried it
    sizes: Array
    work: Array  # [2, place]: the sequence in hand, and its next form
    fronts: Array


class _Limits(NamedTuple):
    least_score: float  # of an overlap
    longest: int  # draft
    live_bases: int  # that the index has room for


def join_fragments(
    batches: Iterable[tuple[ReadBatch, Array]], bases: int, most_bases: int, longest: int, margin: float
) -> tuple[ReadBatch, Array]:
    """The drafts of these fragments, none longer than `longest`. They keep the fragments' qualities.

    Each batch comes with the *support* of its fragments, the number of reads that each stands for, and so do the
    drafts. `bases` is about how many they will have. If they outgrow `most_bases`, as with much foreign DNA, those with
    the least support are dropped. `margin` is the log odds by which an overlap must beat chance.
    """
    drafts, state = _storage(np.zeros(0, np.uint8), np.zeros(1, np.int64), np.zeros(0, np.int64), bases, longest)
    for batch, support in batches:
        done = 0
        while done < len(batch):
            checkpoint()
            limits = _Limits(least_overlap_score(bases, margin), longest, bases)
            last = min(done + READS_PER_CALL, len(batch))
            done = _add_fragments(batch.symbols, batch.offsets[: last + 1], support, done, drafts, state, limits)
            if done < last:
                is_crowded = state.sizes[_LIVE] > bases
                kept = _compacted(drafts, state, most_bases // 2 if state.sizes[_LIVE] >= most_bases else None)
                bases = max(bases, min(int(GROWTH * kept[1][-1]), most_bases)) if is_crowded else bases
                del drafts, state  # before their successors take as much memory again
                drafts, state = _storage(*kept, bases, longest)
    symbols, offsets, support = _compacted(drafts, state, None)
    del drafts, state
    return ReadBatch(symbols[: offsets[-1]].copy(), offsets), support


def least_overlap_score(bases: float, margin: float) -> float:
    """The log odds that an overlap must have, among drafts of so many bases."""
    return math.log(2 * bases / USUAL_DRAFT) + margin


def _storage(symbols: Array, offsets: Array, support: Array, bases: int, longest: int) -> tuple[Drafts, _State]:
    """Makes room for drafts of so many bases, around those that `_compacted` has kept."""
    size, count, filled = bases + min(GARBAGE * bases, MOST_GARBAGE) + longest, len(support), int(offsets[-1])
    if len(kept := symbols) < size:
        symbols = np.zeros(size, np.uint8)
        symbols[:filled] = kept[:filled]
    starts = np.zeros(size // 32 + count + 2, np.int64)
    lengths, supports, tried = (np.zeros(len(starts), np.int32) for _ in range(3))
    starts[:count], lengths[:count], supports[:count] = offsets[:-1], np.diff(offsets), support
    drafts = Drafts(symbols, starts, lengths, *new_index(bases))
    index_drafts(drafts, count)
    sizes = np.array([count, filled, filled, 0])
    return drafts, _State(supports, tried, sizes, np.zeros((2, longest), np.uint8), new_fronts())


def _compacted(drafts: Drafts, state: _State, most_bases: int | None) -> tuple[Array, Array, Array]:
    """Moves the drafts that are not part of another to the front. Gives the symbols, their offsets and their support.

    Of too many, the best supported and newest stay.
    """
    count, filled = state.sizes[_COUNT], 0
    is_kept = drafts.lengths[:count] > 0
    if most_bases is not None:
        best_first = np.argsort(state.support[:count], kind="stable")[::-1]
        is_kept[best_first[np.cumsum(drafts.lengths[best_first]) > most_bases]] = False
    drafts.starts[count] = state.sizes[_FILLED]
    for first in range(0, count, READS_PER_CALL):
        part = take(ReadBatch(drafts.symbols, drafts.starts), first + np.flatnonzero(is_kept[first:][:READS_PER_CALL]))
        drafts.symbols[filled : (filled := filled + len(part.symbols))] = part.symbols
    return drafts.symbols, offsets_of(drafts.lengths[:count][is_kept]), state.support[:count][is_kept].astype(np.int64)


@kernel
def _add_fragments(
    symbols: Array, offsets: Array, supports: Array, first: int, drafts: Drafts, state: _State, limits: _Limits
) -> int:
    """Adds the fragments from `first` on until room runs out, and returns the number of the next one."""
    sizes = state.sizes
    for number in range(first, len(offsets) - 1):
        is_full = sizes[_FILLED] + limits.longest > len(drafts.symbols) or sizes[_COUNT] + 1 == len(drafts.starts)
        if is_full or sizes[_LIVE] > limits.live_bases:
            return number
        sequence, support, turn = symbols[offsets[number] : offsets[number + 1]], supports[number], 0
        while len(sequence):
            other, orientation, place, other_place, overlap = _first_overlap(sequence, drafts, state, limits)
            if other == ABSENT:
                _store(sequence, support, drafts, state)
                break
            draft, out = drafts.symbols[drafts.starts[other] :][: drafts.lengths[other]], state.work[turn]
            sequence = out[: _splice(sequence, orientation, place, draft, other_place, overlap, out)]
            if len(sequence):
                sizes[_LIVE] -= len(draft)
                support, drafts.lengths[other], turn = support + state.support[other], 0, 1 - turn
            else:
                state.support[other] += support
    return len(offsets) - 1


@inline
def _first_overlap(
    sequence: Array, drafts: Drafts, state: _State, limits: _Limits
) -> tuple[int, int, int, int, Overlap]:
    """A draft that the sequence overlaps, or ABSENT; the sequence's orientation; their shared k-mer's place in each."""
    state.sizes[_TICKET] = state.sizes[_TICKET] % (2**31 - 1) + 1
    kmer = 0, 0, 0
    for end in range(len(sequence)):
        fetch_ahead(drafts, sequence, end, kmer)
        kmer = roll(drafts.k, kmer, sequence[end])
        other, orientation, other_place = look_up(drafts, kmer)
        if other != ABSENT and state.tried[other] != state.sizes[_TICKET]:
            state.tried[other] = state.sizes[_TICKET]
            place = len(sequence) - 1 - end if orientation else end + 1 - drafts.k
            draft = drafts.symbols[drafts.starts[other] :][: drafts.lengths[other]]
            overlap = overlap_at(sequence, orientation, place, draft, other_place, state.fronts)
            if overlap.score >= limits.least_score:
                return other, orientation, place, other_place, overlap
    return ABSENT, 0, 0, 0, Overlap(0.0, 0, 0, 0, 0)


@inline
def _splice(
    sequence: Array, orientation: int, place: int, draft: Array, draft_place: int, overlap: Overlap, out: Array
) -> int:
    """Writes, on each side of the shared k-mer, whichever of the two goes on further, and returns the length.

    That is 0 if the draft does so on both sides. Where their ends disagree, the sequence must go on more than twice
    as far to displace the draft's end.
    """
    takes_start = overlap.first > 2 * overlap.other_first
    takes_end = len(sequence) - overlap.last > 2 * (len(draft) - overlap.other_last)
    head = place if takes_start else draft_place
    size = head + (len(sequence) - place if takes_end else len(draft) - draft_place)
    if not (takes_start or takes_end) or size > len(out):
        return 0
    for at in range(head):
        out[at] = symbol_at(sequence, orientation, at) if takes_start else draft[at]
    for at in range(size - head):
        out[head + at] = symbol_at(sequence, orientation, place + at) if takes_end else draft[draft_place + at]
    return size


@inline
def _store(sequence: Array, support: int, drafts: Drafts, state: _State) -> None:
    number, start = state.sizes[_COUNT], state.sizes[_FILLED]
    for at in range(len(sequence)):
        drafts.symbols[start + at] = sequence[at]
    drafts.starts[number], drafts.lengths[number], state.support[number] = start, len(sequence), support
    state.sizes[_COUNT], state.sizes[_FILLED] = number + 1, start + len(sequence)
    state.sizes[_LIVE] += len(sequence)
    index_draft(drafts, number)
