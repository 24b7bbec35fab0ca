"""Sorts a delivery into its samples, with the lanes and the mates of each together."""

import contextlib
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.formats.records import MATE, NAME_END, NAME_START, Records
from dnasi.io.reads.pairs.files import Group, Preview, group_files
from dnasi.io.reads.parsing import ReadFile
from dnasi.io.reads.sample_names import UNCLASSIFIED, sample_in_path, samples_in_records
from dnasi.io.reads.sources import ReadSource, name_of
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.grouping import grouped
from dnasi.progress import Advance
from dnasi.reads import slicing

_ENDINGS = re.compile(r"(\.(gz|bgz|bz2|xz|zst|fastq|fq|fasta|fa|fna|bam|sam|txt|csv|tsv|xlsx))+$", re.IGNORECASE)
_LANE_AND_MATE = re.compile(r"([._-](L\d{3}|lane\d+|R[1-3]|001))+$", re.IGNORECASE)
_RUN_FOLDER = re.compile(r"\d{8}_\d{4}_.+_[0-9a-f]{8}|((fastq|bam)_)?(pass|fail|skip)")  # which lie in a sample's


def find_samples(
    previews: Sequence[Preview], sources: Sequence[ReadSource], stack: contextlib.ExitStack, counts: FileCounts,
    temp_dir: PathLike | None,
) -> dict[str, list[Preview]]:  # fmt: skip
    """Gives the files of each sample, the unclassified reads last. A file with several is read now, and parted.

    A sample whose files are all empty, as those of a failed library are, has none.
    """
    samples: defaultdict[str, list[Preview]] = defaultdict(list, {name: [] for name in counts.samples})
    spool, parts = stack.enter_context(contextlib.closing(Spool(temp_dir, of_reads=True))), list[_Part]()
    for group in group_files(previews, guess=False):
        if (name := sample_in_path(group.previews[0].file.name)) or not any(each.barcodes for each in group.previews):
            samples[name or _by_place(group, sources)] += group.previews
            continue
        for preview in group.previews:
            for name, part in _parted(preview, spool, parts, counts).items():
                samples[name].append(part)
    return dict(sorted(samples.items(), key=lambda each: (each[0] == UNCLASSIFIED, _in_natural_order(each[0]))))


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name)


def _by_place(group: Group, sources: Sequence[ReadSource]) -> str:
    """Names a sample that no instrument has named: after the folder that it has to itself, or else after its file."""
    path = PurePath(group.previews[0].file.name)
    top = next((top for each in sources if (top := PurePath(name_of(each))) in path.parents), None)
    folders = [*([top.name] if len(sources) > 1 else []), *path.relative_to(top).parts[:-1]] if top else []
    own = [each for each in folders if each not in ("", "..") and not _RUN_FOLDER.fullmatch(each)]
    if own or (top and folders):
        return own[-1] if own else PurePath(os.path.abspath(top or "")).name  # noqa: PTH100 (it may be ".")
    stems = [_LANE_AND_MATE.sub("", _ENDINGS.sub("", PurePath(each.file.name).name)) for each in group.previews]
    shared = "".join(
        each[0] for each in itertools.takewhile(lambda each: len(set(each)) == 1, zip(*stems, strict=False))
    )
    return (shared.rstrip("._-") if stems[1:] else "") or stems[0] or "sample"


class _Part(ReadFile):
    """Stands for the records of one sample in a file of several."""

    def __init__(self, whole: ReadFile, spool: Spool, number: int) -> None:
        super().__init__(whole.origin)
        self._spool, self._number = spool, number

    def add(self, records: Records, which: Array) -> None:
        reads, table = slicing.take(records.reads, which), records.table[which]
        ends = offsets_of(lengths := table[:, NAME_END] - table[:, NAME_START])
        text = records.text[np.repeat(table[:, NAME_START] - ends[:-1], lengths) + np.arange(ends[-1])]
        table[:, NAME_START], table[:, NAME_END] = ends[:-1], ends[1:]
        self._spool.add([reads.symbols, text, table.ravel()], self._number)

    def records(self, counts: FileCounts, advance: Advance) -> Iterator[Records]:
        counts.files += 1
        for symbols, text, table in self._spool.records(self._number):
            records = Records.of(np.frombuffer(text.tobytes(), np.uint8), table.reshape(-1, MATE + 1), symbols, 0)
            counts.records += len(records)
            yield records


def _parted(preview: Preview, spool: Spool, parts: list[_Part], counts: FileCounts) -> dict[str, Preview]:
    """Records without bases, the damaged ones among them, are of no sample."""
    own: dict[str, _Part] = {}
    for records in preview.file.records(counts, lambda amount: None):
        sound = np.flatnonzero(records.reads.lengths)
        names, numbers = np.unique(np.array(samples_in_records(records), str)[sound], return_inverse=True)
        for number, which in grouped(numbers):
            if (name := str(names[number])) not in own:
                parts.append(own.setdefault(name, _Part(preview.file, spool, len(parts))))
            own[name].add(records, sound[which])
    return {name: replace(preview, file=part, barcodes=frozenset()) for name, part in own.items()}
