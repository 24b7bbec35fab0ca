"""The JSON report, from which the other reports are made. docs/reports.md describes its fields."""

import platform
import shlex
import sys
import time
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numba
import numpy as np

from dnasi.calibration.discovery import MOST_HEADER_READS
from dnasi.comparison.breaks import Breaks
from dnasi.comparison.errors import Errors
from dnasi.errors import DnasiError, Interrupted, NoPoolError, ReserveError, UnrecoverableError
from dnasi.format.contents import Description
from dnasi.invocation import invocation
from dnasi.reads.bases import reverse_complement, to_text
from dnasi.report.faults import faults_of
from dnasi.report.fragments import as_stored, rate_of
from dnasi.report.order import order_figures
from dnasi.report.run import PoolResult, Run
from dnasi.scheme.channel import Channel, Rates
from dnasi.version import __version__

SCHEMA_VERSION = 1
MOST_COVERAGE = 200  # entries in the histogram, whose steps widen to suit
MOST_MEASURED = 4  # pools whose errors are measured on their decoded oligos, since each takes about a second
SURE_MARGIN = 0.05  # with which the segments that `inspect` has tried speak for the others

Document = dict[str, Any]


_STATUSES = [
    (Interrupted, "interrupted"), (NoPoolError, "no pool"), (UnrecoverableError, "failed"),
    (ReserveError, "low reserve"), (DnasiError, "error"),
]  # fmt: skip


def record(runs: list[Document], error: DnasiError | None, success: str = "verified") -> Document:
    """Makes the report of a command from that of its one run, or from those of its samples."""
    versions = {
        "dnasi": __version__, "python": platform.python_version(), "numpy": np.__version__, "numba": numba.__version__
    }  # fmt: skip
    date, command = datetime.now(UTC).isoformat(timespec="seconds"), invocation.command
    head = {
        "schema_version": SCHEMA_VERSION,
        "versions": versions,
        "date": date,
        "command": command and shlex.join(command),
    }
    return head | (runs[0] if runs[0]["sample"] is None else _ending(error, success) | {"samples": runs})


def _ending(error: DnasiError | None, success: str) -> Document:
    status = next((status for kind, status in _STATUSES if isinstance(error, kind)), success)
    return {"status": status, "exit_code": error.exit_code if error else 0, "message": str(error) if error else None}


def run_document(run: Run, error: DnasiError | None, success: str = "verified") -> Document:
    files = run.pipeline.counts
    known = [each for each in run.pools if each.findings.solution and each.status in ("verified", "not tried")]
    return {
        "sample": run.sample,
        **_ending(error, success),
        "inputs": [{"name": name, "size": size} for name, size in files.inputs],
        "warnings": files.warnings,
        "records": {
            "files": files.files, "total": files.records, "empty": files.empty, "damaged": files.damaged,
            "duplicates": files.duplicates, "pairs": files.pairs, "overlapping_pairs": files.merged,
        },
        "reads": run.fates(),
        "pools": [_pool(pool, pool in known[:MOST_MEASURED]) for pool in run.pools],
        "catalogue": _catalogue(run),
        "order": _order(run),
        "progress": [_rounded(each._asdict()) for each in run.progress] or None,
        "resources": {
            "threads": run.pipeline.threads, "seconds": round(time.monotonic() - run.started, 3),
            "cpu_seconds": round(time.process_time(), 3), "peak_memory_bytes": peak_memory(),
        },
    }  # fmt: skip


def peak_memory() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _pool(result: PoolResult, is_known: bool) -> Document:
    """The reads of a pool that `is_known` are compared with the oligos that have decoded."""
    pool, findings, description = result.pool, result.findings, result.file.description
    saved, errors = result.saved, result.measure_errors() if is_known and not result.is_order else None
    calibration, source = findings.calibration, "decoded oligos" if errors else "header oligos"
    errors = errors or Errors(
        findings.channel, calibration.errors_by_position, min(findings.header_reads, MOST_HEADER_READS)
    )
    if result.is_order:
        errors = Errors(Channel.independent(Rates()), 0 * errors.by_position, errors.reads)
    shared = findings.shared_errors
    measured = bool(findings.segments) or result.status in ("failed", "too few reads")
    return {
        "name": pool.name,
        "status": result.status,
        "is_order": result.is_order,
        "format_version": pool.version,
        "data_oligos": pool.oligos,
        "strand_length": pool.insert_length,
        "segment_count": pool.segments,
        "capacity": pool.segment_bytes * pool.segments,
        "file": description and _file(result, description),
        "output": str(saved.path) if saved and saved.path else None,
        "missing_bytes": [[run.start, run.stop] for run in result.file.missing_bytes()],
        "placed_reads": result.placed,
        "header_reads": findings.header_reads,
        "reversed_share": _rounded(calibration.model.structure.orientations[1]),
        "flanks": {
            "left": [to_text(flank.bases) for flank in calibration.left.flanks],
            "right": [to_text(reverse_complement(flank.bases)) for flank in calibration.right.flanks],
        },
        "faults": [] if result.is_order else faults_of(calibration),
        "channel": _channel(errors, source)
        | {"shared_error_rate": None if shared is None or result.is_order else _rounded(shared.total)},
        "coverage": _coverage(result) if measured else None,
        "fragments": _fragments(result, result.breaks if is_known else None) if measured else None,
        "outlook": _outlook(result, is_known) if measured else None,
        "segments": [
            {
                "index": number, "decoded": segment.decoded, "effort": segment.effort,
                "rounds": [_rounded(asdict(each)) for each in segment.rounds],
            }
            for number, segment in findings.attempts.items()
        ],
    }  # fmt: skip


