"""From the records of all files to reads, of which each true pair gives one."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.pairs.evidence import Verdict, judge
from dnasi.io.reads.pairs.files import Group, Preview
from dnasi.io.reads.pairs.overlap import ABSENT, ALONE, DEAD, merge_pairs
from dnasi.io.reads.pairs.records import Pairs, Wait, adjacent_mates, interleaved_pairs, parallel_pairs
from dnasi.io.reads.pairs.waiting import ACROSS_GROUPS, WaitingRoom
from dnasi.io.reads.record_names import NAMELESS, NamedReads
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.kernels.threads import in_parallel
from dnasi.reads import slicing
from dnasi.reads.bases import ReadBatch, join

LOOKAHEAD = 4 << 20  # bases of a file, from which it is decided how its records are matched
FEWEST_JUDGED, MOST_JUDGED = 1000, 16_000  # pairs
TRUST = 8  # a verdict holds for so many times the pairs that came before it, since a run may go bad as it goes on
NOTABLY_DEAD = 0.05  # of the pairs

Blocks = Iterator[NamedReads]


@dataclass(frozen=True)
class Joined:
    reads: ReadBatch
    keys: Array
    kinds: Array  # how each came about, as `merge_pairs` says


_Job = Joined | Callable[[], Joined]
"""Reads that are ready, or the merging that gives them, which any thread may do."""


class _Joiner:
    """Joins the supposed pairs of one group, as far as their bases bear the supposition out."""

    def __init__(self, name: str, is_likely: bool, expects_mates: bool = False) -> None:
        self.expects_mates = expects_mates  # whether it is worth a warning if no read has one
        self.name, self.is_likely = name, is_likely  # the latter, whether they are mates if their bases do not tell
        self.tally: Counter[Verdict | str] = Counter()
        self._verdict = Verdict.MATES if is_likely else Verdict.UNKNOWN
        self._held: list[Pairs] = []
        self._dead: list[int] = []  # the pairs of each merging that had a dead mate
        self._seen, self._judged_until, self._wanted = 0, 0, FEWEST_JUDGED

    def add(self, pairs: Pairs) -> Iterator[_Job]:
        if not np.any(pairs.rows[:, 1] != ABSENT):
            yield from self._join(pairs) if len(pairs.rows) else ()
        elif self._seen < self._judged_until:
            yield from self._join(pairs)
        else:
            self._held.append(_compact(pairs))
            if sum(len(each.rows) for each in self._held) >= self._wanted:
                yield from self.flush(is_last=False)

    def flush(self, is_last: bool = True) -> Iterator[_Job]:
        while self._held and (verdict := _judge(self._held, self._wanted)) is Verdict.UNKNOWN:
            held = sum(len(each.rows) for each in self._held)
            if self._wanted >= MOST_JUDGED or (is_last and self._wanted >= held):
                break
            self._wanted *= 4
            if not is_last and self._wanted > held:
                return
        if self._held and verdict is not Verdict.UNKNOWN:
            self._verdict = verdict
        while self._held:
            yield from self._join(self._held.pop(0))
        self._judged_until = self._seen * (TRUST if self._verdict is Verdict.MATES else 2)

    def warnings(self) -> Iterator[str]:
        tally, pairs = self.tally, self._seen
        for verdict, mates in (Verdict.DEAD_FIRST, "first mates (R1)"), (Verdict.DEAD_SECOND, "second mates (R2)"):
            if tally[verdict]:
                yield f"{tally[verdict]:,} {mates} are noise or poly-G, and are left out"
        if sum(self._dead) > NOTABLY_DEAD * pairs:
            yield f"in {sum(self._dead):,} pairs one mate is poly-G or has no bases called, and is left out"
        if tally[Verdict.UNRELATED] and self.is_likely:
            yield f"{tally[Verdict.UNRELATED]:,} supposed pairs are of different oligos, and are used as single reads"
        if tally["alone"] and (tally[Verdict.MATES] or (self.expects_mates and not pairs)):
            yield f"reads without a mate are used as single reads ({tally['alone']:,})"

    def _join(self, pairs: Pairs) -> Iterator[_Job]:
        has_bases, verdict = pairs.has_bases(), self._verdict
        whole = int(has_bases.all(axis=1).sum())
        self._seen += whole
        self.tally.update({verdict: whole, "alone": int(has_bases.any(axis=1).sum()) - whole})
        if verdict in (Verdict.COPIES, Verdict.UNRELATED, Verdict.UNKNOWN):
            for named, column in zip((pairs.first, pairs.second), pairs.rows.T, strict=True):
                yield _singles(named.take(column[column != ABSENT]))
        else:
            yield lambda: self._merged(pairs, has_bases, verdict)

    def _merged(self, pairs: Pairs, has_bases: Array, verdict: Verdict) -> Joined:
        rows, is_dead = pairs.rows.copy(), has_bases.all(axis=1) & (verdict is not Verdict.MATES)
        rows[is_dead, int(verdict is Verdict.DEAD_SECOND)] = ABSENT
        reads, kinds = merge_pairs(pairs.first.reads, pairs.second.reads, rows)
        self._dead.append(int(np.sum(kinds == DEAD)))
        keys = np.where(has_bases[:, 0], pairs.first.keys[rows[:, 0]], pairs.second.keys[pairs.rows[:, 1]])
        keys[is_dead] = pairs.first.keys[pairs.rows[is_dead, 0]]
        return Joined(reads, keys, np.where(is_dead, DEAD, kinds))


def joined_reads(
    groups: Sequence[Group], blocks_of: Callable[[Preview], Blocks], counts: FileCounts, temp_dir: PathLike | None,
    threads: int = 1,
) -> Generator[Joined, None, None]:  # fmt: skip
    """Mates that are in step come at once. The others come at the end, and so do the reads that may have had a mate."""
    joiners = {ACROSS_GROUPS: _Joiner("mates in different files", True)}
    with contextlib.closing(_jobs(groups, blocks_of, counts, temp_dir, joiners)) as jobs:
        yield from in_parallel(lambda job: job if isinstance(job, Joined) else job(), jobs, threads)
    for joiner in joiners.values():
        for warning in joiner.warnings():
            counts.warn(f"{joiner.name}: {warning}")


def _jobs(
    groups: Sequence[Group], blocks_of: Callable[[Preview], Blocks], counts: FileCounts, temp_dir: PathLike | None,
    joiners: dict[int, _Joiner],
) -> Generator[_Job, None, None]:  # fmt: skip
    """Adds a joiner for each group to `joiners`."""
    marks = {mark for group in groups for preview in group.previews for mark in preview.lengths}
    with contextlib.closing(WaitingRoom(temp_dir)) as room:
        for number, group in enumerate(groups):

            def wait(named: NamedReads, number: int = number) -> None:
                room.add(named, number)

            streams = [blocks_of(each) for each in group.previews]
            if len(streams) == 2:
                is_likely, matched = _of_two_files(group, streams, wait)
            else:
                is_likely, matched = _of_one_file(group.previews[0], streams[0], len(marks - {0}) > 1, wait)
            if is_likely is None:
                for pairs in matched:
                    yield _singles(pairs.first)
                    _count_lone_mates(pairs, group, counts)
            joiners[number] = _Joiner(group.name, bool(is_likely), group.is_declared)
            yield from (joined for pairs in matched for joined in joiners[number].add(pairs))
            yield from joiners[number].flush()
        for number, pairs in room.matched(np.array([joiners[each].is_likely for each in range(len(groups))])):
            if number != ACROSS_GROUPS and len(groups[number].previews) == 1 and np.all(pairs.rows[:, 1] == ABSENT):
                _count_lone_mates(pairs, groups[number], counts)
            yield from joiners[number].add(pairs)
    for joiner in joiners.values():
        yield from joiner.flush()


def _of_two_files(group: Group, streams: list[Blocks], wait: Wait) -> tuple[bool | None, Iterator[Pairs]]:
    """Says whether their pairs are likely to be true ones, and those pairs."""
    (first, firsts), (second, seconds) = (_looked_ahead(_marked(each, mark)) for mark, each in enumerate(streams, 1))
    count = min(len(first), len(second), 64)
    is_nameless = NAMELESS in first.keys[:1] or NAMELESS in second.keys[:1]
    by_name = not is_nameless
    if by_name and not np.array_equal(first.keys[:count], second.keys[:count]):
        shared = len(np.intersect1d(first.keys, second.keys))
        if 2 * shared < min(len(first), len(second)):  # the names differ, or the orders do
            verdict = _judge([Pairs.by_order(first, second)], MOST_JUDGED)
            is_too_large_to_tell = verdict is Verdict.UNKNOWN and min(len(first), len(second)) > FEWEST_JUDGED
            by_name = not (verdict is Verdict.MATES or (is_too_large_to_tell and group.is_declared and not shared))
    is_likely = group.is_declared or not group.previews[0].merely_numbered
    return is_likely, parallel_pairs(firsts, seconds, by_name, wait)


def _of_one_file(
    preview: Preview, blocks: Blocks, others_have_mates: bool, wait: Wait
) -> tuple[bool | None, Iterator[Pairs]]:
    """Says whether its pairs are likely to be true ones, and those pairs.

    Or None, and single reads that need not wait.
    """
    start, blocks = _looked_ahead(blocks)
    sound = start.with_bases()
    keys, marks = start.keys[sound], start.marks[sound]
    if marks.any() and marks.min() < marks.max():
        return True, interleaved_pairs(blocks, wait)
    if marks.any():  # the other mates may follow, as after `cat R1.fastq R2.fastq`
        return (True, _all_waiting(blocks, wait)) if others_have_mates or not preview.mate_in_name else _alone(blocks)
    # Simulators name reads after their oligo, so a name that is not used exactly twice speaks against mates.
    runs = np.diff(np.flatnonzero(np.r_[True, keys[1:] != keys[:-1], True]))
    if len(runs) > 1 and runs.max() == 2 and 3 * len(adjacent_mates(keys, marks)) >= len(keys):
        return True, interleaved_pairs(blocks, wait)
    uses = np.unique(keys, return_counts=True)[1]
    return (False, _all_waiting(blocks, wait)) if len(uses) > 1 and uses.max() == 2 else _alone(blocks)


def _alone(blocks: Blocks) -> tuple[None, Iterator[Pairs]]:
    return None, map(Pairs.of_singles, blocks)


def _all_waiting(blocks: Blocks, wait: Wait) -> Iterator[Pairs]:
    for block in blocks:
        wait(block)
    yield from ()


def _marked(blocks: Blocks, mark: int) -> Blocks:
    return (replace(block, marks=np.full(len(block), mark, np.uint8)) for block in blocks)


def _looked_ahead(blocks: Blocks) -> tuple[NamedReads, Blocks]:
    """The start of a stream, and then all of it."""
    start, size = [], 0
    while size < LOOKAHEAD and (block := next(blocks, None)) is not None:
        start.append(block)
        size += len(block.reads.symbols) + len(block)
    return NamedReads.join(start), itertools.chain(start, blocks)


def _count_lone_mates(singles: Pairs, group: Group, counts: FileCounts) -> None:
    marks = singles.first.marks[singles.first.with_bases()]
    counts.lone_second_mates += int(np.sum(np.where(marks > 0, marks, group.previews[0].mate_in_name) > 1))


def _singles(named: NamedReads) -> Joined:
    return Joined(named.reads, named.keys, np.full(len(named), ALONE, np.uint8))


def _compact(pairs: Pairs) -> Pairs:
    """Copies the pairs, so that holding them does not keep the records of other rows in memory."""
    if 4 * len(pairs.rows) > len(pairs.first) or np.any(pairs.rows == ABSENT):
        return pairs
    return Pairs.by_order(pairs.first.take(pairs.rows[:, 0]), pairs.second.take(pairs.rows[:, 1]))


def _judge(held: Sequence[Pairs], most: int) -> Verdict:
    firsts, seconds = [], []
    for pairs in held:
        rows = pairs.rows[pairs.has_bases().all(axis=1)][:most]
        firsts.append(slicing.take(pairs.first.reads, rows[:, 0]))
        seconds.append(slicing.take(pairs.second.reads, rows[:, 1]))
        most -= len(rows)
    return judge(join(firsts), join(seconds))
