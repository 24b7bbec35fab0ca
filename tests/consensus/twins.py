"""The climb of one group's consensus, from the likelihood of every read under every edited sequence.

It has no band, works in float64, and takes only reads whose bases are all called.
"""

import functools
import itertools
import math
from typing import NamedTuple

from dnasi.consensus.edits import LEAST_GAIN, LEAST_WEIGHT, READ_FLOOR
from dnasi.consensus.polishing import DROPPED_LOG_ODDS
from tests.alignment.twins import likelihood


class Pass(NamedTuple):
    sequence: list[int]  # that the reads were judged against
    evidence: list[float]  # the log odds that each read is a member
    margin: float  # of the closest decision so far, as the log of a ratio


class Edit(NamedTuple):
    gain: float
    place: int
    removed: int  # how many bases
    added: tuple[int, ...]


def single_edits(sequence):
    """Each sequence that is one edit away, with the leftmost (place, removed, added) that gives it."""
    edits = {}
    for place in range(len(sequence) + 1):
        for removed, added in [(1, ()), *((removed, (base,)) for removed in (0, 1) for base in range(4))]:
            if place + removed <= len(sequence):
                edits.setdefault(sequence[:place] + added + sequence[place + removed :], (place, removed, added))
    del edits[sequence]
    return edits


def gain_of(ratios, growth, channel):
    """Of an edit that adds `growth` bases, from the ratio by which it makes each member likelier."""
    insertion, deletion, substitution = (max(rate, LEAST_WEIGHT) for rate in channel.shared)
    chances = {1: insertion / 4, 0: substitution / 3, -1: deletion}
    ratios = [min(ratio + READ_FLOOR, 1 / READ_FLOOR) for ratio in ratios]
    whole, mixed = math.prod(ratios), math.prod((1 + ratio) / 2 for ratio in ratios)
    return (whole + (1 + mixed) * chances[-growth]) / (1 + (whole + mixed) * chances[growth]) / 4**growth


def slow_climb(reads, log_odds, channel, trusting_passes, least_gain):
    """Yields pass after pass, without end. The sequence stays as it is once no edit gains `least_gain`."""
    fit = functools.cache(lambda sequence, read: likelihood(sequence, reads[read], channel))
    sequence, evidence, margin = tuple(symbol & 3 for symbol in reads[0]), [0.0] * len(reads), math.inf

    def exceeds(log, bound):
        nonlocal margin
        margin = min(margin, abs(log - bound))
        return log > bound

    def beats(gain, other):
        return exceeds(math.log(gain), math.log(other))

    for number in itertools.count():
        for read in range(len(reads)):
            if exceeds(evidence[read], DROPPED_LOG_ODDS):
                found = math.log(fit(sequence, read))
                evidence[read] = log_odds[read] + (max(found, 0) if number < trusting_passes else found)
        members = [read for read in range(len(reads)) if exceeds(evidence[read], 0)]
        yield Pass(list(sequence), evidence.copy(), margin)

        edits = []
        for edited, change in single_edits(sequence).items():
            ratios = [fit(edited, read) / fit(sequence, read) for read in members]
            edits.append(Edit(gain_of(ratios, len(edited) - len(sequence), channel), *change))
        if not beats(max(edits).gain, least_gain):
            continue
        chosen, apart = [], 3 + number % 3
        for edit in edits:
            rivals = [other.gain for other in edits if other is not edit and abs(other.place - edit.place) <= apart]
            if beats(edit.gain, max(LEAST_GAIN, *rivals)):
                chosen.append(edit)
        for _, place, removed, added in reversed(chosen):
            sequence = sequence[:place] + added + sequence[place + removed :]
