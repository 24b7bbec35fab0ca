"""Makes the files of a tar in a new and private folder. Their names come from the tube, and so are not trusted.

Every file and folder is made under a name that does not exist yet, and links are made last. So nothing is written
through a link or over another file, whatever names the file system takes for equal.
"""

import errno
import itertools
import logging
import os
import stat
import tarfile
from collections.abc import Callable
from pathlib import Path

from dnasi.archiving.metadata import Metadata
from dnasi.archiving.tar import metadata_of
from dnasi.io.storage.safe_names import safe_part, with_ending
from dnasi.io.storage.streams import BLOCK, Stream
from dnasi.units import counted

log = logging.getLogger("dnasi")

MOST_WARNINGS = 10
DEEPEST = 200  # folders within each other; deeper ones could not even be removed again
_BAD_NAME = errno.EINVAL, errno.EILSEQ, errno.ENOENT, errno.EPERM  # as file systems refuse one


class Extraction:
    def __init__(self, folder: Path) -> None:
        self.files = 0
        self.metadata: dict[Path, Metadata] = {}  # of the files and folders whose own was stored
        self._folder = folder
        self._folders: dict[tuple[Path, str], Path] = {}  # by the folder that it is in, and its stored name
        self._links: list[tuple[tarfile.TarInfo, list[str]]] = []
        self._warnings = 0

    def add(self, entry: tarfile.TarInfo, content: Stream) -> None:
        """A file whose content ends too early is left out."""
        parts = [part for part in entry.name.split("/") if part not in ("", ".")]
        if not 0 < len(parts) <= DEEPEST or entry.type not in (tarfile.REGTYPE, tarfile.DIRTYPE, tarfile.SYMTYPE):
            self.warn(f"{entry.name} is left out, since dnasi stores no such entry")
        elif entry.issym():
            self._links.append((entry, parts))
        elif entry.isdir():
            self._keep(self._folder_for(parts), entry, stat.S_IRWXU)
        else:
            mode = 0o777 if entry.mode & stat.S_IXUSR else 0o666
            path = self._make(self._folder_for(parts[:-1]), parts, lambda path: path.touch(mode, exist_ok=False))
            with path.open("wb") as file:
                while block := content.read(min(entry.size - file.tell(), BLOCK)):
                    file.write(block)
                is_whole = file.tell() == entry.size
            if is_whole:
                self.files += 1
                self._keep(path, entry, 0)
            else:
                path.unlink()

    def finish(self) -> None:
        """Makes the links, and keeps those that stay within the folder at the top."""
        made = []
        for entry, parts, folder in [(*link, self._folder_for(link[1][:-1])) for link in self._links]:
            try:
                made.append((self._make(folder, parts, lambda path, to=entry.linkname: path.symlink_to(to)), entry))  # type: ignore[misc]
            except OSError as error:
                self.warn(f"the link {entry.name} cannot be made here: {error.strerror}")
        while leaving := [each for each in made if self._leads_out(each[0])]:
            for path, entry in leaving:
                path.unlink()
                self.warn(f"the link {entry.name} is left out, since it leads out of its folder, to {entry.linkname}")
            made = [each for each in made if each[0].is_symlink()]

    def warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= MOST_WARNINGS:
            log.warning("%s", text)

    def sum_up(self) -> None:
        if self._warnings > MOST_WARNINGS:
            more = counted(self._warnings - MOST_WARNINGS, "more name")
            log.warning("%s had to be changed or left out; -o NAME.tar gives all as it was stored", more)

    def _keep(self, path: Path, entry: tarfile.TarInfo, for_now: int) -> None:
        """Nothing private is readable at any time. But a folder must stay writable until it is in its place."""
        if metadata := metadata_of(entry):
            self.metadata[path] = metadata
            metadata._replace(mode=metadata.mode | for_now).apply(path)

    def _leads_out(self, link: Path) -> bool:
        """Or passes outside on its way, since the folder at the top may get another name."""
        top = self._folder / link.relative_to(self._folder).parts[0]
        ways = itertools.accumulate(link.readlink().parts, Path.joinpath, initial=link.parent)
        return not all(Path(os.path.realpath(way)).is_relative_to(os.path.realpath(top)) for way in ways)

    def _folder_for(self, parts: list[str]) -> Path:
        folder = self._folder
        for depth, part in enumerate(parts, 1):
            if (folder, part) not in self._folders:
                self._folders[folder, part] = self._make(folder, parts[:depth], Path.mkdir)
            folder = self._folders[folder, part]
        return folder

    def _make(self, folder: Path, parts: list[str], make: Callable[[Path], object]) -> Path:
        """Calls `make`, which fails if its path exists, with the nearest name that is allowed and free."""
        portable, number = False, 1
        while True:
            path = with_ending(folder / safe_part(parts[-1], portable), f".{number}" * (number > 1))
            try:
                make(path)
                break
            except FileExistsError:
                number += 1
            except OSError as error:
                if portable or error.errno not in _BAD_NAME:
                    raise
                portable = True
        if path.name != parts[-1]:
            reason = "another has its name" if number > 1 else "its name is not allowed here"
            self.warn(f"{'/'.join(parts)} is restored as {path.relative_to(self._folder)}, since {reason}")
        return path
