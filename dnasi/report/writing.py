"""Writes each report in the form that its name asks for."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from dnasi.errors import INTERRUPTED, DnasiError, NoPoolError, UnrecoverableError
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike, check_suffix
from dnasi.report.document import run_document
from dnasi.report.multiqc import MULTIQC_SUFFIX, multiqc_table
from dnasi.report.page import page
from dnasi.report.run import Run


class _Interrupted(DnasiError):
    exit_code = INTERRUPTED


_STATUSES = [
    (_Interrupted, "interrupted"), (NoPoolError, "no pool"), (UnrecoverableError, "failed"), (DnasiError, "error"),
    (object, "verified"),
]  # fmt: skip


@contextlib.contextmanager
def reported(run: Run, paths: Sequence[PathLike], outputs: Outputs, if_interrupted: bool = False) -> Iterator[Run]:
    """Reserves the reports, and writes them when the block ends, also if it fails."""
    for path in paths:
        check_suffix(path, "a report is .json, .html or _mqc.json")
        outputs.reserve(path)
    try:
        yield run
    except DnasiError as error:
        _write(run, error, paths, outputs)
        raise
    except KeyboardInterrupt:
        _write(run, _Interrupted("interrupted before the file was verified"), paths if if_interrupted else (), outputs)
        raise
    _write(run, None, paths, outputs)


def _write(run: Run, error: DnasiError | None, paths: Sequence[PathLike], outputs: Outputs) -> None:
    if not paths:
        return
    document = run_document(run, next(status for kind, status in _STATUSES if isinstance(error, kind)), error)
    for path in paths:
        name = Path(os.fspath(path)).name
        if name.lower().endswith((".html", ".htm")):
            text = page(document)
        elif name.lower().endswith(MULTIQC_SUFFIX):
            text = json.dumps(multiqc_table(document, name[: -len(MULTIQC_SUFFIX)]), indent=1) + "\n"
        else:
            text = json.dumps(document, indent=1) + "\n"
        with outputs.open(path) as file:
            file.write(text.encode(errors="replace"))
