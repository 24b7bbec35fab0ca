"""What dnasi raises. A message names the cause and the remedy, in one line for each pool."""

from collections.abc import Sequence

INTERRUPTED = 130  # the exit code after Ctrl-C


class DnasiError(Exception):
    """The base of every error that dnasi raises on purpose."""

    exit_code = 1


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


def cannot_read(name: object, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{name} does not exist; check its name")
    return InputError(f"cannot read {name}: {error.strerror or error}; check its name and permissions")
