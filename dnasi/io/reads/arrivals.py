"""Takes the reads of a delivery a portion at a time, while its files may still appear, grow and change their names."""

import contextlib
import math
import re
import sys
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dnasi.errors import InputError
from dnasi.io.reads.counts import FileCounts, QuietCounts
from dnasi.io.reads.delivery import all_reads, note_inputs, reads_of
from dnasi.io.reads.duplicates import SeenReads
from dnasi.io.reads.formats.detection import EmptyError
from dnasi.io.reads.pairs.files import Group, Preview, group_files
from dnasi.io.reads.parsing import Bookmark
from dnasi.io.reads.pipes import Pipe
from dnasi.io.reads.previews import find_read_files, named, tag_files
from dnasi.io.reads.sample_names import RUN_IDS
from dnasi.io.reads.sources import Origin, ReadSource, Streamed, find_origins
from dnasi.io.storage.paths import PathLike, file_id
from dnasi.reads.bases import ReadBatch

END_MARKER = "final_summary*.txt"  # which MinKNOW writes last
_OF_MINKNOW = re.compile(r"(sequencing_summary_)?[A-Z]+\d+_")
MARKER_LEVELS = 2  # above a source, as for fastq_pass/barcode01
SETTLED = 2.0  # seconds without a change, before an end marker is believed
# A file that has grown is parsed from its start. So that waits until it has grown by this share, or until the new bytes
# of all files promise this share of the reads that are wanted.
WORTH_REREADING, NEARLY = 0.25, 0.8
SPREAD = 8  # files that one portion is drawn from, since each may be of another sample


@dataclass
class _Known:
    """An origin as it was when it was last opened."""

    origin: Origin
    state: tuple[Hashable, int, int]  # which file it was, its size and its time
    previews: list[Preview] = field(default_factory=list)
    resources: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)


