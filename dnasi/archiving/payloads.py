"""Turns what the user names into a *payload*, the bytes that one pool stores."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from dnasi.archiving import compression, tar
from dnasi.archiving.metadata import Metadata, is_private, split_name
from dnasi.errors import SettingsError
from dnasi.format.contents import LONGEST_NAME, Description, Packing
from dnasi.format.versions import name_size_of
from dnasi.io.storage.paths import FileId, PathLike, Source, file_id, is_standard_stream
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.stored_file import BLOCK, StoredFile, open_stored
from dnasi.units import counted

log = logging.getLogger("dnasi")

SEVERAL = "files"  # the stored name of several paths that have none in common
WORTH_COMPRESSING = 0.1  # the share of the bytes that it must save, to be suggested


@dataclass(frozen=True)
class Payload:
    original: StoredFile  # the user's file, or the tar
    stored: StoredFile  # the same, or that compressed
    name: bytes
    packing: Packing

    @property
    def description(self) -> Description:
        return Description(self.name, self.stored.size, self.stored.sha256, self.packing)

    @property
    def path(self) -> str:
        """The name without any metadata."""
        return os.fsdecode(split_name(self.name)[0])

    @property
    def name_size(self) -> int:
        return name_size_of(self.name, self.packing)


def name_of(path: Source, root: PathLike | None = None) -> str:
    """Gives the name to store, which is the way from the `root` if there is one. Content and a pipe have none."""
    if isinstance(path, bytes) or is_standard_stream(path):
        return ""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
    if root is None:
        return whole.name or "root"
    if (top := Path(os.path.abspath(root))) not in whole.parents:  # noqa: PTH100
        raise SettingsError(f"{path} does not lie inside --root {root}; give the files and folders within it")
    return whole.relative_to(top).as_posix()


def refuse_equal_names(
    paths: Sequence[Source], root: PathLike | None = None, remedy: str = "give a folder with both"
) -> None:
    """Refuses paths that have the same name or none, and those of which one would come back inside another."""
    seen: dict[str, Source] = {}
    for path in paths:
        if not (name := name_of(path, root)):
            raise SettingsError("standard input and bare content have no name to be stored under; give files")
        if name in seen:
            raise SettingsError(f"{seen[name]!s} and {path!s} would both be stored as {name}; rename one, or {remedy}")
        seen[name] = path
    for name, path in seen.items():
        if outer := next((each for each in map(str, PurePosixPath(name).parents) if each in seen), None):
            raise SettingsError(f"{path!s} lies inside {seen[outer]!s}, which is stored too; leave one of them out")


def warn_of_private_files(paths: Sequence[Source]) -> None:
    roots = [(Path(path), "") for path in paths if not isinstance(path, bytes) and not is_standard_stream(path)]
    if private := [path for path, _, status in tar.walk(roots) if is_private(status)]:
        which = f"{private[0]} is" if len(private) == 1 else f"{private[0]} and {len(private) - 1:,} more are"
        log.warning("%s private, and will come back readable by all; --keep-metadata keeps permissions", which)


def is_among(paths: Sequence[Source]) -> Callable[[FileId], bool]:
    """A test for these files, and for those in these folders."""
    folders = [(Path(path), "") for path in paths if not isinstance(path, bytes) and _is_folder(path)]
    return lambda file: file in map(file_id, paths) or any(file_id(each) == file for each, *_ in tar.walk(folders))


@contextlib.contextmanager
def open_payload(
    paths: Sequence[Source], name: str | None, scratch: Scratch, is_hashed: bool = True, keeps_metadata: bool = False
) -> Iterator[Payload]:
    """One file is stored as it is, and anything else as a tar. `name` renames one path, or is a folder for several."""
    if not paths:
        raise SettingsError("there is nothing to store; give a file or a folder")
    if len(os.fsencode(name or "")) > LONGEST_NAME:
        raise SettingsError(f"a stored name has at most {LONGEST_NAME} bytes; give a shorter --name")
    if len(paths) == 1 and not _is_folder(path := paths[0]):
        with open_stored(path, scratch, is_hashed) as stored:
            own = os.fsencode(stored.name if name is None else name)
            if keeps_metadata and not isinstance(path, bytes) and name_of(path) and Path(path).is_file():
                own = _checked_length(Metadata.of(Path(path).stat()).before(own))
            yield Payload(stored, stored, own, Packing())
        return
    refuse_equal_names(paths)
    if name and ("/" in name or name in (".", "..")):
        raise SettingsError(f"--name {name} cannot name a folder; give a plain name")
    roots = [(Path(os.fsdecode(path)), name_of(path)) for path in paths]
    if name:
        roots = [(path, f"{name}/{own}" if len(paths) > 1 else name) for path, own in roots]
    name = name or (SEVERAL if len(paths) > 1 else roots[0][1])
    stored = StoredFile.kept(scratch, tar.packed(roots, keeps_metadata), name, name)
    yield Payload(stored, stored, os.fsencode(name), Packing(is_tar=True))


def renamed(payload: Payload, path: str) -> Payload:
    """Gives the payload as it is stored under this path of an archive."""
    metadata, name = split_name(payload.name)[1], os.fsencode(path)
    return replace(payload, name=_checked_length(metadata.before(name) if metadata else name))


def _checked_length(stored: bytes) -> bytes:
    if (excess := len(stored) - LONGEST_NAME) > 0:
        name = os.fsdecode(split_name(stored)[0])
        raise SettingsError(
            f"the name {name} is {counted(excess, 'byte')} too long to store; give a folder that holds it"
        )
    return stored


def compress(payload: Payload, scratch: Scratch, threads: int) -> Payload:
    """Compresses a payload, or returns it unchanged if compression would not shrink it."""
    original = payload.original
    compressor, _ = compression.best_compressor(original)
    stored = StoredFile.kept(
        scratch, compression.compressed(original, compressor, threads), original.shown, original.name
    )
    smaller = Payload(original, stored, payload.name, Packing(payload.packing.is_tar, compressor, original.size))
    return min(payload, smaller, key=lambda each: each.stored.size + each.name_size)


def kept(payload: Payload, scratch: Scratch) -> Payload:
    """Gives the payload with stored bytes that outlast the user's open file."""
    stored = payload.stored
    if scratch.holds(stored.file):
        return payload
    copy = StoredFile.kept(scratch, stored.shares(BLOCK), stored.shown, stored.name)
    return replace(payload, original=copy, stored=copy)


def saving(payload: Payload) -> float:
    """The bytes that compression would save, by a sample."""
    size = payload.original.size
    return max(
        size - compression.best_compressor(payload.original)[1] * size - name_size_of(b"", Packing(False, "xz")), 0
    )


def suggest_compression(saved: float, size: int) -> None:
    if size and saved >= WORTH_COMPRESSING * size:
        log.info("--compress would save about %.0f%% of the bytes to be stored.", min(100 * saved / size, 99))


def _is_folder(path: Source) -> bool:
    return not isinstance(path, bytes) and not is_standard_stream(path) and os.path.isdir(path)  # noqa: PTH112
