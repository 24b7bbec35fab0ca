"""Computes the consensus of each oligo's reads as one soft read, so that decoding costs per oligo and not per read.

The consensus starts as one of the reads and is polished greedily: each pass aligns the reads to it under a pair HMM,
and applies the single-base edits that raise their likelihood. The likelihood ratios of all single edits of the final
consensus are the soft read's weights. A read that does not fit the consensus is left out, and may start a group of
its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnasi.alignment.pair_hmm import Trellis, backward, forward
from dnasi.consensus.edits import (
    END,
    LEAST_GAIN,
    LEAST_WEIGHT,
    UNREAD,
    cover,
    make_edits,
    own_ratios,
    propose_edits,
    tally,
    to_profile,
    to_weights,
    vote,
)
from dnasi.kernels.arrays import Array, aligned_empty, aligned_zeros
from dnasi.kernels.jit import inline, kernel
from dnasi.kernels.simd import LANES, floats, flush_denormals, lane_bits, load, restore_denormals, store
from dnasi.kernels.threads import in_chunks
from dnasi.reads.bases import ReadBatch
from dnasi.reads.slicing import is_called
from dnasi.scheme.channel import NOISY_ERROR_RATE, Channel
from dnasi.scheme.detector import slant
from dnasi.scheme.soft_reads import EMPTY, WEIGHTS, fetch_reads, weigh_reads

BAND_CELLS, CELLS_PER_REACH = 65, 6  # the width of the pair HMM's table: at least, and for each cell of the reach
READS_PER_TASK = 3000
DROPPED_LOG_ODDS = -25.0  # a read whose log odds of belonging to its group fall to this is not aligned again


class Polishing(NamedTuple):
    """Says how hard to work on a consensus."""

    extra_reach: int  # cells that are added to either side of the band
    patient_from: float  # the error rate from which it takes more passes, and makes edits that gain little


LIGHT_POLISHING, FULL_POLISHING = Polishing(0, NOISY_ERROR_RATE), Polishing(2, 0.0)


@dataclass(frozen=True)
class Groups:
    """Groups of reads that are thought to be of one sequence.

    Group g is the entries `starts[g]` up to `starts[g + 1]`. Its first read seeds the consensus.
    """

    starts: Array
    reads: Array  # [entry]: which read
    log_odds: Array  # [entry]: the prior log odds that it belongs to the group


@dataclass(frozen=True)
class Polished:
    consensus: Array  # [batch, place, lane]
    lengths: Array  # [batch, lane]
    members: Array  # [entry]: whether the read fits its group's consensus


class _Input(NamedTuple):
    """The fields of a `ReadBatch` and of `Groups`."""

    symbols: Array
    offsets: Array
    starts: Array
    reads: Array
    log_odds: Array


class _Settings(NamedTuple):
    table: Array  # `Channel.weights`
    ends: Array  # `Channel.at_ends`
    bursts: Array
    shared: Array  # from `_shared_edits`
    reach: int  # the half-width of the band
    trusting_passes: int  # the first passes, in which a read with good prior odds is a member even if it does not fit
    most_passes: int
    is_patient: bool  # otherwise two reads get no edits, since they mostly tie where they differ
    least_gain: float  # the likelihood ratio that some edit must exceed for another pass to be worth its time


class _Scratch(NamedTuple):
    chosen: Array  # [lane]: the read that is being aligned, or EMPTY
    read_lengths: Array  # [lane]
    symbols: Array  # [place, lane]
    trellis: Trellis
    ratios: Array  # [row, WEIGHTS, lane]: the edits' likelihood ratios for one read, and after `tally` for all
    votes: Array  # the running products of those ratios
    gains: Array  # [row, lane]: the ratio of the row's best edit
    edits: Array  # [row, lane]: which edit that is
    sequence: Array  # one consensus while it is being edited
    evidence: Array  # [lane]


class _Output(NamedTuple):
    consensus: Array  # [batch, place, lane]
    lengths: Array  # [batch, lane]
    weights: Array  # [batch, place, WEIGHTS, lane]
    members: Array  # [entry]
    evidence: Array  # [entry]: the log odds that the read belongs to its group, after its last alignment


def polish(
    reads: ReadBatch, groups: Groups, batches: Array, channel: Channel, weights: Array,
    effort: Polishing = FULL_POLISHING, threads: int = 1,
) -> Polished:  # fmt: skip
    """Computes the consensus of the groups `batches` [batch, lane], and writes their soft reads to `weights`.

    `weights` [batch, place, WEIGHTS, lane] must have at least two places more than the longest read.
    """
    places = weights.shape[1]
    error = channel.mean.total
    patient = bool(error >= effort.patient_from)
    # A consensus starts with the errors of a read, which doubles the variance of the drift. Short reads do without.
    reach = channel.drift_reach(max(places, 3 * places - 1000)) + effort.extra_reach
    # Each pass mends edits that lie a few bases apart, so noisier reads take more of them.
    settings = _Settings(
        channel.weights, np.array(channel.at_ends, np.float32), np.array(channel.bursts, np.float32),
        _shared_edits(channel), reach, 4 if error > NOISY_ERROR_RATE else 0,
        5 + int(70 * error) if patient else round(2 + 25 * error), patient, LEAST_GAIN if patient else 4.0,
    )  # fmt: skip
    polished = Polished(
        np.full((len(batches), places, LANES), END, np.uint8),
        np.zeros(batches.shape, np.uint32),
        np.zeros(len(groups.reads), np.bool_),
    )
    evidence = np.zeros(len(groups.reads), np.float32)
    given = _Input(reads.symbols, reads.offsets, groups.starts, groups.reads, groups.log_odds)

    def work(first: int, last: int) -> None:
        part = slice(first, last)
        out = _Output(polished.consensus[part], polished.lengths[part], weights[part], polished.members, evidence)
        _polish(given, batches[part], settings, _scratch(places, settings.reach), out)

    size = READS_PER_TASK * len(batches) // (max(len(groups.reads), 1) * (1 + settings.trusting_passes))
    in_chunks(work, len(batches), max(size, 1), threads)
    return polished


def _shared_edits(channel: Channel) -> Array:
    """[WEIGHTS, 2]: the chance that a molecule has each edit as an error, and that it has the opposite edit."""
    insertion, deletion, substitution = np.maximum(channel.shared, LEAST_WEIGHT)
    edits = [(substitution / 3, substitution / 3)] * 4 + [(insertion / 4, deletion)] * 4 + [(deletion, insertion / 4)]
    return np.array(edits, np.float32)


def _scratch(places: int, reach: int = 0) -> _Scratch:
    trellis = Trellis(
        read=aligned_zeros((places, WEIGHTS, LANES)),
        profile=aligned_zeros((places, 4, LANES)),
        band=np.zeros((places, 2), np.int64),
        row=aligned_zeros((places + 2, 2, LANES)),
        table=aligned_empty((places, min(places, max(BAND_CELLS, CELLS_PER_REACH * reach)), 3, LANES)),
    )
    return _Scratch(
        chosen=np.zeros(LANES, np.int64),
        read_lengths=np.zeros(LANES, np.uint32),
        symbols=np.zeros((places, LANES), np.uint8),
        trellis=trellis,
        ratios=aligned_zeros((places, WEIGHTS, LANES)),
        votes=aligned_zeros((places, WEIGHTS, 4, LANES)),
        gains=aligned_zeros((places, LANES)),
        edits=np.zeros((places, LANES), np.uint8),
        sequence=np.zeros(2 * places, np.uint8),
        evidence=aligned_zeros(LANES),
    )


@kernel
def _polish(given: _Input, batches: Array, settings: _Settings, scratch: _Scratch, out: _Output) -> None:
    """Polishes 16 groups at a time. In turn t of a pass, each lane aligns read t of its group."""
    mode = flush_denormals()
    for batch in range(len(batches)):
        groups, sequences, lengths = batches[batch], out.consensus[batch], out.lengths[batch]
        turns = _seed(given, groups, out.members, sequences, lengths)
        for attempt in range(settings.most_passes):
            rows = _longest(lengths)
            to_profile(sequences, rows, scratch.trellis.profile)
            for turn in range(turns):
                _choose(given, out.evidence, groups, turn, scratch)
                into = scratch.trellis.read if turns > 1 else out.weights[batch]
                weigh_reads(
                    given.symbols, given.offsets, scratch.chosen, scratch.read_lengths, settings.table, settings.ends,
                    scratch.symbols, into,
                )  # fmt: skip
                if turns > 1:
                    is_seed = not (attempt or turn or settings.is_patient)  # which is the consensus still
                    if is_seed and not _unread_lanes(sequences):
                        own_ratios(sequences, into, rows, scratch.gains, scratch.ratios)
                        store(floats(load(lengths)), scratch.evidence)  # a matching base gives about 1
                    else:
                        _align(lengths, rows, 1 if is_seed else settings.reach, settings.bursts, scratch)
                    _judge(given, groups, turn, attempt < settings.trusting_passes, scratch, out)
                    vote(scratch.ratios, rows, load(scratch.evidence) > 0.0, turn, scratch.votes)
            if turns == 1:  # a read alone is its own soft read
                break
            tally(scratch.votes, turns, rows, settings.shared, scratch.ratios)
            if attempt < settings.most_passes - 1:
                if attempt < 2 and _cover(given, groups, out.members, sequences):
                    continue
                gains, edits, apart, lanes = scratch.gains, scratch.edits, 3 + attempt % 3, 0
                if settings.is_patient or turns > 2:
                    lanes = propose_edits(sequences, scratch.ratios, rows, settings.least_gain, gains, edits)
                for lane in range(LANES):
                    if lanes >> lane & 1:
                        lengths[lane] = make_edits(
                            sequences, lane, lengths[lane], gains, edits, apart, scratch.sequence
                        )
                if lanes or attempt < settings.trusting_passes:
                    continue
            to_weights(sequences, load(lengths), scratch.ratios, rows, scratch.gains, out.weights[batch])
            break
    restore_denormals(mode)


@inline
def _longest(lengths: Array) -> int:
    longest = 0
    for lane in range(LANES):
        longest = max(longest, lengths[lane])
    return longest


@inline
def _seed(given: _Input, groups: Array, members: Array, sequences: Array, lengths: Array) -> int:
    """Starts each consensus as its group's first read. Returns the size of the largest group."""
    symbols, offsets, starts, reads, _ = given
    largest = 0
    for group in groups:
        if group != EMPTY:
            fetch_reads(symbols, offsets, reads[starts[group] : starts[group + 1]])
    for lane in range(LANES):
        if groups[lane] != EMPTY:
            entry = starts[groups[lane]]
            read = symbols[offsets[reads[entry]] : offsets[reads[entry] + 1]]
            for i in range(np.uint64(len(read))):
                sequences[i, lane] = read[i] & 3 if is_called(read[i]) else UNREAD
            lengths[lane], members[entry] = len(read), True
            largest = max(largest, starts[groups[lane] + 1] - entry)
    return largest


