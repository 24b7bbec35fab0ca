"""The part of a report's page that describes one pool, with its plots."""

from html import escape

import numpy as np

from dnasi.comparison.pieces import LONGEST_PIECE
from dnasi.report.charts import BLUE, GREEN, GREY, ORANGE, RED, Series, chart
from dnasi.report.document import Document
from dnasi.report.messages import gone, spans
from dnasi.units import counted, kinds_of_error, percent

ERRORS_PER_POINT = 100  # positions are averaged until a point of the curve stands on so many


def pool_section(pool: Document) -> str:
    channel, coverage, file, needed = (
        pool["channel"],
        pool["coverage"],
        pool["file"],
        (pool["outlook"] or {}).get("depth_needed"),
    )
    kinds, reserve = kinds_of_error(channel), (pool["outlook"] or {}).get("reserve")
    breaks = (pool["outlook"] or {}).get("further_breaks")
    need = f"; about {needed:.3g} are needed" if needed else ""
    decoded = sum(segment["decoded"] for segment in pool["segments"])
    text = f"<h2>Pool {escape(pool['name'])}: {escape(pool['status'])}</h2>" + table_of({
        "File": file and f"{file['name']}, {counted(file['size'], 'byte')}",
        "SHA-256": file and file["sha256"],
        "Oligos": f"{pool['data_oligos']:,} of {pool['strand_length']} bases, without header oligos and primers",
        "Reads per oligo": coverage and f"{coverage['depth']:.3g}{need}",
        "Oligos without a read": coverage and f"{percent(coverage['unread'])}, {gone(coverage)}",
        "Oligos that may yet be lost": None if reserve is None else f"at least {int(100 * reserve)}%",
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
    table = table_of({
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
    figure = f'<p class="note">{note}{which}</p>' + chart(series, "round", "bits per base", first=1)
    return f"<details><summary>Progress of the rounds</summary>{figure}</details>"


def table_of(rows: dict[str, str | None]) -> str:
    cells = (f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in rows.items() if value)
    return f"<table>{''.join(cells)}</table>"


def _figure(title: str, note: str, content: str) -> str:
    return f'<h3>{title}</h3><p class="note">{note}</p>{content}'
