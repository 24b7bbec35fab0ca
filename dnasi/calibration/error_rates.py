"""Estimates the channel from reads of known sequences, by expectation maximisation (Baum-Welch) on a pair HMM."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dnasi.calibration.header_reads import HeaderReads
from dnasi.kernels.arrays import Array
from dnasi.kernels.jit import inline, kernel
from dnasi.reads.bases import ANY, NO_QUALITY, PAD, QUALITIES, TOP_QUALITY, ReadBatch
from dnasi.reads.slicing import cut
from dnasi.scheme.channel import Channel, Rates

ITERATIONS, EARLY_READS = 5, 100  # all but the last use only so many
REACH = 12  # cells of the band, on either side of the drifts between a read's two ends
PSEUDO_ERRORS = 1.0  # pseudocount of each kind; with few reads, too high a rate costs far less than too low a one
DENSE_PARITY_SHARE = 0.1  # the share of parity bits below which that pseudocount shrinks
PSEUDO_OPENINGS = 4.0  # pseudocount of gaps that are not extended, so that a few events do not make bursts likely
MOST_BURST = 0.7
MOST_RATES = 0.25, 0.3, 0.6  # of insertions, deletions and substitutions, at any quality
LEAST_QUALITY_GAIN = 3.0  # the gain in log likelihood for which qualities are taken to mean something
LEAST_TURN_GAIN = 20.0  # the same for one substitution to be likelier than another; chance gives about 5
PSEUDO_TURNS, LEAST_TURN_FACTOR = 2.0, 0.15  # which keep a substitution that was not seen possible

# Counts are [quality or position, kind]. INSERTED and DELETED count gap openings, and MORE_* gap extensions.
INSERTED, DELETED, SUBSTITUTED, SEEN, MORE_INSERTED, MORE_DELETED = range(6)


class _Input(NamedTuple):
    symbols: Array
    offsets: Array
    templates: Array  # [read, position]: its true sequence
    covered: Array  # [read, (first, last)]: the stretch of its template that it is a read of


class _Scratch(NamedTuple):
    """Cell (i, j) has consumed i bases of the template and j of the read."""

    before: Array  # [i, j, 3]: the forward probability, and the parts of it that enter by an insertion and a deletion
    after: Array  # [i, j, 3]: the backward probability, and what an open insertion and an open deletion add to it


def learn_channel(header_reads: HeaderReads, bare: tuple[bool, bool], code_rate: float = 0.5) -> tuple[Channel, Array]:
    """The channel, and the error rates [position, (insertion, deletion, substitution)] along the insert.

    `bare` says whether reads start, and whether they end, exactly where the insert does. A pool whose `code_rate` is
    near 1 decodes only from clean reads, so it gains nothing from expecting errors that have not been seen.
    """
    pseudo_errors = PSEUDO_ERRORS * min((1 - code_rate) / DENSE_PARITY_SHARE, 1) ** 2
    covered, aligned = header_reads.covered.copy(), header_reads.aligned.copy()
    lengths, length = header_reads.reads.lengths, header_reads.templates.shape[1]
    # A local alignment leaves out the errors at its ends. Where the read ends with the insert, extend it.
    whole = header_reads.has_start & (abs(header_reads.starts) <= 6) & bare[0]
    covered[whole, 0], aligned[whole, 0] = 0, 0
    whole = header_reads.has_end & (abs(lengths - header_reads.ends) <= 6) & bare[1]
    covered[whole, 1], aligned[whole, 1] = length, lengths[whole]
    reads = cut(header_reads.reads, np.arange(len(lengths)), 0, aligned[:, 0], aligned[:, 1])

    channel = replace(Channel.independent(Rates(0.02, 0.03, 0.03)), bursts=Rates(0.1, 0.1))
    for iteration in range(1, ITERATIONS + 1):
        some = reads if iteration == ITERATIONS else reads.section(0, EARLY_READS)
        by_quality, by_position = count_errors(some, header_reads.templates, covered, channel)
        channel = _fit(by_quality, pseudo_errors)
    channel = replace(channel, turns=_turns(header_reads))
    errors = by_position[:length, :SEEN] + np.pad(by_position[:length, MORE_INSERTED:], ((0, 0), (0, 1)))
    seen = np.flatnonzero(by_position[:length, SEEN] > 0.5)  # the serial number is unknown, so it has no counts
    rates = errors[seen] / by_position[seen, SEEN, None]
    if not len(seen):
        return channel, errors
    return channel, np.column_stack([np.interp(np.arange(length), seen, each) for each in rates.T])


def _turns(header_reads: HeaderReads) -> Array | None:
    """Learns which base turns into which, from mismatches between matches. None if chance explains the differences."""
    templates, (count, length) = header_reads.templates, header_reads.templates.shape
    is_new, cells = np.ones(templates.shape, bool), np.zeros((length, 4, 4))
    for starts in header_reads.starts, header_reads.ends - length:
        symbols = cut(header_reads.reads, np.arange(count), 0, starts, starts + length).symbols.reshape(count, length)
        is_known = is_new & (symbols >= 4) & (symbols < PAD) & (templates != ANY)
        matches = np.pad(is_known & (symbols & 3 == templates), ((0, 0), (3, 3)))
        is_known &= np.all([matches[:, shift : shift + length] for shift in (0, 1, 2, 4, 5, 6)], axis=0)
        np.add.at(cells, (np.nonzero(is_known)[1], templates[is_known], symbols[is_known] & 3), 1)
        is_new &= ~is_known
    pairs, wrong = cells.sum(axis=0), cells * (1 - np.eye(4))
    seen = wrong.sum(axis=0)
    expected = pairs.sum(axis=1, keepdims=True) / max(pairs.sum(), 1) * seen.sum() / 3
    factors = (seen + PSEUDO_TURNS) / (expected + PSEUDO_TURNS)
    # The copies of one molecule are one witness. They show as errors that pile up at a position.
    even = cells.sum(axis=2, keepdims=True) * seen / pairs.sum(axis=1, keepdims=True).clip(1)
    copies = max(np.sum((wrong - even) ** 2) / max(seen.sum(), 1), 1)
    return factors.clip(LEAST_TURN_FACTOR) if np.sum(seen * np.log(factors)) > copies * LEAST_TURN_GAIN else None


def count_errors(reads: ReadBatch, templates: Array, covered: Array, channel: Channel) -> tuple[Array, Array]:
    """The E step: expected counts by quality and by position, for reads of the `covered` part of each template."""
    by_quality, by_position = np.zeros((QUALITIES, 6)), np.zeros((templates.shape[1] + 1, 6))
    tables = np.zeros((2, templates.shape[1] + 2, int(reads.lengths.max(initial=0)) + 2, 3))
    table, bursts = channel.weights.astype(np.float64), np.array(channel.bursts, np.float64)
    given = _Input(reads.symbols, reads.offsets, templates, covered)
    _count(given, table, bursts, _Scratch(*tables), by_quality, by_position)
    return by_quality, by_position


def _fit(by_quality: Array, pseudo_errors: float) -> Channel:
    """The M step: the channel that the counts [quality, kind] give, with pseudocounts."""
    counts = by_quality[1 : NO_QUALITY + 1]
    totals = counts.sum(axis=0)
    seen = totals[SEEN] + 100
    opened = (totals[:SEEN] + pseudo_errors) / seen
    more = totals[MORE_INSERTED:]
    bursts = np.minimum(more / (totals[:SUBSTITUTED] + more + PSEUDO_OPENINGS), MOST_BURST)
    rates = np.tile(opened, (QUALITIES, 1))
    for kind in INSERTED, DELETED, SUBSTITUTED:
        rates[1 : TOP_QUALITY + 1, kind] *= _quality_factors(counts[:TOP_QUALITY, kind], counts[:TOP_QUALITY, SEEN])
    mean = Rates(*map(float, opened + np.append(more / seen, 0)))
    return Channel(mean, np.minimum(rates, MOST_RATES), Rates(*map(float, bursts)))


def _quality_factors(errors: Array, seen: Array) -> Array:
    """The factor [quality] by which each Phred score Q multiplies an error rate, from the counts at each score.

    Fits `floor + (1 - floor) * c * exp(-slope * Q)` by maximum likelihood over a grid, where c makes the mean factor
    1. The floor is the errors that qualities do not reflect. All factors are 1 if the fit gains too little.
    """
    if not seen.sum():
        return np.ones(len(seen))
    slopes, floors = np.array([0.08, 0.12, 0.17, 0.23, 0.3]), np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85])
    shapes = np.exp(-np.outer(slopes, np.arange(len(seen))))
    shapes /= (shapes @ seen / seen.sum())[:, None]
    factors = (floors[:, None, None] + (1 - floors[:, None, None]) * shapes).reshape(-1, len(seen))
    gains = np.log(factors) @ errors
    return factors[gains.argmax()] if gains.max() > LEAST_QUALITY_GAIN else np.ones(len(seen))


@kernel
def _count(
    given: _Input, table: Array, bursts: Array, scratch: _Scratch, by_quality: Array, by_position: Array
) -> None:
    """Adds each read's expected counts, by banded forward-backward against its template.

    The trellis is the detector's, but in float64, which needs no scaling at these lengths. The backward pass comes
    first, so that the forward pass can start at 1 / P(read) and count posterior probabilities as it goes.
    """
    symbols, offsets, templates, covered = given
    before, after = scratch
    for index in range(len(offsets) - 1):
        read = symbols[offsets[index] : offsets[index + 1]]
        template = templates[index, covered[index, 0] : covered[index, 1]]
        rows, places = len(template), len(read)
        low, high = min(places - rows, 0) - REACH, max(places - rows, 0) + REACH
        for i in range(rows + 2):
            for j in range(max(i + low - 2, 0), min(i + high + 2, places + 1) + 1):
                for kind in range(3):
                    before[i, j, kind] = after[i, j, kind] = 0
        for i in range(rows, -1, -1):
            for j in range(min(i + high, places), max(i + low, 0) - 1, -1):
                match, _, insertion, deletion, _ = _moves(read, template, table, i, j)
                inserted, deleted = after[i, j + 1, 0] + after[i, j + 1, 1], after[i + 1, j, 0] + after[i + 1, j, 2]
                after[i, j, 0] = match * after[i + 1, j + 1, 0] + insertion * inserted + deletion * deleted
                after[i, j, 0] += i == rows and j == places
                after[i, j, 1], after[i, j, 2] = bursts[0] * inserted, bursts[1] * deleted
        before[0, 0, 0] = 1 / after[0, 0, 0] if places else 0
        for i in range(rows + 1):
            for j in range(max(i + low, 0), min(i + high, places) + 1):
                match, wrong, insertion, deletion, quality = _moves(read, template, table, i, j)
                here = before[i, j, 0]
                inserted, deleted = after[i, j + 1, 0] + after[i, j + 1, 1], after[i + 1, j, 0] + after[i + 1, j, 2]
                more_inserted, more_deleted = before[i, j, 1] * bursts[0], before[i, j, 2] * bursts[1]
                before[i + 1, j + 1, 0] += here * match
                before[i, j + 1, 1] = here * insertion + more_inserted
                before[i + 1, j, 2] = here * deletion + more_deleted
                before[i, j + 1, 0] += before[i, j + 1, 1]
                before[i + 1, j, 0] += before[i + 1, j, 2]
                matched = here * match * after[i + 1, j + 1, 0]
                if i == rows or template[i] != ANY:
                    for counts in by_quality[quality], by_position[covered[index, 0] + i]:
                        counts[INSERTED] += here * insertion * inserted
                        counts[DELETED] += here * deletion * deleted
                        counts[SUBSTITUTED] += matched * wrong
                        counts[SEEN] += matched + here * (insertion * inserted + deletion * deleted)
                        counts[MORE_INSERTED] += more_inserted * inserted
                        counts[MORE_DELETED] += more_deleted * deleted


@inline
def _moves(read: Array, template: Array, table: Array, i: int, j: int) -> tuple[float, bool, float, float, int]:
    """Gives the moves from cell (i, j): the diagonal's weight, whether it is a mismatch, the two indels' weights,
    and the quality.
    """
    symbol = read[max(min(j, len(read) - 1), 0)]
    quality, base = symbol >> 2, template[i] if i < len(template) else ANY
    wrong = base != ANY and base != symbol & 3
    match = (table[0, quality] + 3 * table[1, quality]) / 4 if base == ANY else table[int(wrong), quality]
    return match, wrong, table[2, quality], table[3, quality], quality
