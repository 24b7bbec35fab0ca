"""Shards: the files in which a pipeline is saved, for another process to merge.

A shard is a zip archive, so a truncated or damaged one is noticed. It holds a JSON summary, and *records*, each of
which is a kind and a few flat arrays. Shards are scratch: only the version of dnasi that wrote them reads them.
"""

import contextlib
import json
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from dnasi.errors import InputError, cannot_read
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.arrays import Array
from dnasi.version import __version__

Record = tuple[str, Sequence[Array]]

READS = "reads"  # the kind of record that holds them

_SUMMARY = "summary.json"


def write_shard(file: BinaryIO, step: str, summary: dict[str, Any], records: Iterable[Record]) -> None:
    """`step` is the command that writes it, which a reader names if the shard turns out to be damaged."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_SUMMARY), json.dumps({"dnasi": __version__, "step": step, **summary}))
        for number, (kind, arrays) in enumerate(records):
            with archive.open(zipfile.ZipInfo(f"{number}.{kind}"), "w") as member:
                for array in arrays:
                    np.save(member, array)


@dataclass(frozen=True)
class Shard:
    path: PathLike
    step: str
    summary: dict[str, Any]

    @classmethod
    def open(cls, path: PathLike, step: str) -> "Shard":
        """Refuses one that another step or another version has written."""
        with _read_errors(path, step), zipfile.ZipFile(path) as archive:
            summary = json.loads(archive.read(_SUMMARY))
            if summary["step"] != step:
                raise ValueError
            if summary["dnasi"] != __version__:
                raise InputError(f"{path} is from another version of dnasi; run all the steps with one version")
        return cls(path, step, summary)

    def records(self, *kinds: str) -> Iterator[Record]:
        with _read_errors(self.path, self.step), zipfile.ZipFile(self.path) as archive:
            for info in archive.infolist()[1:]:
                if (kind := info.filename.partition(".")[2]) in kinds:
                    with archive.open(info) as member:
                        arrays = []
                        while member.tell() < info.file_size:
                            arrays.append(np.lib.format.read_array(member))
                    yield kind, arrays


@contextlib.contextmanager
def _read_errors(path: PathLike, step: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_read(path, error) from None
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError, NotImplementedError):
        raise InputError(
            f"{path} is damaged, or is not from this version's `dnasi {step}`; run that step again"
        ) from None
