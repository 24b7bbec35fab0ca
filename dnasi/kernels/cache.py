"""The disk cache of compiled kernels.

numba's own cache fails at import for a user with no writable home, and misses an edit to a function that a
kernel calls in another file. This one names each entry by a hash of all that the machine code depends on, so
an entry is never stale, concurrent runs cannot mix entries up, and a read-only folder can still be read.
"""

import contextlib
import functools
import hashlib
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba

_AVX2 = "+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe"
PORTABLE = {"x86-64-v4": f"{_AVX2},+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl", "x86-64-v3": _AVX2}
"""The families of processors that an image is compiled for, the fastest first, and the features that each needs."""

Target = tuple[str, str, str]
"""A system, a model of processor, and its features."""

SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"\nfrom (dnasi[\w.]*) import (\([^)]*\)|.*)")


def folders() -> Iterator[Path]:
    """Where entries are looked for, in order. A new entry goes to the first that takes it."""
    if chosen := os.environ.get("DNASI_CACHE_DIR"):
        yield Path(chosen)
    else:
        with contextlib.suppress(RuntimeError):  # no home
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dnasi"
    if hasattr(os, "getuid") and (shared := _own_temporary_folder()):
        yield shared


def _own_temporary_folder() -> Path | None:
    """Entries are code, and anyone may make a folder of this name. So it is checked once it surely exists."""
    try:
        folder = Path(tempfile.gettempdir()) / f"dnasi-cache-{os.getuid()}"
        with contextlib.suppress(FileExistsError):
            folder.mkdir(0o700)
        status = folder.lstat()
    except OSError:
        return None
    is_own = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
    return folder if is_own else None


def writable_folder() -> Path | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _path(module: str) -> Path:
    path = SOURCE_ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _source(module: str) -> bytes:
    return _path(module).read_bytes()


@functools.cache
def _imported(module: str) -> set[str]:
    """The modules of dnasi that this one imports directly."""
    found = set()
    for origin, names in _IMPORT.findall("\n" + _source(module).decode()):
        found.add(origin)
        if _path(origin).name == "__init__.py":  # what comes from a package may be a module
            found.update(each for name in re.findall(r"\w+", names) if _path(each := f"{origin}.{name}").is_file())
    return found


@functools.cache
def _source_hash(module: str) -> str:
    """A hash of the source of the module and of all that it imports from dnasi, directly or not."""
    found = [module]
    for name in found:
        found += sorted(_imported(name) - {*found, "dnasi"})
    return hashlib.sha256(b"".join(map(_source, found))).hexdigest()


def _targets(own: Target) -> list[Target]:
    """Lists this very processor, and then the families that it belongs to."""
    features = set(own[2].split(","))
    return [own, *((own[0], name, needs) for name, needs in PORTABLE.items() if features.issuperset(needs.split(",")))]


class Entries:
    """The stored machine code of one kernel, for any argument types and processors."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__name__}"
        self._source = _source_hash(function.__module__)  # at import, in case the files change during the run

    def load(self, signature: Any, own: Target) -> bytes | None:
        # While compiling for a family, a slower family's code must not stand in for it.
        targets = [own] if own[1] in PORTABLE else _targets(own)
        for folder in folders():
            for target in targets:
                with contextlib.suppress(OSError):
                    stored = (folder / self._entry(signature, target)).read_bytes()
                    if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                        return stored[32:]
        return None

    def save(self, signature: Any, target: Target, code: bytes) -> None:
        for folder in folders():
            with contextlib.suppress(OSError):
                folder.mkdir(mode=0o755, parents=True, exist_ok=True)
                # A write that is cut short, or that races another, fails the checksum and is made again.
                (folder / self._entry(signature, target)).write_bytes(hashlib.sha256(code).digest() + code)
                return

    def _entry(self, signature: Any, target: Target) -> str:
        tools = numba.__version__, llvmlite.__version__, sys.version
        needs = self._source, str(tuple(signature)), target, tools, numba.config.BOUNDSCHECK
        return f"{self.name}-{hashlib.sha256(repr(needs).encode()).hexdigest()[:24]}"
