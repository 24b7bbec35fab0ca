"""A report as one table, with a row for each sample and pool. The TSV, the page and MultiQC all show these rows."""

import re
from typing import Any

from dnasi.report.document import Document

COLUMNS = (
    "sample", "status", "pool", "file", "reads", "placed", "depth", "unread", "lost", "error", "breaks", "margin",
    "reserve", "reads_needed", "advice",
)  # fmt: skip

Row = dict[str, Any]


def rows_of(document: Document) -> list[Row]:
    """A sample without a pool has a row too. What is not known is None, and shares are from 0 to 1."""
    rows = []
    for run in document.get("samples") or [document]:
        of_run = dict.fromkeys(COLUMNS) | {
            "sample": run["sample"],
            "status": run["status"],
            "reads": run["reads"]["total"],
        }
        rows += [of_run | _of_pool(pool, run) for pool in run["pools"]] or [of_run | {"advice": run["message"]}]
    return rows


def _of_pool(pool: Document, run: Document) -> Row:
    coverage, outlook = pool["coverage"] or {}, pool["outlook"] or {}
    status = outlook.get("verdict", pool["status"]) if run["status"] == "inspected" else pool["status"]
    advice = outlook.get("advice")
    if status == "verified" and run["status"] == "low reserve":
        status = run["status"]
    elif status == "verified" and run["status"] == "failed" and pool["is_order"]:
        status, advice = run["status"], run["message"]
    return {
        "status": status,
        "pool": pool["name"],
        "file": _name(pool, run["catalogue"] or []),
        "placed": round(pool["placed_reads"] / max(run["reads"]["total"], 1), 4),
        **{name: coverage.get(name) for name in ("depth", "unread", "lost")},
        "error": None if pool["is_order"] else pool["channel"]["error_rate"],
        "breaks": (pool["fragments"] or {}).get("breaks_per_base"),
        **{name: outlook.get(name) for name in ("margin", "reserve", "reads_needed")},
        "advice": advice,
    }


def _name(pool: Document, catalogue: list[Document]) -> str | None:
    """A path that a later order has replaced has the number of its own after an @."""
    name = (pool["file"] or {}).get("name")
    orders = {each["pool"]: each["order"] for each in catalogue if each["path"] == name}
    order = orders.get(pool["name"])
    return f"{name}@{order}" if order and order < max(orders.values()) else name


def as_tsv(document: Document) -> str:
    table = [COLUMNS, *(row.values() for row in rows_of(document))]
    return "".join("\t".join(map(_cell, cells)) + "\n" for cells in table)


def _cell(value: object) -> str:
    """A name comes from the tube or from a path, so a spreadsheet must not take it for a formula."""
    text = "" if value is None else re.sub(r'[\s"]', " ", str(value))
    return f"'{text}" if isinstance(value, str) and text.startswith(("=", "+", "-", "@")) else text
