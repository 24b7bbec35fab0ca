"""Packs files and folders as a tar, and finds the entries in a tar or in a part of one.

Unless times and permissions are asked for, only names, contents, links and the executable bit are kept, so the same
tree always gives the same bytes. Each header states the size of the whole tar as its group's name. So after a gap it
is told from those of any tar that is merely a file in this one.
"""

import logging
import os
import stat
import tarfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from dnasi.archiving.metadata import Metadata
from dnasi.errors import cannot_read
from dnasi.io.storage.stored_file import changed, read_blocks
from dnasi.io.storage.streams import Stream

log = logging.getLogger("dnasi")

RECORD = tarfile.BLOCKSIZE
END = bytes(2 * RECORD)
LONGEST_PATH = 1 << 15  # bytes
_GROUP = slice(297, 329)  # where a header has the group's name
_KEPT = "dnasi-kept"  # the owner's name in an entry whose time and permissions are the file's own
_NAMES = {"encoding": "utf-8", "errors": "surrogateescape"}

Root = tuple[Path, str]
"""A file or a folder, and the name under which it is stored."""


def walk(roots: Sequence[Root], all_folders: bool = False) -> Iterator[tuple[Path, str, os.stat_result]]:
    """The files, links and empty folders, sorted by their names' bytes. Only a root is followed if it is a link."""
    waiting = [(path, name, True) for path, name in sorted(roots, key=lambda root: os.fsencode(root[1]), reverse=True)]
    while waiting:
        path, name, is_root = waiting.pop()
        try:
            status = path.stat(follow_symlinks=is_root)
            inside = [each.name for each in path.iterdir()] if stat.S_ISDIR(status.st_mode) else []
        except OSError as error:
            raise cannot_read(str(path), error) from None
        waiting += [(path / each, f"{name}/{each}", False) for each in sorted(inside, key=os.fsencode, reverse=True)]
        if all_folders or not inside:
            yield path, name, status


def packed(roots: Sequence[Root], keeps_metadata: bool = False) -> Iterator[bytes]:
    size = len(END)
    for path, name, status in walk(roots, keeps_metadata):
        if (entry := _entry(path, name, status, keeps_metadata)) is None:
            log.warning("%s is left out, since it is neither a file, a folder nor a link", path)
            continue
        if entry.issym() and not _stays_inside(entry):
            log.warning("%s is a link out of its folder; what it leads to is not stored", path)
        size += len(entry.tobuf(tarfile.GNU_FORMAT, **_NAMES)) + entry.size + -entry.size % RECORD
    left = size - len(END)
    for path, name, status in walk(roots, keeps_metadata):
        if entry := _entry(path, name, status, keeps_metadata):
            entry.gname = _mark(size)
            yield (header := entry.tobuf(tarfile.GNU_FORMAT, **_NAMES))
            yield from read_blocks(path, entry.size) if entry.isreg() else ()
            yield bytes(-entry.size % RECORD)
            left -= len(header) + entry.size + -entry.size % RECORD
    if left:
        raise changed(str(roots[0][0]) if len(roots) == 1 else "a folder")
    yield END


def entries(stream: Stream, size: int, is_after_gap: bool) -> Iterator[tarfile.TarInfo]:
    """Yields the entries in a stretch of a tar of `size` bytes.

    The stream stands at each one's content, in case it is wanted.
    """
    while is_after_gap and len(ahead := stream.peek(1 << 16)) >= RECORD:
        if _mark(size).encode() in ahead[_GROUP] and _header(ahead[:RECORD], size):
            break
        at = ahead.find(_mark(size).encode(), _GROUP.start + 1)
        stream.skip(at - _GROUP.start if at >= 0 else max(len(ahead) - RECORD, 1))
    long = {}
    while entry := _header(stream.read(RECORD), size):
        end = stream.position + entry.size + -entry.size % RECORD
        if entry.type in (tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK):
            long[entry.type] = stream.read(min(entry.size, LONGEST_PATH)).partition(b"\0")[0].decode(**_NAMES)
        else:
            # Its full name may have been in the gap.
            is_cut = max(len(each.encode(**_NAMES)) for each in (entry.name, entry.linkname)) >= tarfile.LENGTH_NAME - 1
            entry.name = long.pop(tarfile.GNUTYPE_LONGNAME, entry.name)
            entry.linkname = long.pop(tarfile.GNUTYPE_LONGLINK, entry.linkname)
            if not (is_cut and is_after_gap):
                yield entry
            is_after_gap = False
        stream.skip(end - stream.position)


def metadata_of(entry: tarfile.TarInfo) -> Metadata | None:
    return Metadata(entry.mode & 0o777, int(entry.mtime)) if entry.uname == _KEPT else None


def _mark(size: int) -> str:
    return f"dnasi-{size}"


def _entry(path: Path, name: str, status: os.stat_result, keeps_metadata: bool) -> tarfile.TarInfo | None:
    entry = tarfile.TarInfo(name)
    if stat.S_ISREG(status.st_mode):
        entry.size, entry.mode = status.st_size, 0o755 if status.st_mode & stat.S_IXUSR else 0o644
    elif stat.S_ISDIR(status.st_mode):
        entry.type, entry.mode = tarfile.DIRTYPE, 0o755
    elif stat.S_ISLNK(status.st_mode):
        entry.type, entry.linkname = tarfile.SYMTYPE, os.readlink(path)  # noqa: PTH115 (a Path would tidy it)
    else:
        return None
    if keeps_metadata:
        (entry.mode, entry.mtime), entry.uname = Metadata.of(status), _KEPT
    return entry


def _stays_inside(link: tarfile.TarInfo) -> bool:
    target = os.path.normpath(Path(link.name).parent / link.linkname)
    return Path(target).parts[:1] == Path(link.name).parts[:1]


def _header(record: bytes, size: int) -> tarfile.TarInfo | None:
    try:
        entry = tarfile.TarInfo.frombuf(record, **_NAMES)  # type: ignore[arg-type]
    except tarfile.HeaderError:
        return None
    is_ours = entry.gname == _mark(size) or entry.type in (tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK)
    return entry if is_ours and entry.size >= 0 else None
