"""The file of a shard. It is a zip archive, so a truncated or damaged one is noticed.

It holds *records*, each of which is a kind and a few flat arrays, and then a JSON summary. Shards are scratch: only
the version of dnasi that wrote them reads them.
"""

import contextlib
import errno
import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from dnasi.errors import InputError, cannot_read
from dnasi.format.pool import Pool
from dnasi.format.versions import read_header
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.version import __version__

Record = tuple[str, Sequence[Array]]

READS = "reads"  # the kind of record that holds them

_SUMMARY = "summary.json"


def write_shard(file: BinaryIO, step: str, summary: dict[str, Any], records: Iterable[Record]) -> None:
    """`step` is the command that writes it, which a reader names if the shard turns out to be damaged."""
    with zipfile.ZipFile(file, "w") as archive:
        for number, (kind, arrays) in enumerate(records):
            with archive.open(zipfile.ZipInfo(f"{number}.{kind}"), "w") as member:
                for array in arrays:
                    np.save(member, array)
        summary = {"dnasi": __version__, "step": step, "records": archive.namelist(), **summary}
        archive.writestr(zipfile.ZipInfo(_SUMMARY), json.dumps(summary))


@dataclass(frozen=True)
class Shard:
    path: PathLike
    step: str
    summary: dict[str, Any]

    @classmethod
    def open(cls, path: PathLike, *steps: str) -> "Shard":
        """Refuses one that another step or another version has written."""
        with _read_errors(path, steps[0]), zipfile.ZipFile(path) as archive:
            summary = json.loads(archive.read(_SUMMARY))
            if summary["dnasi"] != __version__:
                raise InputError(f"{path} is from another version of dnasi; run all the steps with one version")
            if summary["step"] not in steps or archive.namelist() != [*summary["records"], _SUMMARY]:
                raise ValueError
        return cls(path, summary["step"], summary)

    @property
    def pool(self) -> Pool | None:
        """Gives the shard's pool, or None if its lane showed no header."""
        return read_header(bytes.fromhex(packed)) if (packed := self.summary["header"]) else None

    def records(self, *kinds: str) -> Iterator[Record]:
        with _read_errors(self.path, self.step), zipfile.ZipFile(self.path) as archive:
            for name in self.summary["records"]:
                if (kind := name.partition(".")[2]) in kinds:
                    member, arrays = io.BytesIO(content := archive.read(name)), []  # whose checksum has now held
                    while member.tell() < len(content):
                        arrays.append(np.lib.format.read_array(member))
                    yield kind, arrays


@contextlib.contextmanager
def _read_errors(path: PathLike, step: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile passes on whatever a damaged field leads to
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise cannot_read(path, error) from None
        raise InputError(
            f"{path} is damaged, or is not from this version's `dnasi {step}`; run that step again"
        ) from None
