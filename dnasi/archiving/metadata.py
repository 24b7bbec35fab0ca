"""A file's permissions and time, which `--keep-metadata` stores.

A tar has fields for them. A single file has them in its stored name, as a folder that every decoder leaves out.
"""

import contextlib
import os
import re
import stat
from pathlib import Path
from typing import NamedTuple

_BEFORE_NAME = re.compile(rb"dnasi-0([0-7]{3})-(-?\d{1,12})/")


class Metadata(NamedTuple):
    mode: int  # without the set-user-ID bit and its like, which no tube may set
    time: int  # of the last change, in seconds since 1970

    @classmethod
    def of(cls, status: os.stat_result) -> "Metadata":
        return cls(status.st_mode & 0o777, status.st_mtime_ns // 10**9)

    def before(self, name: bytes) -> bytes:
        return b"dnasi-%04o-%d/%s" % (self.mode, self.time, name)

    def apply(self, path: Path) -> None:
        """Sets as much as the file system can keep."""
        with contextlib.suppress(OSError, OverflowError):
            os.utime(path, (self.time, self.time))
        with contextlib.suppress(OSError):
            path.chmod(self.mode & 0o777)


def split_name(stored: bytes) -> tuple[bytes, Metadata | None]:
    found = _BEFORE_NAME.match(stored)
    return (stored[found.end() :], Metadata(int(found[1], 8), int(found[2]))) if found else (stored, None)


def is_private(status: os.stat_result) -> bool:
    return os.name == "posix" and stat.S_ISREG(status.st_mode) and not status.st_mode & (stat.S_IRGRP | stat.S_IROTH)
