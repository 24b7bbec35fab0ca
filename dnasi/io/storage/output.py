"""The one door for output. A file appears under its name whole or not at all, and never in place of an input."""

import contextlib
import errno
import io
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

from dnasi.errors import InputError, SettingsError
from dnasi.io.storage.paths import COMPRESSED_SUFFIXES, FileId, Output, file_id, is_standard_stream, path_of

COMPRESSION_LEVEL = 1  # higher levels take several times as long, and save little on random bases


class Outputs:
    """All that one command writes.

    `is_input` says whether the command reads a file. Such a file is never written, by whatever name, even with
    `force`. A command reserves its outputs before it starts to work, and opens each when it has the content.
    """

    def __init__(self, force: bool = False, is_input: Callable[[FileId], bool] = lambda file: False) -> None:
        self._force, self._is_input = force, is_input
        self._reserved: set[str | int] = set()

    def is_free(self, path: Path) -> bool:
        """Says whether a name that the user did not choose may be used: it is no link, no input and no other output."""
        return not (path.is_symlink() or self._leads_to_input(path) or _destination(path) in self._reserved)

    def reserve(self, *outputs: Output) -> None:
        """Refuses an output that cannot be written, or that is reserved already."""
        for output in outputs:
            if _destination(output) in self._reserved:
                raise SettingsError(f"two outputs would both go to {_shown(output)}; give each a name of its own")
            self._check(output)
            self._reserved.add(_destination(output))

    @contextlib.contextmanager
    def open(self, output: Output, finish: Callable[[Path], None] | None = None) -> Iterator[BinaryIO]:
        """A binary file that takes its name once the block has ended without an error.

        If `finish` is to set its permissions then, it is private until that.
        """
        self._check(output)
        with _write_errors(output):
            if not isinstance(output, str | os.PathLike):
                yield _patient(output)
            elif is_standard_stream(output):
                if sys.stdout is None:
                    raise OSError(errno.EBADF, "it is closed")
                yield _patient(sys.stdout.buffer)
                sys.stdout.buffer.flush()
            elif is_stream(Path(output)):
                with Path(output).open("wb") as stream:
                    yield stream
            else:
                with self._renamed_when_done(_followed(Path(output)), finish) as file:
                    yield file

    @contextlib.contextmanager
    def open_sequences(self, output: Output) -> Iterator[Callable[[bytes | memoryview], None]]:
        """Opens an output for oligos or reads, which are compressed as the name says, with no time or name in the
        stream.
        """
        suffix = (path_of(output) or Path()).suffix.lower()
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(self.open(output))
            if suffix in COMPRESSED_SUFFIXES:
                from xopen import xopen

                file = stack.enter_context(xopen(file, "wb", COMPRESSION_LEVEL, threads=0, format=suffix[1:]))  # type: ignore[call-overload]

            def write(text: bytes | memoryview) -> None:
                with _write_errors(output):  # named here, or another open output could take the blame
                    file.write(text)

            yield write

    @contextlib.contextmanager
    def open_folder(self, folder: Path) -> Iterator[Path]:
        """A hidden folder in this one, which is made if need be. What `move_in` has not taken from it is removed."""
        unfinished, is_new = folder / _unfinished_name(), not folder.is_dir()
        with _write_errors(folder):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                unfinished.mkdir(0o700)
                yield unfinished
            finally:
                shutil.rmtree(unfinished, ignore_errors=True)
                with contextlib.suppress(OSError):
                    if is_new:
                        folder.rmdir()

    def make_folder(self, folder: Path) -> None:
        with _write_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def check_folder(self, folder: Path) -> None:
        """Refuses to add to a folder that exists, unless that is forced."""
        if os.path.lexists(folder) and not self._force:
            raise InputError(f"{folder} exists; choose another place, or add --force to replace the files in it")

    def move_in(self, moves: Sequence[tuple[Path, Path]]) -> None:
        """Renames finished files, folders and links. If any is refused, none is moved."""
        for _, target in moves:
            if not target.is_symlink():
                self._check(target)
        for finished, target in moves:
            if target.is_file() and not target.is_symlink():
                _copy_permissions(target.stat(), finished)
            finished.replace(target)
            self._reserved.add(_destination(target))

    def _leads_to_input(self, output: Output) -> bool:
        file = file_id(output, writing=True)
        return file is not None and self._is_input(file)

    def _check(self, output: Output) -> None:
        if self._leads_to_input(output):
            raise SettingsError(
                f"{_shown(output)} is one of the inputs, which not even --force may replace; choose another name"
            )
        if (target := path_of(output)) is None:
            return
        with _write_errors(output):
            if target.is_dir():
                raise InputError(f"{output} is a folder; give the name of a file to write")
            if str(output).endswith(("/", os.sep)):
                raise InputError(f"there is no folder {output}; make it first")
            if is_stream(target):
                return
            if os.path.lexists(target) and not self._force:
                raise InputError(f"{output} exists; choose another name, or add --force to replace it")
            folder = _followed(target).parent
            if not folder.is_dir():
                raise InputError(f"cannot write {output}: there is no folder {folder}; make it first")
            if not os.access(folder, os.W_OK):
                raise InputError(f"cannot write {output}: its folder is not writable; choose another place")

    @contextlib.contextmanager
    def _renamed_when_done(self, target: Path, finish: Callable[[Path], None] | None) -> Iterator[BinaryIO]:
        unfinished = target.with_name(_unfinished_name())
        replaced = target.stat() if target.exists() else None
        # The content of a private file must not be readable by others while it is written, either.
        mode = 0o666 if replaced is None and finish is None else 0o600
        try:
            with open(unfinished, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if replaced is not None:
                _copy_permissions(replaced, unfinished)
            if finish:
                finish(unfinished)
            self._check(target)  # another process may have taken the name meanwhile
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)


