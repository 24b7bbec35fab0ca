"""Lists the files in a tar or a zip archive, or the sheets of a workbook, as origins of their own.

They are read where they lie. Only an archive that can be read just from front to back, because it is compressed as a
whole or comes down a pipe, has its read files copied, into one temporary file without a name. The names in an archive
serve for messages and for proposing mates, and never as paths.
"""

import contextlib
import functools
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

from dnasi.errors import InputError
from dnasi.io.reads.formats.detection import TAR
from dnasi.io.reads.parsing import ReadFile, may_hold_reads
from dnasi.io.reads.sources import Member, Origin, name_of
from dnasi.io.reads.workbooks import WORKBOOK_MEMBER, sheets_as_text
from dnasi.io.storage.paths import PathLike
from dnasi.io.storage.scratch import Scratch
from dnasi.io.storage.streams import BLOCK, Complain

MOST_LEVELS = 2  # a tar in a zip is read, and anything deeper is not
MOST_MEMBERS = 100_000
MOST_EXPANSION, FREE_BYTES = 300, 256 << 20  # content, against the outermost container; reads compress 3 to 50 times

_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError
_ZIP_PIECE = 1 << 14  # bytes; the piece in which zipfile meets damage is lost


class ContainerLimitError(InputError):
    def __init__(self, name: str, excess: str) -> None:
        super().__init__(f"{name} {excess}, which is past dnasi's limit; if you trust it, unpack it first")


@dataclass(frozen=True)
class Allowance:
    """What an outermost container may hold, with all the containers in it."""

    name: str
    packed_bytes: Callable[[], int]
    spent: dict[str, int]
    level: int = 1

    @classmethod
    def of(cls, file: ReadFile) -> "Allowance":
        return cls(file.name, lambda: file.origin.size or file.bytes_read, {"members": 0, "bytes": 0})

    def within(self, file: ReadFile) -> "Allowance":
        if self.level == MOST_LEVELS:
            raise ContainerLimitError(file.name, f"lies inside {MOST_LEVELS} other containers")
        return replace(self, level=self.level + 1)

    def spend(self, members: int = 0, size: int = 0, coming: int = 0) -> None:
        """`coming` bytes are announced, and will be spent as they are read."""
        self.spent["members"] += members
        self.spent["bytes"] += size
        if self.spent["members"] > MOST_MEMBERS:
            raise ContainerLimitError(self.name, f"has more than {MOST_MEMBERS:,} members")
        if self.spent["bytes"] + coming > FREE_BYTES + MOST_EXPANSION * self.packed_bytes():
            raise ContainerLimitError(self.name, f"expands to more than {MOST_EXPANSION} times its size")


class _Metered:
    """The content of a file, for a reader that goes from front to back."""

    def __init__(self, file: ReadFile, allowance: Allowance) -> None:
        self._stream, self._allowance = file.stream(), allowance

    def read(self, size: int = BLOCK) -> bytes:
        data = self._stream.read(size)
        self._allowance.spend(size=len(data))
        return data


def members(
    file: ReadFile, kind: str, allowance: Allowance, stack: contextlib.ExitStack, warn: Complain,
    temp_dir: PathLike | None,
) -> list[Origin]:  # fmt: skip
    """The files in a container, sorted by name and without the hidden ones. They are readable until `stack` closes."""
    scratch, spare = (stack.enter_context(contextlib.closing(Scratch(temp_dir))) for _ in range(2))
    seekable = file.open_seekable(stack)
    if kind == TAR:
        found = list(_tar_members(file, seekable, allowance, scratch, warn))
    else:
        if seekable is None:
            scratch.keep(iter(_Metered(file, allowance).read, b""))
        found = list(_zip_members(file.name, seekable or scratch.file, allowance, spare))
    for problem in file.new_problems():
        warn(f"{file.name}: {problem}; the sound reads are used")
    file.close()
    origins = [Origin(name_of(f"{file.name}/{name}"), member, size, True) for name, member, size in found]
    return sorted(origins, key=lambda origin: origin.name)


def _kept(scratch: Scratch, chunks: Iterable[bytes]) -> tuple[Member, int]:
    """The means of reading them again, and their size."""
    start, size = scratch.keep(chunks)
    return window(scratch.file, start, size), size


def _is_hidden(name: str) -> bool:
    return any(part.startswith(".") and part.strip(".") for part in name.replace("\\", "/").split("/"))


def window(file: IO[bytes], start: int, size: int) -> Member:
    def chunks(complain: Complain) -> Iterator[bytes]:
        for offset in range(0, size, BLOCK):
            file.seek(start + offset)
            if not (chunk := file.read(min(BLOCK, size - offset))):
                return
            yield chunk

    return chunks


def _tar_members(
    file: ReadFile, seekable: IO[bytes] | None, allowance: Allowance, scratch: Scratch, warn: Complain
) -> Iterator[tuple[str, Member, int]]:
    """Links, devices and sparse files are passed over."""
    source: Any = seekable or _Metered(file, allowance)
    try:
        with tarfile.open(fileobj=source, mode="r:" if seekable else "r|", ignore_zeros=True) as tar:
            for info in tar:
                allowance.spend(members=1, coming=info.size if file.origin.size and not seekable else 0)
                if not info.isreg() or info.issparse() or _is_hidden(info.name):
                    continue
                if seekable:
                    yield info.name, window(seekable, info.offset_data, info.size), info.size
                else:
                    yield info.name, *_kept(scratch, _worth_keeping(tar.fileobj, info.size))
    except (tarfile.TarError, ValueError, OverflowError, RecursionError):
        warn(f"{file.name}: the tar archive is cut short or damaged; the sound reads are used")


def _worth_keeping(source: Any, size: int) -> Iterator[bytes]:
    """All of a member that may hold reads, and of any other just enough to say what it is."""
    yield (head := source.read(min(size, BLOCK)))
    if size > BLOCK and may_hold_reads(Origin("", head, len(head))):
        left = size - len(head)
        while left and (chunk := source.read(min(left, BLOCK))):
            left -= len(chunk)
            yield chunk


def _zip_members(
    name: str, file: IO[bytes], allowance: Allowance, scratch: Scratch
) -> Iterator[tuple[str, Member, int]]:
    try:
        archive = zipfile.ZipFile(file)
    except (*_ZIP_ERRORS, NotImplementedError):
        raise InputError(f"{name} is a zip archive that is cut short or damaged; copy it again") from None
    infos = archive.infolist()
    allowance.spend(len(infos), sum(info.file_size for info in infos))
    if WORKBOOK_MEMBER in archive.namelist():
        yield from ((title, *_kept(scratch, lines)) for title, lines in sheets_as_text(file, name))
        return
    for info in infos:
        if not (info.is_dir() or _is_hidden(info.filename)):
            yield info.filename, functools.partial(_zip_chunks, archive, info, name), info.file_size


def _zip_chunks(archive: zipfile.ZipFile, info: zipfile.ZipInfo, name: str, complain: Complain) -> Iterator[bytes]:
    try:
        with archive.open(info) as member:
            while chunk := member.read(_ZIP_PIECE):
                yield chunk
    except RuntimeError:  # which NotImplementedError is too
        how = "is encrypted" if info.flag_bits & 1 else "is compressed in a way that Python does not know"
        raise InputError(f"{name_of(f'{name}/{info.filename}')} {how}; unpack it first") from None
    except _ZIP_ERRORS:
        complain("the zip archive is damaged")
