"""Holds the records whose mates have not come yet, and matches them at the end, by a partitioned hash join.

The records are dealt to bins by their keys, on disk, until a bin fits in memory. Mates have one key, so they meet in
their bin. Time grows with the records, and memory does not.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dnasi.io.reads.pairs.records import Pairs, match
from dnasi.io.reads.record_names import NamedReads
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array
from dnasi.kernels.grouping import grouped
from dnasi.kernels.hashing import draws
from dnasi.reads.bases import ReadBatch

BIN_BYTES = 24 << 20  # that are matched at once
MOST_BINS = 256  # of one dealing, so that the portions stay large; two dealings serve 800 GB
MOST_DEALINGS = 4  # past which the records of a bin must have one name, and are matched as they come
RECORD_BYTES = 24  # beside its bases
ACROSS_GROUPS = -1  # stands for the group of a pair whose mates are from two


@dataclass(frozen=True)
class _Waiting:
    named: NamedReads
    groups: Array  # [record]: the number of the group of files that it is from

    @classmethod
    def of(cls, records: Sequence[Sequence[Array]]) -> "_Waiting":
        named = NamedReads.join([NamedReads(ReadBatch(*each[:2]), *each[2:4]) for each in records])
        return cls(named, np.concatenate([each[4] for each in records]))

    def arrays(self) -> list[Array]:
        named = self.named
        return [named.reads.symbols, named.reads.offsets, named.keys, named.marks, self.groups]


class WaitingRoom:
    def __init__(self, temp_dir: PathLike | None) -> None:
        self._temp_dir, self._spool, self._size = temp_dir, Spool(temp_dir, BIN_BYTES, of_reads=True), 0
        self._marks: set[int] = set()

    def add(self, named: NamedReads, group: int) -> None:
        if len(named):
            self._spool.add(arrays := _Waiting(named, np.full(len(named), group, np.int32)).arrays())
            self._size += _size(arrays)
            self._marks.update(np.flatnonzero(np.bincount(named.marks)).tolist())

    def matched(self, may_cross: Array) -> Iterator[tuple[int, Pairs]]:
        """All records, as pairs or singles of a group. Those of the groups that `may_cross` may pair with any other."""
        if len(self._marks) == 1 and self._marks != {0}:  # a single-end run
            for waiting in (_Waiting.of([record]) for record in self._spool.records()):
                yield int(waiting.groups[0]), Pairs.of_singles(waiting.named)
            return
        for waiting in self._bins(self._spool.records(), self._size, 0):
            yield from _pairs_in(waiting, may_cross)

    def close(self) -> None:
        self._spool.close()

    def _bins(self, records: Iterable[Sequence[Array]], size: int, dealings: int) -> Iterator[_Waiting]:
        if size <= BIN_BYTES or dealings == MOST_DEALINGS:
            yield from _in_portions(records)
            return
        count = min(2 * size // BIN_BYTES + 1, MOST_BINS)
        sizes = [0] * count
        with contextlib.closing(Spool(self._temp_dir, 0, of_reads=True)) as spool:
            for waiting in _in_portions(records):
                for number, which in grouped(draws(dealings, waiting.named.keys) % count):
                    spool.add(arrays := _Waiting(waiting.named.take(which), waiting.groups[which]).arrays(), number)
                    sizes[number] += _size(arrays)
            if not dealings:
                self._spool.close()
            for number in spool.bins():
                yield from self._bins(spool.records(number), sizes[number], dealings + 1)


def _size(record: Sequence[Array]) -> int:
    return len(record[0]) + RECORD_BYTES * len(record[2])


def _in_portions(records: Iterable[Sequence[Array]]) -> Iterator[_Waiting]:
    portion, size = [], 0
    for record in records:
        portion.append(record)
        if (size := size + _size(record)) > BIN_BYTES:
            yield _Waiting.of(portion)
            portion, size = [], 0
    if portion:
        yield _Waiting.of(portion)


def _pairs_in(waiting: _Waiting, may_cross: Array) -> Iterator[tuple[int, Pairs]]:
    """Two runs may use the same names, so a record looks for its mate in its own group first."""
    named, groups = waiting.named, waiting.groups
    rows = match(named.keys + groups, named.marks)
    for group, which in grouped(groups[rows[:, 0]]):
        yield group, Pairs(named, named, rows[which])
    rest = np.delete(np.arange(len(named)), rows.ravel())
    free = rest[may_cross[groups[rest]] & (named.marks[rest] > 0)]
    rows = free[match(named.keys[free], named.marks[free])]
    yield ACROSS_GROUPS, Pairs(named, named, rows)
    rest = np.setdiff1d(rest, rows, assume_unique=True)
    for group, which in grouped(groups[rest]):
        yield group, Pairs.of_singles(named.take(rest[which]))