class _Patient(io.BufferedIOBase):
    """An unbuffered file may take only a part of a write, as when the job is suspended or the disk fills up."""

    def __init__(self, raw: io.RawIOBase) -> None:
        self._raw = raw

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        rest = whole = memoryview(bytes(data))
        while rest:
            if (taken := self._raw.write(rest)) is None:
                raise BlockingIOError(errno.EAGAIN, "it does not wait for its reader")
            rest = rest[taken:]
        return len(whole)


def _patient(file: BinaryIO) -> BinaryIO:
    """Standard output is unbuffered under PYTHONUNBUFFERED, which many containers set."""
    return cast(BinaryIO, _Patient(file)) if isinstance(file, io.RawIOBase) else file


def cannot_write(output: Output, error: OSError) -> InputError:
    name = path_of(output) or "the output"
    remedy = "free some space or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "choose"
    return InputError(f"cannot write {name}: {error.strerror or error}; {remedy} another place")


@contextlib.contextmanager
def _write_errors(output: Output) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has gone, which the command line takes in silence
        raise
    except OSError as error:
        raise cannot_write(output, error) from None


def _unfinished_name() -> str:
    return f".dnasi-{secrets.token_hex(6)}.unfinished"


def _shown(output: Output) -> str:
    return "standard output" if is_standard_stream(output) else str(path_of(output) or "the open file")


def _destination(output: Output) -> str | int:
    """Is equal for two outputs that would be written to one place."""
    if (path := path_of(output)) is not None:
        return os.path.normcase(os.path.realpath(path))
    return "-" if is_standard_stream(output) else id(output)


def is_stream(path: Path) -> bool:
    """Says whether it is a pipe or a device, which is written to and never replaced."""
    return path.is_fifo() or path.is_char_device()


def _followed(path: Path) -> Path:
    """A link is written through, and stays, as /dev/stdout must."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def _copy_permissions(replaced: os.stat_result, path: Path) -> None:
    """Copies permissions as far as the user and the file system allow.

    New content does not inherit the set-user-ID bit.
    """
    if hasattr(os, "chown"):
        for owner in -1, replaced.st_uid:  # anyone may choose among their groups, but only root the owner
            with contextlib.suppress(OSError):
                os.chown(path, owner, replaced.st_gid)
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(replaced.st_mode) & 0o777)
