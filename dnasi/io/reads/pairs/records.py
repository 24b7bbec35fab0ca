"""Matches records with their mates as the files stream by. A record whose mate is not near is left to `wait`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dnasi.io.reads.pairs.overlap import ABSENT
from dnasi.io.reads.record_names import NamedReads
from dnasi.kernels.arrays import Array

Wait = Callable[[NamedReads], None]


@dataclass(frozen=True)
class Pairs:
    first: NamedReads
    second: NamedReads
    rows: Array  # an index into each, or ABSENT

    @classmethod
    def of_singles(cls, named: NamedReads) -> "Pairs":
        return cls(named, named, np.column_stack([np.arange(len(named)), np.full(len(named), ABSENT)]))

    @classmethod
    def by_order(cls, first: NamedReads, second: NamedReads) -> "Pairs":
        """Pairs the records in order, as far as both files go."""
        return cls(first, second, np.repeat(np.arange(min(len(first), len(second))), 2).reshape(-1, 2))

    def has_bases(self) -> Array:
        """[row, mate]"""
        lengths = (np.append(named.reads.lengths, 0) for named in (self.first, self.second))
        return np.column_stack([each[column] > 0 for each, column in zip(lengths, self.rows.T, strict=True)])


def match(keys: Array, marks: Array) -> Array:
    """Rows of two indices, for the records in any order that have one key, and either two marks or none.

    A key that comes several times is matched in the order of its coming, but an unmarked one must come just twice.
    """
    order = np.lexsort([marks, keys])
    turns = np.arange(len(order)) - _run_starts(keys[order], marks[order])
    if np.any(turns[marks[order] > 0]):
        order = order[np.lexsort([turns * (marks[order] > 0), keys[order]])]
    keys, marks = keys[order], marks[order]
    same = np.r_[False, keys[:-1] == keys[1:], False]
    is_marked = (marks[:-1] > 0) & (marks[:-1] < marks[1:])
    leaders = _disjoint(same[1:-1] & (is_marked | ((marks[1:] == 0) & ~same[:-2] & ~same[2:])))
    rows = np.column_stack([order[leaders], order[leaders + 1]])
    return rows[np.argsort(rows[:, 0])]


def adjacent_mates(keys: Array, marks: Array) -> Array:
    """The indices of the records that are followed by their mate."""
    return _disjoint((keys[:-1] == keys[1:]) & ((marks[:-1] != marks[1:]) == (marks[:-1] > 0)))


def interleaved_pairs(blocks: Iterator[NamedReads], wait: Wait) -> Iterator[Pairs]:
    held = NamedReads.join([])
    for block in blocks:
        named = NamedReads.join([held, block])
        sound = named.with_bases()
        leaders = adjacent_mates(named.keys[sound], named.marks[sound])
        rows = np.column_stack([sound[leaders], sound[leaders + 1]])
        backwards = named.marks[rows[:, 0]] > named.marks[rows[:, 1]]
        rows[backwards] = rows[backwards, ::-1]
        yield Pairs(named, named, rows)
        rest = np.delete(sound, np.r_[leaders, leaders + 1])
        is_last = rest == sound[-1:]  # its mate may start the next block
        held = named.take(rest[is_last])
        wait(named.take(rest[~is_last]))
    wait(held)


def parallel_pairs(
    firsts: Iterator[NamedReads], seconds: Iterator[NamedReads], by_name: bool, wait: Wait
) -> Iterator[Pairs]:
    """Pairs the records of two files, which have the marks 1 and 2. Unless `by_name`, the order alone tells mates."""
    sources, held, ended = (firsts, seconds), [NamedReads.join([])] * 2, [False, False]
    while not all(ended):
        side = min(0, 1, key=lambda side: (ended[side], len(held[side])))
        if (block := next(sources[side], None)) is None:
            ended[side] = True
        else:
            held[side] = NamedReads.join([held[side], block])
        pairs = Pairs.by_order(*held)
        done = [len(pairs.rows)] * 2
        if by_name and not np.array_equal(held[0].keys[: done[0]], held[1].keys[: done[0]]):
            pairs, done = _out_of_step(held[0], held[1], wait)
        yield pairs
        held = [named.section(count, len(named)) for named, count in zip(held, done, strict=True)]
        for side in 0, 1:
            if ended[side] and (all(ended) or not held[side]):
                rest, held[1 - side] = held[1 - side], NamedReads.join([])
                if by_name:
                    wait(rest)
                else:
                    yield Pairs.of_singles(rest)


def _out_of_step(first: NamedReads, second: NamedReads, wait: Wait) -> tuple[Pairs, list[int]]:
    """The pairs among these, and how many of each are dealt with. Those after the last pair may yet find their mate."""
    rows = match(np.append(first.keys, second.keys), np.append(first.marks, second.marks)) - [0, len(first)]
    done = [int(each.max()) + 1 for each in rows.T] if len(rows) else [len(first), len(second)]
    for named, count, matched in zip((first, second), done, rows.T, strict=True):
        wait(named.take(np.delete(np.arange(count), matched)))
    return Pairs(first, second, rows), done


def _run_starts(*columns: Array) -> Array:
    """Gives each row the first of the run of equal rows that it is in."""
    is_start = np.r_[True, np.any([each[1:] != each[:-1] for each in columns], axis=0)][: len(columns[0])]
    return np.maximum.accumulate(np.where(is_start, np.arange(len(is_start)), 0))


def _disjoint(could: Array) -> Array:
    """Chooses among the records that could pair with the next, so that none is in two pairs."""
    index = np.arange(len(could))
    return np.flatnonzero((index - np.maximum.accumulate(np.where(could, -1, index))) % 2 == 1)
