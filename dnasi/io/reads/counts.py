"""The account of what was read, in which no record goes missing."""

import logging
from dataclasses import dataclass, field, fields

log = logging.getLogger("dnasi")

MOST_WARNINGS = 100  # kept for the report; the log gets them all


@dataclass
class FileCounts:
    """Every record is accounted for: `records == reads + empty + damaged + duplicates + pairs`."""

    files: int = 0
    records: int = 0  # each mate is one
    empty: int = 0  # records without bases of their own, which includes secondary alignments and molecular tags
    damaged: int = 0
    duplicates: int = 0  # records of reads that had come before
    pairs: int = 0  # each gives one read
    merged: int = 0  # pairs whose mates overlap
    lone_second_mates: int = 0  # reads that call themselves R2, in files that have no R1
    order_files: int = field(default=0, compare=False)  # of the inputs: sheets, and those with an order's names
    warnings: list[str] = field(default_factory=list)
    inputs: list[tuple[str, int | None]] = field(default_factory=list, compare=False)  # names, and sizes where known
    samples: list[str] = field(default_factory=list, compare=False)  # that an instrument has named in them
    likely_samples: list[str] = field(default_factory=list, compare=False)  # by the names of files and folders

    @property
    def reads(self) -> int:
        return self.records - self.empty - self.damaged - self.duplicates - self.pairs

    @property
    def lack_first_mates(self) -> bool:
        return 4 * self.lone_second_mates > self.reads

    def __add__(self, other: "FileCounts") -> "FileCounts":
        sums = {each.name: getattr(self, each.name) + getattr(other, each.name) for each in fields(self)}
        return FileCounts(**sums | {"warnings": sums["warnings"][:MOST_WARNINGS]})

    def warn(self, message: str) -> None:
        log.warning("%s", message)
        if len(self.warnings) < MOST_WARNINGS:
            self.warnings.append(message)


class QuietCounts(FileCounts):
    """Counts reads that are still coming, without warnings, since much that looks wrong is merely unfinished."""

    def warn(self, message: str) -> None:
        pass
