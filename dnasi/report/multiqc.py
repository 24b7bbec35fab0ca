"""A row for each pool, as custom content that MultiQC merges into one table."""

import hashlib
import html
import re
from collections import Counter

from dnasi.report.document import Document
from dnasi.report.rows import Row, rows_of

MULTIQC_SUFFIX = "_mqc.json"

# MultiQC cleans a name of what other tools add, and keeps one row for all that are then alike. This matches all that
# its default lists could remove.
_CLEANED = re.compile(
    r"[.|:]|^[\W_]|[\W_]$|^runs_|^short_summary_|ccs|Aligned|ReadsPerGene"
    r"|_(bismark|counts|cov|Cp|cv_|dup|fastqc|gopeaks|hifi|isize|mapq|matrix|mqc|NanoStats|overall|peaks|qual|slamdunk"
    r"|star_|strand|[Ss]ummary|tophat|total|trimme|val|vep)"
)
_PERCENT = {"suffix": "%", "min": 0, "format": "{:,.1f}"}
_GREEN, _AMBER, _RED = "#c9ebd0", "#fbe7b5", "#f8cfcf"
_STATUS_COLOURS = {"verified": _GREEN, "low reserve": _AMBER, "failed": _RED, "no pool": _RED, "error": _RED}
_COLUMNS: dict[str, Document] = {
    "status": {"title": "Status", "description": "Whether the file came back verified", "bgcols": _STATUS_COLOURS},
    "report": {"title": "Report", "description": "Its whole name"},
    "file": {"title": "File", "description": "The stored name"},
    "reads": {"title": "Reads", "description": "Reads in the input, a pair counting as one", "format": "{:,.0f}"},
    "placed": {"title": "Placed", "description": "Reads placed on an oligo of the pool", "max": 100, **_PERCENT},
    "depth": {"title": "Depth", "description": "Reads per oligo", "min": 0, "format": "{:,.2f}"},
    "unread": {"title": "Unread", "description": "Oligos without a read", "max": 100, "scale": "OrRd", **_PERCENT},
    "lost": {"title": "Lost", "description": "Oligos that no run would find", "max": 100, "scale": "OrRd", **_PERCENT},
    "error": {"title": "Error", "description": "Errors per base in a read", "scale": "OrRd", **_PERCENT},
    "breaks": {"title": "Breaks", "description": "Breaks per base", "min": 0, "scale": "OrRd", "format": "{:,.4f}"},
    "margin": {"title": "Margin", "description": "Reads that could have been spared", "max": 100, **_PERCENT},
    "reserve": {"title": "Reserve", "description": "Remaining oligos that may yet be lost", "max": 100, **_PERCENT},
}


def multiqc_table(document: Document, name: str) -> Document:
    every, rows = rows_of(document), {}
    pools = Counter(row["sample"] for row in every)
    for row in every:
        sample = name if row["sample"] is None else f"{row['sample']} {name}".strip()
        # What tells rows apart comes first, because MultiQC cuts a name off at an ending that it knows, like ".fastq".
        tag = hashlib.sha256(sample.encode(errors="replace")).hexdigest()[:6] + " " if _CLEANED.search(sample) else ""
        sample = html.escape(sample)  # MultiQC puts names and cells into its page as they are
        key = f"{row['pool']} " * (pools[row["sample"]] > 1) + tag + sample
        rows[key] = _cells(row) | ({"report": sample} if tag else {})
    return {
        "id": "dnasi",
        "section_name": "dnasi",
        "description": "Files decoded from DNA.",
        "plot_type": "table",
        "pconfig": {"id": "dnasi_table", "title": "dnasi"},
        "headers": _COLUMNS,
        "data": rows,
    }


def _cells(row: Row) -> Document:
    known = {name: value for name, value in row.items() if name in _COLUMNS and value is not None}
    shares = {name: 100 * value for name, value in known.items() if _COLUMNS[name].get("suffix")}
    return known | shares | ({"file": html.escape(row["file"])} if row["file"] else {})
