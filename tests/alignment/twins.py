"""The kernels of dnasi.reads as textbook tables, enumerations and searches."""

import functools
import itertools
from collections import Counter

import numpy as np

from dnasi.alignment import overlaps
from dnasi.alignment.smith_waterman import LENIENT
from dnasi.calibration.error_rates import DELETED, INSERTED, MORE_DELETED, MORE_INSERTED, SEEN, SUBSTITUTED
from dnasi.reads.bases import ANY


def edit_distances(pattern, text):
    """For each end in the text, from 1 on, the fewest edits between the pattern and a stretch that ends there."""
    column, distances = list(range(len(pattern) + 1)), []
    for base in text:
        before, column = column, [0]
        for i, wanted in enumerate(pattern):
            column.append(min(before[i] + (wanted != base), before[i + 1] + 1, column[i] + 1))
        distances.append(column[-1])
    return distances


def slow_matches(pattern, text, limit):
    """The end and the distance of the last best in each run of ends within the limit."""
    runs = itertools.groupby(enumerate(edit_distances(pattern, text), 1), lambda end: end[1] <= limit)
    return [min(run, key=lambda end: (end[1], -end[0])) for is_close, run in runs if is_close]


def alignment_score(template, read, local, scores=LENIENT):
    """Smith-Waterman if `local`, and else Needleman-Wunsch."""
    floor = 0 if local else -np.inf
    row, best = [max(scores.indel * i, floor) for i in range(len(template) + 1)], 0
    for base in read:
        above, row = row, [max(row[0] + scores.indel, floor)]
        for i, wanted in enumerate(template):
            score = 0 if wanted == ANY else scores.match if wanted == base else scores.mismatch
            row.append(max(above[i] + score, above[i + 1] + scores.indel, row[i] + scores.indel, floor))
        best = max(best, *row)
    return best if local else row[-1]


def alignments(template, read, channel, i=0, j=0, last=None):
    """Every way from a template to a read: its weight, and its events as (kind, quality, position)."""
    if (i, j) == (len(template), len(read)):
        yield 1.0, []
        return
    symbol = read[min(j, len(read) - 1)]
    match, mismatch, insertion, deletion = channel.weights[:, symbol >> 2].tolist()
    base, moves = template[i] if i < len(template) else None, []
    if j < len(read):
        moves.append((0, 1, insertion, [INSERTED, SEEN]))
        moves += [(0, 1, channel.bursts.insertion, [MORE_INSERTED])] * (last == (0, 1))
    if base is not None:
        moves.append((1, 0, deletion, [DELETED, SEEN]))
        moves += [(1, 0, channel.bursts.deletion, [MORE_DELETED])] * (last == (1, 0))
    if base is not None and j < len(read):
        right, wrong = (1, 1, match, [SEEN]), (1, 1, mismatch, [SUBSTITUTED, SEEN])
        moves.append((1, 1, (match + 3 * mismatch) / 4, []) if base == ANY else right if base == symbol & 3 else wrong)
    for down, across, weight, kinds in moves:
        events = [(kind, symbol >> 2, i) for kind in kinds if base != ANY]
        for rest, later in alignments(template, read, channel, i + down, j + across, (down, across)):
            yield weight * rest, events + later


def expected_events(template, read, channel):
    counts, total = Counter(), 0
    for weight, events in alignments(template, read, channel):
        total += weight
        for event in events:
            counts[event] += weight
    return {event: count / total for event, count in counts.items()}


def likelihood(sequence, read, channel):
    """Of a read given a sequence, over that at random. A deletion takes the mean rate of the bases beside it."""
    match, mismatch, insertion, deletion = channel.weights[:4, [symbol >> 2 for symbol in read]].tolist()
    deletion = [(a + b) / 2 for a, b in itertools.pairwise([deletion[0], *deletion, deletion[-1]])]
    more_inserted, more_deleted, _ = channel.bursts
    above, deleted = None, [0.0] * (len(read) + 1)
    for i in range(len(sequence) + 1):
        row, inserted = [], 0.0
        for j in range(len(read) + 1):
            matched = float(i == j == 0)
            if i:
                deleted[j] = above[j] * deletion[j] + deleted[j] * more_deleted
            if j:
                inserted = row[j - 1] * insertion[j - 1] + inserted * more_inserted
            if i and j:
                base, call = sequence[i - 1], read[j - 1] & 3
                turn = 1 if channel.turns is None else channel.turns[base, call]
                matched = above[j - 1] * (match[j - 1] if base == call else turn * mismatch[j - 1])
            row.append(matched + inserted + deleted[j])
        above = row
    return above[-1]


def address_likelihood(address, read, channel):
    """Of the start of a read, over that at random. At most two bases are inserted before each of the address."""
    match, mismatch, insertion, deletion = channel.weights[:, [symbol >> 2 for symbol in read]].tolist()
    insertion[0] += channel.at_ends.insertion
    deletion[0] += channel.at_ends.deletion

    @functools.cache
    def rest(i, j):
        if i == len(address):
            return 1.0
        skips = 1, insertion[j], insertion[j] * (insertion[j + 1] + channel.bursts.insertion)
        return sum(
            weight * (match if address[i] == read[k] & 3 else mismatch)[k] * rest(i + 1, k + 1)
            + weight * deletion[k] * rest(i + 1, k)
            for k, weight in enumerate(skips, j)
        )

    return rest(0, 0)


def overlap(read, place, other, other_place):
    """As `overlaps.overlap_at`, over every pair of ends and with nothing given up."""
    ahead, taken, other_taken = _extension(read[place:], other[other_place:])
    behind, back, other_back = _extension(read[:place][::-1], other[:other_place][::-1])
    return ahead + behind, place - back, place + taken, other_place - other_back, other_place + other_taken


def _extension(read, other):
    edits, ends = {}, [(overlaps.NO_OVERLAP, 0, 0)]
    for i in range(len(read) + 1):
        for j in range(len(other) + 1):
            edits[i, j] = (
                min(edits[i - 1, j - 1] + (read[i - 1] != other[j - 1]), edits[i - 1, j] + 1, edits[i, j - 1] + 1)
                if i and j
                else i + j
            )
            if (clipped := min(len(read) - i, len(other) - j)) <= overlaps.MOST_CLIPPED:
                clip = clipped and overlaps.CLIP_OPENING + overlaps.CLIP_PER_BASE * clipped
                ends.append((overlaps.MATCH * (i + j) / 2 - overlaps.EDIT * edits[i, j] - clip, i, j))
    return max(ends)
