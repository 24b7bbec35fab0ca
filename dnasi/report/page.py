"""The report as one self-contained page, with the verdict first. Everything from outside is escaped."""

from collections.abc import Callable
from html import escape
from typing import Any

from dnasi.io.reads.sample_names import UNCLASSIFIED
from dnasi.report.charts import BLUE, ORANGE, Series, chart
from dnasi.report.document import Document
from dnasi.report.pool_section import pool_section, table_of
from dnasi.report.reserve import Reserve
from dnasi.report.rows import rows_of
from dnasi.units import counted, in_bytes, percent

NOTABLE_MARGIN = 0.05
MOST_POOLS = 4  # that are described in full, the failed ones first

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232b; background: #fff }
body { max-width: 760px; margin: 2em auto; padding: 0 1em }
h1 { margin: 0 0 .3em; font-size: 1.6em } h2 { margin-top: 1.8em } h3 { margin: 1.6em 0 .2em }
.verdict { padding: 1em 1.3em; border-left: 8px solid #d55e00; background: #fdf0e8; overflow-wrap: anywhere }
.verdict.good { border-color: #009e73; background: #e9f7f2 }
.verdict.thin { border-color: #e69f00; background: #fff6df }
.verdict p { margin: .4em 0 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .3em .6em .3em 0; vertical-align: top }
th { width: 36%; font-weight: 500; color: #555f6b }
tr { border-bottom: 1px solid #e4e7eb } td { overflow-wrap: anywhere }
.save { margin: 0; text-align: right; font-size: .8em } details { margin: 1em 0 } summary { cursor: pointer }
.note, footer { color: #555f6b; font-size: .9em }
.files th { width: auto } .files td { overflow-wrap: normal } .files td:first-child { overflow-wrap: anywhere }
.primers { font: .8em monospace } .chart { overflow-x: auto } .chart svg { min-width: 540px; display: block }
.note { margin: 0 0 .6em } footer { margin-top: 3em; overflow-wrap: anywhere }
"""
_RANKS = {"failed": 0, "verified": 1, "too few reads": 2, "not tried": 3}
_HEADLINES = {
    "verified": "Recovered and verified",
    "failed": "Not recovered from these reads",
    "no pool": "No dnasi pool in these reads",
    "error": "Stopped by an error",
    "interrupted": "Interrupted",
    "low reserve": "Verified, but with too little reserve",
    "inspected": "Inspected",
}


def page(document: Document) -> str:
    runs = document.get("samples")
    headline = _samples_headline(runs) if runs else _headline(document)
    if runs:
        colours = {_colour(run) for run in runs if not run["exit_code"]}
        colour = "thin" if document["status"] == "low reserve" else "bad" if document["exit_code"] else max(colours)
        body = f'<div class="verdict {colour}"><h1>{headline}</h1></div>{_side_by_side(document)}' + "".join(
            f"<details><summary>{escape(run['sample'])}: {escape(run['status'])}</summary>{_run(run)}</details>"
            for run in runs
        )
    else:
        body = _run(document)
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>dnasi: {headline}</title><style>{_STYLE}</style>\n{body}{_footer(document)}</html>\n"
    )


def _run(document: Document) -> str:
    return (
        f'<div class="verdict {_colour(document)}">'
        f"<h1>{_headline(document)}</h1>{_verdict(document)}</div>\n"
        + _files(document)
        + _progress(document["progress"] or [])
        + "\n".join(map(pool_section, sorted(document["pools"], key=lambda pool: _RANKS[pool["status"]])[:MOST_POOLS]))
        + _reads(document)
    )


def _headline(document: Document) -> str:
    statuses = {pool["status"] for pool in document["pools"]}
    if document["status"] == "failed" and statuses == {"verified"}:
        return "Incomplete or damaged, though what is there decodes"
    return _HEADLINES[document["status"]]


def _samples_headline(runs: list[Document]) -> str:
    runs = [run for run in runs if run["sample"] != UNCLASSIFIED] or runs
    good = [run["status"] for run in runs if run["status"] in ("verified", "low reserve", "inspected")]
    return f"{len(good):,} of {counted(len(runs), 'sample')} {'inspected' if 'inspected' in good else 'verified'}"


def _side_by_side(document: Document) -> str:
    columns: dict[str, Callable[[Any], str]] = {
        "sample": str, "pool": str, "status": str, "depth": "{:.3g}".format, "unread": percent, "lost": percent,
        "error": percent, "breaks": "{:.2g}".format, "margin": percent, "reserve": lambda share: f"{int(100 * share)}%",
    }  # fmt: skip
    rows = [
        "".join(f"<td>{'' if row[name] is None else escape(show(row[name]))}</td>" for name, show in columns.items())
        for row in rows_of(document)
    ]
    titles = "".join(f"<th>{name.title()}</th>" for name in columns)
    note = (
        "Depth is reads per oligo. Unread and lost are shares of the oligos, and errors and breaks are per base. "
        "The margin is the share of the reads to spare, and the reserve that of the oligos which may yet be lost."
    )
    table = f'<table class="files"><tr>{titles}</tr><tr>{"</tr><tr>".join(rows)}</tr></table>'
    return f'<h2>Samples</h2><p class="note">{note}</p><div class="chart">{table}</div>'


def _footer(document: Document) -> str:
    runs = document.get("samples") or [document]
    seconds, peak = sum(run["resources"]["seconds"] for run in runs), runs[-1]["resources"]["peak_memory_bytes"]
    memory = f" and {in_bytes(peak)} of memory" if peak else ""
    inputs = {each["name"]: each["size"] for run in runs for each in run["inputs"]}
    listed = "".join(
        f"<li>{escape(name)}{'' if size is None else f', {size:,} bytes'}</li>" for name, size in inputs.items()
    )
    command = f"<p><code>{escape(document['command'])}</code></p>" if document["command"] else ""
    return (
        f"<footer><p>On {document['date'].replace('T', ' at ').replace('+00:00', ' UTC')}, dnasi "
        f"{escape(document['versions']['dnasi'])} took {seconds:.1f} s{memory}.</p>{command}"
        f"<details><summary>{counted(len(inputs), 'input')}</summary><ul>{listed}</ul></details></footer>"
    )


def _colour(document: Document) -> str:
    verdicts = {(pool["outlook"] or {}).get("verdict") for pool in document["pools"]}
    if document["status"] != "low reserve" and (
        document["exit_code"] or ("unlikely" in verdicts and document["status"] == "inspected")
    ):
        return "bad"
    is_thin = document["exit_code"] or "borderline" in verdicts or any(map(_has_thin_reserve, document["pools"]))
    return "thin" if is_thin else "good"


def _has_thin_reserve(pool: Document) -> bool:
    outlook = pool["outlook"] or {}
    return outlook.get("reserve") is not None and Reserve(outlook["reserve"], outlook["reserve_is_bound"]).is_thin


def _verdict(document: Document) -> str:
    lines, pools = [], document["pools"]
    if len(pools) > MOST_POOLS:
        verified, failed = (sum(pool["status"] == status for pool in pools) for status in ("verified", "failed"))
        lines, pools = [f"{counted(verified, 'pool')} came back exactly as stored, and {failed:,} failed."], []
    for pool in pools:
        if pool["status"] == "verified":
            file = pool["file"]
            lines.append(f"{file['name']} ({in_bytes(file['size'])}) is exactly the file that was stored.")
            if len(pools) == 1 and (margin := pool["outlook"]["margin"] or 0) >= NOTABLE_MARGIN:
                lines.append(f"It could have done without about {margin:.0%} of these reads.")
            if _has_thin_reserve(pool):
                lines.append(
                    f"But it would survive the loss of only {int(100 * pool['outlook']['reserve'])}% more oligos."
                )
        elif document["status"] == "inspected" and (outlook := pool["outlook"]):
            chance = "borderline" if outlook["verdict"] == "borderline" else f"{outlook['verdict']} to decode"
            lines.append(f"Pool {pool['name']} is {chance}. {outlook['advice'] or ''}")
        elif pool["status"] == "failed" and (pool["missing_bytes"] or not pool["file"]):
            kept = f"The sound parts are in {pool['output']}." if pool["output"] else "No file was written."
            lines += [
                f"Pool {pool['name']} is in these reads, but they are not enough. {kept}",
                pool["outlook"]["advice"],
            ]
    if document["status"] == "verified" and (
        others := sum(each["status"] != "verified" for each in document["catalogue"] or ())
    ):
        lines.append(f"These reads were taken for a part of the tube, which has {counted(others, 'more path')}.")
    is_explained = (
        document["status"] == "failed" and [each["status"] for each in document["pools"]] == ["failed"] and lines
    )
    if document["message"] and not is_explained:
        lines.append(f"dnasi stopped: {document['message'].partition(chr(10))[0].rstrip('.')}.")
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _files(document: Document) -> str:
    """Makes the table of files of an archive, or of more pools than are described in full."""
    files = document["catalogue"]
    if not files and len(document["pools"]) > MOST_POOLS:
        files = [_as_listed(pool) for pool in document["pools"]]
    if not files:
        return ""
    rows, note = "<tr><th>Path</th><th>Size</th><th>Status</th></tr>", ""
    for each in files:
        path = escape(each["path"])
        if "forward" in each and each["status"] != "verified":
            path += f'<div class="primers">{escape(each["forward"])} {escape(each["reverse"])}</div>'
            note = '<p class="note">Under a path that has not come back stand the primers that fetch it.</p>'
        rows += f"<tr><td>{path}</td><td>{in_bytes(each['size'])}</td><td>{each['status']}</td></tr>"
    return f'<h2>Files</h2>{note}<table class="files">{rows}</table>'


def _as_listed(pool: Document) -> Document:
    file = pool["file"] or {"name": f"pool {pool['name']}", "size": pool["capacity"]}
    return {"path": file["name"], "size": file["size"], "status": pool["status"]}


def _progress(moments: list[Document]) -> str:
    if not moments:
        return ""
    unit, size = ("minutes", 60) if moments[-1]["seconds"] > 300 else ("seconds", 1)
    known = [each for each in moments if each["reads_needed"]]
    series = [
        Series(name, colour, [each[key] for each in points], places=[each["seconds"] / size for each in points])
        for name, colour, key, points in (
            ("read", BLUE, "reads", moments),
            ("expected to be needed", ORANGE, "reads_needed", known),
        )
    ]
    note = "The reads were decoded as they came. The estimate of how many it takes improves with each try."
    return "<h2>Progress</h2>" + f'<p class="note">{note}</p>' + chart(series, unit, "reads")


def _reads(document: Document) -> str:
    reads, records = document["reads"], document["records"]

    def share(fate: str) -> str:
        return f"{reads[fate]:,} ({percent(reads[fate] / max(reads['total'], 1))})"

    return "<h2>Reads</h2>" + table_of({
        "Records": f"{records['total']:,} in {counted(records['files'], 'file')}",
        "Empty or damaged": f"{records['empty']:,} empty, {records['damaged']:,} damaged",
        "Duplicates, which count once": records["duplicates"] and f"{records['duplicates']:,}",
        "Pairs": records["pairs"] and f"{records['pairs']:,}, of which {records['overlapping_pairs']:,} overlap",
        "Placed on an oligo": share("placed"),
        "Of header oligos": share("header"),
        "Foreign, too damaged, or not needed": share("unplaced"),
    }) + "".join(f'<p class="note">Warning: {escape(warning)}</p>' for warning in document["warnings"])  # fmt: skip
