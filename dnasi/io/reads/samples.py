"""Sorts a delivery into its samples, with the lanes and the mates of each together."""

import contextlib
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.formats.records import MATE, NAME_END, NAME_START, Records
from dnasi.io.reads.pairs.files import Group, Preview, group_files
from dnasi.io.reads.parsing import ReadFile
from dnasi.io.reads.sample_names import UNCLASSIFIED, sample_in_path, samples_in_records
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.spool import Spool
from dnasi.kernels.arrays import Array, offsets_of
from dnasi.kernels.grouping import grouped
from dnasi.progress import Advance
from dnasi.reads import slicing

_ENDINGS = re.compile(r"(\.(gz|bgz|bz2|xz|zst|fastq|fq|fasta|fa|fna|bam|sam|txt|csv|tsv|xlsx))+$", re.IGNORECASE)
_LANE_AND_MATE = re.compile(r"([._-](L\d{3}|lane\d+|R[1-3]|001))+$", re.IGNORECASE)
_BATCH = re.compile(r"(_(pass|fail|skip)(_[0-9a-f]{8}){1,2}|runid_[0-9a-f]+)(_\d+)+\.")
# These say nothing of the sample: a run of MinKNOW's, a status, a lane, a kind of file.
_COMMON_FOLDER = re.compile(
    r"\d{8}_\d{4}_.+_[0-9a-f]{8}|((fastq|bam)_)?(pass|fail|skip)(_duplex|_simplex)?|L\d{3}|lane_?\d+|fast[aq]s?|bams?",
    re.IGNORECASE,
)
_CALL_FOLDER = re.compile(r"fast|hac|sup|demux|basecall\w*", re.IGNORECASE)  # which holds a run's samples once more


class _Sample(NamedTuple):
    name: str
    folders: tuple[str, ...] = ()  # which tell it from others of that name


def find_samples(
    previews: Sequence[Preview], stack: contextlib.ExitStack, counts: FileCounts, temp_dir: PathLike | None
) -> dict[str, list[Preview]]:
    """Gives the files of each sample, the unclassified reads last. A file with several is read now, and parted.

    A sample whose files are all empty, as those of a failed library are, has none.
    """
    samples: defaultdict[_Sample, list[Preview]] = defaultdict(list)
    spool, parts = stack.enter_context(contextlib.closing(Spool(temp_dir, of_reads=True))), list[_Part]()
    groups = group_files(previews, guess=False)
    by_place = _by_place([group for group in groups if not _names_in(group)], groups)
    for group in groups:
        if name := sample_in_path(group.previews[0].file.name):
            samples[_named(name, group)] += group.previews
        elif group in by_place:
            samples[by_place[group]] += group.previews
        else:
            for preview in group.previews:
                for name, part in _parted(preview, spool, parts, counts).items():
                    samples[_named(name, group)].append(part)
    files = {name: samples[sample] for sample, name in _told_apart(samples).items()}
    files |= {name: [] for name in set(counts.samples) - {sample.name for sample in samples}}
    return dict(sorted(files.items(), key=lambda each: (each[0] == UNCLASSIFIED, _in_natural_order(each[0]))))


def sample_names(groups: Sequence[Group]) -> tuple[list[str], list[str]]:
    """Gives the samples that an instrument has named, and then all, with those that only a file or a folder names."""
    named = {_named(name, group) for group in groups for name in _names_in(group) - {UNCLASSIFIED}}
    by_place = _by_place([group for group in groups if not _names_in(group)], groups)
    return sorted(_told_apart(named).values()), sorted(_told_apart({*named, *by_place.values()}).values())


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name)


def _names_in(group: Group) -> set[str]:
    name = sample_in_path(group.previews[0].file.name)
    return {name} if name else {barcode for each in group.previews for barcode in each.barcodes}


def _folders(group: Group) -> tuple[str, ...]:
    path = PurePath(os.path.abspath(group.previews[0].file.name))  # noqa: PTH100 (links are not to be followed)
    return tuple(each for each in path.parts[1:-1] if not _COMMON_FOLDER.fullmatch(each))


def _shared(sequences: Collection[Sequence[str]]) -> int:
    """Gives the length of the start that all have in common."""
    return len(list(itertools.takewhile(lambda each: len(set(each)) == 1, zip(*sequences, strict=False))))


def _named(name: str, group: Group) -> _Sample:
    """Two projects or two years may use one name or one barcode. A sample's own folders bear its name."""
    own = re.compile(f"(Sample_)?{re.escape(name)}([_-]L\\d+.*|_ds\\..*)?")
    folders = (each for each in _folders(group) if not (own.fullmatch(each) or _CALL_FOLDER.fullmatch(each)))
    return _Sample(name, () if name == UNCLASSIFIED else tuple(folders))


def _by_place(unnamed: Sequence[Group], every: Sequence[Group]) -> dict[Group, _Sample]:
    """Names the samples that no instrument has: after a folder that one has to itself, or else after its file.

    Files that differ only in their numbers are the batches of one sample, if their folder is one of several.
    """
    top = _shared({_folders(group) for group in every}) if unnamed else 0
    kinds = defaultdict(set)
    for group in unnamed:
        kinds[_folders(group)].add(re.sub(r"\d+", "", _stem(group)))
    samples = {}
    for group in unnamed:
        folders, stem = _folders(group), _stem(group)
        if folders[top:] and group.previews[0].file.origin.in_folder and len(kinds[folders]) == 1:
            samples[group] = _Sample("_".join(folders[top:]), folders[:-1])
        else:
            samples[group] = (
                _Sample(stem, folders) if stem else _Sample("".join(folders[-1:]) or "sample", folders[:-1])
            )
    return samples


def _stem(group: Group) -> str:
    """Gives the files' name without lane and mate. That of a batch of MinKNOW's says nothing, and is empty."""
    path = PurePath(group.previews[0].file.name)
    if _BATCH.search(path.name) or re.fullmatch("(fastq|bam)_(pass|fail|skip)", path.parent.name):
        return ""
    stems = [_LANE_AND_MATE.sub("", _ENDINGS.sub("", PurePath(each.file.name).name)) for each in group.previews]
    return (stems[0][: _shared(stems)].rstrip("._-") if stems[1:] else "") or stems[0]


def _told_apart(samples: Collection[_Sample]) -> dict[_Sample, str]:
    """Gives each a name of its own. Namesakes get the folders in which they differ before it."""
    namesakes, names, taken = defaultdict(list), {}, Counter[str]()
    for sample in samples:
        namesakes[sample.name].append(sample.folders)
    for sample in samples:
        name = "_".join([*sample.folders[_shared(namesakes[sample.name]) :], sample.name])
        taken[name] += 1
        names[sample] = name if taken[name] == 1 else f"{name}~{taken[name]}"
    return names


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

    def records(self, counts: FileCounts, advance: Advance, threads: int = 1) -> Iterator[Records]:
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
