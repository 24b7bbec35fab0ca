"""Undoes a payload's packing, and writes the user's file or folders."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dnasi.archiving import compression, tar
from dnasi.archiving.extraction import Extraction
from dnasi.archiving.metadata import split_name
from dnasi.errors import InputError
from dnasi.format.contents import Description
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import Output, path_of
from dnasi.io.storage.safe_names import free_path, partial_path
from dnasi.io.storage.streams import BLOCK, Stream

Stretches = Iterable[tuple[int, Iterator[bytes]]]
"""Each unbroken run of a payload's bytes, and its offset."""


@dataclass(frozen=True)
class Restored:
    path: Path | None
    size: int  # of the file or the tar, as far as it was restored
    sha256: str
    files: int | None = None  # None if no tar was extracted


class _Expansion:
    """Expands the stretches of a payload, never beyond its stated size, and keeps the count and the hash."""

    def __init__(self, description: Description, stretches: Stretches) -> None:
        self._packing, self._stretches = description.packing, stretches
        self.stated = self._packing.expanded_size if self._packing.compressor else description.size
        self.size, self.digest = 0, hashlib.sha256()

    def __iter__(self) -> Iterator[tuple[int | None, Stream]]:
        """The offset is None where compression hides it."""
        for offset, blocks in self._stretches:
            if self._packing.compressor is None:
                yield offset, Stream(self._counted(Stream(blocks)))
                continue
            for number, content in enumerate(compression.expanded(Stream(blocks), self._packing.compressor)):
                yield None if offset or number else 0, Stream(self._counted(content))

    def check(self, is_sound: bool = True) -> None:
        if self.size != self.stated or not is_sound:
            raise _not_as_stated()

    def _counted(self, content: Stream) -> Iterator[bytes]:
        while block := content.read(BLOCK):
            self.size += len(block)
            if self.size > self.stated:
                raise _not_as_stated()
            self.digest.update(block)
            yield block


def _not_as_stated() -> InputError:
    return InputError("the pool does not unpack as it states, so it was not written by dnasi; nothing was restored")


def write_file(description: Description, stretches: Stretches, outputs: Outputs, output: Output) -> Restored:
    """Writes a whole payload as one file. A tar is written as such."""
    expansion, metadata = _Expansion(description, stretches), split_name(description.name)[1]
    with outputs.open(output, metadata.apply if metadata else None) as file:
        for _, content in expansion:
            while block := content.read(BLOCK):
                file.write(block)
        expansion.check()
    return Restored(path_of(output), expansion.size, expansion.digest.hexdigest())


def write_partial_file(description: Description, stretches: Stretches, outputs: Outputs, path: Path) -> Restored:
    """Each byte whose place is known stands there, and the rest are zeros. A compressed file ends at its first gap."""
    expansion, metadata = _Expansion(description, stretches), split_name(description.name)[1]
    with outputs.open(path, metadata.apply if metadata else None) as file:
        for offset, content in expansion:
            if offset is None:
                break
            file.seek(offset)
            while block := content.read(BLOCK):
                file.write(block)
        if description.packing.compressor is None:
            file.truncate(description.size)
    return Restored(path, expansion.size, "")


def write_tree(
    description: Description, stretches: Stretches, outputs: Outputs, folder: Path, pool_name: str, is_whole: bool,
    is_checked: bool,
) -> Restored:  # fmt: skip
    """Extracts a tar into `folder`. Of one with gaps it saves the files that are whole, in folders named as partial.

    Files at the top are named so too, unless every byte `is_checked`.
    """
    expansion, is_sound = _Expansion(description, stretches), False
    with outputs.open_folder(folder) as unfinished:
        extraction = Extraction(unfinished)
        for offset, content in expansion:
            for entry in tar.entries(content, expansion.stated, offset != 0):
                extraction.add(entry, content)
            is_sound = content.read(BLOCK) == tar.END[tar.RECORD :]
        if is_whole:
            expansion.check(is_sound)
        extraction.finish()
        targets, moves = [], []
        for first in sorted(unfinished.iterdir()):
            wished = folder / first.name
            wished = wished if is_whole or (is_checked and first.is_file()) else partial_path(wished)
            targets.append(_free(first, wished, outputs, pool_name, extraction))
            if targets[-1].is_dir():
                outputs.check_folder(targets[-1])
            moves += _moves(first, targets[-1], outputs, pool_name, extraction)
        outputs.move_in(moves)
        moved = dict(moves)
        for made, metadata in sorted(extraction.metadata.items(), reverse=True):  # each before the folder that holds it
            if top := next((each for each in (made, *made.parents) if each in moved), None):
                metadata.apply(moved[top] / made.relative_to(top))
        extraction.sum_up()
    path = targets[0] if len(targets) == 1 else folder
    return Restored(path, expansion.size, expansion.digest.hexdigest(), extraction.files)


def _free(new: Path, wished: Path, outputs: Outputs, pool_name: str, extraction: Extraction) -> Path:
    """`wished`, unless that is a link, another output, or a file where a folder is to be or the other way round."""
    if new.is_symlink() and wished.is_symlink():
        return wished
    target = free_path(wished, pool_name, lambda path: outputs.is_free(path) and _may_replace(new, path))
    if target != wished:
        extraction.warn(f"{wished} is taken, so {target.name} stands in its place")
    return target


def _may_replace(new: Path, old: Path) -> bool:
    return not old.exists() or (not new.is_symlink() and (old.is_dir() if new.is_dir() else old.is_file()))


def _moves(
    new: Path, target: Path, outputs: Outputs, pool_name: str, extraction: Extraction
) -> list[tuple[Path, Path]]:
    """A folder that exists keeps the files that the new one does not have."""
    if new.is_symlink() or not target.is_dir():
        return [(new, target)]
    inside = ((each, _free(each, target / each.name, outputs, pool_name, extraction)) for each in sorted(new.iterdir()))
    return [move for pair in inside for move in _moves(*pair, outputs, pool_name, extraction)]