class Arrivals:
    """Unless it is to `watch`, only pipes can grow. It warns of nothing, since what is unfinished looks damaged."""

    def __init__(self, sources: Sequence[ReadSource], watch: bool, temp_dir: PathLike | None) -> None:
        self._sources, self._watch, self._temp_dir, self._stack = sources, watch, temp_dir, contextlib.ExitStack()
        self._origins = find_origins(sources)
        self._pipes = {each.name: Pipe(each, self._stack, temp_dir) for each in self._origins if each.size is None}
        self._known: dict[Hashable, _Known] = {}
        self._states: dict[Hashable, tuple[Hashable, int, int]] = {}  # at the last look
        self._groups: list[Group] = []
        self._bookmarks: dict[Hashable, Bookmark] = {}
        self.changed_at = time.monotonic()
        self.counts, self._seen = QuietCounts(), SeenReads()

    def close(self) -> None:
        for known in self._known.values():
            known.resources.close()
        self._stack.close()

    @property
    def has_unread(self) -> bool:
        return any(map(_has_unread, self._groups))

    @property
    def is_out_of_step(self) -> bool:
        """Says whether reads were taken alone whose mates have come since. The remedy is to `rewind`."""
        pairs = (group.previews for group in self._groups if len(group.previews) == 2)
        return any(_bookmark(first).done != _bookmark(second).done for first, second in pairs)

    @property
    def has_lost_files(self) -> bool:
        """Says whether reads have been taken from a file that is no longer there, and so cannot be read afresh."""
        present = {id(_bookmark(each)) for known in self._known.values() for each in known.previews}
        return any(each.done and id(each) not in present for each in self._bookmarks.values())

    @property
    def has_ended(self) -> bool:
        """Says whether no more will come. A folder may hold two runs, so each file must lie in one that has ended."""
        if not all(pipe.has_ended for pipe in self._pipes.values()):
            return False
        files = [known for known in self._known.values() if _folder(known.origin)]
        if not self._watch or (self._pipes and not files):
            return True
        if time.monotonic() < self.changed_at + SETTLED:
            return False
        tops = {Path(each).absolute() for each in self._sources if not isinstance(each, bytes | Streamed)}
        ended = {parent for top in tops for parent in top.parents[:MARKER_LEVELS] if any(parent.glob(END_MARKER))}
        ended |= {Path(_folder(each.origin)) for each in files if Path(each.origin.name).match(END_MARKER)}
        folders = {Path(_folder(each.origin)) for each in files if each.previews}
        if not (ended and all(ended & {folder, *folder.parents} for folder in folders)):
            return False
        markers = {marker.name for folder in ended for marker in folder.glob(END_MARKER)}
        if not all(_is_summed_up(Path(each.origin.name).name, markers) for each in files):
            return False
        # Any other folder, beside the runs that have ended, may be that of the next.
        above = {parent for folder in ended for parent in folder.parents}
        folders = {each for top in tops if top.is_dir() for each in (top, *top.glob("[!.]*")) if each.is_dir()}
        return all(each in above or ended & {each, *each.parents} for each in folders)

    def look(self, wanted: int) -> None:
        """Notes what has come. `wanted` further reads would be of use."""
        origins = self._current_origins()
        states = {key: _state(origin) for key, origin in origins.items()}
        if states != self._states:
            self._states, self.changed_at = states, time.monotonic()
        stale = [key for key in states if key not in self._known or self._known[key].state != states[key]]
        held = sum(known.state[1] for known in self._known.values() if known.previews)
        growth = {key: states[key][1] - self._known[key].state[1] for key in stale if key in self._known}
        is_enough = sum(growth.values()) * self.counts.reads >= NEARLY * wanted * held
        stale = [key for key in stale if is_enough or key not in growth or self._has_changed_much(key, growth[key])]
        gone = self._known.keys() - states.keys()
        for key in gone | (self._known.keys() & stale):
            self._known.pop(key).resources.close()
        for key in stale:
            self._known[key] = self._open(origins[key], states[key])
        if stale or gone:
            previews = [each for key in origins for each in self._known[key].previews]
            tags, self._seen.are_names_unique = set(tag_files(previews)), all(each.call for each in previews)
            note_inputs(previews, self.counts)
            self._groups = group_files([each for each in previews if each not in tags], guess=False)
            renewed = {each for key in stale for each in self._known[key].previews}
            for each in (each for group in self._groups if renewed & {*group.previews} for each in group.previews):
                _bookmark(each).is_at_end = False

    def take(self, reads: int) -> Iterator[ReadBatch]:
        """About so many that have not been taken yet, or all that there are."""
        goal = self.counts.reads + reads
        while (left := goal - self.counts.reads) > 0 and (unread := list(filter(_has_unread, self._groups))):
            chosen = unread[:: -(-len(unread) // SPREAD)]
            for group in chosen:
                if self.counts.reads < goal:
                    yield from self._take_from(group, max(left // len(chosen), reads // (4 * SPREAD), 1))
        self.counts.files = len({id(each) for each in self._bookmarks.values() if each.done})

    def rewind(self) -> None:
        self.counts, self._seen = QuietCounts(inputs=self.counts.inputs), SeenReads(self._seen.are_names_unique)
        for bookmark in self._bookmarks.values():
            bookmark.done, bookmark.is_at_end = 0, False

    def everything(self, counts: FileCounts, has_ended: bool) -> Iterator[ReadBatch]:
        """All reads from the start, as `read_batches` gives them. Unless the run has ended, files may be cut short."""
        name, origins = named(self._sources), list(self._current_origins().values())
        with contextlib.ExitStack() as stack:
            previews = find_read_files(origins, name, stack, counts if has_ended else QuietCounts(), self._temp_dir)
            for each in previews:
                each.file.bookmark = None if has_ended else Bookmark(wanted=sys.maxsize)
            yield from all_reads(previews, name, counts, self._temp_dir)

    def _current_origins(self) -> dict[Hashable, Origin]:
        if self._watch:
            with contextlib.suppress(InputError):  # a source that is being renamed
                self._origins = find_origins(self._sources)
        found: dict[Hashable, Origin] = {}
        for number, origin in enumerate(self._origins):
            if pipe := self._pipes.get(origin.name):
                if not self.has_unread:
                    pipe.pull()
                origin = pipe.origin
            found[number if isinstance(origin.place, bytes) else origin.name] = origin
        return found

    def _has_changed_much(self, key: Hashable, growth: int) -> bool:
        before = self._known[key]
        is_other = before.state[0] != self._states[key][0]
        return is_other or not before.previews or not 0 < growth < WORTH_REREADING * before.state[1]

    def _open(self, origin: Origin, state: tuple[Hashable, int, int]) -> _Known:
        """A file is known again by its inode if it was renamed, and by its name if it was replaced."""
        known = _Known(origin, state)
        try:
            known.previews = find_read_files([origin], origin.name, known.resources, QuietCounts(), self._temp_dir)
        except InputError as error:
            if not (self._watch or origin.in_folder or origin.name in self._pipes or isinstance(error, EmptyError)):
                raise
        for preview in known.previews:
            member = preview.file.name.removeprefix(origin.name)
            keys = [(each, member, preview.start) for each in (state[0], *[origin.name] * bool(_folder(origin)))]
            bookmark = next((self._bookmarks[key] for key in keys if key in self._bookmarks), Bookmark())
            self._bookmarks |= dict.fromkeys(keys, bookmark)
            preview.file.bookmark = bookmark
        return known

    def _take_from(self, group: Group, reads: int) -> Iterator[ReadBatch]:
        """Two files of mates are taken equally far."""
        bookmarks = [_bookmark(each) for each in group.previews]
        wanted = bookmarks[0].done + reads + reads % 2  # which does not part two mates in one file
        try:
            whole = min(each.file.count_records(wanted) for each in group.previews) if bookmarks[1:] else math.inf
            for bookmark in bookmarks:
                bookmark.wanted = int(min(wanted, whole))
            yield from reads_of([group], self.counts, self._seen, self._temp_dir, lambda amount: None)
        except InputError:  # it has been renamed, or is damaged beyond reading, which `everything` will say
            whole = 0
        finally:
            for each in group.previews:
                each.file.close()
        bookmarks[0].is_at_end |= whole < wanted


def _is_summed_up(name: str, markers: set[str]) -> bool:
    """Runs may share a folder. The names of their files and of their markers then carry the flow cell and the run."""
    if not (runs := set(RUN_IDS.findall(name))) or not _OF_MINKNOW.match(name):
        return True
    return any(
        not (own := RUN_IDS.findall(each)) or (runs & set(own) and each.split("_")[2] in name) for each in markers
    )


def _folder(origin: Origin) -> str:
    """Empty for what is not a file."""
    return str(origin.place.absolute().parent) if isinstance(origin.place, Path) else ""


def _state(origin: Origin) -> tuple[Hashable, int, int]:
    if not isinstance(origin.place, Path):
        return id(origin.place) if isinstance(origin.place, bytes) else origin.name, origin.size or 0, 0
    try:
        return file_id(origin.place), (status := origin.place.stat()).st_size, status.st_mtime_ns
    except OSError:
        return None, 0, 0


def _bookmark(preview: Preview) -> Bookmark:
    assert preview.file.bookmark is not None
    return preview.file.bookmark


def _has_unread(group: Group) -> bool:
    return not any(_bookmark(each).is_at_end for each in group.previews)
