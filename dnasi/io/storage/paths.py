"""What the name of an input or an output says, and whether two names lead to one file."""

import contextlib
import os
import stat
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, BinaryIO

from dnasi.errors import SettingsError

PathLike = str | os.PathLike[str]
Source = PathLike | bytes
"""An input: a path, "-" for standard input, or the content itself."""
Output = PathLike | BinaryIO
"""A path, "-" for standard output, or an open binary file."""
FileId = tuple[int, int] | str
"""Is the same for all the names of one file: its device and inode, or where there are none, its real path."""

STANDARD_STREAM = "-"
COMPRESSED_SUFFIXES = {".gz", ".bz2", ".xz", ".zst"}
FOREIGN_SUFFIXES = {".bam", ".sam", ".cram", ".xls", ".xlsx", ".ods", ".pdf", ".zip"}


def as_list(given: Any) -> list[Any]:
    """One path or content, or several."""
    if hasattr(given, "read"):  # its lines would pass for files
        raise TypeError("an input is a path or bytes, not an open file")
    listed = [given] if isinstance(given, str | bytes | bytearray | memoryview | os.PathLike) else given
    return [bytes(each) if isinstance(each, bytearray | memoryview) else each for each in listed]


def is_standard_stream(place: object) -> bool:
    return isinstance(place, str | os.PathLike) and os.fspath(place) == STANDARD_STREAM


def path_of(output: Output) -> Path | None:
    """Gives an output's path, or None for standard output and for an open file."""
    return Path(output) if isinstance(output, str | os.PathLike) and not is_standard_stream(output) else None


def file_id(place: Source | Output, writing: bool = False) -> FileId | None:
    """Identifies the regular file that a path, an open file or a redirected standard stream leads to.

    All else gives None.
    """
    opened: Any = (sys.stdout if writing else sys.stdin) if is_standard_stream(place) else place
    with contextlib.suppress(OSError, ValueError, AttributeError):  # nothing there, or no descriptor
        is_path = isinstance(opened, str | os.PathLike)
        status = os.stat(opened if is_path else opened.fileno())  # noqa: PTH116 (it may be a descriptor)
        if stat.S_ISREG(status.st_mode) and (status.st_ino or is_path):
            return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(opened)
    return None


def format_suffix(output: Output) -> str:
    """The suffix of its name, in lower case and under that of any compression."""
    name = Path(str(path_of(output) or "output").lower())
    return (name.with_suffix("") if name.suffix in COMPRESSED_SUFFIXES else name).suffix


def check_suffix(output: Output, instead: str, allowed: Collection[str] = ()) -> None:
    """Refuses a name that promises a format which this command does not write."""
    if (suffix := format_suffix(output)) in FOREIGN_SUFFIXES and suffix not in allowed:
        raise SettingsError(f"dnasi does not write {suffix} files; {instead}")
