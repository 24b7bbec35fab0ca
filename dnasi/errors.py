"""What dnasi raises. A message names the cause and the remedy, in one line for each pool."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from dnasi.invocation import as_called

INTERRUPTED = 130  # the exit code after Ctrl-C


class DnasiError(Exception):
    """The base of every error that dnasi raises on purpose."""

    exit_code = 1
    results: Sequence[Any] = ()  # of the pools and the samples that succeeded, where others did not
    report: Mapping[str, Any] = MappingProxyType({})  # as in JSON, if one was made

    def __str__(self) -> str:
        return as_called(super().__str__())


class InputError(DnasiError):
    """A file cannot be read or written, or does not hold what it should."""


class SettingsError(DnasiError):
    """The settings are impossible, alone or together."""

    exit_code = 2


class UnrecoverableError(DnasiError):
    """The file cannot be recovered from these reads. If several pools failed, the fields are those of the first."""

    exit_code = 3

    def __init__(
        self, *args: object, cause: str = "", reads_needed: int | None = None, missing_segments: Sequence[range] = ()
    ) -> None:
        super().__init__(*args)
        self.cause = cause  # one of the words that docs/api.md lists
        self.reads_needed = reads_needed  # further reads like these; None if they would not help, or it is not known
        self.missing_segments = tuple(missing_segments)  # the runs of segments that did not decode


class NoPoolError(UnrecoverableError):
    """The reads hold no dnasi pool."""


class ReserveError(DnasiError):
    """All is verified, but a pool's reserve is below the least that was asked for."""

    exit_code = 4


class Interrupted(DnasiError):
    """Stands for Ctrl-C in a report, and is never raised."""

    exit_code = INTERRUPTED


def cannot_read(name: object, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{name} does not exist; check its name")
    return InputError(f"cannot read {name}: {error.strerror or error}; check its name and permissions")
