"""Finds the files of reads in a delivery. It looks at the start of each, so that a wrong one is refused at once."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from dnasi.errors import InputError
from dnasi.io.reads.containers import Allowance, ContainerLimitError, members
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.formats.detection import BASECALL, GIVE_READS, ContainerError, EmptyError, NotReadsError
from dnasi.io.reads.pairs.files import LONGEST_TAG, Preview
from dnasi.io.reads.parsing import ReadFile
from dnasi.io.reads.sample_names import sample_in_path
from dnasi.io.reads.sources import Origin, ReadSource, name_of
from dnasi.io.storage.paths import PathLike

LONGEST_INDEX = 40  # bases; so short a read could hardly be of use
_INDEX_READS = re.compile(r"(^|[._/\\-])I[12](_\d+)?\.[\w.]+$")
_MOST_LISTED = 3  # files that one message names


class NoReadsError(InputError):
    pass


@dataclass
class _Search:
    counts: FileCounts
    temp_dir: PathLike | None
    is_one_file: bool
    skipped: list[str] = field(default_factory=list)
    remedy: str = GIVE_READS

    def previews(
        self, origins: Iterable[Origin], stack: contextlib.ExitStack, allowance: Allowance | None = None
    ) -> Iterator[Preview]:
        """`allowance` is what is left to the containers that these files lie in, if they do."""
        for origin in origins:
            file = stack.enter_context(contextlib.closing(ReadFile(origin)))
            try:
                yield from self._of_file(file, stack, allowance)
            except NotReadsError as error:
                if not (origin.in_folder or (isinstance(error, EmptyError) and not self.is_one_file)):
                    raise
                self.skipped.append(f"{file.name} ({error.what})")
                if isinstance(error, EmptyError) and re.search(r"\.(f(ast)?q|bam)", file.name):
                    self.counts.samples += filter(None, [sample_in_path(file.name)])
                self.remedy = BASECALL if error.remedy == BASECALL else self.remedy
            except InputError as error:
                if not origin.in_folder or (allowance and isinstance(error, ContainerLimitError)):
                    raise
                self.counts.warn(str(error))  # it may well hold reads, so it is not lost in a list

    def _of_file(self, file: ReadFile, stack: contextlib.ExitStack, allowance: Allowance | None) -> list[Preview]:
        try:
            preview = Preview.of(file, file.first_records())
        except ContainerError as container:
            kind = container.what
        else:  # a sample may be named I1 too, but its reads are longer
            if file.origin.in_folder and _INDEX_READS.search(file.name) and preview.longest <= LONGEST_INDEX:
                self.skipped.append(f"{file.name} (index reads)")
                return []
            return [preview]
        inner = Allowance.of(file) if allowance is None else allowance.within(file)
        with contextlib.ExitStack() as own:  # a container without reads is closed at once, since there may be many
            inside = members(file, kind, inner, own, self.counts.warn, self.temp_dir)
            if found := list(self.previews(inside, own, inner)):
                stack.enter_context(own.pop_all())
        return found


def find_read_files(
    origins: Sequence[Origin], name: str, stack: contextlib.ExitStack, counts: FileCounts, temp_dir: PathLike | None
) -> list[Preview]:
    """They stay readable until `stack` closes. Warns of the files that it skips, and raises InputError if all are."""
    search = _Search(counts, temp_dir, len(origins) == 1)
    previews = list(search.previews(origins, stack))
    tags = tag_files(previews)
    search.skipped += [f"{each.file.name} (molecular tags or index reads)" for each in tags]
    if not previews:
        found = f", only {_listed(search.skipped)}" if search.skipped else ""
        raise NoReadsError(f"no reads in {name}{found}; {search.remedy}")
    if search.skipped:
        counts.warn(f"skipped {_listed(search.skipped)}")
    return [each for each in previews if each not in tags] if tags else previews


def tag_files(previews: Sequence[Preview]) -> list[Preview]:
    """Tags are known by their length, and by the longer reads that have the same names."""
    short = [each for each in previews if each.longest <= LONGEST_TAG]
    named_reads = frozenset().union(*(each.keys for each in previews if short and each.longest > LONGEST_TAG))
    return [each for each in short if each.keys & named_reads]


def named(sources: Sequence[ReadSource]) -> str:
    return _listed([name_of(source) for source in sources]) or "an empty list of files"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