@inline
def _choose(given: _Input, evidence: Array, groups: Array, turn: int, scratch: _Scratch) -> None:
    """Sets `scratch.chosen` to read number `turn` of each group, or to EMPTY if it has none or that was dropped."""
    starts, offsets = given.starts, given.offsets
    for lane in range(LANES):
        group = groups[lane]
        scratch.chosen[lane], scratch.read_lengths[lane] = EMPTY, 0
        if (
            group != EMPTY
            and starts[group] + turn < starts[group + 1]
            and evidence[starts[group] + turn] > DROPPED_LOG_ODDS
        ):
            read = given.reads[starts[group] + turn]
            scratch.chosen[lane], scratch.read_lengths[lane] = read, offsets[read + 1] - offsets[read]


@inline
def _align(lengths: Array, rows: int, reach: int, bursts: Array, scratch: _Scratch) -> None:
    """Aligns each chosen read to its consensus, which fills `scratch.ratios` and `scratch.evidence`."""
    least = most = 0
    for lane in range(LANES):
        if scratch.chosen[lane] != EMPTY:
            drift = scratch.read_lengths[lane] - np.int64(lengths[lane])
            least, most = min(least, drift), max(most, drift)
    trellis = scratch.trellis
    reach = min(reach, (trellis.table.shape[1] - 2) // 3)
    spare = trellis.table.shape[1] - 2 - 2 * reach  # the width that the table leaves for the lanes' different drifts
    most = min(most, max(spare // 2, spare + least))
    slant(trellis.band, rows, max(least, most - spare), most, reach, len(trellis.read) - 2)
    forward(trellis, rows, bursts)
    evidence = backward(trellis, rows, bursts, load(scratch.read_lengths), load(lengths), scratch.ratios)
    store(evidence, scratch.evidence)


@inline
def _judge(given: _Input, groups: Array, turn: int, trusting: bool, scratch: _Scratch, out: _Output) -> None:
    """Adds each chosen read's prior log odds to its evidence. The read is a member if the sum is positive.

    The sum also replaces `scratch.evidence`, which is 0 in a lane without a read.
    """
    for lane in range(LANES):
        found, scratch.evidence[lane] = scratch.evidence[lane], 0
        if scratch.chosen[lane] != EMPTY:
            entry = given.starts[groups[lane]] + turn
            out.evidence[entry] = given.log_odds[entry] + (max(found, 0) if trusting else found)
            out.members[entry] = out.evidence[entry] > 0
            scratch.evidence[lane] = out.evidence[entry]


@inline
def _unread_lanes(sequences: Array) -> int:
    """Gives a bit for each lane that has no read."""
    unread = 0
    for i in range(len(sequences)):
        unread |= lane_bits(load(sequences, i) == UNREAD)
    return unread


@inline
def _cover(given: _Input, groups: Array, members: Array, sequences: Array) -> bool:
    """Fills in the UNREAD bases of each consensus from its members' reads. Returns whether any changed."""
    symbols, offsets, starts, reads, _ = given
    unread, changed = _unread_lanes(sequences), False
    for lane in range(LANES):
        if unread >> lane & 1:
            for entry in range(starts[groups[lane]], starts[groups[lane] + 1]):
                if members[entry]:
                    changed |= cover(sequences, lane, symbols[offsets[reads[entry]] : offsets[reads[entry] + 1]])
    return changed
