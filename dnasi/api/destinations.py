"""Where a decoded pool goes: into a file or a stream, or into a folder under its stored names."""

import logging
import os
from pathlib import Path

from dnasi.archiving import restoring
from dnasi.archiving.metadata import split_name
from dnasi.archiving.restoring import Restored
from dnasi.errors import InputError
from dnasi.io.storage.output import Outputs, is_stream
from dnasi.io.storage.paths import Output, path_of
from dnasi.io.storage.safe_names import free_path, nested, partial_path
from dnasi.report.messages import failure
from dnasi.report.run import PoolResult

log = logging.getLogger("dnasi")


def folder_of(output: Output) -> Path | None:
    """If it names a folder that exists, or one to be made, by ending with a slash."""
    path = path_of(output)
    is_folder = path is not None and (os.path.isdir(path) or str(output).endswith(("/", os.sep)))  # noqa: PTH112
    return path if is_folder else None


def reserve(outputs: Outputs, output: Output, partial: bool) -> None:
    """Refuses an output that cannot be written, as far as that can be told before the pools are known."""
    if (folder := folder_of(output)) is None:
        outputs.reserve(output, *([partial_path(output)] if partial else []))
    elif not os.path.isdir(folder) and (os.path.lexists(folder) or not os.path.isdir(folder.parent)):  # noqa: PTH112
        raise InputError(f"there is no folder {output}, and it cannot be made there; choose another place")


class Destination:
    """Says where one pool's content is written."""

    def __init__(self, result: PoolResult, outputs: Outputs, output: Output, partial: bool) -> None:
        self._result, self._outputs, self._output, self._partial = result, outputs, output, partial
        self._folder, self._is_settled = folder_of(output), False

    def settle(self) -> None:
        """The first piece tells what the pool holds. If that cannot be written, the rest need not be decoded."""
        description, name, outputs = self._result.file.description, self._result.name, self._outputs
        if self._is_settled or description is None or name is None:
            return
        self._is_settled, path = True, path_of(self._output)
        if self._folder and (self._result.is_member or self._result.entry):  # only an archive stores folders in a name
            stored, top = split_name(description.name)[0], self._folder
            self._folder = nested(top, stored, self._result.pool.name)
            if self._folder.relative_to(top).parts != tuple(os.fsdecode(stored).split("/")[:-1]):
                log.warning(
                    "%s is restored in %s, since its own place is taken or not allowed",
                    os.fsdecode(stored),
                    self._folder,
                )
            outputs.make_folder(self._folder.parent)
        if not description.packing.is_tar and self._folder:
            self._output = free_path(self._folder / name.rpartition("/")[2], self._result.pool.name, self._is_free)
            outputs.make_folder(self._folder)
            reserve(outputs, self._output, self._partial)
            self._folder = None
        elif description.packing.is_tar and path and not self._folder and not _takes_a_tar(path):
            if path.exists():
                raise InputError(
                    f"{path} is a file, and this pool holds folders; give a folder, or a name that ends in .tar"
                )
            self._folder = path

    def write(self) -> Restored:
        """Writes the file if it is whole and verified. Otherwise raises the failure, with its diagnosis."""
        result, file, outputs = self._result, self._result.file, self._outputs
        result.status = "failed"
        for number, attempt in result.findings.attempts.items() if self._partial and not file.is_whole else ():
            if piece := result.pool.read_start(number, attempt.start):
                file.admit_start(piece)
        self.settle()
        if file.description is not None and (file.is_whole or self._partial):
            stretches = file.stretches()
            if self._folder:
                place, soundness = (self._folder, result.pool.name), (file.is_whole, not file.unvouched_bytes())
                result.saved = restoring.write_tree(file.description, stretches, outputs, *place, *soundness)
            elif file.is_whole:
                result.saved = restoring.write_file(file.description, stretches, outputs, self._output)
            else:
                path = partial_path(self._output)
                result.saved = restoring.write_partial_file(file.description, stretches, outputs, path)
        if not file.is_whole or result.saved is None:
            raise failure(result, self._partial)
        result.status = "verified"
        return result.saved

    def _is_free(self, path: Path) -> bool:
        return all(map(self._outputs.is_free, [path, partial_path(path)] if self._partial else [path]))


def _takes_a_tar(path: Path) -> bool:
    return path.suffix.lower() == ".tar" or is_stream(path)
