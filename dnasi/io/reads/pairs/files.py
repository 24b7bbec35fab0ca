"""Proposes which files hold each other's mates, from their paths and the names of their first records."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np

from dnasi.io.reads.formats.records import Records
from dnasi.io.reads.parsing import ReadFile
from dnasi.io.reads.record_names import NAMELESS, Endings, NamedReads, learn_endings
from dnasi.io.reads.sample_names import barcodes_in
from dnasi.reads.bases import NO_QUALITY

RECORDS_JUDGED = 64  # kept for each of the thousands of files that a run may have
LONGEST_TAG = 24  # bases; reads that are all this short are sample indices or molecular tags
MOST_NAMESAKES = 8  # files that are tried as a file's partner because they share a record's name

_FIELD = re.compile(r"(\d+|[^\W\d_]+)")
_BEFORE_A_MATE_NUMBER = {"r", "read", "mate", "end"}
_MATE_NUMBERS = {"1": 1, "2": 2, "3": 3, "4": 4}
_MATE_WORDS = {"f": 1, "fwd": 1, "forward": 1, "left": 1, "r": 2, "rev": 2, "reverse": 2, "right": 2}
_ACCESSION = re.compile(r"[SED]RR\d+_")
_UUID = re.compile(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_MODELS = {"sup": 4, "hac": 3, "fast": 0, "(fastq|bam)_(pass|fail)": 1}
_OLIGO_NAME = re.compile(rb"[A-Za-z]\w*_[0-9a-f]{6}r?_\d+\s*")
_MERE_NUMBER = re.compile(rb"[A-Za-z_-]*\d*(\s.*)?")  # such as r0 or read_17, which any file may have


@dataclass(frozen=True, eq=False)
class Preview:
    """What the first records of a file say."""

    file: ReadFile
    endings: Endings
    keys: frozenset[int]
    lengths: dict[int, int]  # of the longest read with each mark
    merely_numbered: bool
    start: bytes  # its first record's name and first bases, by which it is known again when it has grown
    barcodes: frozenset[str] = frozenset()  # the samples that its records name
    call: tuple[int, int] | None = None  # how well it was basecalled, if its reads have a nanopore's unique names
    is_like_order: bool = False  # it is a sheet, or its records have the names that dnasi gives to oligos

    @classmethod
    def of(cls, file: ReadFile, records: Records) -> "Preview":
        sound = np.flatnonzero(records.reads.lengths)
        names = [records.name(each) for each in sound[:RECORDS_JUDGED]]
        named = NamedReads.of(records, endings := learn_endings(names))
        marks, lengths = named.marks[sound], records.reads.lengths[sound]
        longest = {mark: int(lengths[marks == mark].max()) for mark in np.unique(marks).tolist()}
        keys = frozenset(named.keys[sound[:RECORDS_JUDGED]].tolist()) - {NAMELESS}
        start = names[0] + records.reads[sound[0]][:LONGEST_TAG].tobytes() if names else b""
        is_numbered = not names or bool(_MERE_NUMBER.fullmatch(names[0]))
        barcodes = barcodes_in(records)
        call = _call(file.name, records, names[0]) if names and all(map(_UUID.match, names)) else None
        is_like_order = file.is_table or (bool(names) and all(map(_OLIGO_NAME.fullmatch, names)))
        return cls(file, endings, keys, longest, is_numbered, start, barcodes, call, is_like_order)

    @property
    def longest(self) -> int:
        return max(self.lengths.values(), default=0)

    @property
    def mark(self) -> int:
        """The one that all its records have, or 0."""
        return next(iter(self.lengths)) if len(self.lengths) == 1 else 0

    @property
    def tag_marks(self) -> list[int]:
        """The marks of the tags that lie among its reads."""
        return [mark for mark, length in self.lengths.items() if mark and length <= LONGEST_TAG < self.longest]

    @cached_property
    def mate_in_name(self) -> int:
        """The number after the last R in the file's name, or after the accession of an archive's run, or 0."""
        name = PurePath(self.file.name).name
        numbers = (number for _, number, is_explicit in _mate_fields(name) if is_explicit or _ACCESSION.match(name))
        return next(numbers, 0)


def _call(path: str, records: Records, title: bytes) -> tuple[int, int]:
    """Ranks a basecall by its mean quality, and then by the model that it names. A live call is seldom the better."""
    qualities, said = records.reads.symbols >> 2, f"{path} {title.decode(errors='replace')}".lower()
    model = next((rank for word, rank in _MODELS.items() if re.search(f"(?<![a-z]){word}(?![a-z])", said)), 2)
    return round(float(np.mean(qualities * (qualities < NO_QUALITY)))), model


@dataclass(frozen=True)
class Group:
    """One file, or two that are read side by side."""

    previews: tuple[Preview, ...]
    is_declared: bool = False  # the two files' names or marks say that they are mates

    @property
    def name(self) -> str:
        return " and ".join(each.file.name for each in self.previews)


def group_files(previews: Sequence[Preview], guess: bool = True) -> list[Group]:
    """The files in their order, with each pair of files in the place of the earlier one.

    Unless it is to `guess`, two files need more in common than that they are numbered 1 and 2.
    """
    free = [each for each in previews if len(set(each.lengths) - {0}) < 2]
    paired: dict[Preview, Group] = {}
    for first, second, is_declared in _proposals(free):
        is_sure = is_declared or (_share_names(first, second) and _is_telling(first, second))
        if first not in paired and second not in paired and (guess or is_sure or 0 < first.mark < second.mark):
            paired[first] = paired[second] = Group((first, second), is_declared or 0 < first.mark < second.mark)
    return list(dict.fromkeys(paired.get(each) or Group((each,)) for each in previews))


def _proposals(previews: Sequence[Preview]) -> Iterator[tuple[Preview, Preview, bool]]:
    """A first and a second file, and whether their paths call them mates. The surest come first."""
    siblings = list(_siblings(previews))
    for first, second, is_explicit, _ in siblings:
        if _share_names(first, second) or (is_explicit and not _are_the_same_mate(first, second)):
            yield first, second, is_explicit
    holders: dict[int, list[Preview]] = defaultdict(list)
    for each in previews:
        for other in dict.fromkeys(other for key in each.keys for other in holders[key][-MOST_NAMESAKES:]):
            if _share_names(other, each) and not _are_the_same_mate(other, each) and _is_telling(other, each):
                yield (each, other, False) if 0 < each.mark < other.mark else (other, each, False)
        for key in each.keys:
            holders[key].append(each)
    # Large files in different orders share no names at their starts.
    for first, second, _, are_alone in siblings:
        if are_alone and not _are_the_same_mate(first, second):
            yield first, second, False


def _siblings(previews: Sequence[Preview]) -> Iterator[tuple[Preview, Preview, bool, bool]]:
    """Two files whose paths differ only in a mate's number, whether it follows an R, and whether no third is alike.

    The mate's number comes last: in pool_R1_S1_R1_001, the first R1 is a replicate.
    """
    families = defaultdict(list)
    for each in previews:
        for rank, (pattern, number, is_explicit) in enumerate(_mate_fields(each.file.name)):
            families[not is_explicit, rank, pattern].append((number, each))
    for (is_implicit, _, _), members in sorted(families.items(), key=lambda family: family[0][:2]):
        longest = sorted(members, key=lambda member: (-member[1].longest // 50, member[0]))[:2]
        if len({number for number, _ in longest}) == 2:
            (_, first), (_, second) = sorted(longest, key=lambda member: member[0])
            yield first, second, not is_implicit, len(members) == 2


def _mate_fields(path: str) -> Iterator[tuple[str, int, bool]]:
    """Gives, for each field that may number a mate, from the last: the path without it, the number, and if it
    follows an R.
    """
    fields = _FIELD.split(re.sub(r"\.(gz|bgz|bz2|xz|zst)$", "", path.lower()))
    for place in range(len(fields) - 2, 0, -2):
        if number := _MATE_NUMBERS.get(fields[place]) or _MATE_WORDS.get(fields[place]):
            is_explicit = place > 1 and fields[place - 2] + fields[place - 1] in _BEFORE_A_MATE_NUMBER
            yield "".join([*fields[:place], "\0", *fields[place + 1 :]]), number, is_explicit


def _share_names(first: Preview, second: Preview) -> bool:
    return 2 * len(first.keys & second.keys) >= max(min(len(first.keys), len(second.keys)), 1)


def _is_telling(first: Preview, second: Preview) -> bool:
    """Says whether shared names mean anything. Any two files may count their reads alike."""
    return not first.merely_numbered or first.mark != second.mark


def _are_the_same_mate(first: Preview, second: Preview) -> bool:
    return first.mark == second.mark != 0