def _channel(errors: Errors, source: str) -> Document:
    channel = errors.channel
    return {
        "error_rate": _rounded(channel.mean.total),
        **_rounded(channel.mean._asdict()),
        "deletion_bursts": _rounded(channel.bursts.deletion),
        "informative_qualities": channel.uses_qualities,
        "by_position": dict(zip(channel.mean._fields, errors.by_position.T.round(4).tolist(), strict=False)),
        "flawed_reads": _rounded(errors.flawed),
        "measured_on": source,
        "measured_reads": errors.reads,
    }


def _order(run: Run) -> Document | None:
    if (comparison := run.comparison) is None:
        return None
    figures = _rounded(order_figures(comparison))
    channel = comparison.errors and _channel(comparison.errors, "the order")
    return figures | _histogram(np.bincount(comparison.counts).tolist()) | {"channel": channel}


def _file(result: PoolResult, description: Description) -> Document:
    """The hash of a compressed file is known only once it has been expanded."""
    packing, verified = description.packing, result.saved if result.status == "verified" else None
    return {
        "name": result.name,
        "size": packing.expanded_size if packing.compressor else description.size,
        "sha256": verified and verified.sha256 if packing.compressor else description.sha256.hex() or None,
        "stored_size": description.size,
        "compressor": packing.compressor,
        "files": verified and verified.files,
    }


def _catalogue(run: Run) -> list[Document] | None:
    statuses, expected = {each.entry: each.status for each in run.pools}, set(run.expected)
    return [
        asdict(row.entry) | {"status": statuses.get(row.entry, "too few reads"), "expected": row.entry in expected}
        for row in run.pipeline.register.rows
    ] or None


def _coverage(result: PoolResult) -> Document:
    diagnosis, oligos = result.diagnosis, result.pool.oligos
    loss = diagnosis.loss
    shares = {"unread": diagnosis.unread, "lost": loss.likely, "lost_at_least": loss.least, "lost_at_most": loss.most}
    whole = {name: round(share * oligos) / oligos for name, share in shares.items()}  # estimates, but of whole oligos
    figures = {"depth": diagnosis.depth, **whole, "cv": diagnosis.coverage_cv}
    return _rounded(figures) | _histogram(result.findings.coverage.tolist())


def _histogram(counts: list[int]) -> Document:
    width = -(-len(counts) // MOST_COVERAGE)
    histogram = [sum(counts[first : first + width]) for first in range(0, len(counts), width)]
    return {"histogram": histogram, "histogram_step": width}


def _fragments(result: PoolResult, breaks: Breaks | None) -> Document | None:
    """Describes reads that were assembled, or that decoded as they are but show some breaks."""
    library, seen = result.diagnosis.library, result.findings.fragments
    if not (lengths := seen.lengths if library and seen else breaks.lengths if breaks else []) and not library:
        return None
    size_selection, copies = as_stored(library, result.pool.insert_length) if library else (None, None)
    addressed = float(np.mean([each.addressed_bases for each in result.findings.segments.values()] or 0))
    figures = {
        "mean_length": library.mean_length if library else float(np.average(range(len(lengths)), weights=lengths)),
        "breaks_per_base": rate_of(library, breaks),
        "bases_covered": library.covered if library else addressed,
        "bases_addressed": addressed,
        "molecules_read": None if library is None or library.new_share is None else 1 - library.new_share,
        "size_selection": size_selection and list(size_selection),
        "copies": copies,
    }
    return {**_rounded(figures), "lengths": lengths}


def _outlook(result: PoolResult, is_known: bool) -> Document:
    diagnosis = result.diagnosis
    attempts = result.findings.attempts.values()
    if result.status != "not tried":
        verdict = "verified" if result.status == "verified" else "failed"
    elif attempts and all(each.decoded for each in attempts) and not diagnosis.starved:
        is_sure = result.file.is_whole or result.depth_and_margin[1] > SURE_MARGIN
        verdict = "likely" if is_sure else "borderline"
    else:
        verdict = "unlikely"
    advice = None if verdict in ("verified", "likely") else result.advice
    return {
        "verdict": verdict,
        **_rounded({"depth_needed": diagnosis.depth_needed, "loss_survived": diagnosis.loss_survived}),
        "margin": None if advice or result.is_order else _rounded(result.depth_and_margin[1]),
        "reserve": None if advice or not result.reserve else _rounded(result.reserve.share),
        "reserve_is_bound": None if advice or not result.reserve else result.reserve.is_bound,
        "further_breaks": _rounded(result.further_breaks) if is_known and not advice else None,
        **_rounded({"reordered": result.reordered, "reserve_mended": result.reserve_mended}),
        "advice": advice and advice.text,
        "cause": advice and advice.cause,
        "reads_needed": advice and advice.reads_needed,
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value
