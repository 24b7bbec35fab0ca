"""The names under which decoded files are written. A stored name comes from the tube, and so is not trusted."""

import itertools
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

from dnasi.errors import SettingsError
from dnasi.io.storage.paths import STANDARD_STREAM, Output, path_of

LONGEST_FILE_NAME = 255  # bytes, in the common file systems
PARTIAL_SUFFIX = ".partial"

# Control codes, the two that end a line in Unicode, and the two that make text run the other way.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202d\u202e]")
_UNSAFE_ON_WINDOWS = re.compile(_UNSAFE.pattern + r'|[<>:"|?*\\]|[. ]$')
_DEVICE = re.compile(r"^(CON|PRN|AUX|NUL|COM\d|LPT\d)(?= *(\.|$))", re.IGNORECASE)  # as Windows takes these names


def safe_name(stored: bytes, pool_name: str) -> str:
    """The stored name, changed only if it would leave a folder, if a terminal would obey it, or if the system must."""
    text = stored.decode(errors="surrogateescape")
    is_path = os.name == "nt" or re.match(r"[A-Za-z]:\\|\.{0,2}\\", text)
    last = (text.replace("\\", "/") if is_path else text).rpartition("/")[2]
    return f"pool-{pool_name}.bin" if last in ("", ".", "..", STANDARD_STREAM) else safe_part(last)


def safe_part(name: str, portable: bool = False) -> str:
    """Makes one part of a path safe, which has no slash. A `portable` one suits every file system."""
    if portable or sys.platform != "linux":
        name = name.encode(errors="surrogateescape").decode(errors="replace")
    if portable or os.name == "nt":
        name = _UNSAFE_ON_WINDOWS.sub("_", _DEVICE.sub(r"\1_", name))
    return with_ending(Path("__" if name == ".." else _UNSAFE.sub("_", name)), "").name


def free_path(path: Path, pool_name: str, is_free: Callable[[Path], bool]) -> Path:
    """This path, or if it is not free, the same with the pool's name or a number added."""
    endings = itertools.chain(["", f".{pool_name}"], (f".{number}" for number in itertools.count(2)))
    return next(filter(is_free, (with_ending(path, ending) for ending in endings)))


def partial_path(output: Output | None) -> Path:
    """The name for the decoded part of a file, which says that it is no more than that."""
    if output is None or (path := path_of(output)) is None:
        raise SettingsError("--partial writes a file with holes, which a stream cannot take; give a path to write to")
    return with_ending(path, PARTIAL_SUFFIX, len(path.name))


def with_ending(path: Path, ending: str, place: int | None = None) -> Path:
    """Puts `ending` before the suffix or at `place`, and drops as much of the longer side as keeps the name legal."""
    place = len(path.stem) if place is None else place
    before, after = path.name[:place], path.name[place:]
    while len(os.fsencode(before + ending + after)) > LONGEST_FILE_NAME:
        before, after = (before[:-1], after) if len(before) > len(after) else (before, after[:-1])
    return path.with_name(before + ending + after)


def nested(folder: Path, stored: bytes, pool_name: str) -> Path:
    """Gives the folder within this one in which a stored path belongs. The way there leads through no link."""
    for part in stored.decode(errors="surrogateescape").split("/")[:-1]:
        if part not in ("", "."):
            folder = free_path(folder / safe_part(part), pool_name, _may_hold_files)
    return folder


def _may_hold_files(path: Path) -> bool:
    return not path.is_symlink() and (path.is_dir() or not path.exists())
