"""The report as one self-contained page, with the verdict first. Everything from outside is escaped."""

from html import escape

import numpy as np

from dnasi.comparison.pieces import LONGEST_PIECE
from dnasi.report.charts import BLUE, GREEN, GREY, ORANGE, RED, Series, chart
from dnasi.report.document import Document
from dnasi.report.messages import spans
from dnasi.report.reserve import Reserve
from dnasi.units import counted, in_bytes, kinds_of_error, percent

ERRORS_PER_POINT = 100  # positions are averaged until a point of the curve stands on so many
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
svg text { font-size: 13px; fill: #39424e } .grid { stroke: #e4e7eb } .note, footer { color: #555f6b; font-size: .9em }
.files th { width: auto } .files td { overflow-wrap: normal } .files td:first-child { overflow-wrap: anywhere }
.primers { font: .8em monospace } .chart { overflow-x: auto } .chart svg { min-width: 540px; display: block }
.note { margin: 0 0 .6em } footer { margin-top: 3em }
"""
_RANKS = {"failed": 0, "verified": 1, "too few reads": 2, "not tried": 3}
_HEADLINES = {
    "verified": "Recovered and verified",
    "failed": "Not recovered from these reads",
    "no pool": "No dnasi pool in these reads",
    "error": "Stopped by an error",
    "interrupted": "Interrupted",
}


def page(document: Document) -> str:
    headline, resources = _HEADLINES[document["status"]], document["resources"]
    memory = f" and {in_bytes(resources['peak_memory_bytes'])} of memory" if resources["peak_memory_bytes"] else ""
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>dnasi: {headline}</title><style>{_STYLE}</style>\n"
        f'<div class="verdict {_colour(document)}">'
        f"<h1>{headline}</h1>{_verdict(document)}</div>\n"
        + _files(document)
        + _progress(document["progress"] or [])
        + "\n".join(map(_pool, sorted(document["pools"], key=lambda pool: _RANKS[pool["status"]])[:MOST_POOLS]))
        + _reads(document)
        + f"<footer>dnasi {escape(document['versions']['dnasi'])} took {resources['seconds']:.1f} s{memory}.</footer>"
        "</html>\n"
    )


def _colour(document: Document) -> str:
    return "bad" if document["exit_code"] else "thin" if any(map(_has_thin_reserve, document["pools"])) else "good"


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
                    f"But it would survive the loss of only {pool['outlook']['reserve']:.0%} more of its oligos."
                )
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
    is_explained = document["status"] == "failed" and lines and len(document["pools"]) == 1
    if document["message"] and not is_explained:
        lines.append(f"dnasi stopped: {document['message'].partition(chr(10))[0].rstrip('.')}.")
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _table(rows: dict[str, str | None]) -> str:
    cells = (f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in rows.items() if value)
    return f"<table>{''.join(cells)}</table>"


def _figure(title: str, note: str, content: str) -> str:
    return f'<h3>{title}</h3><p class="note">{note}</p>{content}'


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


def _pool(pool: Document) -> str:
    channel, coverage, file, needed = (
        pool["channel"],
        pool["coverage"],
        pool["file"],
        (pool["outlook"] or {}).get("depth_needed"),
    )
    kinds, reserve = kinds_of_error(channel), (pool["outlook"] or {}).get("reserve")
    breaks = (pool["outlook"] or {}).get("further_breaks")
    need = f"; about {needed:.3g} are needed" if needed else ""
    gone = f"; an estimated {coverage['lost']:.0%} are lost for good" if coverage else ""
    decoded = sum(segment["decoded"] for segment in pool["segments"])
    text = f"<h2>Pool {escape(pool['name'])}: {escape(pool['status'])}</h2>" + _table({
        "File": file and f"{file['name']}, {counted(file['size'], 'byte')}",
        "SHA-256": file and file["sha256"],
        "Oligos": f"{pool['data_oligos']:,} of {pool['strand_length']} bases, without header oligos and primers",
        "Reads per oligo": coverage and f"{coverage['depth']:.3g}{need}",
        "Oligos without a read": coverage and f"{percent(coverage['unread'])}{gone}",
        "Oligos that may yet be lost": None if reserve is None else f"at least {reserve:.0%}",
        "Further breaks per base that it would survive": breaks and f"about {breaks:.2g}",
        "Errors per base": None if pool["is_order"] else f"{percent(channel['error_rate'])}: {kinds}",
        "Faults of all reads": "; ".join(pool["faults"]),
        "Reads of the other strand": percent(pool["reversed_share"]),
        "Before the oligo": ", ".join(pool["flanks"]["left"]),
        "After the oligo": ", ".join(pool["flanks"]["right"]),
        "Segments decoded": f"{decoded:,} of {pool['segment_count']:,}",
        "Missing bytes": spans([range(*each) for each in pool["missing_bytes"]]),
    })  # fmt: skip
    if pool["is_order"]:
        return text + '<p class="note">This is an order and no sequencing run, so it has no errors and no margin.</p>'
    text += _fragments(pool["fragments"]) if pool["fragments"] else ""
    return text + (_coverage(coverage) if coverage else "") + _errors(channel) + _rounds(pool)


def _fragments(fragments: Document) -> str:
    read = fragments["molecules_read"]
    table = _table({
        "Mean length": f"{fragments['mean_length']:.0f} bases",
        "Breaks per base": f"about {fragments['breaks_per_base']:.2g}",
        "Bases covered": f"about {percent(fragments['bases_covered'])}",
        "Bases joined to an address": percent(fragments["bases_addressed"]),
        "Molecules read": None if read is None else f"about {percent(read)} of those in the library",
    })  # fmt: skip
    series = [Series("fragments", BLUE, fragments["lengths"] or [0], True)]
    note = "Reads are pieces of the oligos. The lengths are those of a sample, without tails."
    return _figure("Fragments", note, table + chart(series, "bases", "fragments"))


def _coverage(coverage: Document) -> str:
    counts, step = coverage["histogram"], coverage["histogram_step"]
    series = [
        Series("read", BLUE, [0, *counts[1:]], True),
        Series("not read" if step == 1 else "read least", RED, counts[:1], True),
    ]
    note = "How often each oligo was read. Oligos without a read are made up for by the others, up to a point."
    return _figure("Coverage", note, chart(series, "reads of the oligo", "oligos", step=step))


def _errors(channel: Document) -> str:
    length = len(channel["by_position"]["deletion"])
    per_position = channel["error_rate"] * channel["measured_reads"] * min(LONGEST_PIECE / length, 1)
    width = min(round(ERRORS_PER_POINT / max(per_position, 1)), length // 5) | 1

    def smoothed(kind: str) -> list[float]:
        rates, window = np.array(channel["by_position"][kind]), np.ones(width)
        return list(100 * np.convolve(rates, window, "same") / np.convolve(np.ones(len(rates)), window, "same"))

    kinds = ("substitution", BLUE), ("deletion", ORANGE), ("insertion", GREEN)
    series = [Series(f"{kind}s", colour, smoothed(kind)) for kind, colour in kinds]
    note = f"Measured on {counted(channel['measured_reads'], 'read')} of {channel['measured_on']}"
    note += f", and averaged over {width} positions." if width > 1 else "."
    return _figure("Errors by position", note, chart(series, "position in the oligo", "errors per 100 bases", first=1))


def _rounds(pool: Document) -> str:
    def lead(segment: Document) -> tuple[bool, float]:
        return segment["decoded"], min(each["information"] - each["rate"] for each in segment["rounds"])

    weakest = min((segment for segment in pool["segments"] if segment["rounds"]), key=lead, default=None)
    if weakest is None:
        return ""
    rounds = weakest["rounds"]
    series = [
        Series("offered, decoded", GREEN, [each["information"] * each["decoded"] for each in rounds], True),
        Series("offered, not decoded", RED, [each["information"] * (not each["decoded"]) for each in rounds], True),
        Series("stored", GREY, [each["rate"] for each in rounds]),
    ]
    note = "The file is decoded in rounds, each of which helps the next. A round needs its bar a little above the line."
    which = f" Shown is the weakest segment, number {weakest['index']}." if pool["segment_count"] > 1 else ""
    return _figure("Progress of the rounds", note + which, chart(series, "round", "bits per base", first=1))


def _reads(document: Document) -> str:
    reads, records = document["reads"], document["records"]

    def share(fate: str) -> str:
        return f"{reads[fate]:,} ({percent(reads[fate] / max(reads['total'], 1))})"

    return "<h2>Reads</h2>" + _table({
        "Records": f"{records['total']:,} in {counted(records['files'], 'file')}",
        "Empty or damaged": f"{records['empty']:,} empty, {records['damaged']:,} damaged",
        "Duplicates, which count once": records["duplicates"] and f"{records['duplicates']:,}",
        "Pairs": records["pairs"] and f"{records['pairs']:,}, of which {records['overlapping_pairs']:,} overlap",
        "Placed on an oligo": share("placed"),
        "Of header oligos": share("header"),
        "Foreign, too damaged, or not needed": share("unplaced"),
    }) + "".join(f'<p class="note">Warning: {escape(warning)}</p>' for warning in document["warnings"])  # fmt: skip
