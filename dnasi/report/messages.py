"""What is said about a run, about a pool, and about a decode that failed."""

from collections.abc import Mapping, Sequence

from dnasi.archiving.catalogue import Entry
from dnasi.archiving.restoring import Restored
from dnasi.errors import UnrecoverableError
from dnasi.format.pool import Pool
from dnasi.report.advice import UNSETTLED_SHARE
from dnasi.report.faults import faults_of
from dnasi.report.run import PoolResult, Run
from dnasi.units import counted, in_bytes, percent

MOST_RANGES = 20  # in a message; the report has them all
NOTABLY_FOREIGN = 0.2  # of the reads


def describe(pool: Pool) -> str:
    return f"pool {pool.name} ({pool.oligos:,} data oligos, about {in_bytes(pool.segment_bytes * pool.segments)})"


def account(run: Run) -> str:
    """Where every record went."""
    files, fates = run.pipeline.counts, run.fates()
    parts = {
        "placed": fates["placed"], "of header oligos": fates["header"], "not placed": fates["unplaced"],
        "joined to their mates": files.pairs, "empty": files.empty, "damaged": files.damaged,
        "duplicates": files.duplicates,
    }  # fmt: skip
    listed = ", ".join(f"{count:,} {fate}" for fate, count in parts.items() if count)
    text = f"Read {counted(files.records, 'record')} from {counted(files.files, 'file')}: {listed}."
    own = sum(each.findings.own_share for each in run.pools)
    if any(each.findings.fragments for each in run.pools):
        text += "\nThe reads are fragments. Those count as placed that overlaps join to an address."
    elif min(1 - own, fates["unplaced"] / max(fates["total"], 1)) > NOTABLY_FOREIGN:
        text += "\nThose not placed may be foreign DNA, fragments, or another pool with too few reads to be found."
    tried = [each for each in run.pools if each.status != "not tried" and not each.is_order]
    if tried and (faults := faults_of(max(tried, key=lambda each: each.placed).findings.calibration)):
        text += f"\nFound in the reads, and allowed for: {'; '.join(faults)}."
    return text


def failure(result: PoolResult, partial: bool = False) -> UnrecoverableError:
    """Says what would help, and then what was found. The report has the other figures."""
    pool, advice, missing = result.pool, result.advice, result.file.missing_segments()
    if advice.cause == "segments_not_given":
        message = f"these segments are not here: {spans(missing)}; decode them too."
    else:
        message = (
            f"cannot recover {result.label or 'the file'} from these reads. {advice.text}\n"
            f"Found {describe(pool)} at depth {result.diagnosis.depth:.3g}; {_lacking(result)}."
        )
    if result.saved:
        message += f"\n{_saved(result, result.saved)}"
        if unvouched := result.file.unvouched_bytes():
            message += f" No hash vouches for the stored bytes {spans(unvouched)}, in which a bit may be wrong."
    elif partial:
        message += "\nThere is nothing for --partial to save, since not even the first round of the file decoded."
    return UnrecoverableError(message, cause=advice.cause, reads_needed=advice.reads_needed, missing_segments=missing)


def _saved(result: PoolResult, saved: Restored) -> str:
    if saved.files is not None:
        return f"Saved {counted(saved.files, 'whole file')} in {saved.path}."
    if result.file.description and result.file.description.packing.compressor:
        return f"Wrote the first {counted(saved.size, 'byte')} to {saved.path}; compression hides what follows a gap."
    gaps = spans(result.file.missing_bytes())
    return f"Wrote what decoded to {saved.path}" + (f", with zeros for the missing bytes {gaps}." if gaps else ".")


def gone(coverage: Mapping[str, float]) -> str:
    """Says how many oligos are gone, by a report's `coverage`."""
    least, most = coverage["lost_at_least"], coverage["lost_at_most"]
    if most > least + UNSETTLED_SHARE:
        return f"{least:.0%} to {most:.0%} gone, which this run cannot tell"
    return f"an estimated {coverage['lost']:.0%} gone"


def to_fetch(entries: Sequence[Entry], listed: int) -> str:
    lines = (f"  {each.path}  forward {each.forward}  reverse {each.reverse}" for each in entries)
    missing = f"{len(entries):,} of the catalogue's {counted(listed, 'path')} could not be recovered from these reads"
    return "\n".join([f"{missing}. A PCR with these primers draws each from the tube, if it is there:", *lines])


def _lacking(result: PoolResult) -> str:
    diagnosis, segments = result.diagnosis, result.pool.segments
    text = f"{percent(diagnosis.unread)} of the oligos have no read"
    if diagnosis.is_swamped:
        text += " that is surely theirs"
    if (library := diagnosis.library) and not diagnosis.misses_addresses:
        text = f"fragments of about {library.mean_length:.0f} bases cover {percent(library.covered)} of the pool"
    if segments > 1:
        text += f", and {len(result.file.decoded):,} of {segments:,} segments decoded"
        if result.findings.scope is None and 0 < len(result.findings.attempts) < segments:
            text += " (decode with --partial tries them all, and keeps the sound ones)"
    elif not result.saved and any(result.pool.read_start(0, each.start) for each in result.findings.attempts.values()):
        text += " (decode with --partial saves the file's start)"
    return text


def spans(runs: Sequence[range]) -> str:
    """Such as "0-9, 12"."""
    shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:MOST_RANGES])
    return shown + (f" and {len(runs) - MOST_RANGES:,} more" if len(runs) > MOST_RANGES else "")
