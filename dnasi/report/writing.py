"""Writes each report in the form that its name asks for."""

import json
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike, check_suffix, path_of
from dnasi.report.document import Document
from dnasi.report.multiqc import MULTIQC_SUFFIX, multiqc_table
from dnasi.report.page import page
from dnasi.report.rows import as_tsv

log = logging.getLogger("dnasi")

KINDS = "a report is .json, .html, .tsv or _mqc.json"


def reserve_reports(paths: Sequence[PathLike], outputs: Outputs) -> None:
    for path in paths:
        check_suffix(path, KINDS)
        outputs.reserve(path)
        if (path_of(path) or Path()).suffix.lower() not in ("", ".json", ".html", ".htm", ".tsv"):
            log.warning("%s will hold JSON, whatever its name says; %s", path, KINDS)


def write_reports(document: Document, paths: Sequence[PathLike], outputs: Outputs) -> None:
    for path in paths:
        name = Path(os.fspath(path)).name
        if name.lower().endswith((".html", ".htm")):
            text = page(document)
        elif name.lower().endswith(".tsv"):
            text = as_tsv(document)
        elif name.lower().endswith(MULTIQC_SUFFIX):
            text = json.dumps(multiqc_table(document, name[: -len(MULTIQC_SUFFIX)]), indent=1) + "\n"
        else:
            text = json.dumps(document, indent=1) + "\n"
        with outputs.open(path) as file:
            file.write(text.encode(errors="replace"))
