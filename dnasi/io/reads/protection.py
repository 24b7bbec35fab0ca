"""Tells whether a command reads a given file, so that `Outputs` can keep from writing it."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from dnasi.errors import InputError
from dnasi.io.reads.parsing import may_hold_reads
from dnasi.io.reads.sources import ReadSource, find_origins
from dnasi.io.storage.paths import STANDARD_STREAM, FileId, file_id


def is_read_from(sources: Sequence[ReadSource]) -> Callable[[FileId], bool]:
    """A test for the files that are named among `sources`, and for the read files in the folders that are.

    Other files in such a folder, like an earlier report, are not inputs. The folders are searched at each call, which
    comes only for an output that exists.
    """

    def is_input(file: FileId) -> bool:
        for source in sources:
            with contextlib.suppress(InputError):  # a missing source is reported when its turn comes
                for origin in find_origins([source]):
                    place = origin.place if isinstance(origin.place, Path | bytes) else STANDARD_STREAM
                    if file_id(place) == file and (not origin.in_folder or may_hold_reads(origin)):
                        return True
        return False

    return is_input
