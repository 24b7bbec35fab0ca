"""Which of the pools in the reads the user wants: the one named, the one that a PCR has enriched, or all."""

import logging
import os
from dataclasses import dataclass, field

from dnasi.api.destinations import folder_of
from dnasi.archiving.catalogue import Entry
from dnasi.errors import SettingsError, UnrecoverableError
from dnasi.io.storage.paths import Output, path_of
from dnasi.pipeline.pool_decoder import is_trace
from dnasi.report.messages import describe, to_fetch
from dnasi.report.run import PoolResult, Run
from dnasi.units import counted, percent

log = logging.getLogger("dnasi")

ENRICHED = 3.0  # times the depth of the rest of an archive
MOSTLY = 0.6  # a pool with this share of an archive's reads is the one that a single output is for
FEW_OLIGOS = 10
MOST_LISTED = 8


class SeveralPoolsError(SettingsError):
    pass


@dataclass(frozen=True)
class Choice:
    wanted: list[PoolResult]
    carried_over: list[PoolResult] = field(default_factory=list)  # worth a try, and no failure if that is in vain
    expected: list[Entry] = field(default_factory=list)  # if the whole of an archive was sequenced
    notes: list[str] = field(default_factory=list)

    def announce(self) -> None:
        for note in self.notes:
            log.info("%s", note)

    def missing(self, run: Run) -> list[Entry]:
        whole = {each.entry for each in run.pools if each.file.is_whole}
        return [entry for entry in self.expected if entry not in whole]


def choose(run: Run, output: Output | None, name: str | None, several: bool) -> tuple[Output | None, Choice]:
    """If `several` may be decoded, they are, wherever the output is a folder or can become one.

    A new name without a suffix becomes one, if the reads are of a whole archive.
    """
    path = None if output is None else path_of(output)
    if several and output is not None and name is None and path is not None:
        if folder_of(output):
            return output, _choose_all(run)
        if not (path.suffix or os.path.lexists(path)) and len(run.pipeline.tube.rows) > 1 and _of_archive(run).expected:
            return f"{path}{os.sep}", _choose_all(run)
    return output, _choose_one(run) if name is None else Choice([_named(run, name)])


def _choose_one(run: Run) -> Choice:
    reads, choice = run.pipeline.tube.reads.sure_reads.sum(), _choose_all(run)
    found = choice.wanted + choice.carried_over
    if most := [each for each in found if each.member and each.member.reads > MOSTLY * reads]:
        found = most + [each for each in found if not each.member]
    elif len(choice.wanted) == 1:
        found = choice.wanted
    if not found:
        raise UnrecoverableError(to_fetch(choice.expected, len(choice.expected)), cause="paths_missing")
    if len(found) > 1:
        raise SeveralPoolsError(
            f"these reads hold {len(found)} pools, but there is one output; choose --pool {_listed(found)}, "
            "or decode them all into a folder"
        )
    if (member := found[0].member) and member.reads < reads and found != choice.wanted:
        choice.notes.append(f"Only {describe(found[0].pool)} of the archive is decoded, and none of its other pools.")
    return Choice(found, notes=choice.notes)


def _choose_all(run: Run) -> Choice:
    """All that are more than a trace. An archive's catalogue is wanted only if nothing else is."""
    if len(run.pools) == 1 and not run.pools[0].is_catalogue:
        return Choice(run.pools)
    others = [each for each in run.pools if not each.member]
    for each in others:
        each.decoder.measure(segments=0)
    chosen = [each for each in others if not is_trace(each.pool, each.placed)]
    if len(others) == len(run.pools):
        chosen = chosen or [max(others, key=lambda each: each.placed)]
    notes = [
        f"Found {describe(each.pool)}{'' if each in chosen else ', but too few of its reads to try it'}."
        for each in others
    ]
    of_archive = _of_archive(run) if len(others) < len(run.pools) else Choice([])
    if of_archive.expected:
        notes.append(f"Found an archive, whose catalogue lists {counted(len(of_archive.expected), 'path')}.")
    elif of_archive.wanted:
        own = sum(each.member.reads for each in of_archive.wanted if each.member)
        if share := 1 - own / max(run.pipeline.tube.reads.sure_reads.sum(), own, 1):
            notes.append(f"{percent(share)} of the archive's reads are of its other pools.")
    return Choice(chosen + of_archive.wanted, of_archive.carried_over, of_archive.expected, notes)


def _of_archive(run: Run) -> Choice:
    """Without a PCR, the catalogue is read about as deeply as the paths are."""
    depths = {each: _depth(each) for each in run.pools if each.member}
    paths, top = [each for each in depths if not each.is_catalogue], max(depths, key=depths.__getitem__)
    of_paths = max(map(depths.__getitem__, paths), default=0)
    of_catalogue = max((depth for each, depth in depths.items() if each.is_catalogue), default=0)
    entries = [row.entry for row in run.pipeline.tube.rows.values()]
    if of_catalogue > ENRICHED * of_paths:
        return Choice([top])
    if of_paths < ENRICHED * of_catalogue:  # without its catalogue, nobody could tell that paths are missing
        return Choice(paths if entries else list(depths), expected=entries)
    wanted = [each for each in paths if depths[each] > of_paths / ENRICHED]
    others = [each for each in paths if each not in wanted and not is_trace(each.pool, depths[each] * each.pool.oligos)]
    return Choice(wanted, others)


def _depth(result: PoolResult) -> float:
    """A tiny pool is mostly header oligos, and a few lucky reads must not make it seem enriched."""
    assert result.member is not None
    return max(result.member.reads - result.findings.header_reads, 1) / (result.pool.oligos + FEW_OLIGOS)


def _named(run: Run, name: str) -> PoolResult:
    """By the pool's name, or by its path in a catalogue."""
    by_path = [each for each in run.pools if each.entry and each.entry.path == name]
    if named := by_path or [each for each in run.pools if each.pool.name == name.lower()]:
        return named[0]
    entries = [row.entry for row in run.pipeline.tube.rows.values()]
    if listed := [entry for entry in entries if name == entry.path or name.lower() == entry.pool]:
        raise UnrecoverableError(to_fetch(listed, len(entries)), cause="paths_missing")
    raise SettingsError(f"these reads have no pool {name}; --pool can be {_listed(run.pools)}")


def _listed(results: list[PoolResult]) -> str:
    names = [each.entry.path if each.entry else describe(each.pool).removeprefix("pool ") for each in results]
    return " or ".join(names[:MOST_LISTED] + [f"one of {len(names) - MOST_LISTED:,} more"] * (len(names) > MOST_LISTED))
